"""`compare`: running the rules side by side, until their differences are known well enough."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from experiments.notes import ONE_REPLICATION, outcome_notes, scenario_notes, unshared
from experiments.notes.rare import ENOUGH, least_met
from experiments.running.job import Job, Summary, Variant
from experiments.running.moments import estimate
from experiments.running.options import Options, Settings, whole_number
from experiments.running.sizing import choose_engine
from experiments.running.study import Study, study
from experiments.storage.bundle import Bundle
from experiments.storage.names import file_stem
from experiments.studies.compare.oracle import find_oracle
from experiments.studies.compare.result import Comparison
from experiments.studies.compare.standings import ORACLE, ScenarioResults, standings_of, tabulate
from experiments.studies.rule_specs import RuleLike, RuleSpec, split_rules
from sim import limits
from sim.errors import InputError
from sim.scenario.choices import RULES
from sim.scenario.model import Scenario
from sim.theory.solution import as_scenario
from sim.values import is_number

_PILOT = 30  # replications; fewer could stop on a spread that is small by chance


def compare(
    scenario: Scenario | str | Path | Sequence[Scenario | str | Path] = "adaptive",
    rules: Iterable[RuleLike] | Mapping[str, RuleLike] | None = None,
    *,
    precision: float | None = None,
    max_replications: int = 100_000,
    regret: bool = True,
    **options: Unpack[Options],
) -> Comparison:
    """Run learning rules on common random numbers. The first rule is the baseline.

    A rule is a name such as "pi:gain=0.1", a function or a class, or one of these paired with a
    dict of parameters. A dict of rules gives them labels. The default is every built-in rule.
    A list of scenarios gives a league table.

    With `precision`, replications are added until every difference is known to within that
    much a cycle and every random disruption has been met often enough to trust that, or until
    `max_replications`. `regret=False` skips the search for the oracle. The options are those of
    `simulate`.
    """
    settings, specs = Settings.of(options), labelled(rules)
    scenarios = _named(scenario, settings)
    start = cap = max(each.replications for each in scenarios.values())
    if precision is not None:
        cap = _cap(precision, max_replications, len(specs))
        start = min(max(start, _PILOT), cap)
    _check_size(cap, len(specs) * len(scenarios))
    variants = {name: tuple(_variants(each, specs)) for name, each in scenarios.items()}
    engine = choose_engine(
        settings.engine, [a.scenario for row in variants.values() for a in row], cap
    )

    bundle, arguments = Bundle(), list[str]()
    if settings.out is not None:
        arguments = _save_inputs(bundle, scenarios, specs) + ["--no-regret"] * (not regret)
        if precision is not None:
            arguments += ["--precision", str(precision), "--max-replications", str(cap)]
    about = {"engine": engine, "arguments": arguments, "rules": list(specs)}
    with study(settings, Comparison, bundle, about) as work:
        results = []
        for at, (name, each) in enumerate(scenarios.items()):
            oracle = (find_oracle(work, f"oracle{at}", each),) if regret else ()
            by_cycle = ("alpha", "regret") if regret else ("alpha",)
            job = Job(variants[name] + oracle, engine, by_cycle=by_cycle, scores=True)
            results.append(ScenarioResults(name, list(specs), job))
        notes = list(_run(work, results, start, cap, precision))
        tables, found = tabulate(results)
        notes += _rule_notes(scenarios, specs, variants)
        notes += _notes(scenarios, results, found["replications"])
        notes += outcome_notes(_outcomes(results))
        first = next(iter(scenarios.values()))
        return work.finish(
            Comparison, tables, first, name=", ".join(scenarios), notes=notes, **found
        )


def _run(
    work: Study, results: list[ScenarioResults], wanted: int, cap: int, precision: float | None
) -> Iterator[str]:
    """Run the replications, and say what came of any precision that was asked for."""
    done = 0
    while done < wanted:
        for at, result in enumerate(results):
            for part in work.run(f"rules{at}", result.job, range(done, wanted)):
                result.summary.add(part)
        done = wanted
        if precision is None:
            return
        reached = max(standing.precision() for standing in standings_of(results))
        # An interval says nothing of a disruption that the replications have hardly met.
        met = min(least_met(result.job.scenario, result.summary.evidence(0)) for result in results)
        if reached <= precision and met >= ENOUGH:
            yield f"{done:,} replications give every difference to ±{reached:.3g} a cycle."
            return
        # A tenth more than the estimate, so that one more round is usually the last.
        growth = max(min(reached / precision, 10) ** 2, min(ENOUGH / max(met, 1), 10))
        wanted = min(cap, math.ceil(done * 1.1 * growth))
    if precision is not None and reached <= precision:
        yield (
            f"The precision of ±{precision:g} is not assured: at the cap of {cap:,} replications, "
            f"a disruption was hardly met (in {met:,.0f} of them, where {ENOUGH} are needed). "
            "Raise --max-replications."
        )
        return
    yield (
        f"The precision of ±{precision:g} was not reached: at the cap of {cap:,} replications, "
        f"the widest interval is ±{reached:.3g}. Raise --max-replications."
    )


def _cap(precision: float, most: int, rules: int) -> int:
    if not (is_number(precision) and 0 < precision < math.inf):
        raise InputError(f"precision = {precision} is not valid. Give an amount above 0.")
    if rules < 2:
        raise InputError("precision is about differences, and there is one rule. Name a second.")
    return whole_number("max_replications", most, 2)


def _check_size(replications: int, entries: int) -> None:
    if entries > limits.ENTRIES:
        raise InputError(
            f"{entries:,} rules × scenarios are past the limit of {limits.ENTRIES:,}. "
            "Compare fewer, or sweep a rule's parameters."
        )
    if replications * entries > limits.SCORES:
        raise InputError(
            f"{replications:,} replications of {entries} rules × scenarios are past the limit of "
            f"{limits.SCORES:,} scores in memory. Ask for fewer."
        )


def _distinct(names: Iterable[str], taken: str) -> Iterator[str]:
    used = {taken}
    for name in names:
        unique, rank = name, 1
        while unique.casefold() in used:
            rank += 1
            unique = f"{name}-{rank}"
        used.add(unique.casefold())
        yield unique


def labelled(rules: Iterable[RuleLike] | Mapping[str, RuleLike] | None) -> dict[str, RuleSpec]:
    if rules is None or isinstance(rules, str):
        rules = RULES.keys() if rules is None else split_rules(rules)
    given = [rules] if callable(rules) else rules
    specs = list(map(RuleSpec.of, given.values() if isinstance(given, Mapping) else given))
    if not specs:
        raise InputError(f"No rule was named. Name some of: {', '.join(RULES)}.")
    labels = map(str, given) if isinstance(given, Mapping) else (spec.label for spec in specs)
    return dict(zip(_distinct(labels, ORACLE), specs, strict=True))


def _named(
    given: Scenario | str | Path | Sequence[Scenario | str | Path], settings: Settings
) -> dict[str, Scenario]:
    one = isinstance(given, str | Scenario | Mapping) or not isinstance(given, Iterable)
    listed: Any = [given] if one else given
    scenarios = [settings.applied(as_scenario(each)) for each in listed]
    if not scenarios:
        raise InputError("No scenario was named. Give one or more.")
    return dict(zip(_distinct((each.name for each in scenarios), ""), scenarios, strict=True))


def _variants(scenario: Scenario, specs: Mapping[str, RuleSpec]) -> Iterator[Variant]:
    for spec in specs.values():
        variant = Variant(spec.applied(scenario))
        variant.check()
        yield variant


def _save_inputs(
    bundle: Bundle, scenarios: Mapping[str, Scenario], specs: Mapping[str, RuleSpec]
) -> list[str]:
    """Put the scenarios and rules in the bundle, and return the arguments that name them there."""
    files = ["scenario.toml"]
    bundle.add_scenario(files[0], next(iter(scenarios.values())))
    if len(scenarios) > 1:
        files = [f"{stem}.toml" for stem in _distinct(map(file_stem, scenarios), "scenario")]
        for file, scenario in zip(files, scenarios.values(), strict=True):
            bundle.add_scenario(file, scenario)
    return [*files, "--rules", ",".join(spec.portable(bundle) for spec in specs.values())]


def _rule_notes(
    scenarios: Mapping[str, Scenario],
    specs: Mapping[str, RuleSpec],
    variants: Mapping[str, Sequence[Variant]],
) -> list[str]:
    """The parameters that a rule's label does not show."""
    notes = [
        f"{label} ran as {spec.label}."
        for label, spec in specs.items()
        if spec.parameters and not label.startswith(spec.label)
    ]
    for name, scenario in scenarios.items():
        for spec, variant in zip(specs.values(), variants[name], strict=True):
            notes += unshared(scenario, variant.scenario, spec.parameters)
    return list(dict.fromkeys(notes))


def _notes(
    scenarios: Mapping[str, Scenario], results: list[ScenarioResults], replications: int
) -> list[str]:
    found = (note for each in scenarios.values() for note in scenario_notes(each))
    notes = [note for note in found if note != ONE_REPLICATION]
    if replications == 1:
        notes.append(ONE_REPLICATION)
    if len({each.replications for each in scenarios.values()}) > 1:
        notes.append(
            f"Every scenario was run {replications:,} times, so that they can be averaged."
        )
    for result, standing in zip(results, standings_of(results), strict=False):
        notes += [
            f"On {result.name}, {label} beats the oracle, which is the best fixed path found. "
            f"{_why_ahead(result, at)}"
            for at, label in enumerate(result.labels)
            if standing.regret(at)["high"] < -standing.rounding
        ]
    return list(dict.fromkeys(notes))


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
