"""Exports that are more than a plain table, and the options that settle them."""

import io
import re
import shlex
import zipfile
from datetime import date

import pytest
from pydantic import ValidationError

from sim import Scenario
from sim.errors import InputError
from sim.history import ReadOptions
from tests.sim.history.test_forms import workbook

CUP = {"where": {"item": "cup"}}
SLOW = "date,item,qty\n2024-01-09,mug,5\n2024-03-05,cup,4\n2024-04-18,cup,2\n2024-06-20,mug,1\n"
BLOCKS = "no,item,,,\n,,2024-01,2024-02,2024-03\n1,cup,5,8,6\n,forecast,,,\n1,cup,7,7,9\n"
STACKED = "date,units\n2024-01-01,5\n2024-01-02,8\ndate,price\n2024-01-01,2\n2024-01-02,3\n"
GRAINS = "when,units\n2021,90\n2022,95\n2023,99\n2024 Q1,19\n2024 JAN,5\n2024 FEB,8\n2024 MAR,6\n"
MOVES = "date,qty\n2024-01-01,5-\n2024-01-01,40\n2024-01-02,8-\n2024-01-03,6-\n"
UNNAMED = "item,early,middle,late\ncup,5,8,6\nmug,1,2,4\n"
MISSPELT = "item,Jan 2024,Fbe 2024,Mar 2024,Apr 2024\ncup,5,8,6,2\n"
LINES = (
    "ORDERDATE,SALES,Sales Office,ORDERQUANTITY,CITY,ITEMCODE\n2024-01-01,9.5,10,5,Ayr,C\n"
    "2024-01-01,3.5,20,1,Ely,M\n2024-01-02,8.5,10,8,Ely,C\n2024-01-02,2.5,10,2,Ayr,M\n"
)
YEARS = workbook(
    **{
        "2024": [["month", "units"], ["Jan", 6], ["Feb", 2], ["Mar", 9]],
        "2023": [["Sales"], ["Units", "Month"], [4, "Oct"], [5, "Nov"], [8, "Dec"]],
        "About": [["From the till"]],
    }
)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (SLOW, {**CUP, "period": "month"}, [4, 2]),
        (SLOW, {**CUP, "period": "month", "span": "file"}, [0, 0, 4, 2, 0, 0]),
        (
            "name,cup,mug\nUpdated,2024-05-02,2024-04-09\n2024-01,5,1\n2024-02,8,2\n2024-03,6,4\n",
            {"column": "cup"},
            [5, 8, 6],
        ),
        (GRAINS, {"period": "month"}, [5, 8, 6]),
        ("item,start month,1,2,3,4\ncup,7,5,8,6,2\nmug,3,1,2,4,3\n", CUP, [5, 8, 6, 2]),
        ("item,D1,D2,D3,D4,a,b,c,d,e\ncup,5,8,6,2,1,1,1,1,1\n", {}, [5, 8, 6, 2]),
        ("item,Jan 2024,Feb 2024 [r],Mar 2024*\ncup,5,8,6\n", {}, [5, 8, 6]),
        ("item,2021,2022,2023 (prov.)\ncup,5,8,6\n", {}, [5, 8, 6]),
        ("month,units\n2024-01,5\n2024-02,8\n2024-03 (p),6\n", {}, [5, 8, 6]),
        (MOVES, {"negatives": "flip"}, [5, 8, 6]),
        (MOVES.replace("40", "9"), {"negatives": "net", "period": "day"}, [4, 0, 0]),
        (BLOCKS, {**CUP, "rows": "1:3"}, [5, 8, 6]),
        (BLOCKS, {**CUP, "rows": "4:"}, [7, 7, 9]),
        (STACKED, {"rows": "4:", "column": "price"}, [2, 3]),
        (STACKED, {"rows": "3:3"}, [8]),
        (UNNAMED, {**CUP, "across": "early:late"}, [5, 8, 6]),
        (UNNAMED, {**CUP, "across": "3:4"}, [8, 6]),
        ("item,0,1,2\ncup,5,8,6\nmug,1,2,4\n", {**CUP, "across": "0:2"}, [5, 8, 6]),
        ("cup,5,8,6\nmug,1,2,4\n", {"column": "mug", "across": "2:4"}, [1, 2, 4]),
        ("item,2024-02,Total,2024-01\ncup,8,13,5\n", {"across": "2:4"}, [5, 8]),
        (YEARS, {"sheet": "*"}, [4, 5, 8, 6, 2, 9]),
        (
            workbook(
                New=[["item", date(2024, 1, 1), date(2024, 2, 1)], ["cup", 6, 2], ["mug", 1, 1]],
                Old=[["item", date(2023, 11, 1), date(2023, 12, 1)], ["cup", 5, 8]],
            ),
            {**CUP, "sheet": "*"},
            [5, 8, 6, 2],
        ),
    ],
    ids=lambda value: (
        re.sub(r"\W", "", str(value))[:20] if not isinstance(value, bytes) else "xlsx"
    ),
)
def test_export(read, content, options, expected):
    assert read(content, **options).values.tolist() == expected


def test_a_slow_mover_is_given_both_means(read):
    assert "3 without them, and 1 with them" in read(SLOW, **CUP, period="month").notes[-1]


def test_net_returns_are_noted(read):
    notes = read(MOVES, negatives="net", period="day").notes
    assert any("2 days with more returns" in note and "returns of 14" in note for note in notes)


def test_joined_sheets_are_named_in_a_refusal(read):
    rows = [["date", "units"], [date(2024, 1, 1), 5]]
    with pytest.raises(InputError, match="sheet 'B', row 2 holds '-1'"):
        read(workbook(A=rows, B=[rows[0], [date(2024, 1, 2), -1]]), sheet="*")
    with pytest.raises(InputError, match="but 'B' has 'price'"):
        read(workbook(A=rows, B=[["price"], [2]]), sheet="*")


def rewritten(book, change):
    """A workbook with `change` applied to the XML of its sheets."""
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "worksheets/" in name else old.read(name))
    return out.getvalue()


@pytest.mark.parametrize("rows", [rb'( r=")(1)"', rb'( r="A?)(\d)"'], ids=["header", "all"])
def test_rows_numbered_from_zero(read, rows):
    def lowered(xml):
        return re.sub(rows, lambda at: b'%s%d"' % (at[1], int(at[2]) - 1), xml)

    assert read(rewritten(workbook(A=[["units"], [5], [8]]), lowered)).values.tolist() == [5, 8]


def test_a_far_cell_is_refused_whatever_extent_the_sheet_states(read):
    book = rewritten(workbook(A=[[5], [8], [6]]), lambda xml: xml.replace(b'"A2"', b'"ZZ999999"'))
    with pytest.raises(InputError, match="past the limit"):
        read(book)


@pytest.mark.parametrize("options", [{"rows": "5"}, {"rows": "9:2"}, {"across": "W1"}])
def test_a_range_has_two_ends(options):
    with pytest.raises(ValidationError, match="FIRST:LAST"):
        ReadOptions(**options)


def test_a_scenario_says_that_its_encoding_is_a_guess(tmp_path, caplog):
    path = tmp_path / "old.toml"
    path.write_bytes('base = "baseline"  # 北京工厂\n'.encode("gbk"))
    Scenario.load(path)
    assert "encoding is a guess" in caplog.text


VALUE = r"""(?:'[^']*'|"[^"]*"|[^\s,;]*[^\s,;.])+"""
FLAG = rf"--[a-z-]+ (?!(?:or|and|in|with|names)\b){VALUE}"


def suggestions(message):
    """Each run of flags with values in a refusal, as options."""
    for run in re.findall(rf"{FLAG}(?: {FLAG})*", message):
        words = shlex.split(run)
        options = {
            key[2:].replace("-", "_"): value
            for key, value in zip(words[::2], words[1::2], strict=True)
        }
        if "where" in options:
            options["where"] = dict([options["where"].split("=", 1)])
        yield options


def follow(read, options, seen=()):
    """The values that the first suggestions lead to. Every other must read, or lead on too."""
    try:
        return read(**options).values.tolist()
    except InputError as error:
        message = str(error)
    assert message not in seen, f"{options} leads back to: {message}"
    ends = []
    for more in suggestions(message):
        where = options.get("where", {}) | more.get("where", {})
        ends.append(follow(read, options | more | {"where": where}, (*seen, message)))
    assert ends or "eave out --" in message, f"{options} is a dead end: {message}"
    return ends[0] if ends else None


@pytest.mark.parametrize(
    ("content", "likely"),
    [
        (LINES, [5, 8]),
        (SLOW, [5, 1]),
        (BLOCKS, [5, 8, 6]),
        (STACKED, [5, 8]),
        (GRAINS, [5, 8, 6]),
        (MOVES, [5, 8, 6]),
        (MISSPELT, [5, 8, 6, 2]),
        (UNNAMED, [5]),
        (YEARS, [6, 2, 9]),
        ("item,W1,W2,W3\ncup,5,8,6\nmug,1,2,4\n", [5, 8, 6]),
        ("item,2024-01,2024-02\ncup,5,8\nmug,1,2\n", [5, 8]),
        ("month,units\n2024-01,5\n2024-02,3\n2024-02,5\n", [5, 8]),
        ("date;units\n01/02/2024;1,234\n02/01/2024;1,234\n03/01/2024;shut\n", [1234] * 2),
        ("units\n4\n7\n2\n13\n", [4, 7, 2]),
        ("units\n4\n-7\n2\n", [4, 0, 2]),
        ("order date,ship date,units\n2024-01-01,2024-01-09,5\n2024-01-02,2024-01-03,8\n", [5, 8]),
    ],
    ids=range(16),
)
def test_every_suggestion_reads_or_leads_on(read, content, likely):
    assert follow(lambda **options: read(content, **options), {}) == likely
