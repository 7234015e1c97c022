"""The items that need a planner's attention, and the notes on the plan as a whole."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.report.grid import counted, number, percent
from experiments.studies.plan.catalogue import EXCEPTION_COLUMNS, Catalogue
from experiments.studies.plan.demand import Values
from experiments.studies.plan.goals import Goal, is_fixed
from experiments.studies.plan.levels import Decision
from experiments.studies.plan.terms import HOLDING_RATE, Setup
from sim.notes import Note

_LITTLE_HISTORY = 6  # periods
_LOW_SERVICE = 0.5
_BACKTEST_TOLERANCE = 0.02
_LARGE_FACTOR = 4.0  # on the odds of a shortage
_MORE_STOCK = 1.2  # times the planned stock value


def amount(value: float) -> str:
    """Format units, without decimals if they are whole or many."""
    return number(value, 0 if value % 1 == 0 or abs(value) >= 100 else 2)


def exceptions_table(
    catalogue: Catalogue,
    setup: Setup,
    decision: Decision,
    goal: Goal,
    levels: pd.DataFrame,
    open_orders: pd.DataFrame,
) -> pd.DataFrame:
    """Return one row per problem with an item: the most pressing kinds first, the files' last."""
    items, rows = setup.items, list(levels.itertuples(index=False))
    observed = np.isfinite(catalogue.sales).sum(axis=1)
    is_forecast = items.demand_mean.isna().to_numpy()
    problems: list[tuple[str, str, str]] = []

    def listing(code: str, chosen: Values | pd.Series, message: str) -> None:
        problems.extend((item, code, message) for item in items.index[np.asarray(chosen)])

    late = (levels.run_out_day < levels.lead_days - 1e-6) | (items.on_hand < items.backlog).array
    for row in levels[late].sort_values("run_out_day", kind="stable").itertuples():
        if np.isnan(row.run_out_day) or row.run_out_day >= row.lead_days > 0:
            continue  # an order that is due today clears the backlog
        when = f"on {row.run_out_date}" if catalogue.today else f"on day {row.run_out_day:,.1f}"
        start = f"Expected to run out {when}" if row.run_out_day else "Out of stock now"
        message = f"{start}, and a new order takes {amount(row.lead_days)} days."
        problems.append((row.item, "will-run-out", message))
    for order in open_orders[~(open_orders.due_day >= 0)].itertuples():
        overdue = order.due_day < 0
        state = f"is {amount(-order.due_day)} days overdue" if overdue else "has no due date"
        message = (
            f"An order of {amount(order.units)} units {state}. It counts in the position, and is "
            f"expected in {amount(order.day)} days. Confirm it or cancel it."
        )
        problems.append((order.item, "overdue-order" if overdue else "undated-order", message))
    for index in np.argsort(-levels.excess_value.to_numpy(), kind="stable"):
        row, dead = rows[index], decision.dead[index]
        if row.excess > 0:
            reason = "has stopped selling" if dead else "has over half a year's demand to spare"
            message = f"It {reason}: {amount(row.excess)} units are in excess."
            problems.append((row.item, "dead-stock" if dead else "excess-stock", message))

    listing(
        "low-service",
        (levels.fill_rate < _LOW_SERVICE) & ~decision.dead,
        "Its level serves less than half of its demand. If it matters, give it its own fill_rate.",
    )
    listing(
        "no-recent-sales",
        decision.dead & ((levels.excess == 0) | (levels.order > 0)),
        "It sold nothing in the last year of the history. Check that it is still wanted.",
    )
    listing(
        "no-history",
        (observed == 0) & is_forecast,
        "It has no observed sales, so no demand is forecast. Give its demand_mean.",
    )
    listing(
        "little-history",
        (observed > 0) & (observed < _LITTLE_HISTORY) & is_forecast,
        f"It has fewer than {_LITTLE_HISTORY} observed periods, so its forecast is uncertain.",
    )
    listing(
        "stale-history",
        (observed > 0) & is_forecast & np.isnan(catalogue.sales[:, -_LITTLE_HISTORY:]).all(axis=1),
        f"Its last {_LITTLE_HISTORY} periods were not observed, so its forecast rests on older "
        "sales. If it is discontinued, set its level to 0.",
    )
    # What no item has is said once, in a note.
    if items.on_hand.notna().any():
        listing("unknown-stock", items.on_hand.isna(), "Its stock is unknown, and is taken as 0.")
    if (has_cost := items.cost > 0).any():
        message = (
            "It has no cost above 0. Its stock is valued at the median cost; its order is not."
        )
        listing("unknown-cost", ~has_cost, message)
    if items.lead_days.notna().any():
        message = "It has no lead time, so the median of its supplier, or of all items, is used."
        listing("unknown-lead-time", items.lead_days.isna(), message)
    if goal == Goal():
        message = "Its price does not exceed its cost, so it is planned for a fill rate of 95%."
        free = np.isnan(setup.terms.fill_rate) & ~is_fixed(setup.terms)
        listing("no-margin", free & (setup.terms.margin + setup.terms.penalty <= 0), message)
    from_files = catalogue.exceptions[list(EXCEPTION_COLUMNS)].itertuples(index=False, name=None)
    table = pd.DataFrame([*problems, *from_files], columns=EXCEPTION_COLUMNS)
    return table.astype("string")


def plan_notes(
    setup: Setup,
    goal: Goal,
    tables: dict[str, pd.DataFrame],
    fill_rate: float,
    period_days: float,
    odds_factor: float,
) -> Iterator[Note]:
    """Yield what was assumed for the whole catalogue, and what could make the plan mislead.

    Args:
        setup: The items and their terms.
        goal: The plan's goal.
        tables: The plan's tables, by name.
        fill_rate: The overall fill rate that the plan promises.
        period_days: The length of a period.
        odds_factor: The calibration of the odds of a shortage.
    """
    items, terms, levels = setup.items, setup.terms, tables["levels"]
    if items.on_hand.isna().all():
        yield Note(
            "no-stock-given",
            "No stock on hand was given, so the orders would fill empty shelves. Do not place "
            "them before you have given the stock, with --stock or a column of the items.",
        )
    if not (items.cost > 0).any():
        yield Note(
            "no-costs-given",
            "No costs were given, so every unit counts as 1 and stock values are in units. Give "
            "a cost column in the items.",
        )
    if items.lead_days.isna().all():
        yield Note(
            "no-lead-times-given",
            f"No lead times were given, so each is taken as one period ({period_days:.4g} days). "
            "The levels depend on this. Give a lead_days column, or --set lead_days=DAYS.",
        )
    by_profit = np.isnan(goal.targets(terms)) & ~is_fixed(terms) & (not goal.is_shared)
    no_holding = (items.holding_cost.isna() & items["inventory.holding_rate"].isna()).to_numpy()
    if assumed := int((no_holding & (by_profit | (terms.order_cost > 0))).sum()):
        yield Note(
            "holding-cost-assumed",
            f"For {counted(assumed, 'item')}, holding stock is taken to cost "
            f"{percent(HOLDING_RATE, 0)} of its value per year. Change that with "
            "--set inventory.holding_rate=SHARE.",
        )
    if (low := int((tables["exceptions"].code == "low-service").sum())) > 0:
        yield Note(
            "low-service",
            f"The plan serves less than half of the demand of {counted(low, 'item')}, which "
            "exceptions.csv lists. To protect an item, give it its own fill_rate.",
        )
    dormant = tables["exceptions"].query("code in ['no-recent-sales', 'dead-stock']")["item"]
    missed = levels.forecast[levels["item"].isin(dormant) & (levels.level == 0)].sum()
    if not goal.is_shared and missed > 0.01 * levels.forecast.sum():
        yield Note(
            "dormant-items",
            "Items that sold nothing in the last year are not stocked. Such items have sold again "
            f"before, and are expected to make {percent(missed / levels.forecast.sum())} of "
            "demand, which lowers the overall fill rate. --overall-fill-rate allows for them.",
        )
    value = levels.stock_value.sum()
    if (goal.budget and value > 1.001 * goal.budget) or (
        goal.overall_fill_rate and fill_rate < goal.overall_fill_rate - 0.001
    ):
        yield Note(
            "goal-missed",
            f"The goal cannot be met: the nearest plan has a fill rate of {percent(fill_rate)} and "
            f"a stock value of {number(value, 0)}. Ease the goal, or the items' fixed levels and "
            "own fill rates.",
        )
    if odds_factor > _LARGE_FACTOR:
        yield Note(
            "large-calibration",
            f"Lately the odds of a shortage were about {odds_factor:.0f} times what the forecasts "
            "implied, so the levels hold much more stock to keep their promise. If the surges "
            "behind that will not recur, or are known in advance, these orders are too large.",
        )
    backtest = tables["backtest"]
    if backtest.empty:
        yield Note(
            "no-backtest",
            "The history is too short for a backtest at these lead times, so the promised fill "
            "rates are unchecked and are likely to be too high. Give a longer history.",
        )
    elif backtest.fill_rate[0] < (goal.overall_fill_rate or goal.fill_rate or fill_rate) - (
        _BACKTEST_TOLERANCE
    ):
        yield Note(
            "backtest-short",
            f"In the backtest this method served {percent(backtest.fill_rate[0])} of demand, "
            f"against the {percent(fill_rate)} that the plan promises. Sales have jumped in ways "
            "that their past did not foretell. Today's levels are calibrated on those periods "
            "too, but further jumps would again lower the service.",
        )
    if len(backtest) and backtest.stock_value[0] > _MORE_STOCK * value > 0:
        yield Note(
            "backtest-stock",
            f"In the backtest the mean stock value was {number(backtest.stock_value[0], 0)}. "
            f"Today's levels hold {number(value, 0)} once they have settled, but stock that "
            "was bought before a forecast fell takes time to sell, so allow for more.",
        )
