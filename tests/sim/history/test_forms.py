"""One history, saved in the ways that people save it."""

import codecs
import hashlib
import io
from datetime import date

import openpyxl
import pandas as pd
import pytest

from sim.errors import InputError

UNITS = [1410, 980, 1207, 2350]
DAYS = [date(2024, 1, 1), date(2024, 1, 8), date(2024, 1, 15), date(2024, 1, 22)]
BODY = "".join(f"{day},{units}\n" for day, units in zip(DAYS, UNITS, strict=True))
PLAIN = "date,units\n" + BODY

FORMS = {
    "plain": PLAIN,
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "doubled cr": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN.strip(),
    "tabs": PLAIN.replace(",", "\t"),
    "semicolons": PLAIN.replace(",", ";"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": PLAIN.replace(",", "  "),
    "declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "utf-8 mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + PLAIN.encode("utf-16-be"),
    "utf-16 unmarked": PLAIN.encode("utf-16-le"),
    "utf-32": PLAIN.encode("utf-32"),
    "padded header": " DATE , Units \n" + BODY,
    "no header": BODY,
    "title": "Sales report\nExported 2024-02-01\n\n" + PLAIN,
    "line of units": "date,units\n(day),(pcs)\n" + BODY,
    "footer": PLAIN + "\nSource: the till, shop 4\n",
    "row count": PLAIN + "Rows exported,4\n",
    "one column and a footer": "units\n1410\n980\n1207\n2350\nSource: the till\n",
    "one column and its total": "units\n1410\n980\n1207\n2350\nTotal: 5947\n",
    "total": PLAIN + "Total,5947\n",
    "bare total": PLAIN + ",5947\n",
    "total first": "date,units\nTotal,5947\n" + BODY,
    "subtotals": PLAIN.replace("980\n", "980\nSubtotal,2390\n") + "Subtotal,3557\n",
    "header again": PLAIN.replace("980\n", "980\ndate,units\n"),
    "empty rows": PLAIN.replace("980\n", "980\n\n,\n") + ",\n\n",
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "newest first": "date,units\n" + "".join(reversed(BODY.splitlines(keepends=True))),
    "one column": "units\n1410\n980\n1207\n2350\n",
    "one bare column": "1410\n980\n1207\n2350\n",
    "one bare row": "1410,980,1207,2350\n",
    "pandas index": ",units\n0,1410\n1,980\n2,1207\n3,2350\n",
    "across": "item,Jan 2024,Feb 2024,Mar 2024,Apr 2024,Total\nA,1410,980,1207,2350,5947\n",
    "across, newest first": "item,2024-04,2024-03,2024-02,2024-01\nA,2350,1207,980,1410\n",
    "one row per year": "year,Q1,Q2\n2024,1207,2350\n2023,1410,980\n",
    "year and month apart": "year,month,qty\n2024,2,2350\n2023,11,1410\n2024,1,1207\n2023,12,980",
}


@pytest.mark.parametrize("form", FORMS)
def test_form(read, form):
    assert read(FORMS[form]).values.tolist() == UNITS


@pytest.mark.parametrize(
    ("page", "item"),
    [
        ("cp1252", "Café crème"),
        ("cp1251", "Молоко отборное"),
        ("cp932", "りんごジュース"),
        ("mac_roman", "Café crème"),
    ],
)
def test_code_page_is_detected_and_named(read, page, item):
    sales = read(f"item,units\n{item},5\nTea,9\n{item},7\n".encode(page), where={"item": item})
    assert sales.values.tolist() == [5, 7]
    assert any("encoding was detected" in note for note in sales.notes)


def test_named_encoding(read):
    content = "item,units\nÇay ğ,5\nSu,9\n".encode("cp1254")
    assert read(content, encoding="cp1254", where={"item": "Çay ğ"}).values.tolist() == [5]


@pytest.mark.parametrize(
    ("separator", "cells", "expected"),
    [
        (",", ['"1,410"', "980"], [1410, 980]),
        (",", ['"1,410"', '"9,5"'], [1.41, 9.5]),
        (",", ['"1,234,567.5"', "2"], [1234567.5, 2]),
        (",", ["1.234", "2.5e3"], [1.234, 2500]),
        (",", ['"$1,410.00"', "$5.25"], [1410, 5.25]),
        (";", ["1.410,5", "9,25"], [1410.5, 9.25]),
        (";", ["1.410", "1.200.300"], [1410, 1200300]),
        (";", ["1\xa0410,5", "1 200"], [1410.5, 1200]),
        (";", ["1'410.5", "12"], [1410.5, 12]),
        (";", ["12 pcs", "7 pcs"], [12, 7]),
    ],
)
def test_numbers(read, separator, cells, expected):
    rows = [("date", "units"), *zip(map(str, DAYS), cells, strict=False)]
    assert read("\n".join(map(separator.join, rows))).values.tolist() == expected


def test_another_column_settles_the_decimal_mark(read):
    assert read("units;price\n1.410;2,5\n980;2,75\n", column="units").values.tolist() == [1410, 980]


MONTH, QUARTER = 365.25 / 12, 365.25 / 4


@pytest.mark.parametrize(
    ("dates", "days"),
    [
        ("30/12/2023|31/12/2023|01/01/2024", 1),
        ("12/25/2023|1/1/2024|1/8/2024", 7),
        ("25.12.2023|01.01.2024|08.01.2024", 7),
        ("25-Dec-23|1-Jan-24|8-Jan-24", 7),
        ("Dec 25, 2023|Jan 1, 2024|Jan 8, 2024", 7),
        ("20231225|20240101|20240108", 7),
        ("45285|45292|45299", 7),
        ("2023-12-31T08:00:00Z|2024-01-01T08:00:00Z|2024-01-02T08:00:00Z", 1),
        ("2023-W52|2024-W01|2024-W02", 7),
        ("Week 9|Week 10|Week 11", 7),
        ("2023-12|2024-01|2024-02", MONTH),
        ("12/2023|1/2024|2/2024", MONTH),
        ("Dec-23|Jan-24|Feb-24", MONTH),
        ("Dezember 2023|Januar 2024|Februar 2024", MONTH),
        ("2023M12|2024M01|2024M02", MONTH),
        ("2023-12-31|2024-01-31|2024-02-29", MONTH),
        ("2023Q4|2024Q1|2024Q2", QUARTER),
        ("Q4 2023|Q1 2024|Q2 2024", QUARTER),
        ("Q4-99|Q1-00|Q2-00", QUARTER),
        ("2022|2023|2024", 365.25),
    ],
)
def test_dates_order_the_rows_and_give_the_spacing(read, dates, days):
    first, second, third = dates.split("|")
    sales = read(f"date;units\n{third};35\n{first};11\n{second};20\n")
    assert sales.values.tolist() == [11, 20, 35]
    assert sales.period_days == pytest.approx(days)


def test_months_without_years_keep_their_turn(read):
    assert read("month,units\nNov,4\nDec,9\nJan,2\nFeb,5\n").values.tolist() == [4, 9, 2, 5]


def test_long_wide_and_across_agree(read):
    long = "date,sku,units\n2024-01,A,5\n2024-01,B,8\n2024-02,A,6\n2024-02,B,9\n"
    assert read(long, where={"SKU": "b"}).values.tolist() == [8, 9]
    assert read("date,A,B\n2024-01,5,8\n2024-02,6,9\n", column="b").values.tolist() == [8, 9]
    assert read("sku,2024-01,2024-02\nA,5,6\nB,8,9\n", where={"sku": "B"}).values.tolist() == [8, 9]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def test_workbook(read):
    rows = [["Sales"], [], ["date", "units"], *zip(DAYS, [1.234, 980, 1207, 5], strict=True)]
    sales = read(workbook(About=[["Read me"]], Data=rows))
    assert (sales.values.tolist(), sales.period_days) == ([1.234, 980, 1207, 5], 7)


def test_several_sheets_need_a_choice(read):
    content = workbook(North=[["units"], [4], [9], [2]], South=[["units"], [7], [1], [3]])
    with pytest.raises(InputError, match=r"several sheets.*--sheet North"):
        read(content)
    assert read(content, sheet="south").values.tolist() == [7, 1, 3]


@pytest.mark.parametrize(
    "dates",
    [DAYS, pd.DatetimeIndex(DAYS, tz="UTC"), pd.period_range("2024-01", periods=4, freq="M")],
    ids=["dates", "zoned", "periods"],
)
def test_parquet(read, dates):
    table = pd.DataFrame({"date": dates, "units": [1.234, None, 7, 2]})
    assert read(table[::-1].to_parquet(index=False)).values.tolist() == [1.234, 7, 2]


def test_it_says_what_it_read_and_passed_over(read):
    text = "Report\n" + PLAIN.replace(",980", ",") + "Total,4967\n"
    sales = read(text)
    assert sales.values.tolist() == [1410, 1207, 2350]
    assert sales.notes[0] == "Read 3 values of 'units', by 'date', from 2024-01-01 to 2024-01-22."
    passed = [note.split(":")[0] for note in sales.notes if note.startswith("Passed")]
    assert sorted(passed) == ["Passed over row 1", "Passed over row 4", "Passed over row 7"]
    assert sales.sha256 == hashlib.sha256(text.encode()).hexdigest()


@pytest.mark.parametrize(
    "text", ["units\n4\n\n0\nNA\n7\n", "sku,2024-01,2024-02,2024-03,2024-04\nA,4,,0,7\n"]
)
def test_a_blank_is_never_a_zero(read, text):
    assert read(text).values.tolist() == [4, 0, 7]


LINES = "date,qty\n2024-03-04,7\n2024-01-31,2\n2024-01-29,3\n2024-01-29,1\n"


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ("month", [6, 0, 7]),
        ("week", [6, 0, 0, 0, 0, 7]),
        ("day", [4, 0, 2, *[0] * 32, 7]),
    ],
)
def test_order_lines_are_summed_with_empty_periods_as_zero(read, period, expected):
    assert read(LINES, period=period).values.tolist() == expected


def test_a_remark_that_says_total_can_be_kept(read):
    text = "date,units,note\n2024-01-01,5,\n2024-01-02,6,\n2024-01-03,11,a total sellout\n"
    assert read(text, totals="keep").values.tolist() == [5, 6, 11]


def test_a_period_with_only_blanks_is_not_zero(read):
    assert read(LINES + "2024-02-10,\n", period="month").values.tolist() == [6, 7]
