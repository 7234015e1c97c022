"""One contract's life and clauses, worked out from the model's rules."""

import math

import pytest
from support.runs import run, shop, steps, worked

from sim import InputError, InvariantError
from sim.trade.contracts import Contract


def one_order(kind="smart", terms=None, fines=None, supplier=None, **keys):
    """Ten units at 10, ordered on day 0 and never again."""
    return shop(
        {f"suppliers.A.{key}": value for key, value in (supplier or {}).items()},
        learning={"alpha": int(kind == "smart")},
        contracts={kind: terms or {}, "fines": fines or {}},
        changes=[{"cycle": 2, "set": {"ordering.quantity": 0}}],
        **keys,
    )


def postings(result):
    rows = result.ledger[result.ledger.contract == 1]
    return list(zip(rows.day, rows.debit, rows.credit, rows.amount.round(9), strict=True))


SHORT = {"shortfall": 0.2, "paperwork_days": 1, "settlement_days": 8, "fee": 3, "shortfall_cost": 2}


def test_a_smart_contract_pays_from_escrow_and_refunds_the_rest():
    result = worked(one_order("smart", SHORT, {"short": 0.25}, {"lead_days": 4}))
    assert steps(result) == [
        (0, "placed"),
        (0, "funded"),
        (1, "shipped"),
        (5, "delivered"),
        (13, "settled"),
    ]
    assert postings(result) == [
        (0, "escrow", "cash", 100),
        (0, "transaction_cost", "cash", 3),
        (5, "procurement_cost", "payables_smart", 80),
        (5, "transaction_cost", "cash", 4),
        (13, "payables_smart", "supplier_fines", 5),
        (13, "payables_smart", "escrow", 75),
        (13, "cash", "escrow", 25),
    ]
    settled = result.events.iloc[-1]
    assert (settled.amount, settled.fine, settled.refund) == (75, 5, 25)
    assert list(result.cycles.profit) == [160 - 80 - 7, 5, 0]
    assert list(result.cycles.escrow) == [100, 0, 0]


def test_a_conventional_contract_pays_an_invoice():
    result = worked(one_order("conventional", SHORT, {"short": 0.25}, {"lead_days": 4}))
    assert steps(result) == [(0, "placed"), (1, "shipped"), (5, "delivered"), (13, "settled")]
    assert postings(result)[-1] == (13, "payables_conventional", "cash", 75)
    assert list(result.cycles.cash) == [153, 78, 78]
    assert list(result.cycles.payables) == [80, 0, 0]


@pytest.mark.parametrize("kind", ["smart", "conventional"])
def test_a_fine_above_the_payment_comes_in_cash(kind):
    result = worked(one_order(kind, {"shortfall": 0.9}, {"short": 0.5}))
    assert (0, "cash", "supplier_fines", 35) in postings(result)
    assert result.cycles.supplier_fines[0] == pytest.approx(45)
    assert result.cycles.cash[0] == pytest.approx(20 - 10 + 45)


@pytest.mark.parametrize(("late", "fine"), [(1.792, 10.5), (5.757, 52.5), (345.757, 110)])
def test_the_accord_projects_late_delivery_clause(late, fine):
    """From cicero-template-library: goods worth 200, at 5.25% a day, capped at 55%."""
    supplier = {"base_cost": 20, "promised_days": 2, "lead_days": 2 + late}
    fines = {"late_per_day": 0.0525, "late_cap": 0.55}
    rows = worked(one_order(fines=fines, supplier=supplier, cycles=40)).cycles
    assert rows.supplier_fines.sum() == pytest.approx(fine)


@pytest.mark.parametrize(
    ("lead", "fine", "late_rate"),
    [
        (0, 0, 0),
        (1.099, 0, 0),
        (1.1, 0, 1),
        (3.099, 0, 1),
        (3.1, 0.03 * 80, 1),
        (4.1, 0.04 * 80, 1),
    ],
)
def test_past_the_grace_every_whole_day_counts_on_the_goods_delivered(lead, fine, late_rate):
    supplier = {"promised_days": 0.1, "lead_days": lead}
    fines = {"late_per_day": 0.01, "grace_days": 2}
    first = worked(one_order("smart", {"shortfall": 0.2}, fines, supplier)).cycles.iloc[0]
    assert (first.supplier_fines, first.late_rate) == pytest.approx((fine, late_rate))


def test_the_default_promise_is_mean_paperwork_plus_mean_lead_time():
    lead = {"distribution": "discrete", "values": [1, 7]}
    scenario = one_order(
        "smart", {"paperwork_days": 2}, {"late_per_day": 0.01}, {"lead_days": lead}
    )
    assert set(worked(scenario.replace(replications=20)).cycles.supplier_fines) == {0, 3}


@pytest.mark.parametrize(
    ("lateness", "outage", "days_late"),
    [
        ({"share": 0}, 0, 0),
        ({"share": 1}, 0, 1),
        ({"share": 1, "late_days": 0.2}, 0, 1),
        ({"share": 1, "late_days": 4}, 0, 4),
        ({"share": 1, "late_days": 40}, 0, 9),  # due at the order, and no sooner
        ({"share": 0}, 7, 5),  # shipped on day 7, and not on day 2
        ({"share": 0, "early_days": 3}, 7, 2),
        ({"share": 1, "late_days": 4}, 7, 9),
    ],
)
def test_with_lateness_the_promise_follows_the_undisturbed_delay(lateness, outage, days_late):
    scenario = one_order(
        "smart",
        {"paperwork_days": 2},
        {"late_per_day": 0.01},
        {"lead_days": 7, "lateness": lateness},
        disruptions=[{"kind": "outage", "start_day": 0, "days": outage}] if outage else [],
    )
    assert worked(scenario).cycles.supplier_fines.sum() == pytest.approx(days_late)


def test_lateness_gives_its_share_however_the_lead_time_varies_and_moves_no_delivery():
    lead = {"distribution": "uniform", "low": 1, "high": 25}
    plain = one_order(supplier={"lead_days": lead}, replications=4000)
    scenario = plain.replace({"suppliers.A.lateness": {"share": 0.1, "late_days": 3}})
    before, rows = (run(each, engine="batch", trace=0).cycles for each in (plain, scenario))
    assert rows.late_rate.mean() == pytest.approx(0.1, abs=0.015)
    assert rows.profit.equals(before.profit)
    worked(scenario.replace(replications=20))


def test_a_supplier_has_one_kind_of_promise():
    with pytest.raises(InputError, match=r"suppliers\.A\.lateness and promised_days"):
        one_order(supplier={"promised_days": 3, "lateness": {"share": 0.1}})


@pytest.mark.parametrize(("paperwork", "shipped"), [(1, [(1, "shipped")]), (20, [])])
def test_a_cancellation_refunds_escrow_and_fines_at_once(paperwork, shipped):
    terms = SHORT | {"paperwork_days": paperwork, "dispute_probability": 1, "dispute_cost": 50}
    fines = {"short": 0.25, "late_per_day": 0.1, "cancel_after_days": 7}
    result = worked(one_order("smart", terms, fines, {"promised_days": 5, "lead_days": 14}))
    assert steps(result) == [(0, "placed"), (0, "funded"), *shipped, (12, "cancelled")]
    assert postings(result)[2:] == [
        (12, "transaction_cost", "cash", 20),
        (12, "cash", "supplier_fines", 25),
        (12, "cash", "escrow", 100),
    ]
    rows = result.cycles
    assert (list(rows.missing), rows.received.sum()) == ([0, 10, 0], 0)
    assert (rows.penalty_rate[1], rows.late_rate[1], rows.cash[2]) == (1, 1, 25 - 20 - 3)
    assert math.isnan(rows.penalty_rate[0])


def test_a_dispute_opens_at_delivery_and_delays_settlement():
    terms = {"shortfall": 0.2, "settlement_days": 3, "dispute_probability": 1}
    terms |= {"dispute_days": 15, "dispute_cost": 7}
    result = worked(one_order("conventional", terms, {"short": 0.5}, {"lead_days": 4}))
    assert steps(result)[2:] == [(4, "delivered"), (4, "disputed"), (22, "settled")]
    assert list(result.cycles.transaction_cost) == [7, 0, 0]
    assert list(result.cycles.supplier_fines) == [0, 0, 10]
    no_fine = worked(one_order("conventional", terms, {}, {"lead_days": 4}))
    assert steps(no_fine)[2:] == [(4, "delivered"), (7, "settled")]


def test_disputes_come_with_their_probability():
    terms = {"shortfall": 0.2, "dispute_probability": 0.3, "dispute_cost": 1}
    scenario = shop(contracts={"conventional": terms, "fines": {"short": 0.5}}, replications=2000)
    disputed = run(scenario, engine="batch").cycles.transaction_cost
    assert abs(disputed.mean() - 0.3) < 3 * disputed.sem()


@pytest.mark.parametrize(("alpha", "count", "cost"), [(0, 1, 105), (0.3, 2, 125), (1, 1, 120)])
def test_an_empty_contract_is_not_placed_and_the_order_cost_is_paid_once(alpha, count, cost):
    fees = {"smart": {"fee": 20}, "conventional": {"fee": 5}}
    result = worked(shop({"learning.alpha": alpha, "suppliers.A.order_cost": 100}, contracts=fees))
    assert (result.events.event == "placed").sum() == 3 * count
    assert list(result.cycles.transaction_cost) == [cost] * 3


def test_a_contract_keeps_its_price_and_clauses_and_may_be_overtaken():
    later = {"suppliers.A.lead_days": 2, "suppliers.A.base_cost": 7, "contracts.fines.short": 0}
    scenario = shop(
        {"suppliers.A.lead_days": 25, "contracts.conventional.shortfall": 0.5},
        contracts={"fines": {"short": 0.1}},
        changes=[{"cycle": 2, "set": later}],
    )
    events = worked(scenario).events
    delivered = events[events.event == "delivered"][["contract", "day", "amount", "fine"]]
    assert delivered.values.tolist() == [[2, 12, 35, 0], [3, 22, 35, 0], [1, 25, 50, 5]]


@pytest.mark.parametrize(
    ("after", "step"),
    [
        ("ship", "ship"),
        ("ship", "settle"),
        ("deliver", "deliver"),
        ("deliver", "cancel"),
        ("settle", "settle"),
        ("settle", "cancel"),
        ("cancel", "cancel"),
        ("cancel", "deliver"),
    ],
)
def test_any_other_step_is_an_error(monkeypatch, after, step):
    legal, illegal = getattr(Contract, after), getattr(Contract, step)
    monkeypatch.setattr(Contract, after, lambda self: (legal(self), illegal(self)))
    supplier = {"lead_days": 5, "promised_days": 0}
    fines = {"cancel_after_days": 1 if after == "cancel" else 9}
    with pytest.raises(InvariantError, match="Contract 1 cannot go from"):
        run(one_order(fines=fines, supplier=supplier))


def test_goods_that_never_shipped_cannot_be_delivered(monkeypatch):
    monkeypatch.setattr(Contract, "ship", lambda self: None)
    with pytest.raises(InvariantError, match="from funded to delivered"):
        run(one_order())
