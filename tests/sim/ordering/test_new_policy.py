"""The recipe for a new policy in docs/architecture.md works, with no edit anywhere else."""

import re
from pathlib import Path

import pytest
from support.runs import shop, worked

from experiments import compare, optimize
from experiments.interfaces.explore.server import application
from sim.scenario.policy_keys import POLICIES

PAGE = Path(__file__).parents[3] / "docs" / "architecture.md"


@pytest.fixture
def scenario():
    """A shop that sells 10 per cycle, under the page's policy, which caps a base-stock order."""
    (recipe,) = re.findall(r"```py\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    exec(recipe, {"__name__": "capped"})
    yield shop(
        cycles=12,
        inventory={"carry_over": True, "holding_cost": 1},
        ordering={"policy": "capped", "level": 15, "most": 12},
    )
    del POLICIES["capped"]


def test_it_runs_in_both_engines(scenario):
    assert worked(scenario).cycles.ordered.tolist()[:4] == [12, 12, 11, 10]


def test_it_is_compared(scenario):
    variants = {str(most): {"ordering.most": most} for most in (4, 10)}
    assert compare(scenario, variants=variants, engine="batch").table.profit.tolist() == [40, 100]


def test_it_is_optimized(scenario):
    best = optimize(scenario).scenario
    assert worked(best).cycles.ordered.tolist() == pytest.approx([10] * 12)


def test_the_web_page_offers_its_numbers(scenario):
    page = application(scenario).test_client()
    assert "Largest order" in page.get("/scenarios/0").text
    answer = page.post("/scenarios/0/answer", json={"ordering.most": 4})
    assert "40.00" in answer.text
