"""An infinite variance ranks first only on strong evidence."""

import numpy as np
import pytest

from experiments import fit
from experiments.studies.fit.summary import finding


def pareto_quantiles(size, shape=1.5):
    return 20 * (1 - (np.arange(size) + 0.5) / size) ** (-1 / shape)


@pytest.mark.parametrize(
    "history", [[21, 20, 24, 130, 22, 31, 20, 26, 210, 23, 45, 21, 20, 62], pareto_quantiles(36)]
)
def test_a_short_history_gets_a_finite_variance(history):
    result = fit(history, pattern=False)
    best, second = result.fits[:2]
    assert second.distribution == "pareto"
    assert second.parameters["shape"] < 2
    assert second.aic < best.aic
    assert result.scenario.demand.name == best.distribution
    assert any("ranks second" in note for note in result.notes)
    assert "with a finite variance" in finding(result)[0]


@pytest.mark.parametrize(("size", "shape"), [(200, 1.5), (30, 3.0)])
def test_the_pareto_leads_on_strong_evidence_or_with_a_finite_variance(size, shape):
    best = fit(pareto_quantiles(size, shape), pattern=False).best
    assert best.distribution == "pareto"
    assert best.parameters["shape"] == pytest.approx(shape, rel=0.1)
