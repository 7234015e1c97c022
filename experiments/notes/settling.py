"""Measuring when the fill rate reaches its steady state, in a run or in a pilot simulation.

A start from an empty pipeline can send several waves of shortage down a chain, and a short run may
end before the last of them. No formula covers every policy, so the waves are measured.
"""

import math
from typing import NamedTuple

import numpy as np

from experiments.auto.pilot import cycle_work
from experiments.notes.diagnosis import SimulatedOutcome
from experiments.running.diagnostics import Diagnose
from experiments.running.evaluation import evaluate
from experiments.running.measures import Totals
from experiments.running.resilience import cycles_to_deliver
from experiments.running.variants import Variant
from sim.errors import InputError
from sim.network import network_of
from sim.numeric import Array, ratio
from sim.scenario.model import Scenario, inputs
from sim.usercode import UserCode

_MATERIAL = 0.01  # a start-up that moves the fill rate by more than this gets a note
_SETTLED = 0.005  # and the advised warm-up leaves less than this
_PILOT_CYCLES = 60, 500  # the least and the most
_FEWEST_REPLICATIONS, _PILOT_REPLICATIONS = 200, 1_000
_PILOT_SITE_CYCLES = 10_000  # which bounds the time that a pilot simulation takes
_PILOTS = 8  # for one study, however many variants it has
_SPAN = 6  # a run shows its own steady state if it lasts this many times the delivery time


class Settling(NamedTuple):
    """What a series of cycles shows of the start-up."""

    warmup: int  # cycles until the fill rate stays at its steady state
    reached: bool  # False if the series ended too soon to tell, so that `warmup` is a lower bound
    steady_fill_rate: float
    distorts: bool  # whether start-up materially moves the fill rate that the run reports


class SettlingMeter:
    """Measures the start-up of one study's variants, with a limited number of pilot simulations."""

    def __init__(self) -> None:
        self._pilots_left = _PILOTS

    def measure(self, outcome: SimulatedOutcome) -> Settling | None:
        """Measure how long the outcome's fill rate takes to reach its steady state.

        Returns None if the run is plainly in its steady state, has none, or cannot be measured.
        """
        scenario, evidence = outcome.scenario, outcome.evidence
        network = network_of(scenario)
        sites = network.points.values()
        if network.replays or any(site.growth for site in sites):
            return None  # there is no steady state
        delivery = cycles_to_deliver(network) + max(site.ordering.review_period for site in sites)
        observed = len(evidence.demand)
        if scenario.warmup >= observed or not evidence.demand.any():
            return None
        if 2 * delivery <= scenario.warmup <= observed - delivery:
            # An ample warm-up that ends level needs no pilot simulation, whatever strikes later.
            shortage = _shortage(outcome, delivery)[[scenario.warmup - delivery, scenario.warmup]]
            if shortage.max() < 0.5 and np.ptp(shortage) <= _SETTLED:
                return None
        long_enough = observed >= _SPAN * delivery
        if long_enough and 2 * scenario.warmup <= observed:
            drift = outcome.fill_rate_after(scenario.warmup) - outcome.fill_rate_after(
                observed // 2
            )
            if abs(drift) <= _SETTLED and not _is_drifting(outcome):
                return None
        season = max(len(site.season or ()) for site in sites)
        if settling := self._from_pilot(outcome, 2 * _SPAN * max(delivery, season // 2)):
            return settling
        scripted = any(disruption.days_between is None for disruption in scenario.disruptions)
        dated = scripted or scenario.changes or season or scenario.learning.rule != "fixed"
        if long_enough and not dated and evidence.replications > 1:
            return _settling(outcome, scenario)
        return None

    def _from_pilot(self, outcome: SimulatedOutcome, cycles: int) -> Settling | None:
        """Simulate the scenario as it begins, for these cycles or as many more as it needs.

        α is held at the run's mean, since learning is no part of start-up. A user's code is never
        run, since it may be slow or keep state. Returns None if no pilot simulation can be run.
        """
        scenario = outcome.scenario
        work = sum(map(cycle_work, network_of(scenario).points.values()))
        most = min(_PILOT_CYCLES[1], int(_PILOT_SITE_CYCLES / work))
        users_code = any(isinstance(source, UserCode) for source in inputs(scenario))
        # A run of a few replications is a trial, whose user does not wait for a far larger one.
        replications = min(_PILOT_REPLICATIONS, 20 * scenario.replications)
        if (
            replications < _FEWEST_REPLICATIONS
            or users_code
            or not self._pilots_left
            or cycles > 3 * most
        ):
            return None
        self._pilots_left -= 1
        recurring = [entry for entry in scenario.disruptions if entry.days_between is not None]
        cycles = min(max(cycles, _PILOT_CYCLES[0]), most)
        while True:
            try:
                pilot = scenario.replace(
                    cycles=cycles, warmup=cycles // 2, changes=[], disruptions=recurring
                )
                learns = scenario.learning.rule != "fixed"
                path = (outcome.totals["alpha"],) * cycles if learns else None
                variant = Variant(pilot, path, like=scenario)
                evaluation = evaluate(
                    [variant], [Totals(), Diagnose()], range(replications), family="pilot"
                )
            except InputError:
                return None  # a longer run passes a limit that the user's own run did not
            series = SimulatedOutcome.of(
                pilot, evaluation[Totals][0], evaluation[Diagnose].of(0), variant.network.retailer
            )
            settling = _settling(series, scenario)
            if settling.reached or cycles == most:
                return settling
            cycles = min(2 * cycles, most)


def _settling(series: SimulatedOutcome, scenario: Scenario) -> Settling:
    """Judge the first third of a series against its later half, for a run of this scenario."""
    cycles, counted = len(series.evidence.demand), scenario.cycles - scenario.warmup
    opening = cycles // 3
    if _is_drifting(series):
        latest = series.fill_rate_after(cycles - cycles // 6)
        return Settling(opening, False, latest, scenario.warmup < cycles)
    # A run with the advised warm-up counts at least half as many cycles as this one does.
    window = max(min(counted // 2, cycles // 12), 1)
    unsettled = np.flatnonzero(_departures(series, window)[:opening] > _SETTLED)
    warmup = int(unsettled.max(initial=-1)) + 1
    if warmup:
        # The tail of a slow approach is lost in the noise of single windows. So follow it until
        # it comes close to the steady state, or crosses it.
        shortage = _shortage(series, window)
        gaps = shortage[warmup - 1 : opening] - shortage[cycles // 2 :].mean()
        arrived = np.flatnonzero(gaps * np.sign(gaps[0]) <= _SETTLED)
        warmup = warmup - 1 + int(arrived[0]) if len(arrived) else opening
    # Of the cycles that the run counts, only those within the start-up can distort it.
    affected = min(warmup + window - 1, scenario.cycles, opening) - scenario.warmup
    distortion = 0.0
    if warmup > scenario.warmup and affected > 0:
        distortion = float(_departures(series, affected)[scenario.warmup]) * affected / counted
    steady_fill_rate = series.fill_rate_after(cycles // 2)
    return Settling(warmup, warmup + window <= opening, steady_fill_rate, distortion > _MATERIAL)


def _is_drifting(series: SimulatedOutcome) -> bool:
    """Whether service is still improving or worsening after the first third of a series."""
    cycles, totals = len(series.evidence.demand), series.totals
    window = cycles // 6
    shortage = _shortage(series, window)[cycles // 3 :: window]
    # While a large backlog is being worked off, the fill rate stays at 0 and shows no movement.
    if shortage[-1] > 1 - _MATERIAL and totals["sold"] > 1.001 * totals["demand"]:
        return True
    steps = np.diff(shortage)
    monotone = (steps >= 0).all() or (steps <= 0).all()
    return bool(monotone and abs(steps.sum()) > _MATERIAL + 2 * _window_margin(series, window))


def _window_margin(series: SimulatedOutcome, window: int) -> float:
    """Half the width of the 95% interval of the fill rate in a window of cycles."""
    counted = series.scenario.cycles - series.scenario.warmup
    return series.fill_rate_margin * math.sqrt(counted / window)


def _departures(series: SimulatedOutcome, window: int) -> Array:
    """For each first cycle, how far a window's fill rate lies outside those of the later half.

    The later windows give a range, so that a season or a rhythm of orders is no departure. The
    range is widened by the sampling error of one window.
    """
    shortage = _shortage(series, window)
    later, error = shortage[len(series.evidence.demand) // 2 :], _window_margin(series, window)
    low = min(later.min(), later.mean() - 2 * error)
    high = max(later.max(), later.mean() + 2 * error)
    departures: Array = np.maximum(np.maximum(shortage - high, low - shortage), 0.0)
    return departures


def _shortage(series: SimulatedOutcome, window: int) -> Array:
    """The share of demand that goes unmet in a window of cycles, for each first cycle."""
    unmet = np.convolve(series.evidence.unmet, np.ones(window), "valid")
    demand = np.convolve(series.evidence.demand, np.ones(window), "valid")
    return np.asarray(ratio(unmet, demand, 0.0))
