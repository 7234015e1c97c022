"""Spreadsheet serial numbers among written dates are dates."""

import io
import json
from datetime import date, timedelta

import openpyxl
import pytest

from sim.errors import InputError

DAYS = [date(2023, 3, 13) + timedelta(days=offset) for offset in range(8)]
UNITS = [12, 7, 30, 9, 14, 21, 5, 16]
PATTERNS = ["dddddsss", "sssddddd", "dsssssss", "sssssssd", "dsdsdsds", "ddssssss"]


def serial(day):
    return (day - date(1899, 12, 30)).days


def mixed(pattern, days=DAYS):
    return [serial(day) if form == "s" else day for form, day in zip(pattern, days, strict=True)]


def as_csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def as_workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("save", [as_csv, as_workbook])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_in_every_layout(read, save, pattern):
    dates = mixed(pattern)
    rows = [[day, "Bolt", units] for day, units in zip(dates, UNITS, strict=True)]
    for table in (
        [["date", "sku", "units"], *rows[::-1]],
        [["booked", "sku", "units"], *rows],
        rows,
        [["sku", *dates], ["Bolt", *UNITS]],
    ):
        sales = read(save(table))
        assert (sales.values.tolist(), sales.period_days) == (UNITS, 1)
        assert "from 2023-03-13 to 2023-03-20" in sales.notes[0]
        assert any("serial" in note for note in sales.notes)


@pytest.mark.parametrize(
    "dates",
    [
        ["13/03/2023", "44999", "15/03/2023"],
        ["13 Mar 2023 09:00", "44999.75", "15 Mar 2023 10:30"],
        ["2023-02", "44986", "2023-04"],
        ["Feb 2023", "44986", "Apr 2023"],
    ],
)
def test_among_other_spellings(read, dates):
    rows = [["date", "units"], [dates[1], 8], [dates[2], 3], [dates[0], 6]]
    assert read(as_csv(rows), text="skip").values.tolist() == [6, 8, 3]


def test_a_number_far_from_the_dates_is_no_date(read):
    rows = [["date", "units"], *zip(DAYS[:4], UNITS, strict=False), [25000, 4]]
    with pytest.raises(InputError, match="'25000' is not one like the others"):
        read(as_csv(rows))


def test_serial_numbers_that_may_have_swapped_day_and_month_are_refused(read):
    swapped = [serial(date(2023, day, 3)) for day in (10, 11, 12)]
    dates = [*swapped, "13/03/2023", "14/03/2023", "15/03/2023"]
    with pytest.raises(InputError, match="may have swapped"):
        read(as_csv([["date", "units"], *zip(dates, UNITS, strict=False)]))


@pytest.mark.parametrize("save", [as_csv, as_workbook])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_in_delivery_records(cli, tmp_path, save, pattern):
    arrivals = [day + timedelta(days=lead) for day, lead in zip(DAYS, UNITS, strict=True)]
    rows = zip(mixed(pattern), mixed(pattern, arrivals), strict=True)
    (tmp_path / "records").write_bytes(save([["placed", "came"], *rows]))
    result = cli("fit", "records", "--ordered", "placed", "--delivered", "came", "--json")
    (supplier,) = json.loads(result.out)["suppliers"]
    assert (supplier["n"], supplier["mean_days"]) == (8, sum(UNITS) / 8)
