"""One page serves the terminal, the report and the notebook."""

import math
import subprocess
import sys
from pathlib import Path

import pandas as pd

from experiments.cli.terminal import show_page
from experiments.report.grid import Grid, abridged, interval, interval_remark, percent
from experiments.report.grid_builder import GridBuilder
from experiments.report.page import Chart, Page, Section
from experiments.report.rendering import notebook_html, write_report
from experiments.storage.bundle import Bundle
from experiments.storage.folder import Folder
from experiments.storage.output import Output


def numbered_rows(count):
    return Grid(["Main"], [[f"row-{index}."] for index in range(1, count + 1)])


def page_of(*blocks):
    return Page("Title", ["The finding."], ["A note."], [Section("Part", blocks)], ["The method."])


def test_the_report_shows_everything_and_the_others_show_the_main_tables_in_brief(tmp_path, capsys):
    asked_for_figures = []

    def figures():
        asked_for_figures.append(True)
        yield Chart("line", "A line.", lambda figure: figure.subplots().plot([1, 2]))

    detail = Grid(["Detail"], [["small print"]], detail=True)
    page = page_of(figures, detail, abridged(numbered_rows, 2, 4))
    show_page(page)
    for shown in (capsys.readouterr().out, notebook_html(page)):
        assert all(text in shown for text in ("The finding.", "The method.", "A note.", "row-2."))
        assert "row-3." not in shown
        assert "small print" not in shown
    assert not asked_for_figures

    with Folder(Output(tmp_path / "out"), "test", Bundle(), {}) as folder:
        write_report(page.with_figures(), folder)
        folder.finish()
    report = Path(tmp_path, "out", "report.html").read_text(encoding="utf-8")
    assert all(text in report for text in ("The method.", "small print", "row-4.", "A line."))
    assert Path(tmp_path, "out", "line.png").exists()


def test_a_notebook_cuts_a_long_table_and_says_so():
    shown = notebook_html(page_of(numbered_rows(30)))
    assert "row-25." in shown
    assert "row-26." not in shown
    assert "Only the first 25 rows" in shown


def test_an_interval_may_be_open_ended_or_unknown():
    assert interval(1, 2000.5, 1) == "1.0 to 2,000.5"
    assert interval(0.25, 0.5, percent) == "25.0% to 50.0%"
    assert interval(3, math.inf, 0) == "3 or more"
    assert interval(math.nan, math.nan) == interval(math.inf, math.inf) == "–"
    assert interval_remark(1, 2, 0) == " (95% interval 1 to 2)"
    assert interval_remark(math.nan, math.nan) == ""


def test_columns_mark_the_baseline_and_take_the_longer_side_of_an_interval():
    ends = {"difference": [0, 5], "difference_low": [0, 2], "difference_high": [0, 6]}
    columns = GridBuilder(pd.DataFrame({"rule": ["a", "b"], **ends}), 0).name("Rule", "rule")
    grid = columns.difference("Gain", [True, False]).plus_minus("Again", "difference").grid()
    assert grid.rows == [("a", "baseline", "–", "0", "0"), ("b", "+5", "2 to 6", "5", "3")]
    assert grid.left == 1


def test_a_command_without_a_report_does_not_wait_for_matplotlib(tmp_path):
    program = (
        "import atexit, sys\n"
        "from experiments.cli import main\n"
        "atexit.register(lambda: print('matplotlib' in sys.modules))\n"
        "main(['run', '--cycles', '2', '--replications', '1', '--no-report'])"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, check=True
    )
    assert done.stdout.split()[-1] == b"False"
