"""A chain's sites in words and tables."""

from collections.abc import Iterator

import pandas as pd

from experiments.report.grid import Grid, digits_for, number, percent
from experiments.studies.run.result import Run
from experiments.studies.run.site_tables import far_end_first


def finding(sites: pd.DataFrame) -> Iterator[str]:
    """Where service is worst, and where orders swing the most."""
    found = []
    fill, bullwhip = sites["fill_rate"].dropna(), sites["bullwhip"].dropna()
    if len(fill) and percent(fill.min()) != percent(fill.max()):
        found.append(f"The lowest fill rate is at {fill.idxmin()}, {percent(fill.min())}.")
    if len(bullwhip) and number(bullwhip.min()) != number(bullwhip.max()):
        most = number(bullwhip.max())
        found.append(f"The highest bullwhip ratio is at {bullwhip.idxmax()}, {most}.")
    if found:
        yield " ".join(found)


def tables(run: Run, most: int | None = None) -> Iterator[Grid]:
    """A row a site, or for the `most` with the lowest fill rates. Nothing without sites."""
    if run.sites is None:
        return
    sites, some = run.sites.loc[far_end_first(run["flows"])], ""
    if most and len(sites) > most:
        some = f", for the {most} of {len(sites)} sites with the lowest fill rates"
        sites = sites[sites["fill_rate"].rank(method="first", na_option="bottom") <= most]

    def column(name: str, digits: int) -> list[str]:
        write = percent if "_rate" in name else number
        return [write(value, digits) for value in sites[name]]

    def with_reach(name: str, digits: int) -> tuple[list[str], list[str]]:
        mean, write = sites[name], percent if "_rate" in name else number
        # The longer side, since the interval of a share is cut at 0 and at 1.
        reach = (sites[f"{name}_high"] - mean).clip(lower=mean - sites[f"{name}_low"])
        return column(name, digits), [write(value, digits) for value in reach]

    stock = [column(name, 1) for name in ("on_hand", "in_transit", "backlog")]
    service = [*with_reach("fill_rate", 2), *with_reach("bullwhip", 2), column("turns", 1)]
    yield Grid(
        (
            *("Site", "On\nhand", "In\ntransit", "Backlog", "Fill\nrate", "± 95%"),
            *("Bullwhip", "± 95%", "Turns"),
        ),
        list(zip(sites.index, *stock, *service, strict=True)),
        f"Stock and service by site{some}. A seller's demand is its buyers' orders, and its "
        "units in transit are on their way to them.",
    )

    profits = run.sites["profit_with_closing_value"]
    digits = digits_for(profits.abs().max())
    chain = number(run.totals.loc["profit_with_closing_value", "mean"], digits)
    caption = f"Money by site{some}: profit a cycle with the closing value, and mean balances."
    if (added := number(profits.sum(), digits)) != chain:
        caption += (
            f" All sites' profits add up to {added}, and the chain's is {chain}: its closing "
            "value counts goods at what they cost from outside, with no margin between sites."
        )
    profit = with_reach("profit_with_closing_value", digits)
    money = [column(name, digits) for name in ("financing_cost", "payables", "receivables")]
    yield Grid(
        ("Site", "α", "Profit", "± 95%", "Financing\ncost", "Owes", "Is owed"),
        list(zip(sites.index, column("alpha", 3), *profit, *money, strict=True)),
        caption,
    )
