"""The audit in words and tables."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from experiments.report.grid import NOTHING, Grid, counted, listed, number
from experiments.studies.paper import printed
from experiments.studies.paper.audit import DIFFERENCE, VERDICTS
from experiments.studies.paper.catalogue import Part
from experiments.studies.paper.figures import SYMBOLS

CAVEAT = (
    "The price, the salvage value and other inputs were recovered from the paper's own tables, "
    "and the shortfalls of Scenario 11 are our mechanism, calibrated to its table. So a match "
    "shows consistency, and is no independent validation."
)
_QUANTITIES = {
    "alpha": "α",
    "quantity": "order Q",
    "full_adoption_cost": "A₃",
    "variance_percent": "share of variance, %",
    "well_served_percent": "P(fill ≥ 0.9), %",
    "cvar": "CVaR",
    "replications": "sample size",
    **{name: name.upper() for name in ("aic", "bic", "rmse", "ks", "cv", "sd")},
    **{f"p{share}": f"{share}th percentile" for share in (10, 25, 75, 90)},
}


def _counts(audit: pd.DataFrame) -> list[int]:
    return [int((audit["verdict"] == verdict).sum()) for verdict in VERDICTS]


def score(audit: pd.DataFrame) -> str:
    if audit.empty:
        return "The paper prints no numbers for these parts."
    matches, differs, unknown = _counts(audit)
    differences = int((audit["quantity"] == DIFFERENCE).sum())
    checked = counted(len(audit) - differences, "printed number")
    if differences:
        checked += f" and {differences} differences between them"
    return (
        f"Of {len(audit)} checks ({checked}), {matches} match, {differs} differ and {unknown} "
        "cannot be computed."
    )


def by_part(audit: pd.DataFrame, parts: Sequence[Part]) -> Grid:
    def cells(own: pd.DataFrame) -> list[str]:
        return [str(count) if len(own) else NOTHING for count in _counts(own)]

    rows = [
        [part.name, part.title, *cells(audit[audit["scenario"] == part.name])] for part in parts
    ]
    header = ["Part", "Subject", "Match", "Differ", "Not\ncomputable"]
    return Grid(header, [*rows, ["all", "", *cells(audit)]], left=2)


def theory(claims: pd.DataFrame) -> str:
    own = claims[claims["claim"].str.startswith("Proposition")]
    groups = own["claim"].str.removeprefix("Proposition ").groupby(own["status"])
    return " ".join(
        f"Proposition {numbers.item()} {status}."
        if len(numbers) == 1
        else f"Propositions {listed(list(numbers))} {status.replace('s', '', 1)}."
        for status, numbers in groups
    )


def _quantity(name: str) -> str:
    return _QUANTITIES.get(name) or name.replace("_percent", ", %").replace("_", " ")


def _case(text: str) -> str:
    for name, symbol in {**SYMBOLS, "alpha": "α"}.items():
        text = text.replace(name, symbol)
    return text


def side_by_side(part: str, audit: pd.DataFrame) -> Grid:
    """A part's rows. Ours have one more decimal than the paper's."""
    rows = []
    for row in audit.itertuples():
        name = "profit" if row.quantity == DIFFERENCE else row.quantity
        step = printed.numbers(part)[row.case, name].step
        digits = max(-round(math.log10(step)), 0)
        ours = 2 if name == "profit" else digits + 1 + (name == "alpha")
        rows.append(
            [
                _case(row.case),
                _quantity(row.quantity),
                number(row.printed, digits),
                number(row.computed, ours),
                row.verdict,
                number(row.tolerance, ours),
                number(row.standard_error or math.nan, ours),
                number(row.computed_stated, ours),
            ]
        )
    header = ["Case", "Quantity", "Printed", "Computed", "Verdict", "Tolerance"]
    return Grid([*header, "Standard error", "With stated inputs"], rows, left=2)


def reasons(audit: pd.DataFrame) -> Iterator[str]:
    for (verdict, reason), own in audit.groupby(["verdict", "reason"], sort=False):
        names = "; ".join(map(_quantity, own["quantity"].unique()))
        yield f"{verdict.replace('-', ' ').capitalize()} ({names}). {reason}"
