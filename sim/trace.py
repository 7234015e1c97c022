"""The event log and journal of a traced replication."""

from typing import Any

import simpy

from sim.ledger import ACCOUNTS

EVENT_COLUMNS = (
    *("replication", "cycle", "day", "contract", "kind", "supplier", "event"),
    *("units", "missing", "amount", "fine", "refund", "disruption", "factor"),
)
LEDGER_COLUMNS = ("replication", "cycle", "day", "contract", "debit", "credit", "amount", "memo")


class Trace:
    def __init__(self, env: simpy.Environment, replication: int) -> None:
        self.events: list[dict[str, Any]] = []
        self.postings: list[dict[str, Any]] = []
        self.cycle = 1
        self.contract: int | None = None  # the one that postings are made for
        self._env = env
        self._replication = replication

    def _stamp(self) -> dict[str, Any]:
        day = round(float(self._env.now), 9)
        return {"replication": self._replication, "cycle": self.cycle, "day": day}

    def event(self, event: str, **details: Any) -> None:
        self.events.append({**self._stamp(), "event": event, **details})

    def posting(self, debit: int, credit: int, amount: float, memo: str) -> None:
        accounts = {"debit": ACCOUNTS[debit], "credit": ACCOUNTS[credit]}
        details = {"contract": self.contract, "amount": amount, "memo": memo}
        self.postings.append({**self._stamp(), **accounts, **details})
