"""Plain tables, read into one dict per row."""

import openpyxl
import pandas as pd
import pytest

from sim.errors import InputError
from sim.history import read_records

RECORDS = [
    {"item": "007", "supplier": "12", "lead_days": 14.0, "sites.Depot.ordering.level": 2.5},
    {"item": "SUM-1", "lead_days": 7.0, "ordering.policy": "auto"},
]
HEADER = "Item,Supplier,Lead Days,sites.Depot.ordering.level,ordering.policy\n"
PLAIN = HEADER + "007,12,14,2.5,\nSUM-1,,7,,auto\n"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace("2.5", "2,5"),
        "Item list\n\nTotal,,21,2.5,\n" + PLAIN + "\nTotal,,21,2.5,\nPrinted on Monday\n",
        PLAIN.replace("007", '"=""007"""'),
    ],
)
def test_a_table_is_read_as_people_save_it(tmp_path, text):
    (tmp_path / "items.csv").write_text(text)
    assert read_records(tmp_path / "items.csv") == RECORDS


def test_a_frame_may_have_its_items_as_the_index():
    assert read_records(pd.DataFrame(RECORDS).set_index("item")) == RECORDS


def test_the_sheet_with_items_is_found_and_another_can_be_named(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in {"A": [["name"], ["mill"]], "B": [["item", "cost"], [15, 1.125]]}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    assert read_records(tmp_path / "book.xlsx") == [{"item": "15", "cost": 1.125}]
    assert read_records(tmp_path / "book.xlsx", "a") == [{"name": "mill"}]


def test_a_repeated_heading_is_refused(tmp_path):
    (tmp_path / "items.csv").write_text("item,cost,Cost\na,1,2\n")
    with pytest.raises(InputError, match="two columns are headed 'cost'"):
        read_records(tmp_path / "items.csv")
