"""The options that a refusal advises work when they are typed at the command line."""

import io
import json
import shlex
from pathlib import Path

import openpyxl
import pytest

from sim.errors import InputError

STORE, ONLINE = [12, 31, 17, 25], [40, 13, 22, 19]
BOTH = [52, 44, 39, 44]
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def two_outlets(periods, layout, header="outlet"):
    series = {"store": STORE, "online": ONLINE}
    if layout == "across":
        rows = [[header, *periods], *([name, *units] for name, units in series.items())]
    else:
        cells = [(index, name) for name in series for index in range(4)]
        cells = cells if layout == "blocks" else sorted(cells, key=lambda cell: cell[0])
        rows = [[periods[index], name, series[name][index]] for index, name in cells]
        rows.insert(0, ["period", header, "units"])
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def follow(cli):
    """Checks that a file's refusal holds a hint, and returns the count and sum that it leads to."""

    def run(text, hint, given=""):
        Path("sales.csv").write_text(text)
        assert hint in cli("fit", "sales.csv", *shlex.split(given)).err
        flags = hint.partition(" in place of")[0]
        result = cli("fit", "sales.csv", *shlex.split(flags), "--json")
        assert result.status == 0, result.err
        fitted = json.loads(result.out)
        return fitted["n"], fitted["sum"]

    return run


@pytest.mark.parametrize("layout", ["alternating", "blocks", "across"])
@pytest.mark.parametrize(
    ("periods", "period"),
    [
        (["Week 7", "Week 8", "Week 9", "Week 10"], "week"),
        (["W51", "W52", "W1", "W2"], "week"),
        (["Nov", "Dec", "Jan", "Feb"], "month"),
        (["2022Q3", "2022Q4", "2023Q1", "2023Q2"], None),
        (["Period 1", "Period 2", "Period 3", "Period 4"], None),
    ],
)
def test_items_are_summed_as_the_hint_says(read, follow, layout, periods, period):
    text = two_outlets(periods, layout)
    hint = "--where 'outlet=*'" + (f" --period {period}" if period else "")
    assert follow(text, hint) == (4, sum(BOTH))
    for chosen in {period, None}:
        assert read(text, where={"outlet": "*"}, period=chosen).values.tolist() == BOTH


def test_a_period_that_does_not_fit_is_not_advised_again(follow):
    text = two_outlets(["2023-01", "2023-02", "2023-03", "2023-04"], "alternating")
    assert follow(text, "--where 'outlet=*' --period month", "--period day") == (4, sum(BOTH))


def test_two_years_of_months_stay_apart_when_summed(read):
    rows = [
        f"{month},{sku},{10 + index}\n" for sku in "AB" for index, month in enumerate(MONTHS * 2)
    ]
    sales = read("month,sku,units\n" + "".join(rows), where={"sku": "*"}, period="month")
    assert sales.values.tolist() == list(range(20, 68, 2))


def test_items_read_as_one_long_series_get_a_note(read):
    rows = [f"{month},{sku},{10 + index}\n" for sku in "AB" for index, month in enumerate(MONTHS)]
    sales = read("month,sku,units\n" + "".join(rows), where={"sku": "*"})
    assert len(sales.values) == 24
    assert any("not summed. To sum the items, add --period month" in note for note in sales.notes)


def test_a_week_with_no_rows_is_zero_only_with_period(read):
    text = "week,sku,units\nW1,A,5\nW1,B,3\nW2,A,4\nW2,B,\nW4,A,9\nW5,A,\n"
    assert read(text, where={"sku": "*"}, period="week").values.tolist() == [8, 4, 0, 9]
    sales = read(text, where={"sku": "*"})
    assert sales.values.tolist() == [8, 4, 9]
    assert any("too low" in note and "W2" in note for note in sales.notes)


@pytest.mark.parametrize(
    ("text", "given", "hint", "expected"),
    [
        (two_outlets(MONTHS, "blocks", "a=b"), "", "--where 'column 2=store'", (4, 85)),
        (two_outlets(MONTHS, "across", "a=b"), "", "--where 'column 1=store'", (4, 85)),
        (
            two_outlets(MONTHS, "blocks").replace("store", "s" * 99),
            "",
            "--where outlet=" + "s" * 99,
            (4, 85),
        ),
        ("units,units\n4,7\n9,2\n6,6\n", "", "--column 'column 1'", (3, 19)),
        ("week,units\nW1,5\nW1,4\nW2,7\nW3,1\n", "", "--period week", (3, 17)),
        ("week,units\nW1,5\nW2,7\nW3,1\n", "--period month", "--period week", (3, 13)),
        ("month,units\nJan,5\nFeb,7\nMar,1\nQ1,14\nApr,3\n", "", "--period month", (4, 16)),
        (
            "date,units\n2024-01-01,5\n2024-13-45,7\n2024-01-03,1\n",
            "--period day",
            "--date-column none in place of --period",
            (3, 13),
        ),
    ],
    ids=lambda value: str(value)[:24],
)
def test_hint_leads_to_a_fit(follow, text, given, hint, expected):
    assert follow(text, hint, given) == expected


@pytest.mark.parametrize(
    ("text", "options", "dead_end"),
    [
        ("date,units\n2024-01-01,5\n2024-01-01,7\n", {}, "--where"),
        ("units\n-5\n-7\n-1\n", {}, "--negatives skip"),
        ("date;units\n2024-01-01;1.5\n2024-01-02;2,5\n", {"decimal": "point"}, "--decimal"),
        ("date,units\n01/02,5\n02/01,7\n03/01,1\n04/05,2\n", {}, "--date-order mdy"),
    ],
)
def test_an_option_that_would_be_refused_is_not_advised(read, text, options, dead_end):
    with pytest.raises(InputError) as refusal:
        read(text, **options)
    assert dead_end not in str(refusal.value)


@pytest.mark.parametrize(("header", "joinable"), [("units", True), ("price", False)])
def test_joining_is_advised_only_for_like_sheets(read, header, joinable):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for sheet, name in ((book.active, "units"), (book.create_sheet(), header)):
        for cell in (name, *STORE):
            sheet.append([cell])
    book.save(content)
    with pytest.raises(InputError, match="several sheets") as refusal:
        read(content.getvalue())
    assert ("join them" in str(refusal.value)) == joinable


@pytest.mark.parametrize(
    "flags",
    [
        "--column spare",
        "--column units --date-column spare",
        "--column units --where spare=A",
        "--ordered spare --delivered came",
        "--ordered placed --delivered spare",
        "--ordered placed --delivered came --promised spare",
        "--ordered placed --delivered came --supplier spare",
    ],
)
def test_a_named_column_that_is_blank_is_called_empty(cli, flags):
    rows = [f"2024-02-0{day},2024-02-1{day},{day + 4},\n" for day in range(1, 5)]
    Path("records.csv").write_text("placed,came,units,spare\n" + "".join(rows))
    result = cli("fit", "records.csv", *flags.split())
    assert result.status == 2
    assert "the column 'spare' is empty in rows 2–5" in result.err
