"""One run of the whole command, held against the paper, SciPy and the manual."""

import contextlib
import html
import io
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from experiments import load
from experiments.cli import main
from experiments.studies.paper.catalogue import PARTS

pytestmark = pytest.mark.xdist_group("paper")  # so that the command runs once

P, S, R, C = 212.4, 22.4, 40, 92.4
MANUAL = (Path(__file__).parents[4] / "docs" / "paper.md").read_text(encoding="utf-8")


def unrendered(figure):
    """Draws a figure but skips its pixels, which take much of the command's time."""
    assert figure.axes[0].has_data()
    return b""


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder, out = tmp_path_factory.mktemp("paper"), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, contextlib.redirect_stdout(out):
        patch.setenv("COLUMNS", "80")
        patch.setattr("experiments.report.style.StyledFigure.png", unrendered)
        with pytest.raises(SystemExit) as end:
            main(["paper", "--out", str(folder)])
    assert not end.value.code
    results = load(folder)
    results.out = out.getvalue()
    results.page = html.unescape((folder / "report.html").read_text(encoding="utf-8"))
    return results


def rows(paper, scenarios, quantity):
    audit = paper["audit"]
    return audit[audit.scenario.isin(scenarios.split()) & (audit.quantity == quantity)]


def one(paper, scenario, case, quantity):
    (row,) = rows(paper, scenario, quantity).query("case == @case").itertuples()
    return row


def demand(sigma=8, high=70):
    return stats.truncnorm(-20 / sigma, (high - 50) / sigma, 50, sigma)


def mean(function, law, kink):
    return integrate.quad(lambda d: function(d) * law.pdf(d), *law.support(), points=[kink])[0]


def takings(order):
    return lambda d: P * min(order, d) + S * max(order - d, 0) - R * max(d - order, 0)


def best(law, full_cost=2000, saving=2.5, exponent=3, cost=C):
    """α* and Q*, by going back and forth between the two first-order conditions."""
    alpha = 0
    for _ in range(8):
        order = law.ppf((P + R - cost + saving * alpha) / (P + R - S))
        alpha = (saving * order / (exponent * full_cost)) ** (1 / (exponent - 1))
    return alpha, order


@pytest.mark.parametrize(
    ("scenarios", "quantity", "count", "widest"),
    [
        ("5 7", "alpha", 14, 0.005),
        ("5 6 7", "profit", 23, 40),
        ("5 6 7", "profit_difference", 18, 0.05),
        ("11", "alpha", 10, 0.0005),
        ("11", "penalty_rate", 10, 0.0005),
        ("cost", "unit_cost", 1, 0.05),
    ],
)
def test_what_follows_from_the_model_matches(paper, scenarios, quantity, count, widest):
    own = rows(paper, scenarios, quantity)
    assert list(own.verdict) == ["matches"] * count
    assert own.tolerance.max() <= widest


def test_every_cell_of_the_papers_tables_has_a_row(paper):
    audit = pd.read_csv(paper.folder / "audit.csv")
    assert (
        ",".join(audit)
        == "scenario,case,quantity,printed,computed,computed_stated,tolerance,verdict"
    )
    assert audit.printed.dtype == float
    assert not audit.duplicated(["scenario", "case", "quantity"]).any()
    shapes = {
        **{"1": 4 * 3, "2": 4 * 3, "4": 3 * 3, "5": 5 * 2, "6": 9, "7": 9 + 9, "8": 5 * 2, "9": 3},
        **{"10": 4 * 2, "11": 10 * 4, "fit": 3 * 2 + 3 * 4, "replications": 5 * 3, "surface": 3},
        **{"fill": 5 * 10, "cost": 2, "emissions": 3},
    }
    assert dict(audit[audit.quantity != "profit_difference"].scenario.value_counts()) == shapes


def test_verdicts_follow_from_the_columns(paper):
    audit = paper["audit"]
    near = (audit.printed - audit.computed).abs() <= audit.tolerance
    assert list(audit.verdict == "matches") == list(near)
    assert list(audit.verdict == "not-computable") == list(audit.computed.isna())


def test_the_report_opens_with_the_score_and_gives_every_reason(paper):
    reasons = paper["audit-notes"].reason[paper["audit"].verdict != "matches"]
    assert (reasons.fillna("").str.len() > 40).all()
    assert all(reason in paper.page for reason in reasons)
    marks = [paper.manifest["finding"][0], "no independent validation", "212.4", "Scenario 1:"]
    places = [paper.page.index(mark) for mark in marks]
    assert places == sorted(places)
    assert "These data are generated" in paper.page
    assert "The mechanism here is ours" in paper.page


def test_each_part_has_its_table_and_figure(paper):
    for part in PARTS:
        assert len(paper[part.stem])
        figures = [f for f in paper.manifest["files"] if re.match(rf"{part.stem}\b.*\.png", f)]
        assert bool(figures) == (part.name not in ("cost", "replications", "propositions"))


def test_the_terminal_fits_80_columns(paper):
    lines = [line for line in paper.out.splitlines() if str(paper.folder) not in line]
    assert max(map(len, lines)) <= 80
    assert paper.manifest["finding"][0] in " ".join(lines)


@pytest.mark.parametrize(
    ("scenario", "case", "law", "full_cost"),
    [
        ("1", "sigma=15", demand(15), 2000),
        ("2", "b=65", demand(high=65), 2000),
        ("8", "A3=40000", demand(), 40000),
    ],
)
def test_profits_against_quadrature(paper, scenario, case, law, full_cost):
    row = one(paper, scenario, case, "profit")
    for found, saving, exponent in ((row.computed, 2.5, 3), (row.computed_stated, 5, 1.5)):
        alpha, order = best(law, full_cost, saving, exponent)
        costs = (C - saving * alpha) * order + full_cost * alpha**exponent
        assert found == pytest.approx(mean(takings(order), law, order) - costs, abs=1e-5)


def test_the_maps_and_the_surface(paper):
    alpha, order = best(demand(15), 500)
    assert one(paper, "10", "sigma=15, A3=500", "alpha").computed == pytest.approx(alpha)
    assert one(paper, "10", "sigma=15, A3=500", "quantity").computed == pytest.approx(order)
    corner = paper["scenario-3"].query("sigma == 15 and b == 80")
    assert corner.alpha.item() == pytest.approx(best(demand(15, 80))[0])
    squared = paper["robustness"].query("nu == 2 and A3 == 500")
    assert squared.alpha.item() == pytest.approx(best(demand(), 500, exponent=2)[0])
    law, cost = demand(12), 95 - 8 * 0.7 - 2.5 * 0.5
    order = law.ppf((P + R - cost) / (P + R - S))
    profit = mean(takings(order), law, order) - cost * order - 2000 / 8
    assert one(paper, "surface", "sigma=12", "profit").computed == pytest.approx(profit)


def test_tolerances_are_rounding_plus_sampling_error(paper):
    law, value = demand(), takings(55)
    sd = math.sqrt(mean(lambda d: value(d) ** 2, law, 55) - mean(value, law, 55) ** 2)
    tolerance = one(paper, "5", "A3=2000", "profit").tolerance
    assert tolerance == pytest.approx(0.005 + 1.96 * sd / math.sqrt(5000), rel=1e-4)
    error = one(paper, "replications", "scenario 5", "standard_error").computed
    assert error == pytest.approx(sd / 100, rel=1e-4)
    drawn = paper["replications"]
    assert ((drawn.profit_simulated - drawn.profit).abs() < 4 * drawn.standard_error).all()


def test_standard_errors_against_repeated_samples(paper):
    law, row = demand(), paper["scenario-1"].query("sigma == 8").iloc[0]
    draws = np.random.default_rng(0).normal(50, 8, 2_100_000)
    draws = draws[abs(draws - 50) <= 20][:2_000_000].reshape(400, 5000)
    fills = np.minimum(draws, row.quantity).sum(axis=1) / draws.sum(axis=1)
    orders = np.quantile(draws, law.cdf(row.quantity), axis=1)
    # The standard deviation of 400 samples is itself good to 3.5%.
    assert row.fill_rate_error == pytest.approx(fills.std(), rel=0.14)
    assert row.quantity_error == pytest.approx(orders.std(), rel=0.14)


def test_readiness_against_plain_monte_carlo(paper):
    law, betas = demand(), np.random.default_rng(0).uniform(0.1, 0.9, (200_000, 3))
    cost = (np.array([100, 102, 98]) - 8 * betas).min(axis=1)
    # Profit is so nearly linear in cost that the mean cost gives the mean profit to within 0.3.
    alpha, order = best(law, cost=cost.mean())
    profit = mean(takings(order), law, order) - (cost.mean() - 2.5 * alpha) * order
    found = one(paper, "4", "beta=0.1 to 0.9", "profit").computed
    assert found == pytest.approx(profit - 2000 * alpha**3, abs=3 * order * cost.std() / 10)


def test_variance_shares_against_another_regression(paper):
    points = paper["scenario-9"][["sigma", "b", "A3", "alpha"]]
    links = points.corr().to_numpy()
    squares = np.linalg.solve(links[:3, :3], links[:3, 3]) ** 2
    found = rows(paper, "9", "variance_percent").computed
    assert list(found) == pytest.approx(100 * squares / squares.sum())
    assert sorted(((points.sigma - 5) * 10).astype(int)) == list(range(100))


def test_fill_rates_against_scipy(paper):
    law = demand()
    order = law.ppf((P + R - C + 2.5) / (P + R - S))
    worst = law.ppf(0.9)
    expected = {
        "mean": mean(lambda d: min(1, order / d), law, order),
        "p10": order / worst,
        "median": 1,
        "well_served_percent": 100 * law.cdf(order / 0.9),
        "cvar": mean(lambda d: order / d * (d > worst), law, worst) / 0.1,
    }
    found = {name: one(paper, "fill", "alpha=1", name).computed for name in expected}
    assert found == pytest.approx(expected, rel=2e-5)


def test_the_buffer_is_the_newsvendors_grossed_up(paper):
    table = paper["emissions"]
    order = demand().ppf((P + R - C + 2.5 * table.alpha) / (P + R - S))
    assert list(table.order_excess) == pytest.approx(order / (0.9 + 0.08 * table.alpha) - 50)
    # Four standard errors: a shortfall's sd of 0.05, on 60 units, over 100,000 cycles.
    assert list(table.safety_stock) == pytest.approx(order - 50, abs=4 * 3 / math.sqrt(1e5))
    cut = 100 * (1 - table.safety_stock[1:].min() / table.safety_stock[0])
    found = paper["audit"].query("scenario == 'emissions'").computed
    assert list(found) == pytest.approx([cut, 0.4 * cut, 0.6 * cut])


def test_the_second_peak_is_worth_what_theory_says(paper):
    profit = 100 * mean(lambda d: min(d, 50), demand(), 50) - 50 * 50 - 1500
    assert f"0.00 at (0, 0), and {profit:.2f} at" in paper["propositions"].hard_cases[0]


def test_the_manual_quotes_the_computed_score(paper):
    assert paper.manifest["finding"][0] in " ".join(MANUAL.split())
    quoted = re.findall(r"^\| `(\w+)` \| (\d+) \| (\d+) \| (\d+) \|", MANUAL, re.MULTILINE)
    counts = pd.crosstab(paper["audit"].scenario, paper["audit"].verdict)
    counts = counts[["matches", "differs", "not-computable"]].astype(str)
    assert sorted(quoted) == sorted(counts.itertuples(name=None))
    assert all(f"`{part.name}`" in MANUAL for part in PARTS)


def test_the_manual_quotes_each_propositions_status(paper):
    quoted = {
        f"Proposition {number}": status
        for numbers, status in re.findall(r"^\| ([\d, ]+) \| ([a-z ]+) \|", MANUAL, re.MULTILINE)
        for number in numbers.split(", ")
    }
    found = dict(paper["propositions"][["claim", "status"]].to_numpy())
    assert found == quoted | {"Summary table": "fails", "Density": "fails"}
    assert "Propositions 1, 3 and 8 fail. Proposition 7 holds." in paper.page
