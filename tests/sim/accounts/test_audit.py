"""A fault planted in the books stops the run, in both engines."""

import math

import pytest
from support.runs import run

from sim import InvariantError
from sim.accounts import ledger
from sim.accounts.books import Books


def shift(name, by):
    return lambda books: setattr(books, name, getattr(books, name) + by)


def move(debit, credit):
    return lambda books: books.ledger.post(debit, credit, 0.01, "planted")


def one_sided(books):
    books.ledger.balances[ledger.EARNINGS] += 0.01


@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize(
    ("fault", "law"),
    [
        (shift("on_order", 0.01), "ordered = received"),
        (shift("on_hand", 0.01), r"initial \+ received"),
        (shift("on_hand", math.nan), r"initial \+ received"),
        (shift("backlog", 0.01), "demand = sold"),
        (one_sided, "sum to zero"),
        (move(ledger.ESCROW, ledger.CASH), "escrow = what open"),
        (move(ledger.CASH, ledger.EARNINGS), "cumulative profit"),
    ],
)
def test_a_breach_raises_and_names_the_law_and_the_cycle(monkeypatch, engine, fault, law):
    close = Books.close

    def faulty(books, cycle, *rest):
        if cycle == 4:
            fault(books)
        return close(books, cycle, *rest)

    monkeypatch.setattr(Books, "close", faulty)
    with pytest.raises(InvariantError, match=f"cycle 4, .*{law}"):
        run("adaptive", engine=engine, replications=3, cycles=4, trace=0)
