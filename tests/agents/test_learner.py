"""What a user's rule is shown, and the checks on what it returns."""

import math

import pytest
from support.runs import run, shop

from agents import vectorized
from sim import InputError, Scenario
from sim.accounts.record import COLUMNS


def test_it_sees_the_row_just_closed():
    shown = []
    rows = run("disrupted", rule=shown.append, replications=1).cycles
    for name in ("cycle", *COLUMNS):
        values = [getattr(seen, name) for seen in shown]
        assert values == pytest.approx(list(rows[name][:-1]), nan_ok=True)
    assert [seen.next_full_adoption_cost for seen in shown] == list(rows.full_adoption_cost[1:])


def test_it_sees_each_kind_of_contract_apart():
    shown = []
    terms = {"smart": {"shortfall": 0.5, "fee": 3}, "conventional": {"shortfall": 0.25}}
    scenario = shop({"learning.alpha": 0.2}, contracts=terms | {"fines": {"short": 0.1}})
    run(scenario, rule=shown.append)
    assert [
        (kind.units, kind.missing, kind.fines, kind.fees, kind.procurement_cost)
        for kind in (shown[0].smart, shown[0].conventional)
    ] == [(2, 1, 1, 3, 10), (8, 2, 2, 0, 60)]


def test_an_answer_is_clipped_and_none_holds_alpha():
    answers = [7, 0.4, None, -2, None]
    rows = run(shop(cycles=6), rule=lambda seen: answers[seen.cycle - 1]).cycles
    assert list(rows.alpha) == [0, 1, 0.4, 0.4, 0, 0]


@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize("answer", [math.nan, "0.5", True, [0.5], 1j])
def test_any_other_answer_names_the_rule_the_cycle_and_the_empty_rates(engine, answer):
    @vectorized
    def wayward(seen):
        return answer if seen.cycle == 2 else 0.5

    message = r"rule 'wayward' returned .* after cycle 2\..* penalty_rate, late_rate\. Return"
    with pytest.raises(InputError, match=message):
        run(shop({"suppliers.A.lead_days": 25}), rule=wayward, engine=engine, trace=0)


@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda seen: 1 / 0, r"ZeroDivisionError.*test_learner\.py, line"),
        (lambda seen: seen.alpah, "Did you mean 'alpha'"),
        (lambda seen: setattr(seen, "alpha", 1), "read-only"),
        (lambda seen: setattr(seen.smart, "units", 1), "read-only"),
    ],
)
def test_a_rule_that_raises_is_named(engine, rule, message):
    with pytest.raises(InputError, match=f"raised .*{message}"):
        run(shop(), rule=vectorized(rule), engine=engine, trace=0)


def test_a_rule_on_arrays_cannot_write_into_them():
    @vectorized
    def in_place(seen):
        seen.profit[:] = 0

    with pytest.raises(InputError, match="read-only"):
        run(Scenario.load("adaptive"), rule=in_place, engine="batch", trace=0)
