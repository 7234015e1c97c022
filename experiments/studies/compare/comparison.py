"""`compare`: rules or variants side by side, until their differences are known well enough."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from experiments.notes.rare import ENOUGH, least_met
from experiments.report.terms import chain_measures
from experiments.running.diagnostics import Diagnose
from experiments.running.options import Options, Settings, whole_number
from experiments.running.sizing import choose_engine
from experiments.running.study import Study, study
from experiments.running.variants import Variant
from experiments.storage.bundle import Bundle
from experiments.storage.names import file_stem
from experiments.studies.compare.notes import result_notes, rule_notes, setting_notes
from experiments.studies.compare.oracle import find_oracle, no_oracle
from experiments.studies.compare.result import Comparison
from experiments.studies.compare.standings import (
    ORACLE,
    Entry,
    ScenarioResults,
    standings_of,
    tabulate,
)
from experiments.studies.compare.variants import VariantLike, blaming, built, differences, paired
from experiments.studies.rule_specs import RuleLike, RuleSpec, split_rules
from sim import limits
from sim.errors import InputError
from sim.legible import legible
from sim.network import network_of
from sim.notes import Note
from sim.scenario.choices import RULES
from sim.scenario.model import Scenario
from sim.values import is_number

ONE_BASELINE = "Variants are of one scenario. Name one, and give the others with --against."
_PILOT = 30  # replications; fewer could stop on a spread that is small by chance


def compare(
    scenario: Scenario | str | Path | Sequence[Scenario | str | Path] = "adaptive",
    rules: Iterable[RuleLike] | Mapping[str, RuleLike] | None = None,
    *,
    variants: Mapping[str, VariantLike] | None = None,
    precision: float | None = None,
    max_replications: int = 100_000,
    regret: bool | None = None,
    **options: Unpack[Options],
) -> Comparison:
    """Run learning rules, or variants of a scenario, on common random numbers.

    The first is the baseline. A rule is a name such as "pi:gain=0.1", a function or a class, or
    one of these paired with a dict of parameters. A dict of rules gives them labels. The default
    is every built-in rule. A list of scenarios gives a league table.

    `variants` gives each label a dict of dotted keys to set in the scenario, or a whole scenario
    in its place. Each keeps its own rule, or else runs under each of the `rules`.

    With `precision`, replications are added until every difference is known to within that
    much per cycle and every random disruption has been met often enough to trust that, or until
    `max_replications`. `regret=False` skips the search for the oracle, which variants never
    have. The options are those of `simulate`; on a chain, `site` names the one whose profit is
    compared and whose rule is set.
    """
    settings = Settings.of(options)
    specs = labelled(rules) if variants is None or rules is not None else {}
    scenarios, notes = _load_scenarios(scenario, settings), list[Note]()
    varied: dict[str, Scenario] = {}
    if variants is not None:
        _check_varied(scenarios, regret)
        made = built(next(iter(scenarios.values())), variants, settings, bool(specs))
        variant_labels = _distinct(map(_label, variants), ORACLE)
        varied, notes = paired(dict(zip(variant_labels, made, strict=True)))
        scenarios = {made[0].name: made[0]}
    flags = ["--no-regret"] * (regret is not None and not regret and not varied)
    regret = not varied and _with_regret(scenarios.values(), regret, notes)
    cases = list((varied or scenarios).values())
    count = max(len(specs), 1) * max(len(varied), 1)
    start = cap = max(case.replications for case in scenarios.values())
    if precision is not None:
        cap = _replication_cap(precision, max_replications, count)
        start = min(max(start, _PILOT), cap)
    _check_size(cap, max(len(specs), 1), cases, "variants" if varied else "scenarios")
    entries = {
        name: dict(_entries(varied or {"": case}, specs)) for name, case in scenarios.items()
    }
    engine = choose_engine(
        settings.engine, [case.scenario for row in entries.values() for case in row.values()], cap
    )

    bundle, arguments = Bundle(), list[str]()
    if settings.out is not None:
        arguments = _save_inputs(bundle, scenarios, varied, specs) + flags
        if precision is not None:
            arguments += ["--precision", str(precision), "--max-replications", str(cap)]
    about = {"engine": engine, "arguments": arguments, "rules": list(specs)}
    extras = ["variants"] * bool(varied) + ["sites"] * any(case.sites for case in cases)
    with study(settings, Comparison, bundle, about, extras) as work:
        by_cycle = ("alpha", *["regret"] * bool(regret))
        by_cycle += ("fill_rate", "accrued_profit") * bool(varied)
        results = []
        for index, (name, row_variants) in enumerate(entries.items()):
            oracle = [find_oracle(work, f"oracle{index}", scenarios[name])] if regret else []
            labels = [entry.label(len(specs)) for entry in row_variants]
            runs = [*row_variants.values(), *oracle]
            results.append(ScenarioResults(name, list(row_variants), labels, runs, by_cycle))
        notes = [*_run(work, results, start, cap, precision), *notes]
        tables, manifest = tabulate(results)
        if varied:
            tables["variants"] = differences(varied)
        notes += rule_notes(varied or scenarios, specs)
        notes += setting_notes(scenarios, varied, manifest["replications"]) + result_notes(results)
        first = next(iter(scenarios.values()))
        if measures := chain_measures(*cases):
            manifest["measures"] = measures
        return work.finish(
            Comparison, tables, first, name=", ".join(scenarios), notes=notes, **manifest
        )


def _run(
    work: Study, results: list[ScenarioResults], wanted: int, cap: int, precision: float | None
) -> Iterator[Note]:
    """Run `wanted` replications, and more up to `cap` until any `precision` is reached.

    Yield a note on whether the precision was reached.
    """
    done = 0
    while done < wanted:
        for index, result in enumerate(results):
            options = {"replications": range(done, wanted), "extend": result.evaluation}
            work.evaluate(f"rules{index}", result.variants, result.measures, **options)
        done = wanted
        if precision is None:
            return
        reached = max(standing.precision() for standing in standings_of(results))
        # An interval says nothing of a disruption that the replications have hardly met.
        met = min(
            least_met(variant.scenario, result.evaluation[Diagnose].of(index))
            for result in results
            for index, variant in enumerate(result.variants)
        )
        if reached <= precision and met >= ENOUGH:
            text = f"{done:,} replications give every difference to ±{reached:.3g} per cycle."
            yield Note("precision-reached", text)
            return
        # A tenth more than the estimate, so that one more round is usually the last.
        growth = max(min(reached / precision, 10) ** 2, min(ENOUGH / max(met, 1), 10))
        wanted = min(cap, math.ceil(done * 1.1 * growth))
    if precision is not None and reached <= precision:
        yield Note(
            "precision-not-assured",
            f"The precision of ±{precision:g} is not assured: at the cap of {cap:,} replications, "
            f"a disruption was hardly met (in {met:,.0f} of them, where {ENOUGH} are needed). "
            "Raise --max-replications.",
        )
        return
    yield Note(
        "precision-not-reached",
        f"The precision of ±{precision:g} was not reached: at the cap of {cap:,} replications, the "
        f"widest interval is ±{reached:.3g}. Raise --max-replications.",
    )


def _replication_cap(precision: float, most: int, entries: int) -> int:
    """Check the arguments of a run to a given precision, and return its most replications."""
    if not (is_number(precision) and 0 < precision < math.inf):
        raise InputError(f"precision = {precision} is not valid. Give an amount above 0.")
    if entries < 2:
        raise InputError("precision is about differences, and there is one rule. Name a second.")
    return whole_number("max_replications", most, 2)


def _check_varied(scenarios: Mapping[str, Scenario], regret: bool | None) -> None:
    """Refuse several scenarios, or regret, in a comparison of variants."""
    if len(scenarios) > 1:
        raise InputError(ONE_BASELINE)
    if regret:
        raise InputError(
            "Variants have no regret, since each would need an oracle of its own. Leave it out, "
            "or give them as a list of scenarios, for a league."
        )


def _with_regret(scenarios: Iterable[Scenario], asked: bool | None, notes: list[Note]) -> bool:
    """Return whether to measure regret. If it is left out unasked, add the reason to `notes`."""
    reason = next(filter(None, map(no_oracle, scenarios)), None)
    if reason and asked:
        raise InputError(f"There can be no regret, since {reason}")
    if reason and asked is None:
        notes.append(Note("regret-left-out", f"Regret is left out, since {reason}"))
    return not reason if asked is None else asked


def _check_size(replications: int, rules: int, cases: Sequence[Scenario], of: str) -> None:
    """Refuse a comparison with too many entries or scores. `of` is the noun for the cases."""
    entries, sites = rules * len(cases), sum(len(case.sites) + 1 for case in cases if case.sites)
    if entries > limits.ENTRIES:
        raise InputError(
            f"{entries:,} rules × {of} are past the limit of {limits.ENTRIES:,}. "
            "Compare fewer, or sweep a rule's parameters."
        )
    if replications * (entries + rules * sites) > limits.SCORES:
        each_site = ", with a score for each site too," * bool(sites)
        raise InputError(
            f"{replications:,} replications of {entries} rules × {of}{each_site} are past the "
            f"limit of {limits.SCORES:,} scores in memory. Ask for fewer."
        )


def _distinct(names: Iterable[str], taken: str) -> Iterator[str]:
    """Yield the names, numbering any that repeats an earlier one or the reserved name `taken`."""
    used = {taken}
    for name in names:
        unique, rank = name, 1
        while unique.casefold() in used:
            rank += 1
            unique = f"{name}-{rank}"
        used.add(unique.casefold())
        yield unique


def labelled(rules: Iterable[RuleLike] | Mapping[str, RuleLike] | None) -> dict[str, RuleSpec]:
    """Parse the rules to compare, and give each a distinct label. None means all built-in rules."""
    if rules is None or isinstance(rules, str):
        rules = RULES.keys() if rules is None else split_rules(rules)
    given = [rules] if callable(rules) else rules
    specs = list(map(RuleSpec.of, given.values() if isinstance(given, Mapping) else given))
    if not specs:
        raise InputError(f"No rule was named. Name some of: {', '.join(RULES)}.")
    labels = map(str, given) if isinstance(given, Mapping) else (spec.label for spec in specs)
    return dict(zip(_distinct(labels, ORACLE), specs, strict=True))


def _load_scenarios(
    given: Scenario | str | Path | Sequence[Scenario | str | Path], settings: Settings
) -> dict[str, Scenario]:
    """Load one scenario or several, and return them by distinct names."""
    one = isinstance(given, str | Scenario | Mapping) or not isinstance(given, Iterable)
    listed: Any = [given] if one else given
    scenarios = [settings.load(source) for source in listed]
    if not scenarios:
        raise InputError("No scenario was named. Give one or more.")
    names = _distinct((scenario.name for scenario in scenarios), "")
    return dict(zip(names, scenarios, strict=True))


def _label(given: object) -> str:
    """Return a variant's label as printable text, or refuse an empty one."""
    if not str(given).strip():
        raise InputError("A variant's label is empty. Give it a name.")
    return legible(str(given))


def _entries(
    variants: Mapping[str, Scenario], specs: Mapping[str, RuleSpec]
) -> Iterator[tuple[Entry, Variant]]:
    """Yield each variant under each of the rules, or under its own rule if none is given."""
    for name, unchanged in variants.items():
        with blaming(name):
            ruled = {label: spec.applied(unchanged) for label, spec in specs.items()}
            own_rule = RuleSpec(network_of(unchanged).target.learning.rule, {})
            for rule, scenario in (ruled or {own_rule.label: unchanged}).items():
                variant = Variant(scenario)
                variant.check()
                yield Entry(name, rule), variant


def _save_inputs(
    bundle: Bundle,
    scenarios: Mapping[str, Scenario],
    varied: Mapping[str, Scenario],
    specs: Mapping[str, RuleSpec],
) -> list[str]:
    """Put the scenarios and rules in the bundle, and return the arguments that name them there."""
    bundle.add_scenario("scenario.toml", next(iter(scenarios.values())))
    others = dict(list(varied.items())[1:]) or (scenarios if len(scenarios) > 1 else {})
    files = [f"{stem}.toml" for stem in _distinct(map(file_stem, others), "scenario")]
    for file, scenario in zip(files, others.values(), strict=True):
        bundle.add_scenario(file, scenario)
    arguments = files or ["scenario.toml"]
    if varied:
        arguments = ["scenario.toml", *(word for file in files for word in ("--against", file))]
        arguments += [word for label in varied for word in ("--label", label)]
    if specs:
        arguments += ["--rules", ",".join(spec.portable(bundle) for spec in specs.values())]
    return arguments
