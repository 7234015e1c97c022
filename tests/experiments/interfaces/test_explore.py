"""The what-if page: its controls, its server, and the page itself in a browser."""

import io
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import zipfile

import pytest

from experiments import compare
from experiments.interfaces.explore.answers import answer, download
from experiments.interfaces.explore.controls import changed, controls_of
from experiments.interfaces.explore.server import application, listen
from sim import Scenario
from sim.network import network_of

MARKUP = "<b>x</b>"


def shop(**keys):
    return Scenario(
        cycles=8,
        replications=20,
        demand={"distribution": "poisson", "mean": 20},
        market={"price": 30},
        inventory={"carry_over": True, "holding_cost": 0.5, "initial": 30},
        ordering={"level": 45},
        suppliers=[{"name": MARKUP, "base_cost": 18, "lead_days": 10}],
    ).replace(keys)


@pytest.mark.parametrize("name", ["adaptive", "disrupted", "chain"])
def test_each_control_changes_the_scenario(name):
    start = Scenario.load(name)
    assert changed(start, {}) is start
    for control in (each for group in controls_of(start).values() for each in group):
        shown = {control.when[0]: control.when[1][0]} if control.when else {}
        far = len(control.options) - 1 if control.options else control.high
        before, after = (changed(start, shown | more) for more in ({}, {control.name: far}))
        assert repr(network_of(before).points) != repr(network_of(after).points), control.name


def test_controls_mean_what_they_say():
    start = Scenario.load("disrupted")
    values = {"demand": "150", "suppliers.C.lead_days": "70", "adoption.full_cost": "300"}
    values |= {"kind": 4, "supplier": 2, "start": 3, "ordering": 1}
    made = changed(start, values)
    assert made.demand.expectation() == pytest.approx(75)
    assert made.suppliers[2].lead_days.expectation() == pytest.approx(70)
    assert made.suppliers[2].lead_days.variance() == pytest.approx(16**2)
    assert (made.adoption.full_cost, made.adoption.decline, made.adoption.floor) == (300, 20, 100)
    assert made.ordering.parameters == {"fill_rate": 0.95}
    *own, new = made.disruptions
    assert tuple(own) == start.disruptions
    assert (new.kind, new.supplier, new.start_day, new.factor) == ("price", "B", 60, 1.3)


def test_a_site_moves_alone():
    sites = network_of(changed(Scenario.load("chain"), {"market.price": 60, "demand": 50})).points
    stores = [sites[name] for name in ("retailer", "north", "south")]
    assert [each.market.price for each in stores] == [60, 50, 50]
    assert [each.demand.mean for each in stores] == [50, 70, 50]


def test_profit_by_cycle_averages_to_the_headline():
    shown = answer(shop(), {"ordering.level": 30})
    for line, row in zip(
        shown["charts"][0]["lines"], shown["headlines"][0]["rows"][1:], strict=True
    ):
        assert f"{sum(point[1] for point in line['points']) / 8:,.2f}" == row[1]


def test_a_history_is_scaled_and_downloaded_with_its_scenario(tmp_path):
    (tmp_path / "sales.csv").write_text("units\n" + "10\n" * 12)
    start = shop(demand={"distribution": "history", "file": tmp_path / "sales.csv"})
    name, content = download(start, {"demand": 150})
    zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path / "saved")
    result = compare(start, variants={"a": {}, "b": tmp_path / "saved/what-if.toml"})
    assert name == "what-if.zip"
    assert result.table["revenue"].tolist() == [10 * 30, 15 * 30]


@pytest.mark.parametrize(
    "values",
    [
        {"learning.rule": "rules.py:mine"},
        {"learning.rule": -1},
        {"learning.rule": 0.5},
        {"processes": ["rules.py:mine"]},
        {"demand": {"distribution": "history", "file": "sales.csv"}},
        {"market.price": "nan"},
        {"market.price": ""},
    ],
)
def test_only_numbers_in_range_are_taken(values):
    client = application(shop()).test_client()
    for path in ("answer", "file"):
        reply = client.post(f"/scenarios/0/{path}", json=values)
        assert reply.status_code == 422
        assert "number from" in reply.json["error"] or "lacks" in reply.json["error"]


def test_only_its_own_page_is_answered():
    client, path = application(shop()).test_client(), "/scenarios/0/file"
    assert client.post(path, json={}, headers={"Origin": "http://localhost"}).status_code == 200
    assert client.post(path, json={}, headers={"Origin": "http://other.test"}).status_code == 403
    assert client.post(path, json={}, headers={"Host": "other.test"}).status_code == 400
    assert client.post(path, data="{}", content_type="text/plain").status_code == 415
    assert client.get("/scenarios/99").status_code == 404


def test_a_port_in_use_and_a_missing_extra_get_one_line(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = cli("explore", "--port", taken.getsockname()[1])
    monkeypatch.setitem(sys.modules, "flask", None)
    for ended, words in ((busy, "is in use"), (cli("explore"), 'pip install ".[web]"')):
        assert (ended.status, ended.err.count("\n")) == (2, 1)
        assert words in ended.err


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such signal")
def test_it_stops_with_one_line():
    command = [sys.executable, "-c", "from experiments.cli import main; main()"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([*command, "explore", "--port", "0"], **pipes) as process:
        first = process.stdout.readline()
        process.send_signal(signal.SIGTERM)  # which the command takes as Ctrl-C
        assert process.communicate(timeout=30)[0] == "Stopped.\n"
    assert first.startswith("Open http://127.0.0.1:")
    assert process.returncode == 0


@pytest.fixture
def page():
    browser = os.environ.get("PROCURESIM_BROWSER") or shutil.which("chromium")
    if not browser:
        pytest.skip("no browser: put chromium on PATH, or its path in PROCURESIM_BROWSER")
    from playwright.sync_api import sync_playwright

    server = listen(shop(), 0)
    threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        page.goto(f"http://127.0.0.1:{server.port}/")
        yield page
    server.shutdown()


def test_the_page_in_a_browser(page, tmp_path):
    def settled():
        page.wait_for_selector("#results[aria-busy=false]")
        return page.locator("#headlines b").all_inner_texts()

    def expected(variant):
        start, new = compare(shop(), variants={"a": {}, "b": variant}).table.itertuples()
        return f"{new.difference_low:,.2f} to {new.difference_high:,.2f}", [
            *(f"{new.difference:+,.2f}", f"{start.profit:,.2f}", f"{new.profit:,.2f}"),
            f"{100 * (new.fill_rate - start.fill_rate):+.2f} points",
            *(f"{start.fill_rate:.2%}", f"{new.fill_rate:.2%}", "+0.010", "0.000", "0.010"),
        ]

    settled()
    page.get_by_label("α in cycle 1, slider").press("ArrowRight")
    level = page.locator("[name='ordering.level']")
    level.fill("30")
    paired, numbers = expected({"ordering.level": 30, "learning.alpha": 0.01})
    assert settled() == numbers
    assert paired in page.inner_text("#profit")
    assert page.locator("#charts polyline").count() == 6

    with page.expect_download() as saving:
        page.click("#download")
    saving.value.save_as(tmp_path / "saved.toml")
    assert expected(tmp_path / "saved.toml") == (paired, numbers)

    # An answer that comes after a later edit is dropped, and the old results stay greyed out.
    held = []
    page.route("**/answer", lambda route: held.append(route))
    with page.expect_request("**/answer"):
        level.fill("20")
    level.fill("30")
    with page.expect_request("**/answer"):
        held[0].continue_()
    assert page.get_attribute("#results", "aria-busy") == "true"
    assert page.locator("#headlines b").all_inner_texts() == numbers
    page.unroute("**/answer")  # which lets the second request go
    assert settled() == numbers

    page.select_option("[name=kind]", label="A supplier ships nothing")
    page.select_option("[name=supplier]", label=MARKUP)
    page.get_by_label(f"Lead time from {MARKUP} (days").fill("12")
    settled()
    assert page.locator("#charts text", has_text="added").count() == 3
    assert f"suppliers.{MARKUP}.lead_days" in page.inner_text("#tables")
    assert page.locator("b", has_text="x").count() == 0

    level.fill("-5")
    message = page.wait_for_selector("#status.failed").inner_text()
    assert message == "Stock level to order up to: give a number from 0 to 90."
    assert level.get_attribute("aria-invalid") == "true"
    assert page.is_hidden("#results")
    assert page.is_disabled("#download")
