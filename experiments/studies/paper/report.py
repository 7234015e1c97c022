"""The report of the audit."""

from collections.abc import Iterator

import pandas as pd

from experiments.report.grid import Grid
from experiments.report.page import Block, Code, Page, Section
from experiments.storage.results import Results
from experiments.studies.paper import words
from experiments.studies.paper.audit import DIFFERENCE_TOLERANCE
from experiments.studies.paper.catalogue import PARTS, Part
from experiments.studies.paper.inputs import HELD_QUANTITY, Inputs, stated
from experiments.studies.paper.outcome import Outcome
from experiments.studies.paper.result import Paper
from experiments.studies.paper.sampling import DRAWS, Z
from sim.distributions import distribution_of
from sim.shell import command_line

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


def page(result: Paper) -> Page:
    audit, outcomes, manifest = result["audit"], result.outcomes, result.manifest
    sections = [
        Section("The inputs", [_SOURCE, _inputs(result.inputs)]),
        Section("The score", [words.by_part(audit, list(outcomes)), *_RULE]),
    ]
    for part, outcome in outcomes.items():
        own = audit[audit["scenario"] == part.name]
        sections.append(Section(part.heading, list(_blocks(part, outcome, own))))
    versions = ", ".join(f"{name} {each}" for name, each in manifest["versions"].items())
    command = Code(command_line(["procuresim", "paper", *manifest["arguments"]]))
    sections.append(Section("Reproduce it", [command, f"Versions: {versions}."]))
    return Page(_TITLE, manifest["finding"], manifest["notes"], sections)


def head(result: Results) -> Page:
    """The score, which needs only what a folder keeps."""
    manifest = result.manifest
    score = words.by_part(
        result["audit"], [part for part in PARTS if part.name in manifest["parts"]]
    )
    return Page(_TITLE, manifest["finding"], manifest["notes"], [Section("The score", [score])])


def _blocks(part: Part, outcome: Outcome, audit: pd.DataFrame) -> Iterator[Block]:
    yield from outcome.blocks
    if len(audit):
        yield from words.reasons(audit)
        yield words.side_by_side(part.name, audit)


def _inputs(inputs: Inputs) -> Grid:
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
        [(name, f"{value:g}", there) for name, value, there in rows],
        "The recovered inputs, after any --set. The tables fix only p − c and c − s, so p and s "
        "rest on taking the suppliers of the paper's cost example, which is also its only source "
        "for A₁ = 5. scenario.toml and dynamic.toml hold every input.",
    )
