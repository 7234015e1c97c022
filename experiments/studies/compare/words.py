"""A comparison in words and tables."""

import pandas as pd

from experiments.report.grid import NOTHING, Grid, counted, digits_for, interval, number, percent
from experiments.report.terms import WITH_CLOSING_VALUE
from experiments.studies.compare.result import Comparison


def rows_of(result: Comparison, scenario: str) -> pd.DataFrame:
    return result.table[result.table["scenario"] == scenario]


def method(result: Comparison) -> str:
    manifest = result.manifest
    text = (
        f"{counted(manifest['replications'], 'replication')} on common random numbers. Money is "
        "a mean a cycle, with the closing value."
    )
    if manifest["replications"] > 1 and manifest["comparisons"] > 1:
        text += (
            " The intervals of the differences hold together at 95%, allowing for "
            f"{manifest['comparisons']} comparisons (Bonferroni)."
        )
    return text


def profits(result: Comparison, scenario: str) -> Grid:
    table = rows_of(result, scenario)
    digits = digits_for(table["profit"].abs().max())
    rows = [
        (
            row.rule,
            number(row.profit, digits),
            number(row.difference, digits, signed=True) if at else "baseline",
            interval(row.difference_low, row.difference_high, digits) if at else NOTHING,
            number(row.regret, digits),
        )
        for at, row in enumerate(table.itertuples())
    ]
    return Grid(("Rule", "Profit", "Difference", "95% interval", "Regret"), rows, f"On {scenario}:")


def service(result: Comparison, scenario: str) -> Grid:
    table = rows_of(result, scenario)
    digits = digits_for(table["profit"].abs().max())
    rows = [
        (
            row.rule,
            number(row.alpha, 3),
            percent(row.fill_rate),
            percent(row.penalty_rate),
            number(row.cvar, digits),
        )
        for row in table.itertuples()
    ]
    return Grid(("Rule", "Mean α", "Fill rate", "Penalty rate", "Worst-decile profit"), rows)


def terms(result: Comparison, scenario: str) -> Grid:
    table = rows_of(result, scenario)
    digits = digits_for(table["profit"].abs().max())
    used = {name: words for name, words in WITH_CLOSING_VALUE.items() if table[name].any()}
    rows = [(row["rule"], *(number(row[n], digits) for n in used)) for _, row in table.iterrows()]
    return Grid(("Rule", *used.values()), rows, "The terms of profit, a cycle:")


def league(result: Comparison) -> Grid:
    table = result.league
    digits = digits_for(table["profit"].abs().max())
    rows = [
        (
            row.rule,
            number(row.profit, digits),
            number(row.regret, digits),
            interval(row.regret_low, row.regret_high, digits),
            number(row.worst_regret, digits),
            str(row.leads),
        )
        for row in table.itertuples()
    ]
    header = ("Rule", "Mean\nprofit", "Mean\nregret", "95% interval", "Worst\nregret", "Leads")
    caption = "The league. A rule leads a scenario if it is best, or cannot be told from the best."
    return Grid(header, rows, caption)
