"""What could make the best setting found a poor guide."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from experiments.report.grid import digits_for, interval, listed, number
from experiments.running.meters import TOTALS
from experiments.studies.compare.statistics import paired_difference
from experiments.studies.optimize.axes import Axis, Values
from experiments.studies.optimize.confirmation import Confirmation
from experiments.studies.optimize.ranges import policy_axes
from experiments.studies.optimize.requirements import UNSURE, Requirement
from experiments.studies.optimize.space import Space
from sim.network import StockPoint, network_of
from sim.notes import Note
from sim.scenario.model import Scenario
from sim.scenario.overrides import at_every_site, flatten, key_prefix
from sim.shell import command_line
from sim.time.delays import longest_delay

_ROUNDS = 8  # of ordering, in a run that is long enough for its ends to matter little
_SLIGHT = 0.001  # of profit: a margin that costs less is not worth a longer search
_SHARES = [name for name in TOTALS if name.endswith(("_rate", "_level")) or name == "alpha"]


def cautions(
    space: Space, axes: Sequence[Axis], best: Values, found: Scenario, required: list[Requirement]
) -> Iterator[Note]:
    for each in required:
        if each.measure in _SHARES and each.bound > 1:
            yield Note(
                "requirement-above-one",
                f"{each.measure} is a share, from 0 to 1, and {each} lies above that.",
            )
    yield from _edges(space, axes, best)
    sites = network_of(found).points
    if space.tuned:
        yield from _short_run(found, max(_round(sites[name]) for name in space.tuned))
    yield from _peaks_missed(space)
    yield from _other_sites(space, found)
    if network_of(found).replays:
        yield Note(
            "tuned-in-hindsight",
            "The setting was chosen with hindsight: it was searched for and confirmed on the same "
            "replayed demand, so expect less of it in future. For a fair test, set "
            'demand.mode = "resample", or use the scenario that `fit` writes.',
        )
    if scripted := [each for each in found.disruptions if isinstance(each.start_day, float)]:
        names = listed([f"'{each.name}'" if each.name else each.kind for each in scripted])
        yield Note(
            "tuned-to-disruption",
            f"Every replication meets {names}, so the setting suits a world in which that is sure "
            "to happen. If it only may, give it a days_between in place of its start_day.",
        )
    for change in found.changes:
        changed = at_every_site(found.to_dict(), flatten(change.set))
        for key in space.reached:
            if key in changed and change.cycle <= found.cycles:
                yield Note(
                    "change-not-tuned",
                    f"A change sets {key} at cycle {change.cycle}. Only its first value is tuned.",
                )


def _peaks_missed(space: Space) -> Iterator[Note]:
    """Sites where a cover took the place of a policy that looks further into the season."""
    for name, site in space.tuned.items():
        key = f"{key_prefix(name)}ordering."
        replaced = site.policy.optimizes and f"{key}cover" in space.reached
        if replaced and site.season and longest_delay(site) >= 1:
            flag = command_line(["--vary", f"{key}fill_rate=0.8:0.999"])
            yield Note(
                "cover-lags-season",
                f"{key}cover follows only the coming cycle's demand, so with this lead time it "
                "orders late for a peak. To tune safety-stock itself, which looks further ahead, "
                f"use {flag}.",
            )


def _other_sites(space: Space, found: Scenario) -> Iterator[Note]:
    """Sites that the search changed without naming them, and those that it could not tune."""
    followers = [
        new.name
        for old, new in zip(space.base.sites, found.sites, strict=True)
        if not any(key.startswith(key_prefix(new.name)) for key in space.reached)
        and repr(old.model_copy(update={"like": new.like})) != repr(new)
    ]
    if followers:
        yield Note(
            "shared-by-like", f"Through like, the setting found also holds at {listed(followers)}."
        )
    tunable = policy_axes(network_of(found))
    own = [name for name in network_of(found).points if name not in tunable]
    if own and not (space.ranges or found.site):
        yield Note(
            "policy-not-tuned",
            f"No ranges are known for your own policy at {listed(own)}, which was not tuned.",
        )


def others_profit(fresh: Confirmation) -> Iterator[Note]:
    """What the setting that is best for one site does to the rest of its chain."""
    base = fresh.scenarios[0]
    if not (base.sites and base.site) or base == fresh.scenarios[1]:
        return
    others = [name != base.site for name in network_of(base).points]
    before, after = (fresh.summary.site_scores(at)[others].sum(axis=0) for at in (0, 1))
    gap = paired_difference(after, before)
    digits = digits_for(gap["mean"])
    yield Note(
        "other-sites-profit",
        "The setting found changes the other sites' profit by "
        f"{number(gap['mean'], digits, signed=True)} a cycle in all (95% interval "
        f"{interval(gap['low'], gap['high'], digits)}). To tune the whole chain, leave out --site.",
    )


def margin_cost(
    trials: pd.DataFrame,
    found: Mapping[str, float],
    required: Sequence[Requirement],
    fresh: Confirmation,
) -> Iterator[Note]:
    """That more replications may give a better answer, where sampling error shaped this one."""
    trials = trials[trials["stage"] == "refine"]
    own = trials.loc[(trials[list(found)] == pd.Series(found)).all(axis=1), "profit"].max()
    for each in required:
        trials = trials.loc[trials[each.measure].map(each.shortfall) == 0]
    cost, count = trials["profit"].max() - own, fresh.scenarios[0].replications
    more = f"Raise --replications above {count:,}"
    if required and cost > _SLIGHT * abs(own):
        yield Note(
            "requirement-margin",
            "The search clears a requirement by a margin for sampling error, which here costs "
            f"about {number(cost, digits_for(cost))} a cycle. {more} to narrow it.",
        )
    if unsure := fresh.having(0, UNSURE):
        yield Note(
            "requirement-uncertain",
            f"The scenario as it stands meets {listed(unsure)} on average, but within sampling "
            f"error. {more} to tell whether it needs to change.",
        )


def _edges(space: Space, axes: Sequence[Axis], best: Values) -> Iterator[Note]:
    """Ends of a range at which the best lies, unless the key can go no further anyway."""
    for axis, value in zip(axes, best, strict=True):
        low, high = space.ranges.get(axis.key) or axis.ends
        if axis.whole:
            low, high = math.ceil(low), math.floor(high)
        side = (value >= high) - (value <= low)
        beyond = space.setting(best) | {axis.key: value + side * axis.step}
        if side and space.can_run(beyond):
            where = f"{axis.key} = {value:.12g} lies at the edge of its range"
            if space.ranges:
                yield Note(
                    "edge-of-range",
                    f"{where}, so a better setting may lie beyond. Widen the range, if you can.",
                )
            else:
                yield Note(
                    "edge-of-range",
                    f"{where}, however often that was widened. Check that stock has a cost.",
                )


def _round(site: StockPoint) -> float:
    """The cycles that an order takes to arrive and be used; 0 if no cycle bears on the next."""
    demand = site.customers_demand + site.buyers_orders
    if not (site.carries and demand):
        return 0.0
    batch = float(site.policy.steady_order or site.policy.batch)
    between = max(site.ordering.review_period, batch / demand)
    return longest_delay(site) + between


def _short_run(found: Scenario, cycles_a_round: float) -> Iterator[Note]:
    needed, counted = _ROUNDS * cycles_a_round, found.cycles - found.warmup
    if counted < round(needed):
        warmup = max(found.warmup, math.ceil(2 * needed / _ROUNDS))
        yield Note(
            "short-run",
            f"The run is short: it counts {counted:,} cycles, and an order takes about "
            f"{needed / _ROUNDS:.1f} to arrive and be used. So the setting may suit this run's "
            f"opening stock and its end. For a lasting policy, set warmup = {warmup} and cycles = "
            f"{warmup + 3 * math.ceil(needed)}.",
        )
