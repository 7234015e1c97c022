"""The notes of a comparison."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from experiments.notes import ONE_REPLICATION, outcome_notes, scenario_notes, unshared
from experiments.report.grid import listed
from experiments.running.evaluation import Evaluation
from experiments.running.measures import ByCycle
from experiments.running.moments import estimate
from experiments.studies.compare.standings import ScenarioResults, standings_of
from experiments.studies.rule_specs import RuleSpec
from sim.network import network_of
from sim.notes import Note
from sim.scenario.model import Scenario
from sim.scenario.overrides import RETAILER


def rule_notes(scenarios: Mapping[str, Scenario], specs: Mapping[str, RuleSpec]) -> list[Note]:
    """Return notes on the parameters with which the rules ran, and at which sites.

    Args:
        scenarios: The scenarios or variants that were compared, by label.
        specs: The rules that ran on each of them, by label.
    """
    notes = [
        Note("rule-parameters", f"{label} ran as {spec.label}.")
        for label, spec in specs.items()
        if spec.parameters and not label.startswith(spec.label)
    ]
    for scenario in scenarios.values():
        for spec in specs.values():
            notes += unshared(scenario, spec.applied(scenario), spec.parameters)
        notes += [_rule_sites_note(scenario, specs)] if scenario.sites and specs else []
    return list(dict.fromkeys(notes))


def _rule_sites_note(scenario: Scenario, specs: Mapping[str, RuleSpec]) -> Note:
    """Return the note that names the sites of a chain at which the rules ran."""
    target, original = scenario.site or RETAILER, network_of(scenario).points
    followers = {
        name: None
        for spec in specs.values()
        for name, site in network_of(spec.applied(scenario)).points.items()
        if name != target and repr(site.learning) != repr(original[name].learning)
    }
    like = f" and, through like, at {listed(list(followers))}" * bool(followers)
    return Note("rule-sites", f"The rules ran at {target}{like}. Other sites kept their own rules.")


def setting_notes(
    scenarios: Mapping[str, Scenario], variants: Mapping[str, Scenario], replications: int
) -> list[Note]:
    """Return the notes on the settings. A note that holds for only some variants names them.

    Args:
        scenarios: The scenarios that were given, by name.
        variants: The variants of the one scenario, by label. Empty if only rules were compared.
        replications: The number of replications that were run.
    """
    labels_by_note: dict[Note, list[str]] = {}
    for label, scenario in (variants or scenarios).items():
        for note in scenario_notes(scenario):
            labels_by_note.setdefault(note, []).append(label)
    labels_by_note.pop(ONE_REPLICATION, None)
    notes = [
        note.prefixed(f"For {listed(labels)}: ") if len(labels) < len(variants) else note
        for note, labels in labels_by_note.items()
    ]
    if replications == 1:
        notes.append(ONE_REPLICATION)
    if len({scenario.replications for scenario in scenarios.values()}) > 1:
        text = f"Every scenario was run {replications:,} times, so that they can be averaged."
        notes.append(Note("replications-equalized", text))
    return notes


def result_notes(results: Sequence[ScenarioResults]) -> list[Note]:
    """Return the notes on the simulated outcomes, and on any rule that beats the oracle."""
    notes = [
        Note(
            "oracle-beaten",
            f"On {result.name}, {label} beats the oracle, which is the best fixed path found. "
            f"{_why_ahead(result, index)}",
        )
        for result, standing in zip(results, standings_of(results), strict=False)
        for index, label in enumerate(result.labels)
        if standing.regret(index)["high"] < -standing.rounding
    ]
    return notes + outcome_notes(_outcomes(results))


def _why_ahead(result: ScenarioResults, variant: int) -> str:
    """Explain how a rule beat the oracle. If its α never varies, it reacted to nothing."""
    alpha = result.evaluation[ByCycle][:, variant, result.by_cycle.index("alpha")]
    if np.all(estimate(alpha)["sd"] < 1e-9):
        return "Its α is a fixed path too, so the search missed it, and every regret is too low."
    return "Either it gains by reacting to events, or the search missed a better path."


def _outcomes(
    results: Sequence[ScenarioResults],
) -> Iterator[tuple[str, Scenario, Evaluation, int]]:
    """Yield every variant of every scenario, in the form that `outcome_notes` takes."""
    for result in results:
        for index, label in enumerate(result.labels):
            where = f"{label} on {result.name}" if len(results) > 1 else label
            yield where, result.variants[index].scenario, result.evaluation, index
