"""Notes on what could make the best setting that `optimize` found a poor guide."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from experiments.report.grid import digits_for, interval, listed, number
from experiments.running.measures import SiteTotals
from experiments.running.meters import TOTALS
from experiments.running.variants import Variant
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

_ROUNDS = 8  # a run with this many rounds of ordering depends little on its start and end
_SLIGHT = 0.001  # a share of profit: a margin that costs less is not worth a longer search
_SHARES = [name for name in TOTALS if name.endswith(("_rate", "_level")) or name == "alpha"]


def cautions(
    space: Space, axes: Sequence[Axis], best: Values, tuned: Scenario, required: list[Requirement]
) -> Iterator[Note]:
    """Yield the notes on the search's ranges, and on scenarios that mislead a search.

    Args:
        space: The keys that were tuned, and the scenario that they belong to.
        axes: The range and step of each key at the end of the search.
        best: The best value found on each axis.
        tuned: The scenario with those values.
        required: The requirements that a setting had to meet.
    """
    for requirement in required:
        if requirement.measure in _SHARES and requirement.bound > 1:
            yield Note(
                "requirement-above-one",
                f"{requirement.measure} is a share, from 0 to 1, and {requirement} lies above "
                "that.",
            )
    yield from _edges(space, axes, best)
    sites = Variant(tuned).network.points
    if space.tuned:
        yield from _short_run(tuned, max(_order_round_cycles(sites[name]) for name in space.tuned))
    yield from _peaks_missed(space)
    if space.reuses_plan and not all(key.endswith(".fill_rate") for key in space.reached):
        yield Note(
            "plan-reused",
            "To save time, the search kept the forms and safety stocks that auto chose for its "
            "first setting. The gain is measured with a new plan for the setting found, so it "
            "holds, but another setting may do better with a plan of its own. To plan for each "
            "of a few values, use `compare --vary`.",
        )
    yield from _other_sites(space, tuned)
    if network_of(tuned).replays:
        yield Note(
            "tuned-in-hindsight",
            "The setting was chosen with hindsight: it was searched for and confirmed on the same "
            "replayed demand, so expect it to do worse in future. For a fair test, set "
            'demand.mode = "resample", or use the scenario that `fit` writes.',
        )
    if scripted := [event for event in tuned.disruptions if isinstance(event.start_day, float)]:
        names = listed([f"'{event.name}'" if event.name else event.kind for event in scripted])
        yield Note(
            "tuned-to-disruption",
            f"Every replication includes {names}, so the setting suits a world in which that is "
            "sure to happen. If it is only possible, give it a days_between in place of its "
            "start_day.",
        )
    for change in tuned.changes:
        changed = at_every_site(tuned.to_dict(), flatten(change.set))
        for key in space.reached:
            if key in changed and change.cycle <= tuned.cycles:
                yield Note(
                    "change-not-tuned",
                    f"A change sets {key} at cycle {change.cycle}. Only its first value is tuned.",
                )


def _peaks_missed(space: Space) -> Iterator[Note]:
    """Note each site where a tuned cover replaced a policy that looks further into the season."""
    for name, site in space.tuned.items():
        key = f"{key_prefix(name)}ordering."
        replaced = site.policy.optimizes and f"{key}cover" in space.reached
        if replaced and site.season and longest_delay(site) >= 1:
            flag = command_line(["--vary", f"{key}fill_rate=0.8:0.999"])
            yield Note(
                "cover-lags-season",
                f"{key}cover follows only the coming cycle's demand, so with this lead time it "
                "orders late for a peak. To tune "
                f"{site.ordering.policy} itself, which looks further ahead, use {flag}.",
            )


def _other_sites(space: Space, tuned: Scenario) -> Iterator[Note]:
    """Note the sites that the search changed through `like`, and those that it could not tune."""
    followers = [
        new.name
        for old, new in zip(space.base.sites, tuned.sites, strict=True)
        if not any(key.startswith(key_prefix(new.name)) for key in space.reached)
        and new.name not in space.policies
        and repr(old.model_copy(update={"like": new.like})) != repr(new)
    ]
    if followers:
        yield Note(
            "shared-by-like", f"Through like, the setting found also holds at {listed(followers)}."
        )
    tunable = policy_axes(network_of(tuned))
    untuned = [name for name in network_of(tuned).points if name not in tunable]
    if untuned and not (space.ranges or tuned.site):
        yield Note(
            "policy-not-tuned",
            f"No ranges are known for your own policy at {listed(untuned)}, which was not tuned.",
        )


def others_profit(confirmation: Confirmation) -> Iterator[Note]:
    """Note how the setting that is best for one site changes the profit of the other sites."""
    base = confirmation.scenarios[0]
    if not (base.sites and base.site) or base == confirmation.scenarios[1]:
        return
    others = [name != base.site for name in network_of(base).points]
    before, after = (
        confirmation.evaluation[SiteTotals][index].scores[others].sum(axis=0) for index in (0, 1)
    )
    gap = paired_difference(after, before)
    digits = digits_for(gap["mean"])
    yield Note(
        "other-sites-profit",
        "The setting found changes the other sites' profit by "
        f"{number(gap['mean'], digits, signed=True)} per cycle in total (95% interval "
        f"{interval(gap['low'], gap['high'], digits)}). To tune the whole chain, leave out --site.",
    )


def margin_cost(
    trials: pd.DataFrame,
    setting: Mapping[str, float],
    required: Sequence[Requirement],
    confirmation: Confirmation,
) -> Iterator[Note]:
    """Note where sampling error shaped the answer, so that more replications may improve it.

    Args:
        trials: One row for each setting that the search tried.
        setting: The best setting found, by key.
        required: The requirements that a setting had to meet.
        confirmation: The paired runs of the original scenario and the best setting.
    """
    trials = trials[trials["stage"] == "refine"]
    profit = trials.loc[
        (trials[list(setting)] == pd.Series(setting, dtype=float)).all(axis=1), "profit"
    ].max()
    for requirement in required:
        trials = trials.loc[trials[requirement.measure].map(requirement.shortfall) == 0]
    cost, count = trials["profit"].max() - profit, confirmation.scenarios[0].replications
    more = f"Raise --replications above {count:,}"
    if required and cost > _SLIGHT * abs(profit):
        yield Note(
            "requirement-margin",
            "The search clears a requirement by a margin for sampling error, which here costs "
            f"about {number(cost, digits_for(cost))} per cycle. {more} to narrow it.",
        )
    if unsure := confirmation.having(0, UNSURE):
        yield Note(
            "requirement-uncertain",
            f"The scenario as it stands meets {listed(unsure)} on average, but within sampling "
            f"error. {more} to tell whether it needs to change.",
        )


def _edges(space: Space, axes: Sequence[Axis], best: Values) -> Iterator[Note]:
    """Note each key whose best value is at an end of its range, if the key could go further."""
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
                    f"{where}, however often the range was widened. Check that stock has a cost.",
                )


def _order_round_cycles(site: StockPoint) -> float:
    """Return the cycles that an order takes to arrive and be used; 0 if cycles are independent."""
    demand = site.customers_demand + site.buyers_orders
    if not (site.carries and demand):
        return 0.0
    batch = float(site.policy.steady_order or site.policy.batch)
    between = max(site.ordering.review_period, batch / demand)
    return longest_delay(site) + between


def _short_run(tuned: Scenario, cycles_per_round: float) -> Iterator[Note]:
    """Note a run that counts too few rounds of ordering for its best setting to last."""
    needed, counted = _ROUNDS * cycles_per_round, tuned.cycles - tuned.warmup
    if counted < round(needed):
        warmup = max(tuned.warmup, math.ceil(2 * needed / _ROUNDS))
        yield Note(
            "short-run",
            f"The run is short: it counts {counted:,} cycles, and an order takes about "
            f"{needed / _ROUNDS:.1f} to arrive and be used. So the setting may suit this run's "
            f"opening stock and its end. For a lasting policy, set warmup = {warmup} and cycles = "
            f"{warmup + 3 * math.ceil(needed)}.",
        )
