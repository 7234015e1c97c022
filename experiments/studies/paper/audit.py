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
    if math.isnan(computed):
        return NOT_COMPUTABLE
    return MATCHES if abs(shown - computed) <= tolerance else DIFFERS


def rows(part: str, ours: Outcome, stated: Outcome, changed: bool) -> Iterator[dict[str, Any]]:
    """One for each printed number of the part, then one for each difference."""
    numbers = printed.numbers(part)
    computed, under_text = (
        {(each.case, each.quantity): each for each in outcome.values} for outcome in (ours, stated)
    )
    for key in [*numbers, *(key for key, each in computed.items() if each.less)]:
        value = computed[key]
        shown, tolerance = _standard(part, value)
        found = verdict(shown, value.value, tolerance)
        reason = ours.reasons.get(value.quantity, ours.reasons.get("", ""))
        # The reasons are findings about the recovered inputs, and may be false of others.
        if changed and not math.isnan(under_text[key].value):
            reason = _CHANGED
        yield {
            "scenario": part,
            "case": value.case,
            "quantity": value.quantity,
            "printed": shown,
            "computed": value.value,
            "computed_stated": under_text[key].value,
            "tolerance": math.nan if found == NOT_COMPUTABLE else tolerance,
            "verdict": found,
            "standard_error": math.nan if found == NOT_COMPUTABLE else value.error,
            "reason": None if found == MATCHES else reason,
        }


def _standard(part: str, value: Value) -> tuple[float, float]:
    """The printed number, and how near ours must come to it."""
    if value.less:
        profits = printed.column(part, "profit")
        return round(profits[value.case] - profits[value.less], 2), DIFFERENCE_TOLERANCE
    number = printed.numbers(part)[value.case, value.quantity]
    return number.value, number.step / 2 + Z * value.error


def table(found: Sequence[dict[str, Any]]) -> pd.DataFrame:
    columns = list(dict.fromkeys(COLUMNS + NOTES))
    texts = (*_NAMES, "verdict", "reason")
    types = {name: "string" if name in texts else "float64" for name in columns}
    return pd.DataFrame(list(found), columns=columns).astype(types)
