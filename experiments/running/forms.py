"""The policy that a stock point followed in a simulation, with its numbers cycle by cycle."""

import math
from typing import NamedTuple

import numpy as np

from sim.network import StockPoint
from sim.numeric import Array
from sim.ordering.form import Form
from sim.ordering.policy import Policy

MOVING = ("reorder_point", "level", "quantity", "fast_level")
_MOST_REVIEWS = 1_000  # that are described; those of a longer run are sampled


class FormInForce(NamedTuple):
    """A policy from `first_cycle` on, with the mean, least and greatest of its numbers."""

    first_cycle: int
    mean: Form
    least: Form
    greatest: Form


def forms_in_force(point: StockPoint, alpha: float, levels: Array) -> list[FormInForce]:
    """Describe a stock point's policy after warm-up, and again after each change to it.

    Args:
        point: A stock point of a planned network.
        alpha: Its mean smart share.
        levels: The mean level that it ordered up to in each opening cycle, or NaN. It is used for
            a policy that works out its level during the run.
    """
    described: list[FormInForce] = []
    starts = [cycle for cycle in point.regimes if cycle <= point.cycles]
    for first, end in zip(starts, [*starts[1:], point.cycles + 1], strict=True):
        if end > point.warmup + 1:
            cycles = range(max(first, point.warmup + 1), end)
            form = FormInForce(first, *_over(point.regimes[first], cycles, alpha, levels))
            if not described or repr(form[1:]) != repr(described[-1][1:]):
                described.append(form)
    return described


def _over(point: StockPoint, cycles: range, alpha: float, levels: Array) -> list[Form]:
    """Return the policy with the mean, least and greatest of its numbers in these cycles."""
    policy = point.policy
    if not isinstance(policy, Policy):
        return [Form(str(getattr(point.ordering.policy, "name", point.ordering.policy)))] * 3
    period = point.ordering.review_period
    reviews = cycles[(1 - cycles.start) % period :: period] or cycles[:1]
    first = policy.form(point, reviews[0], alpha, math.nan)
    if is_observed := math.isnan(first.level):
        reviews = range(reviews.start, min(reviews.stop, len(levels) + 1), period) or reviews[:1]
    sampled = list(
        reviews if policy.reads_demand and (is_observed or first.follows) else reviews[:1]
    )
    if len(sampled) > _MOST_REVIEWS:  # at random, since even spacing could keep step with a season
        sampled = np.random.RandomState(0).choice(sampled, _MOST_REVIEWS, replace=False).tolist()
    forms = [
        policy.form(point, cycle, alpha, levels[cycle - 1] if cycle <= len(levels) else math.nan)
        for cycle in sampled
    ]
    numbers = np.array([[getattr(form, key) for key in MOVING] for form in forms], dtype=float)
    return [
        forms[0]._replace(**{key: float(f"{x:.10g}") for key, x in zip(MOVING, row, strict=True)})  # type: ignore[arg-type]
        for row in (numbers.mean(axis=0), numbers.min(axis=0), numbers.max(axis=0))
    ]
