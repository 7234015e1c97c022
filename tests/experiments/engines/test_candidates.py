"""Candidates side by side give what each gives alone; engines advance from outside."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.runs import run
from support.scenarios import quick, scenarios

from agents.preparation import PreparedNetwork
from experiments.engines.batch import BatchEngine
from experiments.engines.events import EventEngine
from experiments.running.diagnostics import Diagnose
from experiments.running.evaluation import evaluate
from experiments.running.measures import ByCycle, Scores, Totals
from experiments.running.variants import Variant, alike_indices
from sim import Scenario
from sim.network import network_of
from sim.streams import Streams

LEVELLED = Scenario.load("disrupted", {"ordering.level": 160, "cycles": 8, "replications": 4})
NUMBERS = {
    "learning.alpha": (0.1, 0.6),
    "inventory.initial": (0, 70),
    "inventory.holding_cost": (2, 5),
    "adoption.full_cost": (100, 2000),
    "adoption.floor": (0, 400),
    "adoption.unit_saving": (0, 3),
    "adoption.readiness_saving": (0, 0.01),
    "market.price": (200, 260),
    "market.salvage": (-3, 10),
    "market.stockout_penalty": (0, 30),
    "market.interest_rate": (0, 0.2),
    "suppliers.A.base_cost": (99, 99.5),
    "suppliers.A.order_cost": (0, 25),
}


def numbers(scenario):
    own = {f"ordering.{k}": v for k, v in scenario.ordering.parameters.items() if v}
    own |= {f"learning.{k}": v for k, v in scenario.learning.parameters.items() if k != "arms"}
    return NUMBERS | {
        key: (value, 0.9 * value) for key, value in own.items() if not isinstance(value, str)
    }


def together_and_alone(variants):
    def measures(some):
        taken = Totals(), ByCycle(["alpha", "profit_to_date"]), Scores(), Diagnose()
        result = evaluate(some, taken, engine="batch")
        means = result[Totals][:, 1:3], result[ByCycle][1], result[Scores]
        opening = [result[Diagnose].of(index)[:5] for index in range(len(some))]
        return len(alike_indices(some, together=True)), [*means, np.array(opening)]

    groups, together = measures(variants)
    alone = zip(*(measures([each])[1] for each in variants), strict=True)
    for ours, theirs in zip(together, alone, strict=True):
        np.testing.assert_allclose(ours, np.concatenate(theirs), rtol=1e-9, atol=1e-6)
    return groups


@quick(25)
@given(scenarios(), st.data())
def test_on_random_scenarios(scenario, data):
    choices = numbers(scenario)
    keys = data.draw(st.lists(st.sampled_from(sorted(choices)), min_size=1, max_size=5))
    sides = [{key: choices[key][side] for key in keys} for side in (0, 1)]
    together_and_alone([Variant(scenario.replace(each)) for each in sides])


@pytest.mark.parametrize("replications", [1, 4])
def test_every_number_shares_one_batch_and_another_lead_time_does_not(replications):
    base = LEVELLED.replace(replications=replications)
    sides = [{key: pair[side] for key, pair in numbers(base).items()} for side in (0, 1)]
    sides = [each | {"suppliers.A.base_cost": 120 + at} for at, each in enumerate(sides)]
    sides.insert(1, {"suppliers.C.lead_days": 3})
    assert together_and_alone([Variant(base.replace(each)) for each in sides]) == 2


@pytest.mark.parametrize("replications", [1, 4])
def test_the_lengths_of_a_scripted_disruption_share_one_batch(replications):
    base = LEVELLED.replace({"disruptions.3.start_day": 100, "replications": replications})
    variants = [Variant(base.replace({"disruptions.3.days": days})) for days in (0, 25, 70)]
    assert together_and_alone(variants) == 1


def test_paths_of_alpha_share_one_batch():
    paths = [(0.0,) * 8, tuple(np.linspace(0, 1, 8).tolist())]
    assert together_and_alone([Variant(LEVELLED, path) for path in paths]) == 1


def test_either_engine_can_be_advanced_a_cycle_at_a_time_with_alpha_set_from_outside():
    def ramp(seen):
        return seen.cycle / 10

    scenario = LEVELLED.replace({"learning.rule": "fixed", "learning.alpha": 0})
    expected = run(scenario, rule=ramp).cycles.query("replication == 2")
    streams = Streams(scenario.seed, range(1, 2), scenario.cycles)
    plan = PreparedNetwork(network_of(scenario))
    stocks = []
    for engine in (EventEngine(plan, streams).start(0), BatchEngine(plan, streams)):
        profits, stock = [], []
        while not engine.site.finished:
            engine.site.alpha = (engine.site.cycle - 1) / 10
            stock.append(engine.site.books.position)
            profits.append(engine.advance().target.profit)
        assert np.hstack(profits) == pytest.approx(expected.profit.to_numpy())
        stocks.append(np.hstack(stock))
    assert stocks[0] == pytest.approx(stocks[1])
