"""Saved scenarios keep giving the rows that were recorded. `record.py` explains the cases."""

import numpy as np
import pandas as pd
import pytest
from pinned.record import CASES, NAMES, simulated_rows

TOLERANCE = 1e-9  # as a share of the column's largest value, or of 1 if that is larger
KEYS = ("replication", "cycle", "site")


def altered_columns(recorded, current):
    """Describe each recorded column whose values have changed, with its first altered row."""
    keys = [key for key in KEYS if key in recorded]
    for column in recorded.columns.drop(keys):
        old, new = recorded[column].to_numpy(float), current[column].to_numpy(float)
        scale = np.abs(old[np.isfinite(old)]).max(initial=1.0)
        altered = ~np.isclose(new, old, rtol=0, atol=TOLERANCE * scale, equal_nan=True)
        if altered.any():
            first = altered.argmax()
            place = ", ".join(f"{key} {recorded[key][first]}" for key in keys)
            text = f"{column}: {altered.sum()} of {len(old)} rows"
            if "site" in keys:
                text += f" (at {', '.join(recorded.site[altered].unique())})"
            yield f"{text}; first in {place}, from {old[first]:.12g} to {new[first]:.12g}"


@pytest.mark.parametrize("engine", ["events", "batch"])
@pytest.mark.parametrize("name", NAMES)
def test_a_saved_scenario_gives_its_recorded_rows(name, engine):
    recorded, current = pd.read_csv(CASES / f"{name}.csv"), simulated_rows(name, engine)
    assert list(current)[: recorded.shape[1]] == list(recorded), "New columns must come last."
    for key in recorded.columns.intersection(KEYS):
        assert current[key].tolist() == recorded[key].tolist()
    if changes := list(altered_columns(recorded, current)):
        advice = f"If the old rows were wrong, run: python tests/pinned/record.py {name}"
        pytest.fail("\n".join([f"The rows of {name} changed.", *changes, advice]), pytrace=False)


def test_a_small_change_or_a_lost_value_is_reported_with_its_row():
    recorded = pd.DataFrame({"cycle": [1, 2], "sold": [50.0, 100.0], "level": [np.nan, 7.0]})
    assert not list(altered_columns(recorded, recorded.assign(sold=[50 + 1e-8, 100])))
    current = recorded.assign(sold=[50 + 1e-6, 100], level=np.nan)
    assert list(altered_columns(recorded, current)) == [
        "sold: 1 of 2 rows; first in cycle 1, from 50 to 50.000001",
        "level: 1 of 2 rows; first in cycle 2, from 7 to nan",
    ]
