"""Each printed number beside ours, with a verdict."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from experiments.studies.paper import printed
from experiments.studies.paper.outcome import Outcome, Value
from experiments.studies.paper.sampling import Z

MATCHES, DIFFERS, NOT_COMPUTABLE = VERDICTS = ("matches", "differs", "not-computable")
DIFFERENCE = "profit_difference"
# Profits from one sample share its error. Between two of them, what is left is their rounding
# and what a search for α in steps of 0.01 can lose.
DIFFERENCE_TOLERANCE = 0.05

_NAMES = ("scenario", "case", "quantity")
COLUMNS = (*_NAMES, "printed", "computed", "computed_stated", "tolerance", "verdict")
NOTES = (*_NAMES, "standard_error", "reason")
_CHANGED = (
    "Inputs were changed with --set, so this is no longer the paper's case. Run without it for "
    "the verdict and the reason under the recovered inputs."
)


def verdict(shown: float, computed: float, tolerance: float) -> str:
    """Judge a computed value against the printed one, `shown`, within an absolute `tolerance`."""
    if math.isnan(computed):
        return NOT_COMPUTABLE
    return MATCHES if abs(shown - computed) <= tolerance else DIFFERS


def rows(part: str, ours: Outcome, stated: Outcome, changed: bool) -> Iterator[dict[str, Any]]:
    """Yield an audit row for each printed number of a part, then for each difference of profits.

    Args:
        part: The part's name.
        ours: Its outcome under the inputs in use.
        stated: Its outcome under the inputs that the paper's text states.
        changed: Whether the user changed the inputs.
    """
    numbers = printed.numbers(part)
    computed, as_stated = (
        {(value.case, value.quantity): value for value in outcome.values}
        for outcome in (ours, stated)
    )
    for key in [*numbers, *(key for key, value in computed.items() if value.less)]:
        value = computed[key]
        shown, tolerance = _standard(part, value)
        judgement = verdict(shown, value.value, tolerance)
        reason = ours.reasons.get(value.quantity, ours.reasons.get("", ""))
        # The reasons are findings about the recovered inputs, and may be false of others.
        if changed and not math.isnan(as_stated[key].value):
            reason = _CHANGED
        yield {
            "scenario": part,
            "case": value.case,
            "quantity": value.quantity,
            "printed": shown,
            "computed": value.value,
            "computed_stated": as_stated[key].value,
            "tolerance": math.nan if judgement == NOT_COMPUTABLE else tolerance,
            "verdict": judgement,
            "standard_error": math.nan if judgement == NOT_COMPUTABLE else value.error,
            "reason": None if judgement == MATCHES else reason,
        }


def _standard(part: str, value: Value) -> tuple[float, float]:
    """The printed number, and how near ours must come to it."""
    if value.less:
        profits = printed.column(part, "profit")
        return round(profits[value.case] - profits[value.less], 2), DIFFERENCE_TOLERANCE
    number = printed.numbers(part)[value.case, value.quantity]
    return number.value, number.step / 2 + Z * value.error


def table(records: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """Collect audit rows in a table, whose columns have the same types even if it is empty."""
    columns = list(dict.fromkeys(COLUMNS + NOTES))
    texts = (*_NAMES, "verdict", "reason")
    types = {name: "string" if name in texts else "float64" for name in columns}
    return pd.DataFrame(list(records), columns=columns).astype(types)
