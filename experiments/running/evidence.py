"""What the notes on an outcome need to know, beyond the totals. Pieces add up by plain sums."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agents.plan import Plan
from experiments.running.meters import rows_of
from sim.accounts.record import Record
from sim.numeric import Array, Real
from sim.scenario.model import Scenario
from sim.streams import Streams
from sim.time.calendar import Calendar
from sim.time.disruptions import schedules

_FOLLOWED = ("demand", "unmet", "ordered", "on_hand", "level")
_OPENING_CYCLES = 500  # start-up is looked for only this far, so that long runs pay nothing more


class Evidence(NamedTuple):
    """A variant's evidence. The first five are means over replications, for each opening cycle."""

    demand: Array
    unmet: Array
    ordered: Array
    on_hand: Array
    level: Array  # NaN where the policy has none
    replications: int
    met: Array  # for each disruption, the replications that met it after warm-up
    answers: int  # given by a user's rule
    answers_far_outside: int  # of 0 to 1

    @classmethod
    def of(cls, sums: Mapping[str, Array], variant: int) -> "Evidence":
        """From `evidence_sums`, added up over a job's pieces."""
        count, answers, far = map(int, sums["evidence/counts"][variant])
        opening = sums["evidence/opening"][variant] / count
        return cls._make([*opening, count, sums["evidence/met"][variant], answers, far])


class EvidenceMeter:
    """Measures one variant in one piece."""

    def __init__(self, plan: Plan, count: int) -> None:
        self.scenario = plan.scenario
        self.count = count
        self.opening = np.zeros((len(_FOLLOWED), min(plan.scenario.cycles, _OPENING_CYCLES)))
        self.answers = plan.answers

    def add(self, page: Record) -> None:
        rows, last = rows_of(page), self.opening.shape[1]
        if rows.start >= last:
            return
        for sums, name in zip(self.opening, _FOLLOWED, strict=True):
            values: Real = getattr(page, name)
            if not isinstance(page.cycle, int):
                sums[rows] = values[: last - rows.start].sum(axis=1)
            elif type(values) is np.ndarray and values.ndim:
                sums[rows.start] = np.add.reduce(values)
            else:
                sums[rows.start] = values * self.count


def evidence_sums(meters: Sequence[EvidenceMeter], streams: Streams) -> dict[str, Array]:
    """One piece's evidence, with variants on the first axis."""
    met = np.zeros((len(meters), max(len(each.scenario.disruptions) for each in meters)))
    known: dict[object, Array] = {}  # most variants share their disruptions, which are drawn once
    for row, scenario in zip(met, (each.scenario for each in meters), strict=True):
        key = repr(scenario.disruptions), scenario.warmup, scenario.cycle_days
        if key not in known:
            known[key] = _disruptions_met(scenario, streams)
        row[: len(known[key])] = known[key]
    counts = [(each.count, each.answers.given, each.answers.far_outside) for each in meters]
    return {
        "evidence/counts": np.array(counts, dtype=float),
        "evidence/opening": np.stack([each.opening for each in meters]),
        "evidence/met": met,
    }


def _disruptions_met(scenario: Scenario, streams: Streams) -> Array:
    """For each disruption, the number of replications in which it is in force after warm-up."""
    calendar, days = Calendar(scenario), scenario.cycle_days
    counts = []
    for schedule in schedules(scenario.disruptions, streams, calendar):
        starts = np.maximum(schedule.starts, scenario.warmup * days)
        if schedule.disruption.factor is not None and schedule.disruption.kind != "demand":
            # A factor on a price, a capacity or a fee is felt only by an order placed under it.
            starts = np.ceil(starts / days - 1e-9) * days
        felt = starts < np.minimum(schedule.ends, calendar.horizon)
        counts.append(felt.any(axis=0).sum())
    return np.array(counts, dtype=float)
