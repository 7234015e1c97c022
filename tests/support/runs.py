"""A small scenario whose results are easy to work out, and ways to look at a run."""

from unittest.mock import patch

import numpy as np

from experiments import simulate
from sim import Scenario


def shop(settings=None, /, **keys):
    """Ten units a cycle of ten days, bought at 10 from A and sold at 20, with no frictions."""
    plain = Scenario(
        cycles=3,
        cycle_days=10,
        replications=1,
        demand={"distribution": "constant", "value": 10},
        market={"price": 20},
        ordering={"policy": "fixed", "quantity": 10},
        suppliers=[{"name": "A", "base_cost": 10}],
    )
    return plain.replace(settings, **keys)


def run(scenario, **options):
    return simulate(scenario, **{"twin": False, "engine": "events", **options})


def run_without_notes(scenario, **options):
    """The run without the notes on its outcome, whose pilot simulations can be far longer."""
    with patch("experiments.studies.run.simulation.outcome_notes", return_value=[]):
        return run(scenario, **options)


def worked(scenario):
    """The event engine's run, once the batch engine is seen to agree with it."""
    result = run(scenario)
    assert_same(result.cycles, run(scenario, engine="batch", trace=0).cycles)
    return result


def steps(result, contract=1):
    """One contract's (day, event) pairs."""
    rows = result.events[result.events.contract == contract]
    return list(zip(rows.day, rows.event, strict=True))


def assert_same(first, second, tolerance=1e-9):
    """Every column equal, relative to its largest value (or to 1), and empty in the same cells."""
    assert list(first.columns) == list(second.columns)
    if "site" in first:
        assert list(first.site) == list(second.site)
    for name in first.columns.drop("site", errors="ignore"):
        ours, theirs = first[name].to_numpy(float), second[name].to_numpy(float)
        scale = np.abs(np.nan_to_num(ours)).max(initial=1.0)
        np.testing.assert_allclose(theirs, ours, rtol=0, atol=tolerance * scale, err_msg=name)


def mean_and_error(result, column="profit"):
    """The mean a cycle after warm-up, and its standard error over replications."""
    rows = result.cycles[result.cycles.cycle > result.scenario.warmup]
    means = rows.groupby("replication")[column].mean()
    return means.mean(), means.sem()
