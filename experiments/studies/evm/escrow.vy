# pragma version ~=0.4.3
"""
@title Escrow for orders of goods, with fines for short and late delivery
@notice Unaudited, and not for real money. It trusts the buyer's report of a delivery.

    fund -> ship -> deliver -> [dispute ->] settle
    and cancel, once the deadline has come, for whatever is not delivered

An order may ship in parts, numbered from 1, each of which goes on alone.
"""

from ethereum.ercs import IERC20

# Storage is the dear part, so the terms are not kept. Each call brings them, and their hash is
# the order's key: other terms lead to no order.
struct Terms:
    number: uint256  # which tells like orders apart
    buyer: address
    supplier: address
    units: uint256  # in billionths of a unit
    price: uint256  # in billionths of a token, so that units * price has 18 decimals
    due: int256  # seconds after funding
    deadline: uint256  # the same
    settlement: uint256  # seconds after delivery
    dispute: uint256  # further seconds, if the fine is disputed
    grace_days: uint256
    short_fine: uint256  # of the value missing. This and the next two are shares of WHOLE
    late_fine: uint256  # of the value delivered, for each whole day
    late_cap: uint256

# Kept in one word, by `_load` and `_store`. Part 0 is the order itself: its time is that of
# funding, and its units are those not yet shipped.
struct Part:
    state: uint256
    time: uint256  # of delivery
    units: uint256
    missing: uint256

event Step:
    order: indexed(bytes32)
    part: uint256
    state: uint256
    units: uint256  # funded or shipped; at delivery, missing

event Paid:
    order: indexed(bytes32)
    part: uint256
    payment: uint256
    refund: uint256
    fine: uint256
    unpaid_fine: uint256

FUNDED: constant(uint256) = 1
SHIPPED: constant(uint256) = 2
DELIVERED: constant(uint256) = 3
DISPUTED: constant(uint256) = 4
SETTLED: constant(uint256) = 5
CANCELLED: constant(uint256) = 6
WHOLE: constant(uint256) = 10**18
DAY: constant(int256) = 86400

TOKEN: public(immutable(IERC20))
words: HashMap[bytes32, HashMap[uint256, uint256]]
trusts: public(HashMap[address, HashMap[address, bool]])  # by supplier, then buyer


@deploy
def __init__(token: IERC20):
    TOKEN = token


@external
def trust(buyer: address, trusted: bool):
    """
    @notice Lets a buyer's orders draw fines from the sender's own tokens. Anyone may fund an order
            on any terms, so an allowance alone must not be enough.
    """
    self.trusts[msg.sender][buyer] = trusted


@external
def fund(terms: Terms):
    order: bytes32 = keccak256(abi_encode(terms))
    assert msg.sender == terms.buyer, "only the buyer"
    assert self._load(order, 0).state == 0, "out of turn"
    assert 0 < terms.units and terms.units < 2**96, "units out of range"
    self._store(order, 0, Part(state=FUNDED, time=block.timestamp, units=terms.units, missing=0))
    log Step(order=order, part=0, state=FUNDED, units=terms.units)
    assert extcall TOKEN.transferFrom(msg.sender, self, terms.units * terms.price)


@external
def ship(terms: Terms, number: uint256, units: uint256):
    order: bytes32 = keccak256(abi_encode(terms))
    whole: Part = self._load(order, 0)
    assert msg.sender == terms.supplier, "only the supplier"
    assert whole.state == FUNDED and self._load(order, number).state == 0, "out of turn"
    assert 0 < units and units <= whole.units, "units out of range"
    whole.units -= units
    self._store(order, 0, whole)
    self._store(order, number, Part(state=SHIPPED, time=0, units=units, missing=0))
    log Step(order=order, part=number, state=SHIPPED, units=units)


@external
def deliver(terms: Terms, number: uint256, missing: uint256):
    order: bytes32 = keccak256(abi_encode(terms))
    part: Part = self._load(order, number)
    assert msg.sender == terms.buyer, "only the buyer"
    assert part.state == SHIPPED, "out of turn"
    assert missing <= part.units, "units out of range"
    self._store(order, number, Part(state=DELIVERED, time=block.timestamp, units=part.units, missing=missing))
    log Step(order=order, part=number, state=DELIVERED, units=missing)


@external
def dispute(terms: Terms, number: uint256):
    """@notice As in the simulator, a dispute delays settlement and leaves the fine as it is."""
    order: bytes32 = keccak256(abi_encode(terms))
    part: Part = self._load(order, number)
    assert msg.sender == terms.supplier, "only the supplier"
    assert part.state == DELIVERED, "out of turn"
    part.state = DISPUTED
    self._store(order, number, part)
    log Step(order=order, part=number, state=DISPUTED, units=0)


@external
def settle(terms: Terms, number: uint256):
    """@notice Either party may, since each has money waiting."""
    order: bytes32 = keccak256(abi_encode(terms))
    part: Part = self._load(order, number)
    assert msg.sender == terms.buyer or msg.sender == terms.supplier, "only a party"
    assert part.state == DELIVERED or part.state == DISPUTED, "out of turn"
    wait: uint256 = terms.settlement + (terms.dispute if part.state == DISPUTED else 0)
    assert block.timestamp >= part.time + wait, "too early"
    late: int256 = convert(part.time - self._load(order, 0).time, int256) - terms.due
    part.state = SETTLED
    self._pay(terms, order, number, part, convert(max(late, 0) // DAY, uint256))


@external
def cancel(terms: Terms, number: uint256):
    """@notice Number 0 cancels all that has not shipped."""
    order: bytes32 = keccak256(abi_encode(terms))
    part: Part = self._load(order, number)
    assert msg.sender == terms.buyer, "only the buyer"
    assert (part.state == FUNDED or part.state == SHIPPED) and part.units > 0, "out of turn"
    assert block.timestamp >= self._load(order, 0).time + terms.deadline, "too early"
    part.state = CANCELLED
    part.missing = part.units
    self._pay(terms, order, number, part, 0)


@internal
def _pay(terms: Terms, order: bytes32, number: uint256, part: Part, days_late: uint256):
    self._store(order, number, part)  # before any call out, so that none can be paid twice
    value: uint256 = (part.units - part.missing) * terms.price
    fine: uint256 = part.missing * terms.price * terms.short_fine // WHOLE
    if days_late > terms.grace_days:
        fine += value * min(days_late * terms.late_fine, terms.late_cap) // WHOLE
    withheld: uint256 = min(fine, value)
    payment: uint256 = value - withheld
    refund: uint256 = part.units * terms.price - payment
    if payment > 0:
        assert extcall TOKEN.transfer(terms.supplier, payment)
    if refund > 0:
        assert extcall TOKEN.transfer(terms.buyer, refund)

    # A fine above the payment comes from the supplier's own tokens. If it withholds them, the
    # debt is only logged: a revert would let it lock the buyer's refund.
    unpaid: uint256 = fine - withheld
    if unpaid > 0 and self.trusts[terms.supplier][terms.buyer]:
        allowed: uint256 = staticcall TOKEN.allowance(terms.supplier, self)
        if unpaid <= min(allowed, staticcall TOKEN.balanceOf(terms.supplier)):
            assert extcall TOKEN.transferFrom(terms.supplier, terms.buyer, unpaid)
            unpaid = 0
    log Paid(order=order, part=number, payment=payment, refund=refund, fine=fine, unpaid_fine=unpaid)


@internal
@view
def _load(order: bytes32, number: uint256) -> Part:
    word: uint256 = self.words[order][number]
    return Part(state=word % 2**8, time=(word >> 8) % 2**56, units=(word >> 64) % 2**96, missing=word >> 160)


@internal
def _store(order: bytes32, number: uint256, part: Part):
    self.words[order][number] = part.state | part.time << 8 | part.units << 64 | part.missing << 160
