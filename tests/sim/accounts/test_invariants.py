"""The laws of the accounts, recomputed from a run's public tables, over random scenarios."""

import re

import numpy as np
from hypothesis import given
from support.runs import run
from support.scenarios import quick, scenarios

GAINS = ["revenue", "salvage", "supplier_fines"]
COSTS = [
    *("procurement_cost", "stockout_penalty", "holding_cost"),
    *("adoption_cost", "transaction_cost", "financing_cost"),
]
START = {"smart": "placed funded", "conventional": "placed"}
REST = "( cancelled| shipped( cancelled| delivered( disputed)?( settled)?)?)?"


def close(left, right):
    np.testing.assert_allclose(left, right, rtol=1e-9, atol=1e-6)


def check_columns(scenario, rows):
    total = rows.cumsum()
    lost = 0 if scenario.inventory.backorders else total.unmet
    close(rows.profit, rows[GAINS].sum(axis=1) - rows[COSTS].sum(axis=1))
    close(total.profit, rows.cash + rows.escrow - rows.payables)
    close(total.ordered, total.received + total.missing + rows.on_order)
    close(scenario.inventory.initial + total.received, total.sold + total.salvaged + rows.on_hand)
    close(total.demand, total.sold + lost + rows.backlog)
    signed = ["profit", "accrued_profit", "level", "cash", "salvage", "financing_cost"]
    assert not (rows.drop(columns=signed) < -1e-9).any(axis=None)
    assert not (rows.filter(regex="_rate|alpha") > 1 + 1e-12).any(axis=None)
    assert np.isfinite(rows.filter(regex="^(?!.*_rate|level)")).all(axis=None)


def check_ledger(rows, postings):
    """Each column of money is the sum of its postings."""
    net = {}
    for each in postings.itertuples():
        for account, sign in ((each.debit, 1), (each.credit, -1)):
            line = net.setdefault(account.split("_smart")[0].split("_conv")[0], np.zeros(len(rows)))
            line[each.cycle - 1] += sign * each.amount
    for name in (*GAINS, *COSTS):
        close(rows[name], net.get(name, 0) * (-1 if name in GAINS else 1))
    for name, sign in (("cash", 1), ("escrow", 1), ("payables", -1)):
        close(rows[name], sign * np.cumsum(net.get(name, np.zeros(len(rows)))))


def check_contracts(rows, events):
    """Each takes legal steps, and the open ones account for on_order, escrow and payables."""
    lives = {}
    for each in events[events.contract.notna()].itertuples():
        lives.setdefault(each.contract, {})
        assert each.event not in lives[each.contract]
        lives[each.contract][each.event] = each
    cycles = rows.cycle.to_numpy()
    on_order, escrow, payables = np.zeros((3, len(rows)))
    for life in lives.values():
        placed = life["placed"]
        assert re.fullmatch(START[placed.kind] + REST, " ".join(life))

        def reached(*steps, life=life):
            return cycles >= min((life[at].cycle for at in steps if at in life), default=np.inf)

        on_order += placed.units * (reached("placed") & ~reached("delivered", "cancelled"))
        escrow += placed.amount * (reached("funded") & ~reached("settled", "cancelled"))
        if "delivered" in life:
            payables += life["delivered"].amount * (reached("delivered") & ~reached("settled"))
    close(rows.on_order, on_order)
    close(rows.escrow, escrow)
    close(rows.payables, payables)


def check_disruptions(events):
    """Nothing ships in an outage, arrives in a transit stop, or settles with the network down."""
    holds = {"shipped": "outage", "delivered": "transit", "settled": "network"}
    in_force = []
    assert events.day.is_monotonic_increasing
    for each in events.fillna({"supplier": "all"}).itertuples():
        if each.event == "disruption_start":
            in_force.append((each.kind, each.supplier))
        elif each.event == "disruption_end":
            in_force.remove((each.kind, each.supplier))
        elif each.event in holds and (each.event, each.kind) != ("settled", "conventional"):
            assert (holds[each.event], each.supplier) not in in_force
            assert (holds[each.event], "all") not in in_force


def check_run(scenario):
    result = run(scenario, replications=1)
    check_columns(scenario, result.cycles)
    check_ledger(result.cycles, result.ledger)
    check_contracts(result.cycles, result.events)
    check_disruptions(result.events)


@quick(40)
@given(scenarios())
def test_the_laws_hold_in_random_scenarios(scenario):
    check_run(scenario)


@quick(30)
@given(scenarios(everything=True))
def test_the_laws_hold_with_every_friction_on_at_once(scenario):
    check_run(scenario)
