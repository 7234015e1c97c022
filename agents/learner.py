"""Building a learning rule afresh, asking it for the next α, and checking its answer."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from agents.preparation import PreparedNetwork, PreparedPoint, blaming
from agents.rules import RULES
from agents.views.seen import Seen
from sim.accounts.record import RATES
from sim.errors import InputError
from sim.numeric import Real, clip
from sim.theory.optimum import require_bounded
from sim.usercode import UserCode
from sim.values import is_number

Learner = Callable[[Seen, Real], Real]  # (what was seen, the current α) → the next α
_Rule = TypeVar("_Rule")


def vectorized(rule: _Rule) -> _Rule:
    """Declare that a rule works on arrays of replications, so that the batch engine can run it."""
    rule.vectorized = True  # type: ignore[attr-defined]
    return rule


def learner_makers(plan: PreparedNetwork) -> dict[str, Callable[[], Learner | None]]:
    """For each site, a function that gives a replication, or a batch, a learner of its own.

    It gives None where no rule moves α, which spares the engine building what a rule would see.
    """
    makers = {}
    for name, site in plan.sites.items():
        with blaming(name):
            makers[name] = _maker(site)
    return makers


def _maker(plan: PreparedPoint) -> Callable[[], Learner | None]:
    learning = plan.point.learning
    if plan.path:
        return lambda: None
    if isinstance(learning.rule, UserCode):
        code, make = learning.rule, learning.rule.maker(learning.parameters, learning.common)
        return lambda: _checked(make(), code, plan)
    if learning.rule == "fixed":
        return lambda: None
    rule = RULES[learning.rule]
    if rule.solves:
        for point in plan.point.regimes.values():
            require_bounded(point)
    keys = {**learning.parameters, **({"signal": learning.signal} if rule.reads_signal else {})}

    def built_in() -> Learner:
        decide = rule(**keys)
        return lambda seen, alpha: _bounded(decide(seen))

    return built_in


def _bounded(alpha: Any) -> Real:
    if isinstance(alpha, np.ndarray) and alpha.ndim:
        return clip(alpha.astype(float), 0.0, 1.0)
    return float(clip(alpha, 0.0, 1.0))


def _checked(rule: Callable[[Seen], Any], code: UserCode, plan: PreparedPoint) -> Learner:
    def blame(seen: Seen, problem: str, fix: str) -> str:
        when = f"on day {seen.cycle * plan.point.cycle_days:.10g}, after cycle {seen.cycle}"
        empty = [name for name in RATES if np.isnan(getattr(seen, name)).any()]
        note = f" These rates were empty (NaN) in that cycle: {', '.join(empty)}." if empty else ""
        return f"The rule '{code.name}' {problem} {when}.{note} {fix}"

    def learn(seen: Seen, alpha: Real) -> Real:
        answer = code.attempt(
            lambda: rule(seen), lambda cause: blame(seen, f"raised {cause}", "Fix the rule.")
        )
        if answer is None:
            return alpha
        fits = (
            isinstance(answer, np.ndarray)
            and answer.shape == np.shape(seen.alpha)
            and answer.dtype.kind in "fiu"
            and not np.isnan(answer).any()
        )
        if not (fits or is_number(answer)):
            fix = "Return a number, or None to hold α."
            raise InputError(blame(seen, f"returned {_short(answer)}", fix))
        plan.answers.count(answer, getattr(seen.replication, "size", 1))
        return _bounded(answer)

    return learn


def _short(answer: Any) -> str:
    if isinstance(answer, np.ndarray) and answer.dtype.kind == "f" and np.isnan(answer).any():
        answer = math.nan
    return repr(float(answer) if isinstance(answer, float) else answer)[:80]
