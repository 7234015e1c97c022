"""A planner's files, as people export them, and the catalogue that they give."""

import datetime
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from experiments.studies.plan.inputs import example, opening, read_catalogue
from experiments.studies.plan.inputs.example.generate import write_tables
from experiments.studies.plan.inputs.saved import choices_text, load_choices, with_changes
from sim import limits
from sim.errors import InputError

NAN = np.nan
SALES = """item,date,quantity
007,2024-01-15,5
007,2024-01-22,6
007,2024-01-29,7
B,2024-01-15,1
B,2024-01-29,3
"""
UNITS = [[5, 6, 7], [1, 0, 3]]
ITEMS = "item,supplier,cost,lead_days\n007,mill,2.5,14\nB,farm,4,7\n"
STOCK = "item,on_hand\n007,10\nB,2\n"
ORDERS = "item,quantity,received,due\n007,20,5,2024-02-14\nB,8,8,2024-01-20\n"


@pytest.fixture
def read(tmp_path):
    """Read the inputs that are given as the text of CSV files."""

    def read(sales=SALES, **given):
        for role, text in {"sales": sales, **given}.items():
            if isinstance(text, str) and "\n" in text:
                given[role] = tmp_path / f"{role}.csv"
                given[role].write_text(text, encoding="utf-8")
        return read_catalogue(**{"sales": sales, **given})

    return read


def frame(text):
    return pd.read_csv(io.StringIO(text), dtype={"item": str})


def problems(catalogue):
    return set(zip(catalogue.exceptions["item"], catalogue.exceptions["code"], strict=True))


def assert_standard(catalogue):
    assert catalogue.items[["supplier", "cost", "lead_days", "on_hand"]].T.to_dict("list") == {
        "007": ["mill", 2.5, 14, 10],
        "B": ["farm", 4, 7, 2],
    }
    assert_array_equal(catalogue.sales, UNITS)
    assert (catalogue.period_days, catalogue.today) == (7, datetime.date(2024, 2, 4))
    assert catalogue.open_orders.to_numpy().tolist() == [["007", "mill", 15, 10]]
    assert catalogue.exceptions.empty


def day_first(text):
    return pd.Series([text]).str.replace(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", regex=True)[0]


@pytest.mark.parametrize(
    "saved",
    [
        str,
        frame,
        day_first,
        lambda text: text.replace(",", ";").replace("2.5", "2,5"),
        lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2],
        lambda text: "Stock report\n\n" + text.replace("\n", "\n\n") + "Printed by the ERP\n",
        lambda text: "Total,99\n" + text + "Grand total,99\n",
    ],
)
def test_every_input_reads_alike_however_it_is_saved(read, saved):
    texts = {"sales": SALES, "items": ITEMS, "stock": STOCK, "orders": ORDERS}
    assert_standard(read(**{role: saved(text) for role, text in texts.items()}))


@pytest.mark.parametrize(
    "sales",
    [
        "SKU,2024-01-15,2024-01-22,2024-01-29,Total\n007,5,6,7,18\nB,1,0,3,4\nTotal,6,6,10,22\n",
        "Week,007,B\n2024-01-15,5,1\n2024-01-22,6,0\n2024-01-29,7,3\n",
        "Week ending,Part,Sold\n21 Jan 2024,007,5\n28 Jan 2024,007,6\n4 Feb 2024,007,7\n"
        ",007 Total,18\n21 Jan 2024,B,1\n4 Feb 2024,B,3\n",
    ],
)
def test_every_layout_of_sales_reads_alike(read, sales):
    assert_standard(read(sales, items=ITEMS, stock=STOCK, orders=ORDERS))


def workbook(path, **sheets):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        for name, text in sheets.items():
            frame(text).to_excel(book, sheet_name=name, index=False)
    return path


def test_the_sheets_of_a_workbook_are_found_and_it_is_read_once(tmp_path, monkeypatch):
    book = workbook(tmp_path / "a.xlsx", Purchases=ORDERS, A=ITEMS, B=STOCK, History=SALES)
    opened, original = [], opening.open_document
    monkeypatch.setattr(opening, "open_document", lambda *to: opened.append(to) or original(*to))
    catalogue = read_catalogue(book)
    assert_standard(catalogue)
    assert len(opened) == 1
    assert_standard(read_catalogue(**catalogue.choices))
    assert read_catalogue(book, orders="none").open_orders.empty


def test_two_sheets_that_fit_are_asked_about(tmp_path):
    book = workbook(tmp_path / "a.xlsx", Sales=SALES, May=STOCK, June=STOCK.replace("10", "11"))
    with pytest.raises(InputError, match="--sheet stock=May"):
        read_catalogue(book)
    assert list(read_catalogue(book, sheets={"stock": "june"}).items["on_hand"]) == [11, 2]


def test_a_sheet_of_past_purchases_is_not_taken_for_open_orders(tmp_path):
    catalogue = read_catalogue(workbook(tmp_path / "a.xlsx", Sales=SALES, Purchases=SALES))
    assert catalogue.open_orders.empty
    assert "not read: 'Purchases'" in "".join(catalogue.notes)


def test_a_supplier_is_one_in_any_letter_case(read):
    catalogue = read(items=ITEMS.replace("farm", "mill"), orders="item,supplier,qty\nB,MILL,3\n")
    assert list(catalogue.open_orders["supplier"]) == ["mill"]


def test_a_column_can_be_named_and_is_reported(read):
    stock = "item,On hand,Free\n007,10,4\nB,2,1\n"
    catalogue = read(stock=stock, columns={"on_hand": "free"})
    assert list(catalogue.items["on_hand"]) == [4, 1]
    assert "on_hand = 'Free'. Not used: 'On hand'." in catalogue.notes[1]


@pytest.mark.parametrize(
    ("heading", "cell", "unit", "days"),
    [
        ("Lead time", "2", "week", 14),
        ("Lead time (weeks)", "2", "day", 14),
        ("LeadTimeDays", "2", None, 2),
        ("Lead time", "3 weeks", None, 21),
        ("Lead time (working days)", "10", None, 14),
    ],
)
def test_lead_times_are_turned_into_days(read, heading, cell, unit, days):
    catalogue = read(items=f"item,{heading}\nB,{cell}\n", lead_time_unit=unit)
    assert catalogue.items.at["B", "lead_days"] == days


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"items": "item,lead time\nB,2\n"}, "have no unit.*--lead-time-unit"),
        ({"stock": "item,colour\nB,red\n"}, "--column stock.on_hand=HEADING"),
        ({"stock": "item,on_hand\n"}, "no rows under the header"),
        ({"stock": "item,on_hand\nX,1\n"}, "No item of stock.csv"),
        ({"stock": STOCK, "columns": {"cost": "Kost"}}, "No input has a column 'Kost'"),
        ({"columns": {"costs": "a"}}, "Did you mean 'cost'"),
        ({"orders": "item,qty,due\nB,1,03/04/2024\n"}, "--date-order"),
        ({"orders": "item,qty,due\nB,1,9\n"}, "orders.due_day=due"),
        ({"sales": "item,W1,W2,W3\n007,1,2,3\n", "orders": ORDERS}, "--as-of"),
        ({"sales": "item,1,2,3,4\nB,7,9,3,5\n"}, "length is unknown"),
        ({"sales": "item,a,b,c\nB,7,9,3\n"}, "--across a:c"),
        ({"period": "day"}, "invent periods"),
        ({"as_of": "01/02/2024"}, "like 2024-01-31"),
        ({"perod": "day"}, "Did you mean 'period'"),
    ],
)
def test_what_cannot_be_known_is_asked_for(read, given, message):
    with pytest.raises(InputError, match=message):
        read(**given)


@pytest.mark.parametrize(
    "limit", ["PLAN_ITEMS", "PLAN_PERIODS", "PLAN_ITEM_PERIODS", "PLAN_TABLE_ROWS"]
)
def test_each_limit_of_size_is_enforced(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="past the limit of 1"):
        read(stock=STOCK)


def test_problems_with_single_items_are_listed_and_stop_nothing(read):
    catalogue = read(
        SALES + "C,2024-01-15,lots\nC,2024-01-22,4\nC,2024-01-22,-1\nC,soon,9\n",
        items="item,cost,pack\n007,0,6\nB,4,-2\nB,5,\nD,1,\n",
        stock="item,on_hand\n7,-3\nb,2\nb,2\nC,1\n",
    )
    assert problems(catalogue) == {
        ("007", "unusable-cost"),
        ("007", "negative-stock"),
        ("B", "unusable-value"),
        ("B", "listed-twice"),
        ("C", "unreadable-value"),
        ("C", "negative-sales"),
        ("C", "listed-twice"),
        ("C", "unusable-date"),
        ("C", "missing-from-items"),
        ("D", "missing-from-sales"),
        ("D", "missing-from-stock"),
    }
    assert_array_equal(catalogue.sales, [*UNITS, [NAN, 3, 0], [0, 0, 0]])
    assert_array_equal(catalogue.items["on_hand"], [0, 4, 1, NAN])
    assert_array_equal(catalogue.items["cost"], [NAN, 4, NAN, 1])


BY_STORE = "Store,Product,W1,W2,W3\n1,A,1,2,3\n2,A,4,5,6\n"


def test_a_store_and_a_product_make_one_key(read):
    stock = "Store,Product,End Inventory,In Transit W+1,In Transit W+2\n1,A,7,0,3\n2,A,8,4,0\n"
    in_stock = "Store,Product,W1,W2,W3\n1,A,True,False,True\n2,A,True,True,True\n"
    catalogue = read(BY_STORE, stock=stock, items="Product,cost\nA,9\n", in_stock=in_stock)
    assert catalogue.items[["on_hand", "cost"]].T.to_dict("list") == {"1/A": [7, 9], "2/A": [8, 9]}
    assert_array_equal(catalogue.sales, [[1, NAN, 3], [4, 5, 6]])
    assert catalogue.open_orders.to_numpy().tolist() == [["1/A", "", 3, 14], ["2/A", "", 4, 7]]
    assert catalogue.exceptions.empty


def test_stores_are_summed_if_the_stock_is_not_by_store(read):
    assert_array_equal(read(BY_STORE, stock="Product,stock\nA,1\n").sales, [[5, 7, 9]])
    assert_array_equal(read(BY_STORE, where={"store": 2}).sales, [[4, 5, 6]])


@pytest.mark.parametrize("heading", ["Material", "Brand"])
def test_a_line_number_headed_item_is_not_the_key(read, heading):
    orders = f"PO,Item,{heading},Qty,Due\n1,10,007,5,\n1,20,B,6,\n2,10,B,7,2024-02-01\n"
    open_orders = read(orders=orders).open_orders
    assert list(open_orders["item"]) == ["007", "B", "B"]
    assert_array_equal(open_orders[["units", "due_day"]], [[5, NAN], [7, -3], [6, NAN]])


def test_columns_of_arrivals_are_not_counted_beside_a_file_of_orders(read):
    stock = "item,stock,On order,2024-02-07,Due 2024-02-14\n007,1,9,4,5\nB,1,0,,\n"
    assert read(stock=stock).open_orders.to_numpy()[:, 2:].tolist() == [[4, 3], [5, 10]]
    assert list(read(stock=stock, orders=ORDERS).open_orders["units"]) == [15]


def test_the_preferred_or_cheapest_supplier_is_ordered_from(read):
    items = (
        "item,vendor,cost,moq,stock,preferred\n007,a,3,5,9,\n007,b,2,,9,\nB,a,3,,1,x\nB,b,2,,1,\n"
    )
    catalogue = read(items=items)
    assert list(catalogue.items["supplier"]) == ["b", "a"]
    assert_array_equal(catalogue.items[["minimum_order", "on_hand"]], [[NAN, 9], [NAN, 1]])
    assert list(catalogue.other_suppliers["supplier"]) == ["a", "b"]


def test_the_levels_of_an_erp_fix_no_policy(read):
    items = read(items="item,Reorder Point,Max,fill_rate,demand.sigma\nB,4,9,98%,2\n").items
    assert items.loc["B", "fill_rate":].dropna().to_dict() == {
        "fill_rate": 0.98,
        "current_reorder_point": 4,
        "current_level": 9,
        "demand.sigma": 2,
    }


def daily(last):
    return pd.DataFrame({"item": "A", "date": pd.date_range("2024-01-01", last), "quantity": 1})


def test_a_last_period_that_is_not_over_never_looks_like_low_demand(read):
    weekly = read(daily("2024-03-13"))
    assert_array_equal(weekly.sales, [[7] * 10])
    monthly = read(daily("2024-03-13"), period="month")
    assert_array_equal(monthly.sales, [[31, 29]])
    assert weekly.today == monthly.today == datetime.date(2024, 3, 13)
    assert_array_equal(read(as_of="2024-01-31").sales, [[5, 6], [1, 0]])
    across = "item,W1,W2,W3,W4,W5,W6\n" + "".join(f"{code},9,8,9,8,3,0\n" for code in "ABCDE")
    assert_array_equal(read(across).sales[0], [9, 8, 9, 8])
    assert_array_equal(read(across, last_period="complete").sales[0], [9, 8, 9, 8, 3, 0])


def test_a_mistyped_year_does_not_move_today(read):
    typo = pd.DataFrame({"item": ["A"], "date": [pd.Timestamp("2042-01-05")], "quantity": 1})
    catalogue = read(pd.concat([daily("2024-03-10"), typo]))
    assert catalogue.today == datetime.date(2024, 3, 10)
    assert problems(catalogue) == {("A", "unusable-date")}


def test_no_item_vanishes_for_its_name_or_its_text(read):
    catalogue = read("item,W1,W2,W3\nA,1,2,3\nB,x,x,x\nMAX,4,5,6\nAverage,2,3,4\n")
    assert list(catalogue.items.index) == ["A", "B", "MAX"]
    assert problems(catalogue) == {("B", "unreadable-value")}


def test_a_frame_may_have_its_weeks_as_the_index(read):
    weeks = pd.period_range("2024-01-15", periods=3, freq="W")
    sales = pd.DataFrame(np.transpose(UNITS), weeks, ["007", "B"])
    assert_standard(read(sales, items=ITEMS, stock=STOCK, orders=ORDERS))


def test_months_with_no_year_stay_in_the_order_of_the_file(read):
    assert_array_equal(read("item,Nov,Dec,Jan\nA,1,2,3\nB,4,,6\n").sales, [[1, 2, 3], [4, NAN, 6]])


def test_the_time_before_a_launch_is_not_zero_demand(read):
    old = daily("2024-06-30")
    catalogue = read(pd.concat([old, old[-28:].assign(item="new"), old[-1:].assign(item="slow")]))
    assert_array_equal(catalogue.sales[1:, -5:], [[NAN, 7, 7, 7, 7], [0, 0, 0, 0, 1]])


def test_saved_choices_follow_a_new_workbook_and_forget_the_day(tmp_path):
    old = workbook(tmp_path / "old.xlsx", Sales=SALES, Stock=STOCK)
    new = workbook(tmp_path / "new.xlsx", Sales=SALES, Stock=STOCK.replace("10", "11"))
    choices = read_catalogue(old, as_of="2024-02-05").choices | {"budget": 5}
    (tmp_path / "choices.toml").write_text(choices_text(choices), encoding="utf-8")
    again = with_changes(load_choices(tmp_path), {"sales": str(new), "fill_rate": 0.9})
    assert again.pop("fill_rate") == 0.9
    catalogue = read_catalogue(**again)
    assert (list(catalogue.items["on_hand"]), catalogue.today.day) == ([11, 2], 4)


def test_the_example_is_what_its_script_writes_and_is_not_copied_over_a_file(tmp_path):
    write_tables(tmp_path)
    # The sales are random, and NumPy does not promise the same draws in every release.
    for name in ("items.csv", "stock.csv", "orders.csv"):
        assert (tmp_path / name).read_text() == (example.FOLDER / name).read_text()
    with pytest.raises(InputError, match="--force"):
        example.copy_example(tmp_path)


SHARED = Path(__file__).parents[5] / "shared"
real = pytest.mark.skipif(not (SHARED / "planning-files").is_dir(), reason="needs ../shared")


@real
def test_a_real_workbook_needs_no_option():
    catalogue = read_catalogue(SHARED / "planning-files/warehouse.xlsx")
    sold = pd.Series(np.nansum(catalogue.sales, axis=1), catalogue.items.index)
    assert (len(sold), np.count_nonzero(sold)) == (303, 290)
    assert (sold.sum(), sold["3178CA"]) == pytest.approx((14_679_912.404, 226.04), abs=0.005)
    assert catalogue.items["on_hand"].sum() == pytest.approx(1_995_788.584, abs=0.001)
    assert catalogue.today == datetime.date(2020, 6, 13)


@real
def test_a_real_file_with_one_row_per_item():
    catalogue = read_catalogue(
        SHARED / "planning-files/one_row_per_item.csv", lead_time_unit="week"
    )
    assert (catalogue.sales.shape, catalogue.sales.sum()) == ((499, 12), 13_219_483)
    assert list(catalogue.items[["on_hand", "backlog"]].sum()) == [803_218, 4_990]


@real
@pytest.mark.parametrize(
    ("name", "periods"), [("carparts_intermittent.csv", 51), ("weekly_across_with_extras.csv", 52)]
)
def test_real_sales_across_match_a_plain_reading(name, periods):
    catalogue = read_catalogue(SHARED / "demand-files" / name)
    plain = pd.read_csv(SHARED / "demand-files" / name, index_col=0).iloc[:, :periods]
    assert_array_equal(catalogue.sales, plain.rename(index=str).loc[catalogue.items.index])
    assert len(catalogue.items) == len(plain)


@real
def test_a_real_erp_is_read_or_clearly_refused(read):
    folder = SHARED / "planning-files/adventureworks"
    sales = "item,2014-07-14,2014-07-21,2014-07-28\n1,4,5,6\n2,1,2,3\n"
    files = {"stock": folder / "ProductInventory.csv", "orders": folder / "PurchaseOrderDetail.csv"}
    catalogue = read(sales, items=folder / "ProductVendor.csv", lead_time_unit="day", **files)
    assert (catalogue.items["on_hand"].sum(), catalogue.items["on_hand"].count()) == (335_974, 432)
    lines = pd.read_csv(files["orders"])
    still_open = (lines["OrderQty"] - lines["ReceivedQty"]).clip(lower=0).sum()
    assert catalogue.open_orders["units"].sum() == still_open
    with pytest.raises(InputError, match="row 211 has more than the table's 25 fields"):
        read(sales, items=folder / "Product.csv")
