"""`optimize`: search on common random numbers, and then confirm on fresh ones."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import pandas as pd

from experiments.engines.batch import obstacle
from experiments.notes import ONE_REPLICATION, outcome_notes, scenario_notes
from experiments.report.grid import listed
from experiments.report.terms import chain_measures, whose
from experiments.running.options import Options, Settings
from experiments.running.sizing import choose_engine
from experiments.running.study import Study, study
from experiments.running.variants import Variant
from experiments.storage.bundle import Bundle
from experiments.storage.folder import Folder
from experiments.studies.optimize.cautions import cautions, margin_cost, others_profit
from experiments.studies.optimize.confirmation import Confirmation
from experiments.studies.optimize.finding import finding
from experiments.studies.optimize.forms import tune_forms
from experiments.studies.optimize.requirements import Requirement, requirements
from experiments.studies.optimize.result import BEST, Optimization
from experiments.studies.optimize.space import Space
from experiments.studies.optimize.trials import Trials
from experiments.studies.optimize.tuning import Tuning
from experiments.studies.rule_specs import RuleLike, with_rule
from sim import limits
from sim.errors import InputError
from sim.network import network_of
from sim.notes import Note
from sim.scenario.keys import canonical
from sim.scenario.model import Scenario
from sim.scenario.overrides import key_prefix
from sim.scenario.written import unnamed_policies

_ROUGH_CYCLES = 5_000  # of all sites, to explore a setting; a tenth if it needs the event engine
_LEAST_ROUGH, _LEAST_FRESH = 4, 30  # replications
_MORE = 4  # times the replications: under a requirement, and again to confirm
_TYPICAL_TRIALS = 100


class _Effort(NamedTuple):
    """The replications of each stage."""

    explore: int
    refine: int
    confirm: int


def optimize(
    scenario: Scenario | str | Path = "adaptive",
    vary: Mapping[str, Any] | None = None,
    *,
    require: Iterable[str] | str | None = None,
    rule: RuleLike | None = None,
    **options: Unpack[Options],
) -> Optimization:
    """Find the most profitable setting, and measure its gain on fresh random numbers.

    `vary` gives dotted keys their ranges, each "LOW:HIGH" or a pair. Without it, the ordering
    policy's form and numbers are chosen, starting from the choice of `auto`: at every site of a
    chain, or with `site` at that one alone and for its own profit.
    `require` bounds measures of the totals, as "fill_rate>=0.98". The options are
    those of `simulate`.

    The result's `scenario` is the one to use: unchanged, unless a change is shown to be better.
    """
    settings = Settings.of(options)
    base, notes = with_rule(settings.load(scenario), rule)
    Variant(base).check()
    required, space = requirements(require), Space(base, vary)
    required += _own_target(space, required, notes)
    effort = _effort(base, required)
    engine = choose_engine(settings.engine, [base], _TYPICAL_TRIALS * effort.refine)

    bundle, arguments = _bundled(space, required) if settings.out is not None else (Bundle(), [])
    about = {"engine": engine, "arguments": arguments, "keys": list(space.now)}
    extras = ["requirements"] * bool(required)
    with study(settings, Optimization, bundle, about, extras, [BEST]) as work:
        winner, trials = _searched(work, space, required, effort)
        space, axes, best = winner.space, winner.axes, winner.best
        best_scenario = space.scenario(space.setting(best))
        confirmation = Confirmation(work, (base, best_scenario), required, effort.confirm)
        chosen = int(confirmation.favours_change() or not space.holds_base)
        tables = {"trials": trials, **confirmation.tables([space.now, space.setting(best)], chosen)}
        notes += cautions(space, axes, best, best_scenario, required)
        notes += margin_cost(pd.DataFrame(winner.rows), space.setting(best), required, confirmation)
        notes += others_profit(confirmation)
        notes += (
            note
            for note in scenario_notes(confirmation.scenarios[chosen])
            if note != ONE_REPLICATION
        )
        labels = "the scenario as it stands", "the setting found"
        notes += outcome_notes(
            (label, confirmation.scenarios[index], confirmation.evaluation, index)
            for index, label in enumerate(labels)
        )
        # Without `site`, or every later study of it would judge that site alone.
        result = confirmation.scenarios[chosen].replace(site=None)
        if work.folder:
            _write_best(work.folder, result, confirmation.meets(chosen))
        return work.finish(
            Optimization,
            tables,
            result,
            name=base.name,
            finding=whose(base) + finding(confirmation, space.setting(best), bool(chosen)),
            measures=chain_measures(base),
            notes=notes,
            keys=list(space.now),
            form=None if space.ranges else space.form,
            found=space.setting(best),
            ranges={
                whole.key: [*whole.ends, axis.step]
                for whole, axis in zip(space.axes if space.ranges else axes, axes, strict=True)
            },
            narrowed={axis.key: list(axis.ends) for axis in axes},
            policies=confirmation.policies(),
            own_levels=confirmation.own_levels(),
            replications=effort._asdict(),
        )


def _own_target(space: Space, required: list[Requirement], notes: list[Note]) -> list[Requirement]:
    """The fill rate that `auto` or safety-stock aims at, which a given level would otherwise drop.

    A note says what became of it. Only the service that is judged can be required.
    """
    base, targets = space.base, dict[str, float]()
    for name, site in space.tuned.items():
        if site.policy.fill_rate_target:
            targets[name] = site.policy.fill_rate_target
    if not targets or any(requirement.measure == "fill_rate" for requirement in required):
        return []
    measured = [network_of(base).target] if base.site else network_of(base).shops
    weights = {entry.name: entry.demand.expectation() or 1e-12 for entry in measured}
    kept = []
    if weights.keys() <= targets.keys():
        mean = sum(targets.pop(name) * entry for name, entry in weights.items()) / sum(
            weights.values()
        )
        kept = [Requirement("fill_rate", at_least=True, bound=round(mean, 10))]
        pooled = " on all the end customers together" * (len(measured) > 1)
        notes.append(
            Note(
                "fill-rate-kept",
                f"The scenario's ordering.fill_rate is kept, as the requirement {kept[0]}{pooled}.",
            )
        )
    if targets:
        keys = listed([f"{key_prefix(name)}ordering.fill_rate" for name in targets])
        notes.append(
            Note(
                "fill-rate-dropped",
                f"A given level takes the place of {keys}. To hold service, use --require.",
            )
        )
    return kept


def _effort(base: Scenario, required: list[Requirement]) -> _Effort:
    if base.replications * base.cycles > limits.TRIAL_CYCLES:
        raise InputError(
            f"{base.replications:,} replications of {base.cycles:,} cycles are past the limit of "
            f"{limits.TRIAL_CYCLES:,} cycles for each setting of a search. Ask for fewer."
        )
    # Profit is flat around its best, but a requirement is not, and its margin needs a spread.
    refine = max(_MORE * base.replications, _LEAST_FRESH) if required else base.replications
    rough = (
        _ROUGH_CYCLES
        // (10 if obstacle(network_of(base)) else 1)
        // base.cycles
        // (len(base.sites) + 1)
    )
    scores = 2 + len(base.sites) if base.sites else 1  # the one judged, and each site's
    confirm = min(max(_MORE * refine, _LEAST_FRESH), limits.SCORES // 2 // scores)
    return _Effort(min(max(rough, _LEAST_ROUGH), refine), refine, confirm)


def _searched(
    work: Study, given: Space, required: list[Requirement], effort: _Effort
) -> tuple[Tuning, pd.DataFrame]:
    """Return the tuning of the best form of policy, and the trials of all the forms."""
    names = chain([""], (f"form{number}-" for number in count(2)))

    def tuning(space: Space) -> Tuning:
        trials = partial(Trials, work, space, required, final=effort.refine, name=next(names))
        rough = fine = trials("refine", effort.refine)
        if effort.explore < effort.refine:
            rough = trials("explore", effort.explore)
        return Tuning(space, rough, fine)

    best, tried = tune_forms(work, given, tuning, effort.explore)
    ordered = [best, *(other for other in tried if other is not best)]
    table = pd.DataFrame(
        [row | {"form": other.space.form} for other in ordered for row in other.rows]
    )
    return best, table.drop(columns="form") if given.ranges else table


def _bundled(space: Space, required: list[Requirement]) -> tuple[Bundle, list[str]]:
    """The inputs, and the arguments that name them in the results folder."""
    bundle, arguments = Bundle(), ["scenario.toml"]
    # Written out, a policy that follows from a varied key would refuse that key.
    before, after = network_of(space.base).points, network_of(space.example).points
    untuned = before.keys() - space.tuned.keys()
    follows = any(before[name].ordering.policy != after[name].ordering.policy for name in untuned)
    bundle.add_scenario("scenario.toml", space.base, without=unnamed_policies(space.base) * follows)
    for key, (low, high) in space.ranges.items():
        arguments += ["--vary", f"{canonical(key)}={low}:{high}"]
    return bundle, arguments + [
        word for requirement in required for word in ("--require", str(requirement))
    ]


def _write_best(folder: Folder, scenario: Scenario, met: bool) -> None:
    # The file may travel without its report.
    warning = "# The nearest setting found. It is NOT shown to meet the requirements.\n"
    folder.write_scenario(BEST, scenario, "" if met else warning)
