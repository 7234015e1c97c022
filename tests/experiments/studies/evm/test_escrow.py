"""The escrow by itself: who may take each step, when, and what it then pays."""

import pytest

from experiments.studies.evm.node import DAY, Node
from experiments.studies.evm.script import BILLION, WHOLE
from experiments.studies.evm.settlement import Settlement

pytestmark = pytest.mark.xdist_group("evm")
PARTIES = {
    "fund": {"buyer"},
    "ship": {"supplier"},
    "deliver": {"buyer"},
    "dispute": {"supplier"},
    "settle": {"buyer", "supplier"},
    "cancel": {"buyer"},
}


@pytest.fixture(scope="module")
def settlement():
    return Settlement(Node())


class Order:
    """Ten units at 8, due after 5 days; fined 2% a day late up to 10%, and for what is missing."""

    count = 0

    def __init__(self, settlement, supplier="S", short=0.5, waits=(0, 0, 0)):
        Order.count += 1
        self.node, self.escrow, self.token = settlement.node, settlement.escrow, settlement.token
        buyer, seller = settlement.parties("B", supplier)
        self.accounts = {"buyer": buyer, "supplier": seller, "stranger": self.node.accounts[-2]}
        clauses = 10 * BILLION, 8 * BILLION, 5 * DAY, *(each * DAY for each in waits), 1
        fines = (round(each * WHOLE) for each in (short, 0.02, 0.1))
        self.terms = Order.count, buyer, seller, *clauses, *fines
        self.gas, self.before = 0, self.balances()

    def arguments(self, step):
        own = {"fund": (), "ship": (1, 10 * BILLION), "deliver": (1, 2 * BILLION)}
        return own.get(step, (1,))

    def send(self, step, *arguments, by=None, after=0):
        sender = self.accounts[by or min(PARTIES[step])]
        arguments, at = arguments or self.arguments(step), self.node.now + (after * DAY or 1)
        receipt = self.node.transact(sender, self.escrow, step, self.terms, *arguments, second=at)
        self.gas += receipt["gasUsed"]
        return bool(receipt["status"])

    def balances(self):
        owners = self.accounts["buyer"], self.accounts["supplier"], self.escrow.address
        return [self.token.functions.balanceOf(each).call() for each in owners]

    def gains(self):
        return [(new - old) / WHOLE for new, old in zip(self.balances(), self.before, strict=True)]


def test_a_short_and_late_contract_pays_what_is_worked_by_hand_for_under_250_000_gas(settlement):
    order = Order(settlement)
    assert all([order.send("fund"), order.send("ship"), order.send("deliver", after=8)])
    assert order.send("settle")
    # Eight units are worth 64, less 8 for the two missing and 6% for three days.
    assert order.gains() == pytest.approx([-52.16, 52.16, 0], abs=1e-12)
    assert order.gas < 250_000


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        (
            ("fund", "ship", "deliver", "dispute", "settle"),
            ({"fund"}, {"ship"}, {"deliver", "cancel"}, {"dispute", "settle"}, {"settle"}, set()),
        ),
        (("fund", "ship", "cancel"), (None, None, None, set())),
    ],
)
def test_each_step_reverts_by_the_wrong_party_out_of_turn_or_twice(settlement, path, allowed):
    order = Order(settlement)
    for following, steps in zip((*path, None), allowed, strict=True):
        for step, parties in PARTIES.items() if steps is not None else ():
            for party in order.accounts.keys() - parties if step in steps else [min(parties)]:
                assert not order.send(step, by=party), (following, step, party)
        assert following is None or order.send(following)
    assert order.gains()[2] == 0


def test_nothing_is_cancelled_or_settled_before_its_time(settlement):
    order = Order(settlement, waits=(9, 3, 4))
    assert all([order.send("fund"), order.send("ship", 1, 6 * BILLION)])
    assert not order.send("ship", 2, 5 * BILLION)
    assert not order.send("deliver", 1, 7 * BILLION)
    assert order.send("deliver", 1, 0)
    assert not order.send("settle", after=2)
    assert order.send("dispute")
    assert not order.send("settle", after=4)
    assert not order.send("cancel", 0)
    assert order.send("settle", by="supplier", after=1)
    assert order.send("cancel", 0, after=2)
    assert not order.send("cancel", 0)
    assert not order.send("ship", 2, BILLION)
    # Six units are paid for, and the supplier is fined half the value of the other four.
    assert order.gains() == [-48 + 16, 48 - 16, 0]


def test_a_supplier_that_will_not_pay_a_fine_cannot_lock_the_refund_or_be_robbed(settlement):
    for supplier, call in (("T", "approve"), ("U", "trust")):
        order = Order(settlement, supplier, short=3)
        buyer, seller = order.accounts["buyer"], order.accounts["supplier"]
        if call == "approve":
            order.node.transact(seller, order.token, call, order.escrow.address, 0)
        else:
            order.node.transact(seller, order.escrow, call, buyer, False)
        assert all([order.send("fund"), order.send("cancel", 0)])
        assert order.gains() == [0, 0, 0]
