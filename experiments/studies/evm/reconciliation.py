"""What the ledger says that each smart contract paid, against the tokens that moved."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from experiments.studies.evm.script import BILLION, WHOLE, Deal
from sim.errors import InvariantError
from sim.scenario.overrides import RETAILER

# Each flow of tokens, and the memo of the buyer's postings for it.
_MEMOS = {
    "paid": "paid from escrow",
    "refund": "escrow refunded",
    "cash_fine": "fine paid in cash",
    "funded": "escrow funded",
}
_IN_WORDS = {
    "paid": "payment",
    "refund": "refund",
    "cash_fine": "fine above the payment",
    "funded": "funding",
    "held": "escrow still held",
}


def reconcile(
    replication: int,
    deals: Mapping[int, Deal],
    ledger: pd.DataFrame,
    flows: Mapping[int, Counter[str]],
) -> Iterator[dict[str, Any]]:
    """Yield one row per contract, with its amounts in the `ledger` and on the blockchain.

    `flows` holds the tokens that moved, by contract number. Any amount that differs by more than
    `rounding` raises `InvariantError`.
    """
    sites = ledger["site"] if "site" in ledger else pd.Series(RETAILER, ledger.index)
    posted = ledger["amount"].groupby([ledger["contract"], sites, ledger["memo"]]).sum().to_dict()
    for number, deal in deals.items():
        ours = {name: posted.get((number, deal.buyer, memo), 0.0) for name, memo in _MEMOS.items()}
        tokens = {name: flows[number][name] for name in _MEMOS}
        for amounts in (ours, tokens):
            amounts["held"] = amounts["funded"] - amounts["paid"] - amounts["refund"]
        row: dict[str, Any] = {"contract": number}
        for name, amount in ours.items():
            theirs = tokens[name] / WHOLE
            if abs(amount - theirs) > rounding(deal):
                raise InvariantError(
                    f"Contract {number} of replication {replication} does not reconcile: its "
                    f"{_IN_WORDS[name]} is {amount:.9f} in the ledger and {theirs:.9f} on the "
                    "chain. This is a fault in procuresim: please report it."
                )
            row |= {f"ledger_{name}": amount, f"chain_{name}": theirs}
        names = {"replication": replication, "site": deal.buyer, "supplier": deal.order.supplier}
        yield row | names | {"ended": deal.ended}


def rounding(deal: Deal) -> float:
    """Return the most money by which rounding units and prices can move a contract's amounts."""
    order, fines = deal.order, deal.order.fines
    units, price = float(order.units), float(order.price)
    latest = max((call.day for call in deal.calls), default=0.0) - float(order.due_day)
    fined = 1 + fines.short + min(fines.late_per_day * max(latest, 0.0), fines.late_cap)
    steps = len(deal.shipped) + 1
    return fined * ((units + 2 * steps * price) / BILLION + 1e-14 * units * price)
