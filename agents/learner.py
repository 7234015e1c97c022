"""Building a learning rule afresh, asking it for the next α, and checking its answer."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from agents.preparation import PreparedNetwork, PreparedPoint, naming_site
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


def learner_makers(prepared: PreparedNetwork) -> dict[str, Callable[[], Learner | None]]:
    """Return, for each site, a function that makes a new learner for a replication or a batch.

    The function returns None where no rule moves α, which spares the engine from building a `Seen`.
    """
    makers = {}
    if prepared.network.item_names:  # α belongs to the site, and not to one of its items
        return dict.fromkeys(prepared.sites, lambda: None)
    for name, prepared_point in prepared.sites.items():
        with naming_site(name):
            makers[name] = _learner_maker(prepared_point)
    return makers


def _learner_maker(prepared: PreparedPoint) -> Callable[[], Learner | None]:
    learning = prepared.point.learning
    if prepared.path:
        return lambda: None
    if isinstance(learning.rule, UserCode):
        code, make = learning.rule, learning.rule.maker(learning.parameters, learning.common)
        return lambda: _checked(make(), code, prepared)
    if learning.rule == "fixed":
        return lambda: None
    rule = RULES[learning.rule]
    if rule.solves:
        for point in prepared.point.regimes.values():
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


def _checked(rule: Callable[[Seen], Any], code: UserCode, prepared: PreparedPoint) -> Learner:
    """Wrap a user's rule, so that a failure or a bad answer raises an `InputError` naming it."""

    def message(seen: Seen, problem: str, fix: str) -> str:
        when = f"on day {seen.cycle * prepared.point.cycle_days:.10g}, after cycle {seen.cycle}"
        empty = [name for name in RATES if np.isnan(getattr(seen, name)).any()]
        note = f" These rates were empty (NaN) in that cycle: {', '.join(empty)}." if empty else ""
        return f"The rule '{code.name}' {problem} {when}.{note} {fix}"

    def learn(seen: Seen, alpha: Real) -> Real:
        answer = code.attempt(
            lambda: rule(seen), lambda cause: message(seen, f"raised {cause}", "Fix the rule.")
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
            raise InputError(message(seen, f"returned {_abbreviated(answer)}", fix))
        prepared.answers.count(answer, getattr(seen.replication, "size", 1))
        return _bounded(answer)

    return learn


def _abbreviated(answer: Any) -> str:
    if isinstance(answer, np.ndarray) and answer.dtype.kind == "f" and np.isnan(answer).any():
        answer = math.nan
    return repr(float(answer) if isinstance(answer, float) else answer)[:80]
