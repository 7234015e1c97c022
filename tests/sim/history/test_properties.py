"""What must hold for any file."""

import random
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from sim import limits
from sim.errors import InputError
from tests.sim.history.test_exports import BLOCKS, GRAINS, SLOW, YEARS, rewritten

quick = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
AS_SAVED = {"column": "value", "date_column": "none", "decimal": "point", "totals": "keep"}


@quick
@given(st.lists(st.floats(0, limits.HISTORY_VALUE), min_size=1, max_size=12))
@example([1e-07])
@example([1.234])
@example([980.0, 1.41, 1.2, 950.0])
@example([2021.0, 2022.0, 2023.0, 2024.0])
@example([45285.0, 45292.0, 45299.0, 45306.0])
@example([20240101.0, 20240102.0, 20240103.0])
@example([0.0, 1.0, 2.0, 3.0, 6.0])
@example([1e16, 5e-324, 0.1 + 0.2])
def test_the_copy_in_a_results_folder_reads_back_exactly(read, values):
    text = "value\n" + "".join(f"{value!r}\n" for value in values)
    assert read(text, **AS_SAVED).values.tolist() == values


@quick
@given(
    cents=st.lists(st.integers(0, 10**9), min_size=14, max_size=30),
    separator=st.sampled_from(",;\t"),
    marks=st.sampled_from([",.", ".,", " ,"]),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.booleans(),
    total=st.booleans(),
    shuffle=st.randoms(use_true_random=False),
)
def test_forms_in_combination(
    read, cents, separator, marks, spelling, end, encoding, title, total, shuffle
):
    def cell(amount):
        return '"' + f"{amount / 100:,.2f}".translate(str.maketrans(",.", marks)) + '"'

    days = (date(2023, 12, 4) + timedelta(weeks=at) for at in range(len(cents)))
    rows = [(day.strftime(spelling), cell(each)) for day, each in zip(days, cents, strict=True)]
    shuffle.shuffle(rows)
    rows = [("Café sales",)] * title + [("Date", "Quantité"), *rows]
    rows += [("Total", cell(sum(cents)))] * total
    sales = read(end.join(map(separator.join, rows)).encode(encoding), totals="keep")
    assert sales.values.tolist() == [each / 100 for each in cents]
    assert sales.period_days == pytest.approx(7)


CELLS = [
    *("", "0", "5", "17", "-3", "1,234", '"1,5"', "2.5", "1e400", "NA", "x", '"', "#REF!"),
    *("date", "units", "sku", "year", "month", "week", "day", "Total", "Jan", "Feb", "Q1"),
    *("2023", "2024", "2024-01", "2024-02", "2024-01-05", "01/02/03", "31/12/2024", "45292"),
]


@quick
@given(
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=7),
    st.sampled_from(",;"),
    st.sampled_from([{}, {"column": "2"}, {"period": "month"}, {"text": "skip"}]),
)
def test_any_file_gives_demand_or_a_message(read, rows, separator, options):
    try:
        values = read("\n".join(map(separator.join, rows)), **options).values
    except InputError:
        return
    assert len(values)
    assert np.all(np.isfinite(values) & (values >= 0))


def damaged(data, draw):
    """Cut short, or with a stretch dropped, doubled or overwritten."""
    at, size = draw.randrange(len(data)), draw.choice([1, 1, 2, 8])
    junk = draw.choice([draw.randbytes(size), bytes(draw.choices(b'09,;"\n-:A<', k=size))])
    middle = draw.choice([b"", data[at : at + size] * 2, junk, junk, None])
    return data[:at] if middle is None else data[:at] + middle + data[at + size :]


FRAME = pd.DataFrame({"date": pd.period_range("2024-01", periods=3, freq="M"), "qty": [5.5, 8, 6]})
CUP = {"where": {"item": "cup"}}
SPOILT = {
    "long": (SLOW.encode(), {**CUP, "period": "month", "span": "file"}),
    "utf-16": (GRAINS.replace(",", "\t").encode("utf-16"), {"period": "month"}),
    "across": (BLOCKS.encode(), {**CUP, "rows": "4:", "across": "3:5"}),
    "xlsx": (YEARS, {"sheet": "*"}),
    "sheet": (YEARS, {"sheet": "*"}),
    "parquet": (FRAME.assign(item="cup").to_parquet(), CUP),
}


@pytest.mark.parametrize("form", SPOILT)
def test_a_damaged_file_gives_demand_or_a_message(read, form):
    data, options = SPOILT[form]
    assert len(read(data, **options).values)
    draw = random.Random(form)
    for _ in range(60):
        # A zip's checksums would catch nearly all damage, so its sheets are also spoilt inside it.
        inside = form == "sheet"
        content = rewritten(data, lambda xml: damaged(xml, draw)) if inside else damaged(data, draw)
        try:
            values = read(content, **draw.choice([options, {}])).values
        except InputError:
            continue
        assert len(values)
        assert np.all(np.isfinite(values) & (values >= 0))
