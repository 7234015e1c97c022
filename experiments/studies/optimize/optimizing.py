"""`optimize`: search on common random numbers, and then confirm on fresh ones."""

from collections.abc import Iterable, Mapping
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
from experiments.studies.optimize.axes import Axis, Values
from experiments.studies.optimize.cautions import cautions, margin_cost, others_profit
from experiments.studies.optimize.confirmation import Confirmation
from experiments.studies.optimize.finding import finding
from experiments.studies.optimize.refinement import Refinement
from experiments.studies.optimize.requirements import Requirement, requirements
from experiments.studies.optimize.result import BEST, Optimization
from experiments.studies.optimize.search import Judge, Search
from experiments.studies.optimize.space import Space
from experiments.studies.optimize.trials import Trials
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
    policy's own keys are tuned: at every site of a chain, or with `site` at that one alone and for
    its own profit. `require` bounds measures of the totals, as "fill_rate>=0.98". The options are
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
        axes, best, trials = _searched(work, space, required, effort)
        best_scenario = space.scenario(space.setting(best))
        confirmation = Confirmation(work, (base, best_scenario), required, effort.confirm)
        chosen = int(confirmation.favours_change() or not space.holds_base)
        tables = {"trials": trials, **confirmation.tables([space.now, space.setting(best)], chosen)}
        notes += cautions(space, axes, best, best_scenario, required)
        notes += margin_cost(trials, space.setting(best), required, confirmation)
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
    """The fill rate that safety-stock aims at, which a given level would otherwise drop.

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
    work: Study, space: Space, required: list[Requirement], effort: _Effort
) -> tuple[list[Axis], Values, pd.DataFrame]:
    """The ranges as they ended, the best point, and all the trials."""
    rough = fine = Trials(work, space, required, "refine", effort.refine, effort.refine)
    if effort.explore < effort.refine:
        rough = Trials(work, space, required, "explore", effort.explore, effort.refine)
    search = Search(space.axes, space.start, space.base.seed)

    def refined(rough: Judge, fine: Judge, *candidates: Values) -> tuple[list[Axis], Values]:
        if not space.ranges:  # a policy's own ranges and steps already suit its demand
            return search.axes, candidates[0]
        refinement = Refinement(space.axes, rough, fine, space.base.seed)
        values = refinement.run(candidates)
        return refinement.axes, values

    # First without the requirements: what they cost is measured from there, and they may be free.
    point = search.run(rough.judge_profit, fine.judge_profit)
    axes, best = refined(rough.judge_profit, fine.judge_profit, search.values(point))
    if fine.judge([best])[0].shortfall:
        point = search.run(rough.judge, fine.judge, leads=[point])
        axes, best = refined(rough.judge, fine.judge, search.values(point), best)
    return axes, best, pd.DataFrame(fine.rows if rough is fine else rough.rows + fine.rows)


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
