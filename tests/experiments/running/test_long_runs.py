"""What keeps a long run small, with the pages shrunk so that a short one fills many."""

import shutil

import numpy as np
import pandas as pd
import pytest
from support.runs import assert_same, run, shop

from experiments import load
from experiments.running import measure, sizing, traces
from experiments.running.job import Job
from experiments.running.variants import Variant
from experiments.storage import parts, table_files
from experiments.studies.run import contract_figure, rows
from sim import Scenario, limits
from sim.accounts import trace
from sim.accounts.record import COLUMNS

LEVEL = {"ordering.policy": "base-stock", "ordering.level": 150}
STRUCK = Scenario.load("disrupted", {**LEVEL, "cycles": 10, "replications": 5})


@pytest.fixture
def small_pages(monkeypatch):
    monkeypatch.setattr(trace, "_PAGE_ROWS", 100)
    monkeypatch.setattr(measure, "_MERGED_CYCLES", 4)
    monkeypatch.setattr(rows, "_WRITTEN_ROWS", 20)
    monkeypatch.setattr(sizing, "_EVENT_CHUNK", 30)
    monkeypatch.setattr(sizing, "_BATCH_WIDTH", 3)


@pytest.fixture(scope="module")
def whole():
    return run(STRUCK, trace=4)


@pytest.mark.parametrize(("engine", "form"), [("events", "csv"), ("batch", "parquet")])
def test_pages_and_chunks_change_no_table(whole, small_pages, tmp_path, engine, form):
    result = run(STRUCK, trace=4, engine=engine, out=tmp_path, format=form, report=False)
    saved = load(tmp_path)
    for name in ("events", "ledger"):
        pd.testing.assert_frame_equal(saved[name], whole[name], check_exact=True)
        pd.testing.assert_frame_equal(result[name], whole[name], check_exact=True)
    assert_same(saved.cycles, whole.cycles)
    # A rate that one replication alone has units for gets the square root of rounding as its sd.
    assert_same(saved.by_cycle, whole.by_cycle, 1e-7)
    sales = saved.ledger.query("credit == 'revenue'").groupby("replication")["amount"].sum()
    revenue = saved.cycles.groupby("replication")["revenue"].sum()
    assert list(sales) == pytest.approx(list(revenue[:4]))


def test_a_small_log_outlives_its_folder_and_a_large_one_is_read_from_it(tmp_path, monkeypatch):
    small = run(shop(), out=tmp_path / "small", report=False)
    shutil.rmtree(tmp_path / "small")
    assert list(small.events["event"]).count("placed") == 3
    monkeypatch.setattr(traces, "_KEPT_BYTES", 1)
    large = run(shop(), out=tmp_path / "large", report=False)
    assert "events" not in large._tables
    pd.testing.assert_frame_equal(large.events, small.events)


def test_an_untraced_run_has_empty_logs_of_the_same_types(whole, tmp_path):
    for form in ("csv", "parquet"):
        result = run(shop(), trace=0, out=tmp_path / form, format=form, report=False)
        for each in (result, load(tmp_path / form)):
            pd.testing.assert_frame_equal(each.events, whole.events[:0])


def test_the_report_takes_the_disruptions_and_the_contracts_around_the_first(small_pages):
    # The outage starts in cycle 11, so the figure shows the contracts of cycles 8 to 31.
    scenario = shop(
        cycles=40,
        replications=2,
        suppliers=[{"name": "A", "base_cost": 10, "lead_days": 25}],
        disruptions=[{"kind": "outage", "start_day": day, "days": 5} for day in (101, 381)],
    )
    packed = Job((Variant(scenario),), [traces.Traces(2)], "events", 0).run(range(2))[
        "Traces/events"
    ]
    events = contract_figure.excerpt(packed, scenario)
    assert set(events["replication"]) == {1}
    assert [span.start for span in contract_figure.spans(events, 400)] == [101, 381]
    for step in ("placed", "delivered"):
        assert list(events.loc[events["event"] == step, "contract"]) == list(range(8, 32))


@pytest.mark.parametrize("name", ["adaptive", "disrupted"])
def test_more_cycles_make_no_more_chunks(name):
    def widths(cycles, columns=COLUMNS, replications=200, **keys):
        variants = (Variant(Scenario.load(name, {"cycles": cycles})),)
        cuts = sizing.chunks(
            Job(variants, [rows.Rows(columns, **keys)], "batch", 0), range(replications)
        )
        return [len(piece) for piece in cuts]

    most = limits.VALUES_IN_MEMORY // (200 * (len(COLUMNS) + 2))
    assert widths(2_000) == widths(20_000) == widths(most, in_memory=True) == [200]
    assert widths(500_000, ()) == [200]
    assert widths(15_000, replications=1024) == [256] * 4
    # Rows on their way to a folder never take more than 1.3 GB.
    assert max(widths(limits.CYCLES)) * limits.CYCLES * len(COLUMNS) * 8 < 1.3e9


def test_a_chunk_is_saved_in_stretches_and_read_back_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_ROW_VALUES", 5)
    part = {"a": np.arange(12.0).reshape(3, 4), "b": np.arange(5) - 2**62, "c": np.zeros((2, 0))}
    store = parts.PartStore(tmp_path)
    store.write("one", part)
    found = store.read("one")
    assert list(found) == list(part)
    for key, values in part.items():
        np.testing.assert_array_equal(found[key], values, strict=True)
    assert store.has("one")
    monkeypatch.setattr(parts, "_LAYOUT", b"later")
    assert not store.has("one")


def test_a_csv_file_is_spelt_as_pandas_spells_it(tmp_path, monkeypatch):
    monkeypatch.setattr(table_files, "_BATCH_ROWS", 150)
    rng = np.random.default_rng(1)
    edges = [0.0, -0.0, np.nan, np.inf, -np.inf, 5e-324, *10.0 ** np.arange(-8, 18)]
    table = pd.DataFrame(
        {
            "any size": rng.normal(size=400) * 10.0 ** rng.integers(-9, 20, 400),
            "edges": np.resize(edges, 400),
            "whole": rng.integers(-99, 99, 400).astype(float),
            "count": pd.array([1, None, -3, 2**60] * 100, "Int64"),
            "so": rng.random(400) < 0.5,
            'a, "b"': ["x,y", 'say "so"', "a\nb", "a\rb", "", None, " é ", "plain"] * 50,
        }
    )
    table_files.write_table(table, tmp_path / "table.csv")
    expected = table.to_csv(index=False, lineterminator="\r\n")
    assert (tmp_path / "table.csv").read_bytes() == expected.encode()
