"""The results folders that release 8cfe5f3 saved open whole.

Never rewrite these folders, because they stand for what users have saved.
"""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from experiments import Comparison, Execution, Optimization, Run, Stress, SupplierFit, Sweep, load
from experiments.report.page import Chart
from experiments.studies.reopened import Reopened
from sim import Scenario

SAVED = Path(__file__).parents[1] / "saved" / "8cfe5f3"
# The class that each folder opens as, and the documented attributes that must have a value.
FOLDERS = {
    "run": (Run, "cycles totals by_cycle events ledger resilience sites flows sites_by_cycle"),
    "compare": (Comparison, "verdict table pairs by_cycle league variants sites"),
    "compare-rules": (Comparison, "verdict table pairs by_cycle league"),
    "sweep": (Sweep, "table"),
    "optimize": (Optimization, "finding"),
    "stress": (Stress, "finding survival table by_cycle"),
    "evm": (Execution, "finding gas fee break_even_gas_price transactions reconciliation"),
    "fit": (Reopened, ""),
    "fit-suppliers": (SupplierFit, "table deliveries"),
    "paper": (Reopened, ""),
}


def assert_kept(saved, loaded):
    """Check that every saved key still has its value. Keys that were added later are allowed."""
    if isinstance(saved, dict):
        for key, value in saved.items():
            assert_kept(value, loaded[key])
    elif isinstance(saved, list):
        for pair in zip(saved, loaded, strict=True):
            assert_kept(*pair)
    else:
        assert loaded == saved


@pytest.mark.parametrize("name", FOLDERS)
def test_a_saved_folder_opens_whole(name):
    folder, (kind, attributes) = SAVED / name, FOLDERS[name]
    manifest = json.loads((folder / "manifest.json").read_text(encoding="utf-8"))
    result = load(folder)
    assert isinstance(result, kind)
    assert result.notes == manifest["notes"]
    for attribute in ["scenario", *attributes.split()]:
        assert getattr(result, attribute) is not None, attribute

    for table, description in manifest["tables"].items():
        path = folder / description["file"]
        saved = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
        assert list(result[table])[: saved.shape[1]] == list(saved)
        assert len(result[table]) == len(saved)
        for column in saved.select_dtypes("number").dropna(axis=1, how="all"):
            values = result[table][column].astype(float).tolist()
            assert values == pytest.approx(saved[column].tolist(), nan_ok=True), (table, column)

    for path in folder.glob("*.toml"):
        assert_kept(tomllib.loads(path.read_text(encoding="utf-8")), Scenario.load(path).to_dict())

    assert "<table" in result._repr_html_()
    charts = list(result.page().every(Chart))
    # A folder of `fit` or `paper` shows only the pictures that it holds, and these hold none.
    assert charts or kind is Reopened
    for chart in charts:
        assert result.plot(chart.name).axes
