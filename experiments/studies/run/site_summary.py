"""The part of a run's summary that is about the sites of a chain."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from experiments.report.grid import Grid, abridged, digits_for, number, percent
from experiments.report.grid_builder import GridBuilder
from experiments.studies.run.result import Run
from experiments.studies.run.site_tables import far_end_first

_PROFIT = "profit_with_closing_value"


def finding(sites: pd.DataFrame) -> Iterator[str]:
    """Yield a paragraph on the sites with the worst service and bullwhip, if the sites differ."""
    sentences = []
    fill, bullwhip = sites["fill_rate"].dropna(), sites["bullwhip"].dropna()
    if len(fill) and percent(fill.min()) != percent(fill.max()):
        sentences.append(f"The lowest fill rate is at {fill.idxmin()}, {percent(fill.min())}.")
    if len(bullwhip) and number(bullwhip.min()) != number(bullwhip.max()):
        highest = number(bullwhip.max())
        sentences.append(f"The highest bullwhip ratio is at {bullwhip.idxmax()}, {highest}.")
    if sentences:
        yield " ".join(sentences)


def tables(run: Run) -> list[Grid]:
    """Return a table of stock and service and a table of money, by site. A single shop has none."""
    if run.sites is None:
        return []
    sites = run.sites.loc[far_end_first(run["flows"])].reset_index()
    chain_profit = run.totals.loc[_PROFIT, "mean"]
    makers = partial(_service_table, sites), partial(_money_table, sites, chain_profit)
    return [abridged(make_grid, 24, len(sites)) for make_grid in makers]


def _worst_served(sites: pd.DataFrame, most: int, digits: int) -> tuple[GridBuilder, str]:
    """Start a table of at most `most` sites, and return it with words for its caption."""
    kept = sites[sites["fill_rate"].rank(method="first", na_option="bottom") <= most]
    which = f", for the {most} of {len(sites)} sites with the lowest fill rates"
    return GridBuilder(kept, digits).name("Site", "site"), which * (len(sites) > most)


def _service_table(sites: pd.DataFrame, most: int) -> Grid:
    columns, which = _worst_served(sites, most, 1)
    columns.number("On\nhand", "on_hand").number("In\ntransit", "in_transit")
    columns.number("Backlog", "backlog")
    columns.plus_minus("Fill\nrate", "fill_rate", partial(percent, digits=2))
    columns.plus_minus("Bullwhip", "bullwhip", 2).number("Turns", "turns")
    return columns.grid(
        f"Stock and service by site{which}. A seller's demand is its buyers' orders, and its "
        "units in transit are on their way to them."
    )


def _money_table(sites: pd.DataFrame, chain_profit: float, most: int) -> Grid:
    digits = digits_for(sites[_PROFIT].abs().max())
    columns, which = _worst_served(sites, most, digits)
    columns.number("α", "alpha", 3).plus_minus("Profit", _PROFIT)
    columns.number("Financing\ncost", "financing_cost")
    columns.number("Owes", "payables").number("Is owed", "receivables")
    caption = f"Money by site{which}: profit per cycle with the closing value, and mean balances."
    added, chain = number(sites[_PROFIT].sum(), digits), number(chain_profit, digits)
    if added != chain:
        caption += (
            f" All sites' profits add up to {added}, and the chain's is {chain}: its closing "
            "value counts goods at what they cost from outside, with no margin between sites."
        )
    return columns.grid(caption)
