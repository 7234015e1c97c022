"""The notes of a comparison."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from experiments.notes import ONE_REPLICATION, outcome_notes, scenario_notes, unshared
from experiments.report.grid import listed
from experiments.running.job import Summary
from experiments.running.moments import estimate
from experiments.studies.compare.standings import ScenarioResults, standings_of
from experiments.studies.rule_specs import RuleSpec
from sim.network import network_of
from sim.notes import Note
from sim.scenario.model import Scenario
from sim.scenario.overrides import RETAILER


def rule_notes(scenarios: Mapping[str, Scenario], specs: Mapping[str, RuleSpec]) -> list[Note]:
    """The parameters that a rule's label does not show."""
    notes = [
        Note("rule-parameters", f"{label} ran as {spec.label}.")
        for label, spec in specs.items()
        if spec.parameters and not label.startswith(spec.label)
    ]
    for scenario in scenarios.values():
        for spec in specs.values():
            notes += unshared(scenario, spec.applied(scenario), spec.parameters)
        notes += [_ruled(scenario, specs)] if scenario.sites and specs else []
    return list(dict.fromkeys(notes))


def _ruled(scenario: Scenario, specs: Mapping[str, RuleSpec]) -> Note:
    """The sites of a chain at which the rules ran."""
    named, own = scenario.site or RETAILER, network_of(scenario).points
    followers = {
        name: None
        for spec in specs.values()
        for name, site in network_of(spec.applied(scenario)).points.items()
        if name != named and repr(site.learning) != repr(own[name].learning)
    }
    like = f" and, through like, at {listed(list(followers))}" * bool(followers)
    return Note("rule-sites", f"The rules ran at {named}{like}. Any other site kept its own.")


def setting_notes(
    scenarios: Mapping[str, Scenario], variants: Mapping[str, Scenario], replications: int
) -> list[Note]:
    """A note that holds for only some of the variants names them."""
    found: dict[Note, list[str]] = {}
    for label, each in (variants or scenarios).items():
        for note in scenario_notes(each):
            found.setdefault(note, []).append(label)
    found.pop(ONE_REPLICATION, None)
    notes = [
        note.prefixed(f"For {listed(labels)}: ") if len(labels) < len(variants) else note
        for note, labels in found.items()
    ]
    if replications == 1:
        notes.append(ONE_REPLICATION)
    if len({each.replications for each in scenarios.values()}) > 1:
        notes.append(
            Note(
                "replications-equalized",
                f"Every scenario was run {replications:,} times, so that they can be averaged.",
            )
        )
    return notes


def result_notes(results: Sequence[ScenarioResults]) -> list[Note]:
    notes = [
        Note(
            "oracle-beaten",
            f"On {result.name}, {label} beats the oracle, which is the best fixed path found. "
            f"{_why_ahead(result, at)}",
        )
        for result, standing in zip(results, standings_of(results), strict=False)
        for at, label in enumerate(result.labels)
        if standing.regret(at)["high"] < -standing.rounding
    ]
    return notes + outcome_notes(_outcomes(results))


def _why_ahead(result: ScenarioResults, variant: int) -> str:
    """A rule whose α is the same in every replication has reacted to nothing."""
    alpha = result.summary.moments["by_cycle"][:, variant, result.job.by_cycle.index("alpha")]
    if np.all(estimate(alpha)["sd"] < 1e-9):
        return "Its α is a fixed path too, so the search missed it, and every regret is too low."
    return "Either it gains by reacting to events, or the search missed a better path."


def _outcomes(results: Sequence[ScenarioResults]) -> Iterator[tuple[str, Scenario, Summary, int]]:
    for result in results:
        for at, label in enumerate(result.labels):
            where = f"{label} on {result.name}" if len(results) > 1 else label
            yield where, result.job.variants[at].scenario, result.summary, at
