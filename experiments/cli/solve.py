"""`procuresim solve`."""

import dataclasses
from typing import Annotated

from typer import Option

from experiments.cli import terminal
from experiments.cli.flags import JsonFlag, ScenarioArgument, SetFlag, overrides
from experiments.report.grid import Grid, digits_for, number, percent

AlphaFlag = Annotated[float | None, Option(metavar="A", help="Hold the smart share at this.")]
QuantityFlag = Annotated[float | None, Option(metavar="Q", help="Hold the total order at this.")]


def solve(
    scenario: ScenarioArgument = "baseline",
    *,
    settings: SetFlag = None,
    alpha: AlphaFlag = None,
    quantity: QuantityFlag = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the exact optimum of one cycle without frictions."""
    import sim
    from experiments.notes import overruled
    from experiments.report.terms import RETAILER_ALONE

    loaded = sim.Scenario.load(scenario, overrides(settings))
    found = sim.solve(loaded, alpha=alpha, quantity=quantity)
    for note in overruled(loaded):
        terminal.warn(f"Note: {note}")
    if as_json:
        if loaded.sites:
            terminal.warn(f"Note: {RETAILER_ALONE}")
        terminal.as_json(dataclasses.asdict(found))
        return
    alone = f" {RETAILER_ALONE}" * bool(loaded.sites)
    terminal.say(f"{loaded.name}: the exact optimum of cycle 1, without frictions.{alone}")
    digits = digits_for(found.expected_profit) + 1
    best = [
        ("Smart share α" + " (held)" * (alpha is not None), number(found.alpha, 5)),
        ("Order Q" + " (held)" * (quantity is not None), number(found.quantity, 4)),
        ("Expected profit", number(found.expected_profit, digits)),
        ("Fill rate", percent(found.fill_rate, 2)),
        ("Slope of profit in α", number(found.alpha_slope, digits)),
    ]
    terminal.table(Grid(("Measure", "Value"), best))
    columns = (found.unit_costs, found.orders, found.order_slopes)
    rows = [(name, *(number(each[name], 4) for each in columns)) for name in found.orders]
    terminal.table(Grid(("Supplier", "Unit cost", "Order", "Slope of profit"), rows))
    terminal.say()
    terminal.say(
        "The slopes are the first-order check: 0 where a decision is free and demand is "
        "continuous, at most 0 at its lower bound, and at least 0 at its upper."
    )
    if found.left_out:
        terminal.say(f"Left out: {', '.join(found.left_out)}.")
