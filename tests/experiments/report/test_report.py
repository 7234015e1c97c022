import html
import re
import shlex
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from support.runs import shop

from experiments import load, simulate
from experiments.studies.run import summary
from experiments.studies.run.contract_figure import spans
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


def panels(run):
    """The title and the line of each panel of the run's first figure."""
    figure = Figure()
    run.page().sections[0].blocks[0].draw(figure)
    titles = (axes.get_title() or axes.get_title("left") for axes in figure.axes)
    lines = (list(axes.lines[0].get_ydata()) for axes in figure.axes)
    return dict(zip(titles, lines, strict=True))


def test_a_run_with_carried_stock_shows_accrued_profit():
    # Each cycle sells 10 units of the opening stock, worth 10 each, for 20.
    stocked = shop({"ordering.quantity": 0}, inventory={"carry_over": True, "initial": 30})
    run = simulate(stocked)
    assert panels(run)["Accrued profit: goods are a cost when sold"] == pytest.approx([100] * 3)
    assert re.search(
        r"100.0+ per cycle with the closing value, and 200", next(summary.finding(run))
    )
    assert [float(cell) for cell in summary.cycle_table(run).rows[0][-3:-1]] == [200, 100]
    assert "Profit" in panels(simulate(shop()))


def test_a_shortened_table_keeps_the_worst_and_best_cycles():
    spells = [
        {"kind": "demand", "factor": 0.5, "start_day": 160, "days": 10},
        {"kind": "demand", "factor": 2, "start_day": 170, "days": 10},
        {"kind": "price", "factor": 0.5, "start_day": 420, "days": 10},
    ]
    shown = [
        row[0] for row in summary.cycle_table(simulate(shop(cycles=60, disruptions=spells)), 8).rows
    ]
    assert len(shown) == 8
    assert {"1", "17", "18", "43", "60"} <= set(shown)


def test_a_folder_without_the_newer_columns_and_measures_still_prints():
    run = load(Path(__file__).parents[1] / "saved" / "format-1" / "run")
    assert "accrued_profit" not in run.by_cycle
    assert "Profit" in panels(run)
    assert len(summary.cycle_table(run).rows) == 4
    labels = {row[0] for grid in summary.total_tables(run) for row in grid.rows}
    assert "Fill rate" in labels
    assert "Bullwhip ratio" not in labels
