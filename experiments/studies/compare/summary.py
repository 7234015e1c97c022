"""The summary of a comparison."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd

from experiments.report.grid import Grid, abridged, counted, digits_for
from experiments.report.grid_builder import GridBuilder
from experiments.report.page import Block, Page, Section
from experiments.report.terms import WITH_CLOSING_VALUE
from experiments.studies.compare import figures
from experiments.studies.compare.figures import noun, rows_of
from experiments.studies.compare.result import Comparison
from sim.scenario.overrides import EVERY_SITE, RETAILER


def summarize(result: Comparison) -> Page:
    """Describe a comparison: the league if there are several scenarios, then each scenario."""
    verdicts, sections = result.manifest["verdicts"], []
    several = len(verdicts) > 1
    if several:
        league: list[Block] = [partial(figures.league_chart, result), _league_table(result)]
        sections.append(Section("Over all the scenarios", league))
    for index, (scenario, verdict) in enumerate(verdicts.items(), 1):
        blocks: list[Block] = [verdict] * several
        blocks.append(partial(figures.scenario_charts, result, scenario, f"-{index}" * several))
        blocks += _scenario_tables(result, scenario, several)
        sections.append(Section(f"On {scenario}", blocks))
    title = f"{noun(result).capitalize()}s compared on {result.manifest['name']}"
    return Page(title, [result.verdict], result.notes, sections, [_method(result)])


def _scenario_tables(result: Comparison, scenario: str, in_league: bool) -> Iterator[Grid]:
    table = rows_of(result, scenario)
    of_variants, digits = "variant" in table, digits_for(table["profit"].abs().max())
    profits, service, terms = (
        GridBuilder(table, digits).name(noun(result).capitalize(), "label") for _ in range(3)
    )

    profits.number("Profit", "profit").difference("Difference", table.index == table.index[0])
    if not of_variants:
        profits.number("Regret", "regret")
    yield profits.grid("" if of_variants else f"On {scenario}:")
    yield from (replace(grid, detail=in_league) for grid in site_tables(result, scenario))

    if of_variants and table["on_hand"].any():
        service.number("On hand", "on_hand", 1)
    else:
        service.number("Mean α", "alpha", 3)
    service.percent("Fill rate", "fill_rate").percent("Penalty\nrate", "penalty_rate")
    yield service.number("Worst-decile\nprofit", "cvar").grid(detail=in_league)

    for name, title in WITH_CLOSING_VALUE.items():
        if table[name].any():
            terms.number(title, name)
    yield terms.grid("The terms of profit, per cycle:", detail=True)

    if result.variants is not None:
        changes = abridged(partial(_changes_table, result.variants), 12, 100)
        if changes.rows:
            yield changes


def _changes_table(variants: pd.DataFrame, most: int) -> Grid:
    rows = [
        (variant, key, *(text if len(text) <= 40 else f"{text[:39]}…" for text in values))
        for variant, key, *values in variants.itertuples(index=False)
        if not _label_shows(variant, key)
    ]
    caption = "Differences from the baseline that the labels do not show"
    if len(rows) > most:
        caption += f" (the first {most} of {len(rows):,}; the table `variants` has all)"
    return Grid(("Variant", "Key", "Baseline", "Value"), rows[:most], f"{caption}:", left=4)


def _label_shows(label: str, key: str) -> bool:
    at_site = re.sub(r"^sites\.[^.]+\.", "", key)
    spellings = key, f"sites.{RETAILER}.{key}", EVERY_SITE + at_site
    return any(f" {spelling}=" in f" {label}" for spelling in spellings)


def _method(result: Comparison) -> str:
    manifest = result.manifest
    text = (
        f"{counted(manifest['replications'], 'replication')} on common random numbers. Money is "
        f"a mean per cycle, with the closing value.{manifest.get('measures', '')}"
    )
    if manifest["replications"] > 1 and manifest["comparisons"] > 1:
        text += (
            " The intervals of the differences hold together at 95%, allowing for "
            f"{manifest['comparisons']} comparisons (Bonferroni)."
        )
    return text


def site_tables(result: Comparison, scenario: str) -> list[Grid]:
    """Return a list with the table of each site's gain or loss, or no table for a single shop."""
    if result.sites is None or (table := rows_of(result, scenario, "sites"))["site"].nunique() < 2:
        return []

    def grid(most: int) -> Grid:
        shown = table.head(most)
        columns = GridBuilder(shown, digits_for(table["profit"].abs().max()))
        columns.text(noun(result).capitalize(), shown["label"].where(shown["site"] == RETAILER, ""))
        columns.name("Site", "site").number("Profit", "profit")
        columns.difference("Difference", shown["label"] == shown["label"].iloc[0])
        cut = f" (the first {most} of {len(table):,} rows; the table `sites` has all)"
        caption = f"Who gains and who pays, by each site's own books{cut * (len(table) > most)}:"
        return columns.grid(caption)

    return [abridged(grid, 40, 500)]


def _league_table(result: Comparison) -> Grid:
    columns = GridBuilder(result.league, digits_for(result.league["profit"].abs().max()))
    columns.name("Rule", "rule").number("Mean\nprofit", "profit").estimate("Mean\nregret", "regret")
    columns.number("Worst\nregret", "worst_regret").number("Leads", "leads", 0)
    caption = "The league. A rule leads a scenario if it is best, or cannot be told from the best."
    return columns.grid(caption)
