import html
import re
import shlex
from pathlib import Path

import pytest

from experiments import load, simulate
from experiments.report.timeline import spans
from sim import Scenario

ODD = "<b>$x_$ 北"
RULE = "def up(seen, step=0.0):\n    return seen.alpha + step  # </pre><script>\n"


@pytest.mark.parametrize(
    ("arguments", "table", "figures"),
    [
        (("run", "--rule", "mine.py:up:step=0.01"), "cycles", {"cycles", "service", "timeline"}),
        (
            ("compare", "--rules", "fixed,mine.py:up:step=0.1", "--precision", 50),
            "comparison",
            {"differences", "alpha", "regret", "terms"},
        ),
        (
            (
                "sweep",
                "--vary",
                f"suppliers.{ODD}.base_cost=90,95",
                "--vary",
                "learning.rule=pi,mine.py:up",
            ),
            "sweep",
            {"lines", "map-profit", "map-alpha", "map-fill_rate"},
        ),
        (
            (
                "sweep",
                "--exact",
                "--design",
                "sobol",
                "--samples",
                8,
                "--alpha",
                0.5,
                "--vary",
                "quantity=40:60",
                "--vary",
                "demand.mu=45,55",
            ),
            "indices",
            {"sobol-profit", "sobol-fill_rate", "points-1", "points-2", "map-profit"},
        ),
    ],
)
def test_a_report_stands_alone_keeps_text_as_text_and_its_command_reproduces_it(
    cli, monkeypatch, arguments, table, figures
):
    Path("mine.py").write_text(RULE)
    Path("odd.toml").write_text(
        f'base = "adaptive"\ncycles = 4\nreplications = 3\n[[suppliers]]\nname = "{ODD}"\n'
        'base_cost = 98\n[[disruptions]]\nkind = "outage"\nstart_day = 30\ndays = 10\n',
        encoding="utf-8",
    )
    assert cli(*arguments, "odd.toml", "--out", "out").status == 0
    Path("mine.py").unlink()
    monkeypatch.chdir("out")
    page = Path("report.html").read_text(encoding="utf-8")
    assert {file.stem for file in Path().glob("*.png")} == figures
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * len(figures)
    assert page.index('class="finding"') < page.index("<img") < page.index("<table")
    assert "&lt;b&gt;$x_$" in page
    assert "<b>" not in page
    assert "<script" not in page

    command = shlex.split(html.unescape(re.search(r"<pre>procuresim (.*)</pre>", page)[1]))
    assert cli(*command, "--out", "again", "--no-report").status == 0
    first, again = (
        load(folder)[table].drop(columns="scenario", errors="ignore") for folder in (".", "again")
    )
    assert first.equals(again)


@pytest.mark.parametrize(
    "arguments",
    [
        ("run", "--cycles", 1, "--set", "demand=0", "--trace", 0),
        ("compare", "baseline", "stated", "--cycles", 1, "--rules", "fixed", "--no-regret"),
        ("sweep", "--cycles", 1, "--vary", "suppliers.C.capacity=0,inf"),
    ],
)
def test_the_smallest_studies_still_get_a_report(cli, arguments):
    assert cli(*arguments, "--replications", 1, "--out", "out").status == 0
    text = re.sub(r'src="[^"]*"', "", Path("out/report.html").read_text(encoding="utf-8"))
    assert "no interval" in text
    assert not re.search(r"\bnan\b", text)


def test_the_shaded_spans_are_the_disruptions_up_to_the_horizon():
    struck = [
        {"kind": "outage", "supplier": "C", "start_day": 10, "days": 15},
        {"kind": "price", "factor": 2, "start_day": 20, "days": 500},
    ]
    run = simulate(Scenario(base="adaptive", disruptions=struck), replications=1)
    assert spans(run.events, 300) == [("outage", "C", 10, 25), ("price", None, 20, 300)]
