"""`procuresim evm`."""

from typing import Annotated

from typer import Option

from experiments.cli import terminal
from experiments.cli.flags import Reading, RuleFlag, ScenarioArgument, Simulating, StudyFlags, flag


def evm(
    scenario: ScenarioArgument = "adaptive",
    *,
    gas_price: Annotated[float | None, flag("GWEI", "With --ether-price, gives the fee.")] = None,
    ether_price: Annotated[
        float | None, flag("MONEY", "Of one ether, in the scenario's money.")
    ] = None,
    rpc: Annotated[
        str | None, flag("URL", "A development node. Default: one in this process.")
    ] = None,
    trace: Annotated[int, Option(metavar="N", help="Replications to execute.")] = 1,
    rule: RuleFlag = None,
    simulating: Simulating,
) -> None:
    """Execute the smart contracts on an Ethereum virtual machine, and measure their gas."""
    from experiments.studies.evm.executing import evm

    with StudyFlags(simulating, Reading(), rule).prepare("evm", scenario) as (loaded, options):
        options |= {"gas_price": gas_price, "ether_price": ether_price}
        result = evm(loaded, rpc=rpc, trace=trace, **options)
    terminal.show(result)
