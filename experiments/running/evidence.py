"""What the notes on an outcome need to know, beyond the totals. Pieces add up by plain sums."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agents.preparation import PreparedNetwork
from experiments.running.meters import rows_of
from sim.accounts.record import Record
from sim.network import network_of
from sim.numeric import Array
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
    def of(cls, sums: Mapping[str, Array], variant: int, site: int | None) -> "Evidence":
        """From the evidence added up over a job's pieces; of one site, if its index is given."""
        count, answers, far = map(int, sums["evidence/counts"][variant])
        summed = sums["evidence/opening"][variant]
        opening = (summed if site is None else sums[f"evidence/sites/{variant}"][site]) / count
        return cls._make([*opening, count, sums["evidence/met"][variant], answers, far])


class EvidenceMeter:
    """Measures one piece of `count` replications, for each of the candidates in a plan."""

    def __init__(self, plan: PreparedNetwork, count: int, candidates: int) -> None:
        cycles = min(plan.network.cycles, _OPENING_CYCLES)
        self.opening = np.zeros((candidates, len(_FOLLOWED), cycles))
        self._count = count
        self._answers = plan.answers

    def add(self, record: Record) -> None:
        rows, (candidates, _, last) = rows_of(record), self.opening.shape
        if rows.start >= last:
            return
        for at, name in enumerate(_FOLLOWED):
            values = getattr(record, name)
            if not isinstance(record.cycle, int):
                self.opening[0, at, rows] = values[: last - rows.start].sum(axis=1)
            elif np.ndim(values):
                self.opening[:, at, rows.start] = values.reshape(candidates, -1).sum(axis=1)
            else:
                self.opening[:, at, rows.start] = values * self._count

    def counts(self) -> Array:
        counts = self._count, self._answers.given, self._answers.far_outside
        return np.tile(np.array(counts, dtype=float), (len(self.opening), 1))


def disruptions_met(scenarios: Sequence[Scenario], streams: Streams) -> Array:
    """As scenario × disruption, the replications in which it is in force after warm-up."""
    met = np.zeros((len(scenarios), max(len(each.disruptions) for each in scenarios)))
    known: dict[object, Array] = {}  # most variants share their disruptions, which are drawn once
    for row, scenario in zip(met, scenarios, strict=True):
        key = repr(scenario.disruptions), scenario.warmup, scenario.cycle_days
        if key not in known:
            known[key] = _met(scenario, streams)
        row[: len(known[key])] = known[key]
    return met


def _met(scenario: Scenario, streams: Streams) -> Array:
    calendar, days = Calendar.of(network_of(scenario)), scenario.cycle_days
    counts = []
    for schedule in schedules(scenario.disruptions, streams, calendar):
        starts = np.maximum(schedule.starts, scenario.warmup * days)
        if schedule.disruption.factor is not None and schedule.disruption.kind != "demand":
            # A factor on a price, a capacity or a fee is felt only by an order placed under it.
            starts = np.ceil(starts / days - 1e-9) * days
        felt = starts < np.minimum(schedule.ends, calendar.horizon)
        counts.append(felt.any(axis=0).sum())
    return np.array(counts, dtype=float)
