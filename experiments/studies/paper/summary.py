"""The summary of the audit of the paper's printed numbers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from experiments.report.grid import NOTHING, Grid, counted, listed, number
from experiments.report.page import Block, Page, Section
from experiments.storage.results import Results
from experiments.studies.paper import printed
from experiments.studies.paper.audit import DIFFERENCE, DIFFERENCE_TOLERANCE, VERDICTS
from experiments.studies.paper.catalogue import PARTS, Part
from experiments.studies.paper.figures import SYMBOLS
from experiments.studies.paper.inputs import HELD_QUANTITY, Inputs, stated
from experiments.studies.paper.result import Paper
from experiments.studies.paper.sampling import DRAWS, Z
from sim.distributions import distribution_of

_TITLE = "The paper, recomputed"
_SOURCE = (
    "The paper is Cha, Kim, Ryu, Park, Kang and Hwang, “Smart Contract-Enabled Procurement under "
    "Bounded Demand Variability: A Truncated Normal Approach”. Scenarios are numbered as in its "
    "results."
)
_RULE = (
    f"A number matches if ours lies within its tolerance: half the step to which the paper rounds "
    f"it, plus {Z:.2f} standard errors where it rests on a sample. Our values are exact unless "
    f"their section says otherwise. The standard error is that of the paper's sample: {DRAWS:,} "
    "draws, as in its Scenarios 6 and 7, unless it names another size. α* is allowed its rounding "
    "only, since a sample of demand hardly moves it.",
    "Profits from one sample share its error. So in Scenarios 5 to 7, each profit less the first "
    f"in its table at the same σ must also agree to {DIFFERENCE_TOLERANCE} USD, which is about "
    "what rounding and a search for α in steps of 0.01 can lose.",
    "“With stated inputs” takes A₁ and ν from the paper's text. What the text omits is as "
    "recovered, the held Q included, and --set changes nothing in that column.",
)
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


def summarize(result: Results) -> Page:
    """Describe the audit: its inputs, its score, and each part that was run.

    A folder that was reopened keeps only enough for the score.
    """
    audit, manifest = result["audit"], result.manifest
    parts = {part.name: part for part in PARTS}
    score = _score_table(audit, [parts[name] for name in manifest["parts"]])
    sections = [Section("The score", [score, *_RULE])]
    if isinstance(result, Paper):
        inputs = _as_detail(_inputs_table(result.inputs))
        sections.insert(0, Section("The inputs", [_SOURCE, inputs]))
        for part, outcome in result.outcomes.items():
            blocks = list(outcome.blocks)
            if len(checks := audit[audit["scenario"] == part.name]):
                blocks += [*_reasons(checks), _checks_table(part.name, checks)]
            sections.append(Section(part.heading, list(map(_as_detail, blocks))))
    return Page(_TITLE, manifest["finding"], result.notes, sections)


def _as_detail(block: Block) -> Block:
    return replace(block, detail=True) if isinstance(block, Grid) else block


def _inputs_table(inputs: Inputs) -> Grid:
    ours, text, absent = inputs.static, stated().static.adoption, "not given"
    smart, conventional = (
        distribution_of(terms.shortfall).expectation() for terms in inputs.dynamic.contracts.kinds
    )
    rows = [
        ("Price, p", ours.market.price, absent),
        ("Salvage value, s", ours.market.salvage, absent),
        ("Exponent, ν", ours.adoption.exponent, f"{text.exponent:g}"),
        ("Unit saving, A₁", ours.adoption.unit_saving, f"{text.unit_saving:g}"),
        ("A₁ in Scenario 7", inputs.seventh.adoption.unit_saving, f"{text.unit_saving:g}"),
        ("Q in Scenarios 5 to 7", HELD_QUANTITY, absent),
        ("Mean shortfall, smart", smart, absent),
        ("Mean shortfall, conventional", conventional, absent),
    ]
    return Grid(
        ["Input", "Used here", "In the paper"],
        [(name, f"{value:g}", in_paper) for name, value, in_paper in rows],
        "The recovered inputs, after any --set. The tables fix only p − c and c − s, so p and s "
        "rest on taking the suppliers of the paper's cost example, which is also its only source "
        "for A₁ = 5. scenario.toml and dynamic.toml hold every input.",
    )


def _counts(audit: pd.DataFrame) -> list[int]:
    return [int((audit["verdict"] == verdict).sum()) for verdict in VERDICTS]


def score(audit: pd.DataFrame) -> str:
    """Return a sentence that counts the checks that match, differ and cannot be computed."""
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


def _score_table(audit: pd.DataFrame, parts: Sequence[Part]) -> Grid:
    def cells(checks: pd.DataFrame) -> list[str]:
        return [str(count) if len(checks) else NOTHING for count in _counts(checks)]

    rows = [
        [part.name, part.title, *cells(audit[audit["scenario"] == part.name])] for part in parts
    ]
    header = ["Part", "Subject", "Match", "Differ", "Not\ncomputable"]
    return Grid(header, [*rows, ["all", "", *cells(audit)]], left=2)


def theory(claims: pd.DataFrame) -> str:
    """Return sentences that say which of the paper's propositions hold."""
    propositions = claims[claims["claim"].str.startswith("Proposition")]
    groups = propositions["claim"].str.removeprefix("Proposition ").groupby(propositions["status"])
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


def _checks_table(part: str, audit: pd.DataFrame) -> Grid:
    """Return a part's printed and computed numbers side by side, with more decimals in ours."""
    rows = []
    for row in audit.itertuples():
        name = "profit" if row.quantity == DIFFERENCE else row.quantity
        step = printed.numbers(part)[row.case, name].step
        digits = max(-round(math.log10(step)), 0)
        our_digits = 2 if name == "profit" else digits + 1 + (name == "alpha")
        rows.append(
            [
                _case(row.case),
                _quantity(row.quantity),
                number(row.printed, digits),
                number(row.computed, our_digits),
                row.verdict,
                number(row.tolerance, our_digits),
                number(row.standard_error or math.nan, our_digits),
                number(row.computed_stated, our_digits),
            ]
        )
    header = ["Case", "Quantity", "Printed", "Computed", "Verdict", "Tolerance"]
    return Grid([*header, "Standard error", "With stated inputs"], rows, left=2)


def _reasons(audit: pd.DataFrame) -> Iterator[str]:
    for (verdict, reason), checks in audit.groupby(["verdict", "reason"], sort=False):
        names = "; ".join(map(_quantity, checks["quantity"].unique()))
        yield f"{verdict.replace('-', ' ').capitalize()} ({names}). {reason}"
