"""The summary of an exact solution."""

from experiments.report.grid import Grid, digits_for, number, percent
from experiments.report.page import Page, Section
from experiments.report.terms import RETAILER_ALONE
from sim import Scenario, Solution

_SLOPES = (
    "The slopes are the first-order check: 0 where a decision is free and demand is "
    "continuous, at most 0 at its lower bound, and at least 0 at its upper."
)


def summarize(solution: Solution, scenario: Scenario, alpha_held: bool, order_held: bool) -> Page:
    """Describe the optimum of a scenario, marking α and the total order if they were held fixed."""
    digits = digits_for(solution.expected_profit) + 1
    optimum = [
        ("Smart share α" + " (held)" * alpha_held, number(solution.alpha, 5)),
        ("Order Q" + " (held)" * order_held, number(solution.quantity, 4)),
        ("Expected profit", number(solution.expected_profit, digits)),
        ("Fill rate", percent(solution.fill_rate, 2)),
        ("Slope of profit in α", number(solution.alpha_slope, digits)),
    ]
    columns = solution.unit_costs, solution.orders, solution.order_slopes
    orders = [(name, *(number(column[name], 4) for column in columns)) for name in solution.orders]
    header = "Supplier", "Unit cost", "Order", "Slope of profit"
    section = Section("The optimum", [Grid(("Measure", "Value"), optimum), Grid(header, orders)])
    finding = f"{scenario.name}: the exact optimum of cycle 1, without frictions."
    finding += f" {RETAILER_ALONE}" * bool(scenario.sites)
    left_out = [f"Left out: {', '.join(solution.left_out)}."] if solution.left_out else []
    return Page(f"Optimum of {scenario.name}", [finding], [], [section], [_SLOPES, *left_out])
