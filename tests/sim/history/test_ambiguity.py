"""An ambiguous file is refused with the cause, the row and the option that then settles it."""

import gzip

import pytest

from sim import limits
from sim.errors import InputError
from sim.history import read_history

ITEMS = "date,sku,units\n2024-01-01,A,5\n2024-01-01,B,8\n2024-01-02,A,6\n2024-01-02,B,9\n"
REPEATS = "date,units\n2024-01-01,5\n2024-01-02,8\n2024-01-02,1\n"
TWO_WAYS = "date,units\n01/02/2024,5\n02/01/2024,8\n03/01/2024,1\n"
MARKED = "date;units\n2024-01-01;1,234\n2024-01-02;980\n"
RETURNS = "date,units\n2024-01-01,5\n2024-01-02,-2\n2024-01-08,6\n"
WORDS = "date,units\n2024-01-01,5\n2024-01-02,closed\n2024-01-03,6\n"
SUM_LAST = "units\n4\n7\n2\n13\n"
TWO_DATES = "order date,ship date,units\n2024-01-01,2024-01-09,5\n2024-01-02,2024-01-03,8\n"


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ("a,b\n4,7\n9,2\n", r"several columns.*'a', 'b'.*--column", {"column": "b"}, [7, 2]),
        (ITEMS, r"several items.*row 3.*--where sku=A", {"where": {"sku": "A"}}, [5, 6]),
        (ITEMS, r"sku=\*.*--period", {"where": {"sku": "*"}, "period": "day"}, [13, 15]),
        (REPEATS, r"repeated, in row 3 and row 4.*--period", {"period": "day"}, [5, 9]),
        (REPEATS, "--date-column none", {"date_column": "none"}, [5, 8, 1]),
        (TWO_WAYS, r"row \d.*two ways.*--date-order dmy", {"date_order": "dmy"}, [8, 1, 5]),
        (TWO_WAYS, "--date-order mdy", {"date_order": "mdy"}, [5, 8, 1]),
        (MARKED, r"row 2 holds '1,234'.*--decimal point", {"decimal": "point"}, [1234, 980]),
        (MARKED, "--decimal comma", {"decimal": "comma"}, [1.234, 980]),
        ("units\n1,234\n980\n", r"row 2.*--decimal", {"decimal": "point"}, [1234, 980]),
        (RETURNS, r"row 3 holds '-2'.*--negatives zero", {"negatives": "zero"}, [5, 0, 6]),
        (RETURNS, "--negatives skip", {"negatives": "skip"}, [5, 6]),
        (RETURNS, "--negatives net", {"negatives": "net", "period": "week"}, [3, 6]),
        (RETURNS.replace("-2\n", "(2)\n"), "negative", {"negatives": "skip"}, [5, 6]),
        (WORDS, r"row 3 holds 'closed'.*--text skip", {"text": "skip"}, [5, 6]),
        ("units\nabout 9\n5\n6\n", r"row 2.*--text skip", {"text": "skip"}, [5, 6]),
        ("units\n#DIV/0!\n5\n6\n", r"row 2.*--text skip", {"text": "skip"}, [5, 6]),
        ("units\n5\n6\ntwelve\n", r"row 4.*--text skip", {"text": "skip"}, [5, 6]),
        ("month,units\nJan,5\nFeb,6\nMrach,7", r"row 4.*none", {"date_column": "none"}, [5, 6, 7]),
        ("inf\n5\n6\n", r"row 1.*--text skip", {"text": "skip"}, [5, 6]),
        (SUM_LAST, r"row 5.*--totals skip", {"totals": "skip"}, [4, 7, 2]),
        (SUM_LAST, "--totals keep", {"totals": "keep"}, [4, 7, 2, 13]),
        (TWO_DATES, "--date-column", {"date_column": "ship date"}, [8, 5]),
    ],
)
def test_refused_until_settled(read, text, message, options, expected):
    with pytest.raises(InputError, match=r"sales\.csv: .*" + message):
        read(text)
    assert read(text, **options).values.tolist() == expected


def test_dates_that_read_both_ways_in_one_order_are_accepted(read):
    text = "date,units\n01/03/2024,1\n01/01/2024,5\n01/02/2024,8\n"
    sales = read(text)
    assert sales.values.tolist() == [5, 8, 1]
    assert sales.period_days is None  # a day or a month


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("date,units\n", {}, "no rows under the header"),
        (gzip.compress(b"units\n5\n", mtime=0), {}, "compressed"),
        (bytes(range(256)) * 4, {}, "not a text file"),
        (b"PK\x03\x04 cut short", {}, "not a workbook that can be read"),
        (b"PAR1\x15 cut short", {}, "Parquet file is damaged"),
        ('[{"units": 5}]', {}, "JSON"),
        ("date,units\n2024-01-01,980\n2024-01-02,1,410\n2024-01-03,7\n", {}, "row 3 has more"),
        ('units,note\n5,"big\n6,x\n7,y\n', {}, "quotation mark"),
        ("date;units\n2024-01-01;1.5\n2024-01-02;2,5\n", {}, "row 2.*point.*row 3.*comma"),
        (WORDS.replace("2024-01-02,closed", "date,price"), {}, "row 3 begins another table"),
        ("units\n5 kg\n7 lbs\n", {}, "one unit"),
        ("date,units\n13/01/2024,5\n01/14/2024,6\n", {}, "no one order"),
        ("units\n5\n1e999\n", {}, "row 3.*past the limit"),
        (ITEMS, {"column": "unit"}, "Did you mean 'units'"),
        (ITEMS, {"where": {"sku": "C"}}, "no row has 'C'.*A, B"),
        ("units\n5\n6\n", {"period": "week"}, "--period needs dates"),
        ("date,units\n2024-01,5\n2024-02,6\n", {"period": "day"}, "invent periods"),
        (RETURNS, {"negatives": "flip"}, "most of 'units' is positive"),
        (RETURNS, {"span": "file"}, "needs --period"),
        (RETURNS, {"rows": "9:12"}, "hold no cells"),
        (RETURNS, {"across": "W1:W9"}, "no column 'W1' for --across"),
        ("units\n5\n", {"encoding": "nonesuch"}, "not a text encoding"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faulty_file(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_history(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="a folder"):
        read_history(tmp_path)


@pytest.mark.parametrize("what", ["bytes", "rows", "columns", "cells"])
def test_limit_is_named(read, monkeypatch, what):
    monkeypatch.setattr(limits, f"HISTORY_{what.upper()}", 2)
    with pytest.raises(InputError, match=f"limit of 2 {what}"):
        read(ITEMS)


def test_a_cell_cannot_steer_the_terminal(read):
    with pytest.raises(InputError, match="row 3") as refusal:
        read(WORDS.replace("closed", "\x1b[2Jgone"))
    assert "\x1b" not in str(refusal.value)
