"""Public files, as their owners saved them, against the answers listed beside them."""

from pathlib import Path

import pytest

from sim.errors import InputError
from sim.history import ReadOptions, read_history

FOLDER = Path(__file__).resolve().parents[3].parent / "shared" / "demand-files"
FUEL = {"PRODUTO": "ETANOL HIDRATADO", "SEGMENTO": "POSTO REVENDEDOR"}
ORDERS = {"column": "Order_Demand", "where": {"Product_Code": "Product_0031"}, "period": "month"}

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the real sales files are not here")


@pytest.mark.parametrize(
    ("name", "options", "count", "total", "ends"),
    [
        (
            "tech_gadgets_weekly_long.csv",
            {"column": "weekly_sales", "where": {"sku": 1}},
            100,
            2218,
            (135, 19),
        ),
        ("yaz_restaurant_daily.csv", {"column": "steak"}, 765, 17085, (36, 20)),
        ("champagne_footer.csv", {}, 105, 499921, (2815, 5877)),
        (
            "walmart_dayfirst_long.csv",
            {"column": "Weekly_Sales", "where": {"Store": 1}},
            143,
            222402808.85,
            (1643690.9, 1493659.74),
        ),
        (
            "brazil_fuel_semicolon.csv",
            {"column": "VENDAS", "where": FUEL},
            158,
            225927.989668,
            None,
        ),
        ("carparts_intermittent.csv", {"where": {"Part": 21060715}}, 51, 40, (3, 1)),
        ("carparts_intermittent.csv", {"where": {"Part": 21029627}}, 14, 3, None),
        ("product_order_lines.csv", ORDERS, 12, 11700, (1600, 1000)),
        ("appliance_shipments.xlsx", {}, 20, 88497, (4009, 4533)),
        ("weekly_across_with_extras.csv", {"where": {"Product_Code": "P1"}}, 52, 501, (11, 10)),
    ],
)
def test_listed_answer(name, options, count, total, ends):
    values = read_history(FOLDER / name, ReadOptions(**options)).values
    assert len(values) == count
    assert values.sum() == pytest.approx(total, abs=1e-6)
    assert ends is None or (values[0], values[-1]) == ends


@pytest.mark.parametrize(
    ("name", "options", "mend"),
    [
        ("tech_gadgets_weekly_long.csv", {"column": "weekly_sales"}, "--where sku=1"),
        ("yaz_restaurant_daily.csv", {}, "--column"),
        ("walmart_dayfirst_long.csv", {"column": "Weekly_Sales"}, "--where Store=1"),
        ("walmart_dayfirst_long.csv", {"column": "Weekly_Sales", "period": "month"}, "--where"),
        ("brazil_fuel_semicolon.csv", {"where": {"PRODUTO": "ETANOL HIDRATADO"}}, "SEGMENTO"),
        ("carparts_intermittent.csv", {}, "--where Part="),
        ("product_order_lines.csv", {"period": "month"}, "--where Product_Code="),
        ("product_order_lines.csv", {"where": ORDERS["where"]}, "--period"),
    ],
)
def test_too_little_selection_is_refused(name, options, mend):
    with pytest.raises(InputError, match=mend):
        read_history(FOLDER / name, ReadOptions(**options))
