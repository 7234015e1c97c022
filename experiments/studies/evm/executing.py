"""`evm`: running a scenario's smart contracts through a real escrow."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import pandas as pd

from agents.preparation import PreparedNetwork
from experiments.auto import planned
from experiments.engines.events import EventEngine
from experiments.notes import scenario_notes
from experiments.report.grid import counted
from experiments.report.terms import whose
from experiments.running.frames import log_frame
from experiments.running.options import Options, Settings, whole_number
from experiments.running.study import study
from experiments.studies.evm.decision import weigh, with_fee
from experiments.studies.evm.node import Node, require_extra
from experiments.studies.evm.reconciliation import reconcile
from experiments.studies.evm.result import FEE_FILE, Execution
from experiments.studies.evm.script import Call, Deal, script
from experiments.studies.evm.settlement import Settlement
from experiments.studies.rule_specs import RuleLike, with_rule
from sim import limits
from sim.accounts.trace import logs_of, unpack
from sim.errors import InputError
from sim.network import network_of
from sim.notes import Note
from sim.scenario.checks import require_one_item
from sim.scenario.model import Scenario
from sim.streams import Streams
from sim.values import is_number, scalar

_GWEI = 1e-9  # ether


class Traced(NamedTuple):
    """One traced replication: its smart contracts, the calls that they lead to, and its journal."""

    number: int
    deals: dict[int, Deal]
    calls: list[Call]
    ledger: pd.DataFrame


def evm(
    scenario: Scenario | str | Path = "adaptive",
    *,
    gas_price: float | None = None,
    ether_price: float | None = None,
    rpc: str | None = None,
    trace: int = 1,
    rule: RuleLike | None = None,
    **options: Unpack[Options],
) -> Execution:
    """Execute the smart contracts of the first `trace` replications, and reconcile them.

    With `gas_price` in gwei and `ether_price` in the scenario's money, it also finds the fee of a
    contract, the best α at that fee, and the gas price above which that is 0. `rpc` is the URL of
    a development node; without it, the chain runs in this process. `rule` and the options are
    those of `simulate`. It needs the extra `evm`.
    """
    settings, prices = Settings.of(options), _prices(gas_price, ether_price)
    require_extra()
    scenario, rule_notes = with_rule(settings.load(scenario), rule)
    require_one_item(scenario, "evm")
    count = min(whole_number("trace", trace, 1), scenario.replications)
    traced = list(traces(scenario, count))
    node = Node(rpc)

    arguments = ["scenario.toml", *["--trace", str(count)] * (count > 1)]
    if prices:
        arguments += ["--gas-price", repr(prices[0]), "--ether-price", repr(prices[1])]
    extras = (["alphas"], [FEE_FILE]) if prices else ()
    with study(settings, Execution, scenario, {"arguments": arguments}, *extras) as work:
        settlement = Settlement(node)
        tables = execute(settlement, traced, settings)
        gas = _gas_per_contract(tables)
        manifest: dict[str, Any] = {"node": node.client}
        manifest["deployment_gas"] = settlement.deployment_gas
        notes = [*_notes(tables, gas, bool(prices)), *rule_notes, *scenario_notes(scenario)]
        if prices and gas is not None:
            fee = gas * prices[0] * _GWEI * prices[1]
            tables["alphas"], decision = weigh(work, scenario, fee)
            manifest |= {"gas_price": prices[0], "ether_price": prices[1], "fee": fee, **decision}
            manifest |= {"whose": whose(scenario), "replications": scenario.replications}
            if work.folder:
                work.folder.write_scenario(FEE_FILE, with_fee(scenario, fee).replace(site=None))
        return work.finish(
            Execution, tables, scenario, name=scenario.name, notes=notes, gas=gas, **manifest
        )


def _prices(gas_price: Any, ether_price: Any) -> tuple[float, float] | None:
    """Check the prices of gas and ether, and return both, or None if neither was given."""
    given = {"gas_price": gas_price, "ether_price": ether_price}
    if gas_price is None and ether_price is None:
        return None
    for name, value in given.items():
        value = given[name] = scalar(value, name)
        if value is None:
            raise InputError("A fee needs both --gas-price and --ether-price. Give the other too.")
        if not (is_number(value) and 0 < value < 1e9):
            raise InputError(
                f"{name} = {value} is not valid. Give a number above 0, and below 1e9."
            )
    return float(given["gas_price"]), float(given["ether_price"])


def traces(scenario: Scenario, count: int) -> Iterator[Traced]:
    """Simulate the first `count` replications in the event engine, and yield each as `Traced`.

    Raise `InputError` if they place no smart contract, or need too many transactions.
    """
    plan, calls = PreparedNetwork(planned(network_of(scenario))), 0
    sellers = [name for name, site in network_of(scenario).points.items() if site.buyers]
    if count * scenario.cycles > limits.EVM_TRANSACTIONS:
        raise _too_many()
    for index in range(count):
        engine = EventEngine(plan, Streams(scenario.seed, range(index, index + 1), scenario.cycles))
        replication = engine.start(0, traced=True)
        orders = replication.world.orders = []
        replication.finish()
        events, ledger = (
            log_frame(unpack(engine.logs[name].close()), columns)
            for name, columns in logs_of(bool(scenario.sites)).items()
        )
        traced = Traced(index + 1, *script(events, orders, sellers), ledger)
        if (calls := calls + len(traced.calls)) > limits.EVM_TRANSACTIONS:
            raise _too_many()
        yield traced
    if not calls:
        raise InputError(
            f"{scenario.name} places no smart contract, so there is nothing to execute. Give it "
            "some, as with --set learning.alpha=0.5."
        )


def _too_many() -> InputError:
    return InputError(
        f"The run is past the limit of {limits.EVM_TRANSACTIONS:,} transactions or traced cycles "
        "for evm. Lower --cycles or --trace."
    )


def execute(
    settlement: Settlement, traced: list[Traced], settings: Settings
) -> dict[str, pd.DataFrame]:
    """Send the replications' calls to the escrow, and reconcile its payments with the ledger.

    Return the tables `transactions` and `reconciliation`. Progress goes to `settings.progress`.
    """
    planned = sum(len(replication.calls) for replication in traced)
    done = iter(range(1, planned + 1))

    def sent() -> None:
        if settings.progress:
            settings.progress(next(done), planned)

    transactions = []
    contracts: list[dict[str, Any]] = []
    for number, deals, calls, ledger in traced:
        gas, flows = settlement.run(deals, calls, sent)
        contracts += reconcile(number, deals, ledger, flows)
        transactions += [
            (call.contract, call.step, call.day, used, number, (*call.arguments, 0)[0])
            for call, used in zip(calls, gas, strict=True)
        ]
    columns = ["contract", "step", "day", "gas", "replication", "part"]
    return {
        "transactions": pd.DataFrame(transactions, columns=columns),
        "reconciliation": pd.DataFrame(contracts),
    }


def _gas_per_contract(tables: dict[str, pd.DataFrame]) -> float | None:
    """Return the mean gas of the contracts that ended, or None if none did."""
    keys, contracts = ["replication", "contract"], tables["reconciliation"]
    ended = tables["transactions"].merge(contracts.loc[contracts["ended"], keys])
    mean = float(ended.groupby(keys)["gas"].sum().mean())
    return None if math.isnan(mean) else mean


def _notes(tables: dict[str, pd.DataFrame], gas: float | None, priced: bool) -> Iterator[Note]:
    if gas is None:
        yield Note(
            "gas-unknown",
            "No contract ended within the run, so a whole one's gas is not known. Raise --cycles.",
        )
    elif still_open := int((~tables["reconciliation"]["ended"]).sum()):
        yield Note(
            "contracts-open",
            f"{counted(still_open, 'contract')} had not ended at the last close. Such a one is "
            "reconciled as far as it went, and left out of the gas of a whole contract.",
        )
    if priced and gas is not None:
        yield Note(
            "fee-covers-gas-only",
            "The fee replaces contracts.smart.fee, and covers both parties' gas alone: not a "
            "rollup's data fees, nor whoever reports a delivery.",
        )
