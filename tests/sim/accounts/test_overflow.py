"""A run whose numbers overflow stops with an error, in every study and in both engines."""

from functools import partial

import pytest
from support.runs import run, shop

from experiments import compare, optimize, simulate, stress, sweep
from sim import InputError


def multiplied(kind, count):
    """From its second cycle on, the shop's demand or price is multiplied by 1e15, `count` times."""
    keys = {"kind": kind, "start_day": 10, "days": 100, "factor": 1e15}
    return shop(disruptions=[keys] * count, replications=2)


@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize(
    ("kind", "count", "cause"), [("demand", 6, "demand"), ("price", 11, "the profit or loss")]
)
def test_the_error_names_the_cycle_the_site_and_the_quantity(engine, kind, count, cause):
    with pytest.raises(InputError, match=f"overflow: in cycle 2 at retailer, {cause} exceeds"):
        run(multiplied(kind, count), engine=engine, trace=0)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize("kind", ["demand", "price"])
def test_a_jump_to_infinity_is_not_called_a_fault_in_the_program(engine, kind):
    with pytest.raises(InputError, match="overflow"):
        run(multiplied(kind, 25), engine=engine, trace=0)


@pytest.mark.parametrize(
    "study",
    [
        simulate,
        partial(compare, rules="fixed:alpha=0,fixed:alpha=1"),
        lambda scenario: sweep(scenario, {"ordering.quantity": [5, 10]}),
        lambda scenario: optimize(scenario, {"ordering.quantity": (5, 10)}),
        lambda scenario: stress(
            scenario.replace(
                disruptions=[{"kind": "demand", "days_between": 10, "days": 50, "factor": 1e15}] * 6
            )
        ),
    ],
)
def test_every_study_stops(study):
    with pytest.raises(InputError, match="overflow"):
        study(multiplied("demand", 6))


def test_large_numbers_that_fit_are_left_alone():
    assert run(multiplied("demand", 2)).cycles["demand"].max() == pytest.approx(1e31)
