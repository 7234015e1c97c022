"""`solve`, against published optima and against a search that shares none of its code."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats
from support.runs import shop
from support.scenarios import amounts, one_of, quick

from sim import InputError, Scenario, solve

PAPER_DEMAND = {"distribution": "truncated-normal", "mu": 50, "sigma": 8, "low": 30, "high": 70}


def paper_profit(alpha, quantity, saving=2.5, exponent=3):
    """The paper's objective by quadrature, all from supplier C at 98 − 8 × 0.7."""

    def earned(demand):
        gap = quantity - demand
        value = 212.4 * min(quantity, demand) + 22.4 * max(gap, 0) - 40 * max(-gap, 0)
        return value * math.exp(-(((demand - 50) / 8) ** 2) / 2)

    mass = 8 * math.sqrt(2 * math.pi) * math.erf(2.5 / math.sqrt(2))
    sales = integrate.quad(earned, 30, 70, points=[quantity])[0] / mass
    return sales - (92.4 - saving * alpha) * quantity - 2000 * alpha**exponent


@pytest.mark.parametrize(
    ("name", "inputs", "optimum"),
    [
        ("baseline", (2.5, 3), (0.15011, 54.0768, 5391.881)),
        ("stated", (5, 1.5), (0.00811, 54.0440, 5379.089)),
    ],
)
def test_the_papers_optima(name, inputs, optimum):
    best = solve(name)
    found = round(best.alpha, 5), round(best.quantity, 4), round(best.expected_profit, 3)
    assert found == optimum
    assert best.orders == {"A": 0, "B": 0, "C": best.quantity}
    assert (best.alpha_slope, best.order_slopes["C"]) == pytest.approx((0, 0), abs=1e-8)
    assert best.left_out == ()
    searched = optimize.minimize(
        lambda x: -paper_profit(*x, *inputs), [0.3, 50], bounds=[(0, 1), (31, 69)], tol=1e-14
    )
    assert best.expected_profit == pytest.approx(-searched.fun, abs=1e-5)


def test_the_higher_of_two_peaks():
    scenario = Scenario(
        demand=PAPER_DEMAND,
        market={"price": 100},
        adoption={"unit_saving": 60, "full_cost": 1500, "exponent": 2},
        suppliers=[{"name": "A", "base_cost": 110}],
    )
    best, corner = solve(scenario), solve(scenario, alpha=0)
    assert (best.alpha, best.quantity) == pytest.approx((1, 50))
    assert round(best.expected_profit, 2) == 691.03
    assert (corner.quantity, corner.expected_profit) == pytest.approx((0, 0), abs=1e-9)


def test_the_higher_of_two_peaks_a_hair_apart():
    # B is worth using from α = 0.5021. So Q is 100 or 100.5, and α* = A₁·Q/(2·A₃) for each.
    scenario = Scenario(
        demand=1000,
        market={"price": 100},
        adoption={"unit_saving": 10, "full_cost": 1000 / 1.002, "exponent": 2},
        suppliers=[
            {"name": "A", "base_cost": 50, "capacity": 100},
            {"name": "B", "base_cost": 105.021, "capacity": 0.5},
        ],
    )
    assert solve(scenario).alpha == pytest.approx(0.503505)
    assert solve(scenario).expected_profit > solve(scenario, alpha=0.501).expected_profit


@pytest.mark.parametrize(
    ("demand", "quantity", "profit"),
    [
        ({"distribution": "normal", "mean": 50, "sd": 8}, 56.603956, 33.002395),
        ({"distribution": "poisson", "mean": 50}, 56, 33.202765),
    ],
)
def test_the_textbook_newsvendor(demand, quantity, profit):
    """Snyder and Shen, Fundamentals of Supply Chain Theory, Example 4.2."""
    best = solve(
        Scenario(
            demand=demand,
            market={"price": 1, "salvage": 0.12},
            suppliers=[{"name": "A", "base_cost": 0.3}],
        )
    )
    assert (best.quantity, best.expected_profit) == pytest.approx((quantity, profit), abs=5e-7)


def test_either_decision_or_both_can_be_held():
    assert solve("baseline", quantity=55).alpha == pytest.approx(math.sqrt(2.5 * 55 / (3 * 2000)))
    fractile = stats.truncnorm(-2.5, 2.5, 50, 8).ppf((252.4 - 91.15) / 230)
    assert solve("baseline", alpha=0.5).quantity == pytest.approx(fractile)
    held = solve("baseline", alpha=0.4, quantity=57)
    assert held.expected_profit == pytest.approx(paper_profit(0.4, 57))
    assert round(held.fill_rate, 3) == 0.985


def test_the_slopes_are_the_derivatives_of_profit():
    held, step = solve("baseline", alpha=0.4, quantity=45), 1e-4
    by_alpha = (paper_profit(0.4 + step, 45) - paper_profit(0.4 - step, 45)) / (2 * step)
    by_order = (paper_profit(0.4, 45 + step) - paper_profit(0.4, 45 - step)) / (2 * step)
    assert (held.alpha_slope, held.order_slopes["C"]) == pytest.approx((by_alpha, by_order))


def test_suppliers_fill_cheapest_first_each_to_its_own_fractile():
    def orders(*suppliers):
        keys = [
            dict(zip(("name", "base_cost", "capacity"), each, strict=True)) for each in suppliers
        ]
        uniform = {"distribution": "uniform", "low": 0, "high": 100}
        return solve(shop({"market.salvage": 4}, demand=uniform, suppliers=keys)).orders

    # The fractile is (20 − c)/16.
    assert orders(("A", 12, math.inf), ("B", 8, 30)) == {"A": 20, "B": 30}
    assert orders(("A", 12, math.inf), ("B", 8, 60)) == {"A": 0, "B": 60}
    assert orders(("A", 20, math.inf), ("B", 8, 10)) == {"A": 0, "B": 10}
    assert orders(("A", 12, math.inf), ("B", 3, 500)) == {"A": 0, "B": 500}
    assert orders(("A", 4, math.inf)) == {"A": 100}


POINTS = st.lists(amounts(0, 100), min_size=1, max_size=6)
OFFERS = st.lists(st.tuples(amounts(60, 160), amounts(0, 80)), min_size=1, max_size=3)


@quick(100)
@given(
    points=POINTS | st.none(),
    offers=OFFERS,
    market=st.tuples(amounts(80, 200), amounts(-10, 70), amounts(0, 50)),
    adoption=st.tuples(amounts(0, 60), amounts(0, 4000), one_of(2, 1.5, 3, 1, 0.6, 1.05)),
)
def test_no_grid_point_beats_it(points, offers, market, adoption):
    (price, salvage, penalty), (saving, full_cost, exponent) = market, adoption
    best = solve(
        Scenario(
            demand={"distribution": "discrete", "values": points} if points else PAPER_DEMAND,
            market={"price": price, "salvage": salvage, "stockout_penalty": penalty},
            adoption={"unit_saving": saving, "full_cost": full_cost, "exponent": exponent},
            suppliers=[
                {"name": str(at), "base_cost": cost, "capacity": most}
                for at, (cost, most) in enumerate(offers)
            ],
        )
    )
    demands, weights = np.array(points or np.arange(30.02, 70, 0.04)), None
    if not points:
        weights = stats.norm.pdf(demands, 50, 8)

    def profit(alpha, orders):
        total = orders.sum(axis=1)
        gap = total[:, None] - demands
        sales = price * demands + np.where(gap > 0, salvage, price + penalty) * gap
        bought = orders @ [cost for cost, _ in offers] - saving * alpha * total
        return np.average(sales, axis=1, weights=weights) - bought - full_cost * alpha**exponent

    # Every split between the suppliers, not only those that fill the cheapest first.
    axes = [np.linspace(0, most, (200, 25, 9)[len(offers) - 1]) for _, most in offers]
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(offers))
    slack = 1e-7 if points else 0.01  # the midpoint rule's error
    assert profit(np.linspace(0, 1, 301)[:, None], grid).max() <= best.expected_profit + slack
    chosen = np.array([list(best.orders.values())])
    assert (chosen <= [most for _, most in offers]).all()
    assert profit(best.alpha, chosen)[0] == pytest.approx(best.expected_profit, abs=slack)


def test_it_says_what_it_left_out():
    left_out = solve("disrupted").left_out
    for key in ("disruptions", "suppliers.C.lead_days", "contracts.smart.fee", "ordering.policy"):
        assert key in left_out
    assert solve("adaptive", alpha=0.2).quantity == solve("baseline", alpha=0.2).quantity


@pytest.mark.parametrize(
    ("held", "message"),
    [
        ({"alpha": 1.2}, "alpha = 1.2 .* 0 to 1"),
        ({"alpha": math.nan}, "alpha = nan"),
        ({"quantity": -1}, "quantity = -1"),
        ({"quantity": 9}, "quantity = 9 .* 0 to 8"),
    ],
)
def test_a_held_decision_out_of_range_is_refused(held, message):
    with pytest.raises(InputError, match=message):
        solve(shop({"suppliers.A.capacity": 8}), **held)
