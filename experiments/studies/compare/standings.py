"""The tables and the verdict of a comparison."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.report.terms import whose
from experiments.running.diagnostics import SCORED_NOTE_MEASURES
from experiments.running.evaluation import Evaluation
from experiments.running.frames import by_cycle_frame, outcomes, suffixed
from experiments.running.measures import ByCycle, Scores, SiteTotals, Totals
from experiments.running.moments import estimate_of
from experiments.running.variants import Variant
from experiments.studies.compare.statistics import Standing, paired_difference, worst_decile
from sim.network import network_of
from sim.numeric import Array
from sim.scenario.model import Scenario
from sim.scenario.overrides import RETAILER

ORACLE = "oracle"
_FIRST = [f"{name}{end}" for name in ("profit", "difference") for end in ("", "_low", "_high")]


class Entry(NamedTuple):
    """One row of a comparison. Where only rules are compared, its variant has no name."""

    variant: str
    rule: str

    def label(self, rules: int) -> str:
        """Return the name to show, which has both variant and rule if `rules` is more than 1."""
        return " with ".join(filter(None, self)) if rules > 1 else self.variant or self.rule

    @property
    def columns(self) -> dict[str, str]:
        """The columns that identify this entry in a table."""
        return {"variant": self.variant, "rule": self.rule} if self.variant else {"rule": self.rule}


@dataclass
class ScenarioResults:
    """All the entries on one scenario. The last variant is the oracle, if there is one."""

    name: str
    entries: Sequence[Entry]
    labels: Sequence[str]
    variants: Sequence[Variant]
    by_cycle: Sequence[str]  # the columns that are measured in each cycle

    def __post_init__(self) -> None:
        by_cycle = ByCycle(self.by_cycle)
        self.measures = *SCORED_NOTE_MEASURES, by_cycle
        self.evaluation = Evaluation(self.measures)

    @property
    def counted_cycles(self) -> int:
        """The number of cycles after warm-up."""
        return self.scenarios[0].cycles - self.scenarios[0].warmup

    def standing(self, tables: int) -> Standing:
        """Rank the entries, with intervals that hold across this many `tables` together."""
        scores, count = self.evaluation[Scores], len(self.labels)
        oracle = scores[-1] if len(scores) > count else None
        noun = "variant" if self.entries[0].variant else "rule"
        return Standing(self.labels, scores[:count], oracle, tables, noun)

    @property
    def scenarios(self) -> list[Scenario]:
        """The scenario of each entry, without that of the oracle."""
        return [variant.scenario for variant in self.variants[: len(self.entries)]]

    def by_site(self, index: int) -> dict[str, tuple[Array, Array]]:
        """Return, by site, the scores and the moments of the totals of the entry at `index`."""
        scenario, evaluation = self.variants[index].scenario, self.evaluation
        if not scenario.sites:
            return {RETAILER: (evaluation[Scores][index], evaluation[Totals][index])}
        moments, scores = evaluation[SiteTotals][index]
        sites = network_of(scenario).points
        return {site: (scores[row], moments[row]) for row, site in enumerate(sites)}


def tabulate(results: Sequence[ScenarioResults]) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Return the comparison's tables by name, and its verdicts and counts for the manifest."""
    standings = standings_of(results)
    overall, paired = standings[-1], list(zip(results, standings, strict=False))
    table = pd.DataFrame([row for pair in paired for row in _rows(*pair)])
    entries = results[0].entries
    front = [*entries[0].columns, *_FIRST, "regret", "regret_low", "regret_high"]
    paths = [path for result in results for path in _paths(result)]
    tables = {
        "comparison": table[[*front, *table.columns.drop(front)]],
        "pairs": pd.DataFrame(
            [row for pair in paired for row in _pairs(*pair)],
            columns=["scenario", *_sides(entries[0], entries[0]), *_FIRST[3:]],
        ),
        "by_cycle": pd.concat(paths, ignore_index=True),
        "league": pd.DataFrame(_league(entries, overall, standings[: len(results)])),
    }
    cases = [scenario for result in results for scenario in result.scenarios]
    if any(case.sites for case in cases):
        tables["sites"] = pd.DataFrame(_sites(results))
    return tables, {
        "verdict": whose(*cases) + _verdict(overall, len(results)),
        "verdicts": {
            case.name: whose(*case.scenarios) + standing.verdict() for case, standing in paired
        },
        "replications": overall.scores.shape[1],
        "comparisons": overall.comparisons,
    }


def _verdict(overall: Standing, scenarios: int) -> str:
    if scenarios == 1:
        return overall.verdict()
    if len(overall.labels) > 1:
        return f"Averaged over the {scenarios} scenarios, {overall.verdict()}"
    return (
        f"Only {overall.labels[0]} was run, on {scenarios} scenarios. Differences are between "
        "rules, not scenarios: name a second rule, or pair the scenarios with "
        "`compare FIRST --against SECOND`."
    )


def standings_of(results: Sequence[ScenarioResults]) -> list[Standing]:
    """Return one `Standing` per scenario and, if there are several, one for their average."""
    tables = len(results) + (len(results) > 1)
    by_scenario = [result.standing(tables) for result in results]
    if len(by_scenario) == 1:
        return by_scenario
    # Averaging within a replication keeps the intervals right where scenarios share a seed.
    oracles = [standing.oracle for standing in by_scenario if standing.oracle is not None]
    scores = np.mean([standing.scores for standing in by_scenario], axis=0)
    oracle = np.mean(oracles, axis=0) if oracles else None
    return [*by_scenario, Standing(by_scenario[0].labels, scores, oracle, tables)]


def _profit_columns(standing: Standing, index: int) -> dict[str, Any]:
    """Return an entry's profit, difference from the baseline, regret and rank, as columns."""
    return {
        **suffixed("profit", estimate_of(standing.scores[index])),
        **suffixed("difference", standing.difference(index, 0)),
        **suffixed("regret", standing.regret(index)),
        "rank": standing.ranking.index(index) + 1,
    }


def _rows(result: ScenarioResults, standing: Standing) -> Iterator[dict[str, Any]]:
    """Yield one scenario's rows of the table `comparison`."""
    for index, variant in enumerate(result.variants[: len(result.labels)]):
        row = {
            **result.entries[index].columns,
            "scenario": result.name,
            "leading": index in standing.leaders,
            **suffixed("cvar", worst_decile(standing.scores[index])),
            **outcomes(result.evaluation[Totals][index], result.counted_cycles),
            **_profit_columns(standing, index),
            "replications": standing.scores.shape[1],
            "settings": _settings(variant),
        }
        row["salvaged"] = row.pop("salvaged")  # last, for programs that read columns by position
        yield row


def _sites(results: Sequence[ScenarioResults]) -> Iterator[dict[str, Any]]:
    """Yield the rows that set each site against the baseline's site of the same name.

    All their intervals hold together at 95%.
    """
    count = sum(len(scenario.sites) + 1 for result in results for scenario in result.scenarios[1:])
    for result in results:
        baseline, cycles = result.by_site(0), result.counted_cycles
        for index, entry in enumerate(result.entries):
            for site, (scores, totals) in result.by_site(index).items():
                site_outcomes = outcomes(totals, cycles)
                gap = dict.fromkeys(("mean", "low", "high"), np.nan)
                if site in baseline:
                    gap = paired_difference(scores, baseline[site][0], max(count, 1))
                yield {
                    **entry.columns,
                    "site": site,
                    **{name: site_outcomes[name] for name in _FIRST[:3]},
                    **suffixed("difference", gap),
                    "scenario": result.name,
                    **site_outcomes,
                }


def _settings(variant: Variant) -> str:
    """Return the parameters of the target site's rule, as "key=value:key=value"."""
    learning = network_of(variant.scenario).target.learning
    parameters = learning.common | learning.parameters
    return ":".join(f"{key}={value}" for key, value in parameters.items())


def _sides(entry: Entry, other: Entry) -> dict[str, str]:
    """Return the columns that name the two entries of a pair."""
    variant = {"other_variant": other.variant} if other.variant else {}
    return {**entry.columns, **variant, "other": other.rule}


def _pairs(result: ScenarioResults, standing: Standing) -> Iterator[dict[str, Any]]:
    """Yield one scenario's rows of the table `pairs`."""
    entries = result.entries
    for other, rule in combinations(range(len(entries)), 2):
        names = {"scenario": result.name, **_sides(entries[rule], entries[other])}
        yield names | suffixed("difference", standing.difference(rule, other))


def _paths(result: ScenarioResults) -> Iterator[pd.DataFrame]:
    """Yield the part of the table `by_cycle` for each entry, and for any oracle."""
    for index, entry in enumerate([*result.entries, Entry("", ORACLE)][: len(result.variants)]):
        frame = by_cycle_frame(result.by_cycle, result.evaluation[ByCycle][:, index])
        for place, column in enumerate({"scenario": result.name, **entry.columns}.items()):
            frame.insert(place, *column)
        yield frame.rename(columns=lambda name: name.replace("regret", "cumulative_regret"))


def _league(
    entries: Sequence[Entry], overall: Standing, standings: Sequence[Standing]
) -> Iterator[dict[str, Any]]:
    """Yield the rows of the table `league`, best first."""
    for index in overall.ranking:
        yield {
            **entries[index].columns,
            **_profit_columns(overall, index),
            "worst_regret": max(standing.regret(index)["mean"] for standing in standings),
            "leads": sum(index in standing.leaders for standing in standings),
        }
