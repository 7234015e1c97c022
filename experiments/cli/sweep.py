"""`procuresim sweep`."""

from typing import Annotated

from typer import Option

from experiments.cli import terminal
from experiments.cli.flags import (
    DemandFlag,
    Reading,
    RuleFlag,
    ScenarioArgument,
    SetFlag,
    Simulating,
    overrides,
    pairs,
)
from experiments.cli.solve import AlphaFlag, QuantityFlag


def sweep(
    scenario: ScenarioArgument = "adaptive",
    *,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUES", help="As A,B,C, LOW:HIGH or LOW:HIGH:COUNT. Repeatable."),
    ] = None,
    design: Annotated[
        str | None, Option(metavar="grid|lhs|sobol", help="Default: lhs with a range, else grid.")
    ] = None,
    samples: Annotated[
        int | None,
        Option(
            metavar="N", help="Values a range (grid: 11), points (lhs: 100), base (sobol: 256)."
        ),
    ] = None,
    settings: SetFlag = None,
    rule: RuleFlag = None,
    exact: Annotated[bool, Option("--exact", help="Solve each point; do not simulate.")] = False,
    alpha: AlphaFlag = None,
    quantity: QuantityFlag = None,
    demand: DemandFlag = None,
    simulating: Simulating,
    reading: Reading,
) -> None:
    """Vary keys on a grid, a Latin hypercube or a Sobol design."""
    from experiments.cli.rules import load_with_rule
    from experiments.studies.sweep import sweeping, words

    varied = pairs("--vary", vary, "Give all its values at once, as KEY=A,B,C.")
    keys = reading.replaying(demand) | overrides(settings) | simulating.keys
    loaded, spec = load_with_rule(scenario, keys, rule)
    with simulating.options(f"sweep-{loaded.name}") as options:
        result = sweeping.sweep(
            loaded,
            varied,
            design=design,
            samples=samples,
            rule=spec,
            exact=exact,
            alpha=alpha,
            quantity=quantity,
            **options,
        )
    terminal.say(" ".join(words.finding(result)))
    terminal.table(words.points(result, 25) if result.indices is None else words.indices(result))
    if len(result.skipped):
        terminal.table(words.skipped(result, 10))
    terminal.closing(result)
