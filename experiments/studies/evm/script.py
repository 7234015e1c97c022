"""A traced replication's smart contracts, as the terms and the calls that the escrow takes.

The script says who does what and when, and how many units. It holds no payment and no fine: the
escrow works those out.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from experiments.studies.evm.node import DAY
from sim.scenario.overrides import RETAILER
from sim.trade.clauses import Order

BILLION, WHOLE = 10**9, 10**18  # what one unit or price, and one share or token, count as
_NEVER = 2**64  # seconds
_TICK = 1e-4  # seconds: the simulator's times are good to 1e-9 day
STEPS = {
    "funded": "fund",
    "shipped": "ship",
    "delivered": "deliver",
    "disputed": "dispute",
    "settled": "settle",
    "cancelled": "cancel",
}


class Call(NamedTuple):
    """One transaction to send to the escrow: a step in the life of a contract."""

    contract: int
    step: str
    day: float
    second: int  # of its block, from day 0
    arguments: tuple[int, ...]  # after the terms: the part's number, and any units


@dataclass
class Deal:
    """One smart contract: its order, its calls so far, and its units in billionths."""

    order: Order
    buyer: str
    in_parts: bool  # whether its supplier is a site
    unshipped: int
    calls: list[Call] = field(default_factory=list)
    shipped: dict[int, int] = field(default_factory=dict)  # units, by part

    @property
    def ended(self) -> bool:
        """Whether every unit of the contract has been settled or cancelled."""
        over = {call.arguments[0] for call in self.calls if call.step in ("settle", "cancel")}
        return not self.unshipped and over >= self.shipped.keys()

    def clauses(self) -> tuple[int, ...]:
        """Return the fields of the escrow's struct `Terms`, from `units` on, as integers.

        Calls of one instant are a second apart. So that this changes nothing, each time in the
        terms gives way by as many seconds as the call that it governs was held up.
        """
        order, draws, fines = self.order, self.order.draws, self.order.fines
        funded = self.calls[0].second
        delivered = {call.arguments[0]: call for call in self._calls("deliver")}
        disputed = {call.arguments[0] for call in self._calls("dispute")}
        due_seconds = (
            call.second - funded - _seconds(call.day - float(order.due_day))
            for call in delivered.values()
        )
        due = min(due_seconds, default=_seconds(float(draws.promised_days)))
        deadline = _NEVER
        if fines.cancel_after_days is not None:
            deadline = _seconds(float(order.last_day - order.day))
        deadline = min([deadline, *(call.second - funded for call in self._calls("cancel"))])
        waits = {
            call.arguments[0]: call.second - delivered[call.arguments[0]].second
            for call in self._calls("settle")
        }
        settlement = min([_seconds(float(draws.settlement_days)), *waits.values()])
        further = (waits[part] - settlement for part in disputed & waits.keys())
        dispute = min([_seconds(float(draws.dispute_days)), *further])
        shares = fines.short, fines.late_per_day, min(fines.late_cap, 1e30)
        return (
            *(round(float(amount) * BILLION) for amount in (order.units, order.price)),
            *(due, deadline, settlement, dispute, math.floor(draws.grace_days)),
            *(round(share * WHOLE) for share in shares),
        )

    def _calls(self, step: str) -> Iterator[Call]:
        return (call for call in self.calls if call.step == step)

    def arguments(self, step: str, event: Any) -> tuple[int, ...] | None:
        """Return the arguments of the call `step` for a row of the event log, or None for no call.

        A shipment or a cancellation also updates the units shipped and unshipped.
        """
        part = 1  # an outside supplier ships the whole
        if self.in_parts:
            part = 0 if pd.isna(event.part) else int(event.part)
        if step == "fund":
            return () if self.unshipped else None
        if step == "ship":
            units = round(event.units * BILLION)
            # The last part takes what rounding has left over.
            units = self.unshipped if self.unshipped - units <= part else units
            if not units:
                return None
            self.unshipped, self.shipped[part] = self.unshipped - units, units
            return part, units
        if step == "cancel" and part not in self.shipped:
            # All that has not shipped has one deadline, and is cancelled in one call.
            left, self.unshipped = self.unshipped, 0
            return (0,) if left else None
        if part not in self.shipped:
            return None
        if step == "deliver":
            return part, min(round(event.missing * BILLION), self.shipped[part])
        return (part,)


def _seconds(days: float) -> int:
    return math.floor(days * DAY + _TICK)


def script(
    events: pd.DataFrame, orders: Sequence[Order], sellers: Collection[str]
) -> tuple[dict[int, Deal], list[Call]]:
    """Return one replication's smart contracts by number, and all their calls in order.

    `events` is its event log, `orders` its orders by number from 1, and `sellers` names the
    suppliers that are sites, which may ship an order in parts.
    """
    deals: dict[int, Deal] = {}
    calls: list[Call] = []
    for event in events[(events["kind"] == "smart") & events["event"].isin(STEPS)].itertuples():
        number, step = int(event.contract), STEPS[event.event]
        if step == "fund":
            order = orders[number - 1]
            buyer = getattr(event, "site", RETAILER)
            units = round(float(order.units) * BILLION)
            deals[number] = Deal(order, buyer, order.supplier in sellers, units)
        if (arguments := deals[number].arguments(step, event)) is not None:
            second = max(_seconds(event.day), calls[-1].second + 1 if calls else 0)
            calls.append(Call(number, step, event.day, second, arguments))
            deals[number].calls.append(calls[-1])
    return deals, calls
