import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from support.runs import run, shop

from experiments import load, simulate
from experiments.running import sizing
from experiments.running.job import Job
from experiments.studies.run import site_summary, summary
from experiments.studies.run.contract_figure import lives, spans
from experiments.studies.run.network_figure import boxes
from experiments.studies.run.site_tables import SITE_TABLES
from sim.errors import InputError

ODD = "<b>$x_$ 北 " + "long" * 12


def depot(name="A", initial=6, quantity=4, **inventory):
    return {
        "name": name,
        "inventory": {"initial": initial, **inventory},
        "ordering": {"policy": "fixed", "quantity": quantity},
        "suppliers": [{"name": "mill", "base_cost": 4, "lead_days": 10}],
    }


def busy(seller="A", store="north"):
    """Two stores and a depot that is often short, with credit between them."""
    mills = [{"name": "mill", "base_cost": 4, "capacity": 15}, {"name": "dear", "base_cost": 5}]
    return shop(
        cycles=8,
        warmup=2,
        replications=6,
        demand={"distribution": "poisson", "mean": 10},
        inventory={"carry_over": True},
        ordering={"policy": "base-stock", "quantity": None, "level": 24},
        contracts={"conventional": {"settlement_days": 15}},
        suppliers=[{"name": seller, "base_cost": 10, "lead_days": 12}],
        sites=[
            {"name": store, "like": "retailer", "demand": {"mean": 14}},
            {
                "name": seller,
                "ordering": {"level": 15},
                "suppliers": [each | {"lead_days": 10} for each in mills],
            },
        ],
    )


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_the_tables_by_site_are_those_of_the_rows(engine, monkeypatch):
    monkeypatch.setattr(sizing, "_EVENT_CHUNK", 50)
    monkeypatch.setattr(sizing, "_BATCH_WIDTH", 4)
    result = run(busy(), engine=engine, trace=6)
    rows = result.cycles[result.cycles.cycle > 2]
    for name, own in rows.groupby("site"):
        found, profits = result.sites.loc[name], own.groupby("replication").accrued_profit.mean()
        for column in ("on_hand", "in_transit", "backlog", "payables", "receivables", "revenue"):
            assert found[column] == pytest.approx(own[column].mean())
        assert found.fill_rate == pytest.approx(1 - own.unmet.sum() / own.demand.sum())
        assert found.bullwhip == pytest.approx(own.ordered.var() / own.demand.var())
        high = profits.mean() + 2.570582 * profits.sem()  # Student's t, 5 degrees of freedom
        assert found.profit_with_closing_value_high == pytest.approx(high)
    assert result.sites.receivables["A"] == pytest.approx(result.sites.payables.sum())
    placed = result.events.query("event == 'placed' and cycle > 2")
    ordered = placed.groupby(["supplier", "site"]).units.sum() / 36
    flows = result.flows.set_index(["supplier", "site"]).ordered
    assert flows.to_dict() == pytest.approx(ordered.to_dict())
    stock = result.sites_by_cycle.set_index(["site", "cycle"]).on_hand
    expected = result.cycles.groupby(["site", "cycle"]).on_hand.mean()
    assert stock.to_dict() == pytest.approx(expected.to_dict())


def test_one_site_has_no_such_tables():
    result = run(shop())
    assert result.sites is result.flows is result.sites_by_cycle is None


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_resumed_folder_reopens_whole_and_names_stay_text(tmp_path, monkeypatch, ending):
    monkeypatch.setattr(sizing, "_EVENT_CHUNK", 50)
    scenario, whole = busy(ODD, "=1+1"), Job.run
    expected = simulate(scenario)
    options = {"out": tmp_path, "format": ending, "columns": ["sold"], "report": False}
    monkeypatch.setattr(Job, "run", lambda job, piece: 1 / 0 if piece.start else whole(job, piece))
    with pytest.raises(ZeroDivisionError):
        simulate(scenario, **options)
    monkeypatch.setattr(  # the saved first piece must not run again, but a pilot simulation may
        Job, "run", lambda job, piece: whole(job, piece) if piece.start or job.family else 1 / 0
    )
    simulate(scenario, resume=True, **options)
    found = load(tmp_path)
    for name in SITE_TABLES:
        pd.testing.assert_frame_equal(found[name], expected[name], check_dtype=False)
    assert list(found.cycles) == ["replication", "cycle", "sold", "site"]
    assert found.page().finding == expected.page().finding
    for file in tmp_path.glob("*.csv"):
        assert not re.search(r'(^|,)"?=', file.read_text(encoding="utf-8"), re.MULTILINE)


def test_a_users_own_sites_file_stops_the_run_before_it_starts(tmp_path, monkeypatch):
    (tmp_path / "sites.csv").write_text("mine")
    monkeypatch.setattr(Job, "run", None)
    with pytest.raises(InputError, match=r"sites\.csv exists"):
        simulate(busy(), out=tmp_path)


def test_the_report_and_the_terminal_show_the_sites(cli):
    simulate(busy(ODD, "=1+1"), out="first", report=False, replications=1)
    done = cli("run", "first/scenario.toml", "--columns", "none", "--out", "out")
    assert "Stock and service by site" in done.out
    assert "3 sites, 1 replication" in done.out
    figures = {file.stem for file in Path("out").glob("*.png")}
    assert figures == {"network", "shortage", "orders", "cycles", "service", "timeline"}
    page = re.sub(r'src="[^"]*"', "", Path("out/report.html").read_text(encoding="utf-8"))
    assert "&lt;b&gt;$x_$" in page
    assert "<b>" not in page
    assert not re.search(r"\bnan\b", page)


def test_a_margin_on_unsold_goods_is_explained():
    # The shop keeps 5 of the 15 units that it buys a cycle, on each of which the depot made 6.
    stocked = {"ordering.quantity": 15, "inventory.carry_over": True}
    _, money = site_summary.tables(run(shop(stocked, sites=[depot(initial=45, quantity=0)])))
    assert "add up to 190.00, and the chain's is 160.00" in money.caption


def test_stock_that_expires_at_another_site_is_in_the_headline():
    # Of the depot's 40 units, 20 are sold in their two cycles.
    result = run(shop(cycles=2, sites=[depot(initial=40, quantity=0, shelf_life=2)]))
    assert any(line.startswith("50.0% of the stock expires") for line in summary.finding(result))


def test_the_timeline_has_a_line_for_each_part_and_for_what_was_never_committed():
    once = {"suppliers.A.lead_days": 3, "ordering.review_cycles": 9, "ordering.quantity": 20}
    surge = {"kind": "demand", "site": "retailer", "factor": 2, "start_day": 1, "days": 2}
    fines = {"fines": {"cancel_after_days": 12}}
    events = run(shop(once, contracts=fines, sites=[depot()], disruptions=[surge])).events
    steps = ("committed", "shipped", "delivered", "settled")
    assert [days for _, days in lives(events[events.contract == 1])] == [
        {"placed": 0, **dict(zip(steps, (0, 0, 3, 3), strict=True))},
        {"placed": 0, **dict(zip(steps, (10, 10, 13, 13), strict=True))},
        {"placed": 0, "cancelled": 15},
    ]
    assert spans(events, 30) == [("demand", "retailer", 1, 3)]


def test_the_shortage_figure_has_the_far_end_on_top():
    # The depot fills 6, 0 and 0 of each order of 10 at once, and the shop sells 6, 4 and 4.
    figure = Figure()
    run(shop(sites=[depot()])).page().sections[0].blocks[1].draw(figure)
    cells = figure.axes[1]
    assert [each.get_text() for each in cells.get_yticklabels()] == ["A", "retailer"]
    unmet = cells.collections[0].get_array().ravel().tolist()
    assert unmet == pytest.approx([40, 100, 100, 40, 60, 60])


@pytest.mark.parametrize(
    ("links", "sizes"),
    [
        ([("mill", "d"), *(("d", f"s{at}") for at in range(199))], [[1], [1], [199]]),
        ([(f"d{at % 3}", f"s{at}") for at in range(198)], [[1] * 3, [66] * 3]),
        ([(f"m{at}", "s") for at in range(30)], [[1] * 11 + [19], [1]]),
        ([(f"s{at + 1}", f"s{at}") for at in range(200)], [[1]] * 5 + [[191]] + [[1]] * 5),
    ],
)
def test_a_large_chain_is_drawn_in_few_boxes_that_leave_nobody_out(links, sizes):
    flows = pd.DataFrame(links, columns=["supplier", "site"]).assign(ordered=1.0)
    assert [list(map(len, layer)) for layer in boxes(flows)] == sizes


def test_the_built_in_outage_reaches_each_tier_in_turn():
    result = simulate("chain", replications=20, engine="batch", twin=False, trace=0, columns=[])
    short = result.sites_by_cycle.query("fill_rate < 0.6").groupby("site").cycle
    first = short.min()
    assert 30 < first["maker"] < first["depot"]
    assert first["maker"] < first["retailer"]
    assert short.max().max() < 45
    assert not result.notes
