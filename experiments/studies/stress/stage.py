"""Setting the stage for an outage: a scenario that has a steady state, and when it reaches it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from experiments.report.grid import counted, listed
from experiments.running.measures import ByCycle, SitesByCycle
from experiments.running.moments import estimate
from experiments.running.resilience import IMPAIRED, cycles_to_deliver
from experiments.running.sizing import fastest_engine
from experiments.running.study import Study
from experiments.running.variants import Variant
from sim.distributions import is_replay
from sim.network import network_of
from sim.notes import Note
from sim.numeric import Array
from sim.scenario.model import Scenario, guesses, inputs, regimes

_PILOT_CYCLES = 60  # at least, and doubled while something is still drifting
_PILOT_DOUBLINGS = 3
_PILOT_REPLICATIONS = {"batch": 200, "events": 30}
_WATCHED = {"on_hand": "stock", "backlog": "backlog", "on_order": "the pipeline", "alpha": "α"}
_STILL_UNITS = 0.001  # of a cycle's demand: a spread below this is no drift
_STILL_ALPHA = 0.01
_UNEVEN = 0.25  # the spread of the mean order from cycle to cycle, as a share of it
_GROWTH_LEFT_OUT = Note(
    "growth-left-out",
    "demand.growth is left out, as no part of a steady state. So demand stays at its first cycle's "
    "level, whenever the outage starts.",
)


def mean_demand(scenario: Scenario) -> float:
    """Return the mean units demanded per cycle: at the target site, or else by end customers."""
    measured = [network_of(scenario).target] if scenario.site else network_of(scenario).shops
    customers = sum(point.customers_demand for point in measured)
    return customers + (measured[0].buyers_orders if scenario.site else 0.0)


def cycles_until_felt(scenario: Scenario) -> int:
    """Return the most cycles that an outage's start or end takes to reach a shop's shelf."""
    review = max(shop.ordering.review_period for shop in network_of(scenario).shops)
    return cycles_to_deliver(network_of(scenario)) + review


@dataclass(frozen=True)
class Stage:
    """A steady scenario, and the cycle at whose opening every outage starts."""

    scenario: Scenario
    start: int

    @cached_property
    def tolerance(self) -> float:
        """The extra units of unmet demand from which an outage is not survived."""
        return IMPAIRED * mean_demand(self.scenario) * (1 - 1e-9)

    def cycles_of(self, days: int) -> int:
        """Return the number of cycles that an outage of this many days touches."""
        return math.ceil(days / self.scenario.cycle_days - 1e-9)

    def with_outages(self, cycles: int, outages: Mapping[str, int]) -> Scenario:
        """Return the scenario with `outages`, which gives the days out for each supplier.

        The cycles before `start` become warm-up, and this many `cycles` follow them.
        """
        scenario, before = self.scenario, self.start - 1
        outage: dict[str, Any] = {"kind": "outage", "start_day": before * scenario.cycle_days}
        added = [outage | {"supplier": name, "days": days} for name, days in outages.items()]
        for name, days in outages.items():
            added += self._lost_production(name, days)
        return scenario.replace(
            warmup=before, cycles=before + cycles, disruptions=[*scenario.disruptions, *added]
        )

    def _lost_production(self, supplier: str, days: int) -> list[dict[str, Any]]:
        """Return the disruptions that keep a supplier with a capacity from producing while out.

        An `outage` alone only holds shipments, so the supplier would accept a full order at every
        review and ship them all at the end. A capacity applies to one order, and so stands for the
        production of one review period. From the first review of the outage on, it is 0 for as many
        whole periods as the outage lasts, and the next period loses the share that is left over.
        """
        review = self._review_periods.get(supplier)
        if review is None:
            return []
        cycle_days = self.scenario.cycle_days
        period = review * cycle_days
        start_day = math.ceil((self.start - 1) / review) * review * cycle_days
        periods, rest = divmod(days + 1e-9 * period, period)
        stopped, share_lost = periods * period, round(rest / period, 8)
        capacity = {"kind": "capacity", "supplier": supplier}
        disruptions = [capacity | {"start_day": start_day, "days": stopped, "factor": 0.0}]
        if share_lost:
            last = {"start_day": start_day + stopped, "days": period, "factor": 1 - share_lost}
            disruptions.append(capacity | last)
        return disruptions

    @cached_property
    def _review_periods(self) -> dict[str, int]:
        """For each supplier with a capacity, the fewest cycles between a buyer's orders."""
        periods: dict[str, int] = {}
        network = network_of(self.scenario)
        for site in (
            p for item in network.items.values() or [network] for p in item.points.values()
        ):
            review = site.ordering.review_period
            for supplier in site.suppliers:
                if supplier.capacity < math.inf:
                    periods[supplier.name] = min(review, periods.get(supplier.name, review))
        return periods


def steadied(scenario: Scenario) -> tuple[Scenario, list[Note]]:
    """Return a version of the scenario that has a steady state, and notes on what was changed.

    It stands as after its last change, without one-off disruptions or growth, and any history is
    resampled instead of replayed.
    """
    last = max(cycle for cycle in regimes(scenario) if cycle <= scenario.cycles)
    notes = [*guesses(scenario), *_left_out_notes(scenario, last)]
    # Recurring disruptions stay: they are part of the steady state, and set the safety stock.
    recurring = [entry for entry in scenario.disruptions if entry.days_between is not None]
    keys = _resampling(regimes(scenario)[last].to_dict())
    for site in (
        t for item in (keys, *keys.get("items", ())) for t in (item, *item.get("sites", ()))
    ):
        if site.get("demand", {}).pop("growth", None):
            notes.append(_GROWTH_LEFT_OUT)
    return Scenario(**keys | {"changes": [], "disruptions": recurring}), [*dict.fromkeys(notes)]


def _left_out_notes(scenario: Scenario, last: int) -> Iterator[Note]:
    """Yield the notes on what `steadied` removes. `last` is the cycle of the last change made."""
    if last > 1:
        yield Note(
            "tested-after-changes",
            f"The scenario is tested as it stands after its last change, at cycle {last}. To "
            "test it as it begins, add --set 'changes=[]'.",
        )
    if later := [cycle for cycle in regimes(scenario) if cycle > last]:
        text = f"The change at cycle {later[0]} comes after the last cycle, and is left out."
        yield Note("change-after-end", text)
    if once := [entry for entry in scenario.disruptions if entry.days_between is None]:
        names = listed([f"'{entry.name}'" if entry.name else entry.kind for entry in once])
        yield Note(
            "scripted-disruptions-left-out",
            f"{counted(len(once), 'scripted disruption')} ({names}) "
            f"{'is' if len(once) == 1 else 'are'} left out, as no part of a steady state.",
        )
    if any(map(is_replay, inputs(scenario))):
        yield Note(
            "history-resampled",
            "A replayed history has no steady state and cannot be lengthened, so its values "
            "are drawn at random instead. That loses any season or trend: an outage before a "
            "peak would be worse than is shown.",
        )


def _resampling(value: Any, key: str = "") -> Any:
    """Return a scenario's keys with every replayed history switched to resampling."""
    if isinstance(value, list):
        return list(map(_resampling, value))
    if not isinstance(value, dict):
        return value
    # A site that is like another may hold only some of a history's keys.
    partly = key == "demand" and (value.get("mode") == "replay" or "training" in value)
    if value.get("distribution") == "history" or partly:
        return value | {"mode": "resample", "training": None}
    return {name: _resampling(entry, name) for name, entry in value.items()}


def steady_start(work: Study, scenario: Scenario) -> tuple[int, list[Note]]:
    """Return the cycle at which to start outages, and notes on whether that choice matters.

    A pilot simulation finds when stock, backlog, the pipeline and α have settled.
    """
    # All of a chain must settle, whichever site is the target.
    scenario = scenario.replace(site=None)
    felt, units = cycles_until_felt(scenario), _STILL_UNITS * mean_demand(scenario)
    for doubling in range(_PILOT_DOUBLINGS + 1):
        cycles = max(_PILOT_CYCLES, 8 * felt, 2 * scenario.warmup) << doubling
        pilot = _pilot(work, scenario.replace(cycles=cycles))
        transients = {
            name: _transient(pilot[name]["mean"], _STILL_ALPHA if name == "alpha" else units)
            for name in _WATCHED
        }
        drifting = [_WATCHED[name] for name, length in transients.items() if length is None]
        if not drifting:
            break
    settled = max(length or 0 for length in transients.values())
    before, notes = max(scenario.warmup, settled + felt), []

    orders, highs = (pilot["ordered"][end][before:] for end in ("mean", "high"))
    if orders.std() > max(_UNEVEN * orders.mean(), 2 * (highs - orders).mean()):
        before += int(np.argmax(orders >= 0.9 * orders.max()))
        notes.append(
            Note(
                "outage-timing",
                "Orders follow a rhythm, so it matters when an outage starts. These start as one "
                f"of the largest orders is placed, in cycle {before + 1}. Try others with --start.",
            )
        )
    if drifting:
        notes.append(
            Note(
                "no-steady-state",
                f"No steady state was reached: after {cycles:,} cycles, {listed(drifting)} had not "
                f"settled. The figures hold for an outage from cycle {before + 1}. Try others with "
                "--start.",
            )
        )
    return before + 1, notes


def _pilot(work: Study, scenario: Scenario) -> dict[str, dict[str, Array]]:
    """Run a pilot simulation, and return its estimates by cycle for each watched column.

    They depend on neither the engine nor the replications that the user asked for.
    """
    variants, names = [Variant(scenario)], (*_WATCHED, "ordered")
    engine, measures = fastest_engine(variants), [ByCycle(names), SitesByCycle(["alpha"])]
    options = {"replications": range(_PILOT_REPLICATIONS[engine]), "engine": engine}
    pilot = work.evaluate(f"pilot{scenario.cycles}", variants, measures, family="pilot", **options)
    means = {name: estimate(pilot[ByCycle][:, 0, column]) for column, name in enumerate(names)}
    return means | {"alpha": estimate(pilot[SitesByCycle][:, :, 0])}  # one row per site


def _transient(means: Array, still: float) -> int | None:
    """Return the cycles of start-up by White's MSER rule, or None if they fill half the run."""
    cycles = means.shape[-1]  # of several rows, the one that moves most decides
    cuts = np.unique(np.linspace(0, cycles // 2, 500).astype(int))
    errors = [max(means[..., cut:].var(axis=-1).max(), still**2) / (cycles - cut) for cut in cuts]
    best = int(cuts[np.argmin(errors)])
    return best if best < 0.9 * cuts[-1] else None
