"""Results as a notebook shows them."""

import html
import io
import pickle
import re
from pathlib import Path

import matplotlib
import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from nbclient import NotebookClient

from experiments import fit, fit_suppliers, load, optimize, simulate, stress, sweep
from experiments.report.page import Chart
from sim import InputError, Scenario

EXAMPLES = Path(__file__).parents[3] / "docs" / "examples"
SAVED = Path(__file__).parents[1] / "saved" / "format-1"
SMALL = {"cycles": 4, "replications": 2}
NAME = "<b>$x$</b>"
ALONE = Scenario(base="adaptive", suppliers=[{"name": NAME, "base_cost": 100}])


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def body(result):
    return html.unescape(result._repr_html_().partition("</style>")[2])


def figures(result):
    return [chart.name for chart in result.page().every(Chart)]


def pixels(figure):
    content = io.BytesIO()
    figure.savefig(content)
    return imread(io.BytesIO(content.getvalue()), "png")


def test_the_tour_runs_and_shows_its_results_and_figures():
    tour = nbformat.read(EXAMPLES / "tour.ipynb", 4)
    cells = [cell for cell in tour.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    NotebookClient(tour, timeout=120).execute()
    for cell in cells[1:]:
        (output,) = cell.outputs
        shown = output.data["text/html"]
        if ".plot(" in cell.source:
            assert output.data["image/png"] in shown
            assert re.search("<figcaption[^>]*>.+</figcaption>", shown)
        else:
            assert "<table" in shown


STUDIES = {
    "chain": lambda **out: simulate("chain", cycles=22, replications=1, **out),
    "sweep": lambda **out: sweep("adaptive", {"demand.sigma": [5, 9]}, **SMALL, **out),
    "optimize": lambda **out: optimize("adaptive", vary={"learning.alpha": (0, 1)}, **SMALL, **out),
    "stress": lambda **out: stress(ALONE, days=[30], replications=2, **out),
    "suppliers": lambda **out: fit_suppliers(
        EXAMPLES / "deliveries.csv", ordered="ordered", delivered="delivered", **out
    ),
}


@pytest.mark.parametrize("study", STUDIES)
def test_a_result_shows_the_same_when_fresh_pickled_or_reopened(study):
    result = STUDIES[study](out="out", report=False)
    shown, page = body(result), result.page()
    places = [shown.index(text) for text in (*page.finding, *page.notes, "<table>")]
    assert places == sorted(places)
    assert body(load("out")) == body(pickle.loads(pickle.dumps(result))) == shown
    assert load("out").plot().axes


@pytest.mark.parametrize("command", ["run", "compare", "sweep"])
def test_folders_of_the_release_show(command):
    result = load(SAVED / command)
    assert "<table>" in body(result)
    assert isinstance(result.plot(), Figure)


def test_showing_a_folder_runs_none_of_its_code():
    ran = Path("ran").absolute()
    Path("own.py").write_text(f"open({str(ran)!r}, 'w').close()\ndef half(seen, k): return k")
    scenario = Scenario.load("adaptive", {"learning.rule": "own.py:half", "learning.k": 0.5})
    simulate(scenario, **SMALL, out="run", report=False)
    sweep(scenario, {"demand.sigma": [5, 9]}, **SMALL, out="sweep", report=False)
    ran.unlink()
    for result in map(load, ("sweep", "run")):
        assert "2 replications of 4 cycles" in body(result)
        result.plot()
    assert "rule half." in body(result)
    assert not ran.exists()
    assert result.scenario.learning.rule.target(None, 0.25) == 0.25


def test_a_folder_shows_though_its_rule_came_from_a_notebook():
    simulate("adaptive", rule=lambda seen: 0.5, **SMALL, out="out", report=False)
    assert "rule <lambda>." in body(load("out"))


def test_a_run_shows_what_it_kept():
    run = simulate("adaptive", rule=lambda seen: 0.2, **SMALL, columns=["fill_rate"], trace=0)
    assert "α averages 0.200." in body(run)
    assert figures(run) == ["service"]
    with pytest.raises(InputError, match=r"no figure 'cycles'\. Choose from: service\."):
        run.plot("cycles")
    with pytest.raises(InputError, match="nothing to draw"):
        simulate("adaptive", **SMALL, columns=["sold"], trace=0).plot()


def test_a_run_is_shown_without_its_event_log_and_says_what_else_is_missing():
    simulate("disrupted", replications=1, out="out", report=False)
    Path("out/events.csv").unlink()
    assert "Mean profit is" in body(load("out"))
    Path("out/totals.csv").unlink()
    assert "Cannot read" in body(load("out"))


def test_names_stay_text_and_styles_stay_inside():
    shown = stress(ALONE, days=[30], replications=2)._repr_html_()
    assert "<b>" not in shown
    assert html.escape(NAME) in shown
    selectors = re.findall(r"([^{}]+)\{", re.search("<style>(.*)</style>", shown, re.S)[1])
    assert all(each.split()[0] == "div.procuresim" for each in ",".join(selectors).split(","))


def test_a_long_table_is_cut_and_says_so():
    shown = body(sweep("baseline", {"demand.sigma": range(5, 35)}, exact=True, alpha=0.5))
    assert shown.count("<tr>") == 1 + 25
    assert "The 25 most profitable of the 30 points." in shown


def test_a_figure_is_the_reports_under_any_settings_and_leaves_them_alone():
    result = sweep("baseline", {"demand.sigma": [5, 9]}, exact=True, out="out")
    own = {"font.sans-serif": ["DejaVu Serif"], "savefig.facecolor": "red", "xtick.labelsize": 30}
    with matplotlib.rc_context(own):
        before = matplotlib.rcParams.copy()
        assert np.array_equal(pixels(result.plot()), imread("out/lines.png"))
        assert dict.__eq__(before, matplotlib.rcParams)


def test_a_reopened_fit_has_its_finding_and_its_pictures():
    fresh = fit(np.random.default_rng(1).normal(50, 5, 20), out="out")
    reopened = load("out")
    assert fresh.page().finding[0] in body(reopened)
    assert sorted(figures(fresh)) == figures(reopened)
    np.testing.assert_allclose(pixels(reopened.plot()), imread("out/histogram.png"), atol=0.01)
    del reopened.manifest["finding"]  # as the release saved it
    assert f"The best fit by AIC is the {fresh.best.distribution}." in body(reopened)


def test_a_reopened_paper_has_its_score(cli):
    assert cli("paper", "--only", "cost", "--out", "out", "--no-report").status == 0
    shown = body(load("out"))
    assert shown.index("checks") < shown.index("Worked costs")
