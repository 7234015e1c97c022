"""Sending a script to the escrow, and following the tokens."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from experiments.studies.evm.node import DAY, Node
from experiments.studies.evm.script import Call, Deal
from sim.errors import InvariantError

_MINTED = 2**200
_SUPPLIERS_STEPS = ("ship", "dispute")
# Each flow of tokens, by who sends it and who gets it.
FLOWS = {
    ("buyer", "escrow"): "funded",
    ("escrow", "supplier"): "paid",
    ("escrow", "buyer"): "refund",
    ("supplier", "buyer"): "cash_fine",
}


class Settlement:
    """The escrow and its token on a node, with an account for each buyer and each supplier.

    Where a node has too few accounts, buyers share some and suppliers share the others.
    """

    def __init__(self, node: Node) -> None:
        self.node = node
        self.token, _ = node.deploy("token")
        self.escrow, self.deployment_gas = node.deploy("escrow", self.token.address)
        self._accounts: tuple[dict[str, str], dict[str, str]] = {}, {}  # of buyers, and suppliers
        self._pairs: set[tuple[str, str]] = set()
        self._balances = Counter({self.escrow.address: 0})  # as the transfers give them
        self._orders = 0

    def parties(self, buyer: str, supplier: str) -> tuple[str, str]:
        """Return the accounts of a buyer and a supplier, funded and ready to trade together."""
        pair = self._account(0, buyer), self._account(1, supplier)
        if pair not in self._pairs:
            self._pairs.add(pair)
            self.node.prepare(pair[1], self.escrow, "trust", pair[0], True)
        return pair

    def _account(self, side: int, name: str) -> str:
        known, usable = self._accounts[side], self.node.accounts[side::2]
        account = known.setdefault(name, usable[len(known) % len(usable)])
        if account not in self._balances:
            self._balances[account] = _MINTED
            self.node.prepare(account, self.token, "mint", _MINTED)
            self.node.prepare(account, self.token, "approve", self.escrow.address, 2**256 - 1)
        return account

    def run(
        self, deals: Mapping[int, Deal], calls: Sequence[Call], sent: Callable[[], None]
    ) -> tuple[list[int], dict[int, Counter[str]]]:
        """Send the calls in order, and call `sent` after each.

        Return the gas of each call and, by contract number, the tokens of each of the `FLOWS`.
        """
        terms: dict[int, tuple[Any, ...]] = {}
        for number, deal in deals.items():
            if deal.calls:
                self._orders += 1
                parties = self.parties(deal.buyer, deal.order.supplier)
                terms[number] = self._orders, *parties, *deal.clauses()
        start, gas = self.node.now + DAY, []
        flows: dict[int, Counter[str]] = {number: Counter() for number in deals}
        for call in calls:
            _, buyer, supplier, *_ = terms[call.contract]
            sender = supplier if call.step in _SUPPLIERS_STEPS else buyer
            arguments, second = (terms[call.contract], *call.arguments), start + call.second
            receipt = self.node.transact(sender, self.escrow, call.step, *arguments, second=second)
            if not receipt["status"]:
                raise InvariantError(
                    f"The escrow refused to {call.step} contract {call.contract} on day "
                    f"{call.day:g}. If no amount is above 1e15, this is a fault in procuresim: "
                    "please report it."
                )
            gas.append(receipt["gasUsed"])
            roles = {buyer: "buyer", supplier: "supplier", self.escrow.address: "escrow"}
            for source, target, amount in self._transfers(receipt):
                flows[call.contract][FLOWS[roles[source], roles[target]]] += amount
                self._balances[source] -= amount
                self._balances[target] += amount
            sent()
        self._check_balances()
        return gas, flows

    def _transfers(self, receipt: Mapping[str, Any]) -> Iterator[tuple[str, str, int]]:
        """Yield the sender, the recipient and the amount of each transfer of the token."""
        address = self.node.web3.to_checksum_address
        for log in receipt["logs"]:
            if log["address"] == self.token.address:
                source, target = (address(topic[-20:]) for topic in log["topics"][1:3])
                yield source, target, int.from_bytes(log["data"])

    def _check_balances(self) -> None:
        """Raise `InvariantError` unless every balance matches the transfers that were counted."""
        for account, expected in self._balances.items():
            if (held := self.node.balance(self.token, account)) != expected:
                raise InvariantError(
                    f"The account {account} holds {held} of the token, and its transfers come to "
                    f"{expected}. Let nothing else use the node meanwhile."
                )
