"""A comparison in words and tables."""

import re
from collections.abc import Iterator

import pandas as pd

from experiments.report.grid import NOTHING, Grid, counted, digits_for, interval, number, percent
from experiments.report.terms import WITH_CLOSING_VALUE
from experiments.studies.compare.result import Comparison
from experiments.studies.compare.standings import Entry
from sim.scenario.overrides import EVERY_SITE, RETAILER


def noun(result: Comparison) -> str:
    """What is compared."""
    return "variant" if "variant" in result.table else "rule"


def rows_of(result: Comparison, scenario: str, name: str = "comparison") -> pd.DataFrame:
    """A scenario's rows of a table, each with its `label`."""
    table = result[name][result[name]["scenario"] == scenario]
    if "variant" not in table:
        return table.assign(label=table["rule"])
    entries = map(Entry, table["variant"], table["rule"])
    return table.assign(label=[each.label(len(result.manifest["rules"])) for each in entries])


def changes(result: Comparison, most: int) -> Iterator[Grid]:
    """How the variants differ from the baseline, if their labels do not say it all."""
    if result.variants is None:
        return
    rows = [
        (variant, key, *(text if len(text) <= 40 else f"{text[:39]}…" for text in values))
        for variant, key, *values in result.variants.itertuples(index=False)
        if not _shows(variant, key)
    ]
    caption = "Differences from the baseline that the labels do not show"
    if len(rows) > most:
        caption += f" (the first {most} of {len(rows):,}; the table `variants` has all)"
    if rows:
        yield Grid(("Variant", "Key", "Baseline", "Value"), rows[:most], f"{caption}:", left=4)


def _shows(label: str, key: str) -> bool:
    at_site = re.sub(r"^sites\.[^.]+\.", "", key)
    spellings = key, f"sites.{RETAILER}.{key}", EVERY_SITE + at_site
    return any(f" {each}=" in f" {label}" for each in spellings)


def method(result: Comparison) -> str:
    manifest = result.manifest
    text = (
        f"{counted(manifest['replications'], 'replication')} on common random numbers. Money is "
        f"a mean a cycle, with the closing value.{manifest.get('measures', '')}"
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
            row.label,
            number(row.profit, digits),
            number(row.difference, digits, signed=True) if at else "baseline",
            interval(row.difference_low, row.difference_high, digits) if at else NOTHING,
            number(row.regret, digits),
        )
        for at, row in enumerate(table.itertuples())
    ]
    header = (noun(result).capitalize(), "Profit", "Difference", "95% interval")
    if "variant" in table:
        return Grid(header, [row[:-1] for row in rows])
    return Grid((*header, "Regret"), rows, f"On {scenario}:")


def sites(result: Comparison, scenario: str, most: int) -> Iterator[Grid]:
    """Who gains and who pays, if there is a chain."""
    if result.sites is None or (table := rows_of(result, scenario, "sites"))["site"].nunique() < 2:
        return
    digits, baseline = digits_for(table["profit"].abs().max()), table["label"].iloc[0]
    rows = [
        (
            row.label if row.site == RETAILER else "",
            row.site,
            number(row.profit, digits),
            number(row.difference, digits, signed=True) if row.label != baseline else "baseline",
            interval(row.difference_low, row.difference_high, digits)
            if row.label != baseline
            else NOTHING,
        )
        for row in table.head(most).itertuples()
    ]
    caption = "Who gains and who pays, by each site's own books"
    if len(table) > most:
        caption += f" (the first {most} of {len(table):,} rows; the table `sites` has all)"
    header = (noun(result).capitalize(), "Site", "Profit", "Difference", "95% interval")
    yield Grid(header, rows, f"{caption}:", left=2)


def service(result: Comparison, scenario: str) -> Grid:
    table = rows_of(result, scenario)
    digits = digits_for(table["profit"].abs().max())
    stock = "variant" in table and table["on_hand"].any()
    rows = [
        (
            row.label,
            number(row.on_hand, 1) if stock else number(row.alpha, 3),
            percent(row.fill_rate),
            percent(row.penalty_rate),
            number(row.cvar, digits),
        )
        for row in table.itertuples()
    ]
    first = noun(result).capitalize(), "On hand" if stock else "Mean α"
    return Grid((*first, "Fill rate", "Penalty\nrate", "Worst-decile\nprofit"), rows)


def terms(result: Comparison, scenario: str) -> Grid:
    table = rows_of(result, scenario)
    digits = digits_for(table["profit"].abs().max())
    used = {name: words for name, words in WITH_CLOSING_VALUE.items() if table[name].any()}
    rows = [(row["label"], *(number(row[n], digits) for n in used)) for _, row in table.iterrows()]
    return Grid((noun(result).capitalize(), *used.values()), rows, "The terms of profit, a cycle:")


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
