"""`procuresim evm`."""

from typing import Annotated

from typer import Option

from experiments.cli import terminal
from experiments.cli.flags import RuleFlag, ScenarioArgument, SetFlag, Simulating, overrides


def evm(
    scenario: ScenarioArgument = "adaptive",
    *,
    gas_price: Annotated[
        float | None, Option(metavar="GWEI", help="With --ether-price, gives the fee.")
    ] = None,
    ether_price: Annotated[
        float | None, Option(metavar="MONEY", help="Of one ether, in the scenario's money.")
    ] = None,
    rpc: Annotated[
        str | None, Option(metavar="URL", help="A development node. Default: one in this process.")
    ] = None,
    trace: Annotated[int, Option(metavar="N", help="Replications to execute.")] = 1,
    settings: SetFlag = None,
    rule: RuleFlag = None,
    simulating: Simulating,
) -> None:
    """Execute the smart contracts on an Ethereum virtual machine, and measure their gas."""
    from experiments.cli.rules import load_with_rule
    from experiments.studies.evm import executing, words

    loaded, spec = load_with_rule(scenario, overrides(settings) | simulating.keys, rule)
    with simulating.options(f"evm-{loaded.name}") as options:
        result = executing.evm(
            loaded,
            gas_price=gas_price,
            ether_price=ether_price,
            rpc=rpc,
            trace=trace,
            rule=spec,
            **options,
        )
    terminal.say("\n\n".join(words.finding(result)))
    terminal.table(words.gas(result))
    terminal.table(words.amounts(result))
    terminal.closing(result)
