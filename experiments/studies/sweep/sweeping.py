"""`sweep`: checking every point first, then evaluating them all."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from experiments.notes import overruled, scenario_notes, unshared
from experiments.report.terms import RETAILER_ALONE, chain_measures, whose
from experiments.running.options import Options, Settings, whole_number
from experiments.running.sizing import choose_engine
from experiments.running.study import study
from experiments.running.variants import Variant
from experiments.storage.bundle import Bundle
from experiments.studies.rule_specs import RuleLike, with_rule
from experiments.studies.sweep import designs
from experiments.studies.sweep.evaluation import HELD, SOBOL_OUTCOMES, SweepPoint, simulated, solved
from experiments.studies.sweep.factors import Factor, spelt
from experiments.studies.sweep.figures import value_text
from experiments.studies.sweep.result import Sweep
from experiments.studies.sweep.sobol import noise_notes, sobol_table
from sim.distributions import History
from sim.errors import InputError, suggest
from sim.legible import legible
from sim.network import network_of
from sim.notes import Note
from sim.numeric import Array
from sim.scenario.keys import canonical
from sim.scenario.model import Scenario, inputs
from sim.scenario.overrides import RETAILER, code_named
from sim.scenario.written import unnamed_policies
from sim.theory.solution import left_out
from sim.usercode import UserCode
from sim.values import scalar

_SOLVED_FROM = ("demand", "market", "adoption", "suppliers", *HELD)
_MOST_GROUPS = 32  # of replications; more would hardly narrow the intervals of Sobol indices


def sweep(
    scenario: Scenario | str | Path = "adaptive",
    vary: Mapping[str, Any] | None = None,
    *,
    design: str | None = None,
    samples: int | None = None,
    rule: RuleLike | None = None,
    exact: bool = False,
    alpha: float | None = None,
    quantity: float | None = None,
    **options: Unpack[Options],
) -> Sweep:
    """Vary dotted keys, each over a list of values or over a range written "LOW:HIGH".

    `design` is "grid" (the default for lists), "lhs" (a Latin hypercube, the default once there
    is a range) or "sobol". `samples` is the values of each range on a grid, the points of a
    hypercube, or the base size of a Sobol design. All points use the same random numbers.
    A point that cannot run is passed over and listed in `skipped`, except in a Sobol design.

    With `exact`, each point is solved and not simulated; `alpha` and `quantity` may then be held,
    or varied as keys. The options are those of `simulate`.
    """
    settings = Settings.of(options)
    varied_keys = vary if isinstance(vary, Mapping) else ()
    varied_parameters = [str(key).rpartition("learning.")[2] for key in varied_keys]
    base, rule_notes = with_rule(settings.load(scenario), rule, varied_parameters)
    held = {k: scalar(v, k) for k, v in zip(HELD, (alpha, quantity), strict=True) if v is not None}
    factors = _factors(base, vary, exact, held)
    design = design or ("lhs" if any(factor.ranged for factor in factors) else "grid")
    if design not in designs.DESIGNS:
        raise InputError(f"design = '{design}' is not known. {suggest(design, designs.DESIGNS)}")
    samples = designs.DESIGNS[design] if samples is None else whole_number("samples", samples, 2)
    keys = [factor.key for factor in factors]
    rows = designs.points(design, factors, samples, base.seed)
    points, problems = _points(base, keys, rows, exact, held)
    designs.refuse_mistakes(design, keys, rows, problems)
    if exact:
        _refuse_unsolved(keys, base.site)
    scenarios = [point.scenario for point in points.values()]
    derived = _derived(base, keys, scenarios)
    most = max(scenario.replications for scenario in scenarios)
    engine = None if exact else choose_engine(settings.engine, scenarios, most)
    fewest = min(scenario.replications for scenario in scenarios)
    groups = min(fewest, _MOST_GROUPS) if design == "sobol" and fewest > 1 else 0

    bundle, arguments = Bundle(), list[str]()
    if settings.out is not None:
        bundle, arguments = _bundled(base, factors, scenarios, derived)
        arguments += ["--design", design, "--samples", str(samples), *["--exact"] * bool(exact)]
        arguments += [word for name, value in held.items() for word in (f"--{name}", str(value))]
    about = {"engine": engine, "arguments": arguments, "design": design, "keys": keys}
    extras = ["skipped"] * bool(problems) + ["indices"] * (design == "sobol")
    with study(settings, Sweep, bundle, about, extras) as work:
        errors: dict[str, Array] = {}
        observed: list[Note] = []
        if engine:
            outcomes, errors, observed = simulated(work, list(points.values()), engine, groups)
        else:
            outcomes, unsolved = solved(work, list(points.values()))
            solved_rows = list(points)
            problems |= {solved_rows[index]: error for index, error in unsolved.items()}
            designs.refuse_mistakes(design, keys, rows, problems)
        outcomes = outcomes.drop(columns=keys, errors="ignore").set_axis(list(points))
        tables = _tables(keys, rows, outcomes, problems)
        notes = [_skipped_note(len(problems), len(rows))] if problems else []
        if design == "sobol":
            names = [name for name in outcomes if name in (*SOBOL_OUTCOMES, "quantity")]
            names.sort(key=lambda name: name.endswith("_rate"))
            values = {name: outcomes[name].to_numpy() for name in names}
            tables["indices"] = sobol_table(keys, values, errors, base.seed)
            notes += noise_notes(tables["indices"], fewest) if engine else ()
        notes += rule_notes
        for point_scenario in scenarios:
            notes += unshared(base, point_scenario, varied_parameters)
        notes = list(dict.fromkeys([*notes, *observed, *_notes(scenarios, exact)]))[:20]
        cycles = sorted({scenario.cycles for scenario in scenarios})
        said = _of_chains(scenarios, exact)
        return work.finish(Sweep, tables, base, name=base.name, notes=notes, cycles=cycles, **said)


def _of_chains(scenarios: Sequence[Scenario], exact: bool) -> dict[str, Any]:
    """Return the manifest's words on whose profit and service are meant, if there are sites."""
    if not any(scenario.sites for scenario in scenarios):
        return {}
    if exact:
        return {"whose": f"For {RETAILER} alone: ", "measures": f" {RETAILER_ALONE}"}
    return {"whose": whose(*scenarios), "measures": chain_measures(*scenarios)}


def _factors(base: Scenario, vary: Any, exact: bool, held: Mapping[str, Any]) -> list[Factor]:
    """Check and parse `vary`, and find out which of its keys take only whole numbers."""
    if vary is not None and not isinstance(vary, Mapping):
        raise InputError(f"vary is a {type(vary).__name__}. Give a dict of each key's values.")
    if not vary:
        raise InputError("There is nothing to vary. Name a key, as --vary demand.sigma=4,8,12.")
    for key in (*held, *vary):
        if key in HELD and not exact:
            usual_key = "learning.alpha" if key == "alpha" else "ordering.quantity"
            raise InputError(
                f"{key} is held only in the exact optimum. Add --exact, or use {usual_key}."
            )
    factors = []
    for key, given in vary.items():
        if key in held:
            raise InputError(f"{key} is both held and varied. Do one or the other.")
        factors.append(Factor.of(str(key), given))
    # A choice such as learning.rule decides which other keys exist, and one key may bound another.
    ends = {f.key: (f.values[0], f.values[-1]) for f in factors if f.key not in HELD}
    combinations = islice(product(*ends.values()), 64)
    corners = [dict(zip(ends, values, strict=True)) for values in combinations]

    def possible(values: Mapping[str, Any]) -> bool:
        try:
            base.replace(values)
        except InputError:
            return False
        return True

    def typed(factor: Factor) -> Factor:
        def accepts(value: Any) -> bool:
            return any(possible({**corner, factor.key: value}) for corner in corners)

        factor = factor if factor.key in HELD else factor.typed(accepts)
        return factor.stepped(factor.count) if factor.count else factor

    return list(map(typed, factors))


def _points(
    base: Scenario,
    keys: Sequence[str],
    rows: Sequence[tuple[Any, ...]],
    exact: bool,
    held: Mapping[str, Any],
) -> tuple[dict[int, SweepPoint], dict[int, InputError]]:
    """Return the points that can run and the errors of the others, both by index in `rows`."""
    points, problems = {}, {}
    for index, row in enumerate(rows):
        values = dict(zip(keys, row, strict=True))
        decisions = {key: values.pop(key) for key in HELD if key in values}
        try:
            scenario = base.replace(values) if values else base
            if not exact:
                Variant(scenario).check()
        except InputError as error:
            # A new error, since a traceback for each of many points would fill the memory.
            problems[index] = InputError(str(error).removeprefix(f"{base._name}: "))
            problems[index].__cause__ = error.__cause__
        else:
            label = ", ".join(
                f"{key} = {value_text(_column([v])[0])}" for key, v in zip(keys, row, strict=True)
            )
            points[index] = SweepPoint(scenario, {**held, **decisions}, label)
    return points, problems


def _refuse_unsolved(keys: Sequence[str], site: str | None) -> None:
    """Refuse a site or a varied key that has no part in the exact optimum."""
    if site not in (None, RETAILER):
        raise InputError(
            f"The exact optimum answers for the retailer alone, and not for {site}. Leave out "
            "--exact, or --site."
        )
    for key in keys:
        if key.partition(".")[0] not in _SOLVED_FROM:
            raise InputError(
                f"{key} has no part in the exact optimum. Leave out --exact, or vary a key of "
                "demand, market, adoption or suppliers, or `alpha` or `quantity`."
            )


def _tables(
    keys: Sequence[str],
    rows: Sequence[tuple[Any, ...]],
    outcomes: pd.DataFrame,
    problems: Mapping[int, InputError],
) -> dict[str, pd.DataFrame]:
    """Return the table `sweep`, and the table `skipped` if some points could not run."""
    columns = {key: _column([row[index] for row in rows]) for index, key in enumerate(keys)}
    varied = pd.DataFrame(columns)
    tables = {"sweep": pd.concat([varied, outcomes], axis=1).drop(index=list(problems))}
    if skipped := sorted(problems):
        reasons = [str(problems[index]) for index in skipped]
        tables["skipped"] = varied.loc[skipped].assign(reason=reasons)
    return {name: table.reset_index(drop=True) for name, table in tables.items()}


def _skipped_note(skipped: int, points: int) -> Note:
    return Note(
        "points-skipped",
        f"{skipped:,} of the {points:,} points could not run, and "
        f"{'was' if skipped == 1 else 'were'} passed over. The table `skipped` says why.",
    )


def _derived(base: Scenario, keys: Sequence[str], scenarios: Sequence[Scenario]) -> list[str]:
    """Return the keys whose defaults follow a varied key, and so must not be saved."""
    derived: list[str] = []
    policies = {
        (str(scenario.ordering.policy), *(str(site.ordering.policy) for site in scenario.sites))
        for scenario in (base, *scenarios)
    }
    if len(policies) > 1:
        derived += unnamed_policies(base)
    if "cycles" not in keys and any(scenario.cycles != base.cycles for scenario in scenarios):
        if not all(network_of(point).replays for point in (base, *scenarios)):
            raise InputError(
                "Only some points replay a history, so their numbers of cycles would differ. "
                "Set one for all with --cycles."
            )
        derived.append("cycles")
    return derived


def _column(values: list[Any]) -> list[Any]:
    """Return a key's values for a table: numbers or booleans unchanged, and others as text."""
    kinds = set(map(type, values))
    return values if kinds <= {int, float} or kinds == {bool} else list(map(_text, values))


def _text(value: Any) -> str:
    if callable(value):
        return UserCode(value).name
    return legible(value.removeprefix("inputs/") if isinstance(value, str) else spelt(value))


def _bundled(
    base: Scenario, factors: Sequence[Factor], scenarios: Sequence[Scenario], derived: list[str]
) -> tuple[Bundle, list[str]]:
    """Return a bundle of every point's inputs, and the arguments that name them in the folder."""
    used = [source for scenario in scenarios for source in inputs(scenario)]
    histories = [source for source in used if isinstance(source, History)]
    base_histories = {id(source.sales) for source in inputs(base) if isinstance(source, History)}
    # A copy holds one series, which will not do where the points read the file in other ways.
    bundle = Bundle(copy_histories=all(id(source.sales) in base_histories for source in histories))
    bundle.hashes |= {source.file: source.sales.sha256 for source in histories if source.file}
    bundle.add_scenario("scenario.toml", base, without=derived)

    def portable(value: Any) -> str:
        if callable(value) or (isinstance(value, str) and UserCode.names_file(value)):
            return bundle.add_code(UserCode(value) if callable(value) else code_named(value))
        return spelt(value)

    for code in used:
        if isinstance(code, UserCode):
            bundle.add_code(code)
    arguments = ["scenario.toml"]
    for factor in factors:
        values = (":" if factor.ranged else ",").join(map(portable, factor.values))
        arguments += ["--vary", f"{canonical(factor.key)}={values}"]
    return bundle, arguments


def _notes(scenarios: Sequence[Scenario], exact: bool) -> Iterator[Note]:
    """Yield the notes on the points' settings, or on what the exact optimum leaves out."""
    if not exact:
        yield from (note for scenario in scenarios for note in scenario_notes(scenario))
        return
    yield from (note for scenario in scenarios for note in overruled(scenario))
    if keys := dict.fromkeys(key for scenario in scenarios for key in left_out(scenario)):
        text = f"The exact optimum is of cycle 1, and leaves out {', '.join(keys)}."
        yield Note("exact-leaves-out", text)
