"""`evaluate` with a measure of one's own, and with a network in place of a scenario."""

import numpy as np
import pytest

from experiments.running import sizing
from experiments.running.evaluation import evaluate
from experiments.running.measure import ArrayMeasure
from experiments.running.measures import Scores
from experiments.running.variants import Variant
from sim import Scenario
from sim.network import network_of

SHOP = Scenario.load("adaptive", {"cycles": 4, "replications": 5})


class ReplicationCycles(ArrayMeasure):
    """Counts the cycles simulated, over all replications."""

    def start(self, chunk):
        self.cycles = 0

    def add(self, chunk, closings):
        self.cycles += chunk.count * len(np.unique(closings[0].target.cycle))

    def array(self, chunk):
        return np.array([self.cycles])

    def merge(self, name, total, new):
        return total + new


@pytest.mark.parametrize("engine", ["events", "batch"])
def test_a_new_measure_is_one_class_and_is_merged_over_chunks(monkeypatch, engine):
    monkeypatch.setattr(sizing, "_EVENT_CHUNK", 8)
    monkeypatch.setattr(sizing, "_BATCH_WIDTH", 2)
    chunks = []
    evaluation = evaluate(
        [Variant(SHOP)],
        [ReplicationCycles()],
        engine=engine,
        on_chunk=lambda _, chunk: chunks.append(chunk),
    )
    assert [len(chunk) for chunk in chunks] == [2, 2, 1]
    assert list(evaluation[ReplicationCycles]) == [4 * 5]


def test_networks_score_as_their_scenarios_do():
    scenarios = [SHOP.replace({"learning.alpha": alpha}) for alpha in (0.2, 0.8)]
    networks = [Variant(network_of(scenario)) for scenario in scenarios]
    scores = evaluate(networks, [Scores()], range(5), seed=SHOP.seed)[Scores]
    alone = [evaluate([Variant(scenario)], [Scores()])[Scores][0] for scenario in scenarios]
    np.testing.assert_allclose(scores, alone)
    with pytest.raises(TypeError, match="seed"):
        evaluate(networks, [Scores()], range(5))


def test_two_measures_of_one_class_are_refused():
    with pytest.raises(ValueError, match="different name"):
        evaluate([Variant(SHOP)], [Scores(), Scores()])
