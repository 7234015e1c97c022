"""Suppliers from delivery records, against days counted by hand."""

import json
import statistics
from datetime import date, timedelta
from pathlib import Path

import pytest

from experiments import fit_suppliers, load, simulate
from sim import InputError, Scenario

SHARED = Path(__file__).parents[5] / "shared"
COLUMNS = {"ordered": "sent", "promised": "due", "delivered": "came", "supplier": "vendor"}
FLAGS = [f"--{key}={name}" for key, name in COLUMNS.items()]
# 10, 20 and 15 days; on the day, 6 days late, and 2 early.
ROWS = [
    "Oak,2024-01-01,2024-01-11,2024-01-11",
    "Oak,2024-02-20,2024-03-05,2024-03-11",
    "Oak,2024-04-01,2024-04-18,2024-04-16",
]


@pytest.fixture
def records(tmp_path):
    def write(*rows):
        path = tmp_path / "records.csv"
        path.write_text("\n".join(["vendor,sent,due,came", *rows]), encoding="utf-8")
        return path

    return write


def simulated(scenario, names, cycles):
    """Mean lead time and late share by supplier, from the event log. A fine marks a late order."""
    own = [each for each in scenario.to_dict()["suppliers"] if each["name"] in names]
    scenario = scenario.replace(
        {"contracts.fines.late_per_day": 0.01, "learning.alpha": 0, "cycle_days": 1000},
        step_days=None,
        suppliers=[each | {"share": 1 / len(own)} for each in own],
        ordering={"policy": "fixed", "quantity": 50, "allocation": "shares"},
    )
    log = simulate(scenario, cycles=cycles, replications=1, twin=False, engine="events").events
    placed, came = (log[log.event == at].set_index("contract") for at in ("placed", "delivered"))
    orders = came.assign(days=came.day - placed.day, late=came.fine > 0)
    return orders.groupby("supplier")[["days", "late"]].mean()


def test_the_command_gives_the_figures_a_report_and_a_scenario(cli, records):
    file = records(*(row.replace("Oak", "<b>Oak") for row in ROWS))
    done = cli("fit", file, *FLAGS, "--json", "--scenario-out=s.toml", "--out=r")
    (oak,) = json.loads(done.out)["suppliers"]
    figures = [oak[key] for key in ("n", "mean_days", "sd_days", "late_share", "mean_days_late")]
    assert figures == pytest.approx([3, 15, 5, 1 / 3, 6])
    assert "<b>Oak" not in Path("r/report.html").read_text(encoding="utf-8")
    assert list(load("r")["deliveries"].days_late) == [0, 6, -2]
    scenario = Scenario.load("s.toml")
    assert scenario == load("r").scenario
    (supplier,) = scenario.suppliers
    assert (supplier.lead_days.expectation(), supplier.lateness.late_days) == (15, 6)
    assert scenario.inventory.carry_over
    assert "stand-in" in Path("s.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("rows", "used", "note"),
    [
        (["Oak,2024-05-09,2024-05-19,2024-05-01"], 3, "row 5: delivered before the order"),
        (["Oak,unknown,2024-05-19,2024-05-20"] * 5, 3, "rows 5–9: no usable date in 'sent' ('unk"),
        (["Oak,2024-05-09,2024-05-19,"], 3, "still open"),
        (["Oak,2024-05-09,2024-05-19,2099-12-31"], 3, "row 5"),
        ([",2024-05-09,2024-05-19,2024-05-20"], 3, "row 5: no supplier"),
        (["Oak,2024-05-09,asap,2024-05-20"], 4, "Only the lead time counts of row 5"),
        (["Oak,2024-05-09,2024-05-01,2024-05-20"], 4, "row 5 as late"),
        (["Oak,2023-05-09,2024-05-19,2024-05-20"], 4, "Check the dates in row 5"),
        (["OAK,2024-05-09,2024-05-19,2024-05-20"], 4, "'Oak', 'OAK'"),
        (["Elm,2024-05-09,2024-05-19,2024-05-20"], 3, "left out of the scenario: 'Elm'"),
        (["Elm,none,2024-05-19,2024-05-20"], 3, "No row can be used of 'Elm'"),
    ],
)
def test_a_faulty_row_is_named(records, rows, used, note):
    fitted = fit_suppliers(records(*ROWS, *rows), **COLUMNS)
    assert fitted.table.n[0] == used
    assert note in " ".join(fitted.notes)
    assert [each.name for each in fitted.scenario.suppliers] == ["Oak"]


@pytest.mark.parametrize(
    ("rows", "flags", "problem"),
    [
        (ROWS[:2], FLAGS, "the most is 2, of 'Oak'"),
        (ROWS, ["--ordered=sent"], "both --ordered and --delivered"),
        (ROWS, ["--ordered=came", "--delivered=sent"], "rows 2–4: delivered before the order"),
        (ROWS, ["--ordered=vendor", "--delivered=came"], "row 2 has 'Oak'"),
        (ROWS, ["--ordered=came", "--delivered=came"], "its own column"),
        (ROWS, [*FLAGS, "--period=week"], "--period is for a sales history"),
        (ROWS, [*FLAGS, "--low=0"], "--low is for demand"),
        (ROWS, [*FLAGS, "--season=12"], "--season is for demand"),
        (["Oak,01/02/2024,03/04/2024,03/04/2024"] * 3, FLAGS, "--date-order"),
    ],
)
def test_bad_input_is_refused_with_nothing_written(cli, records, rows, flags, problem):
    done = cli("fit", records(*rows), *flags, "--scenario-out=s.toml")
    assert done.status == 2
    assert problem in " ".join(done.err.split())
    assert [each.name for each in Path().iterdir()] == ["records.csv"]


def test_one_column_settles_the_order_of_another_and_hours_do_not_count(records):
    rows = [f"Oak,0{day}/03/2024 17:00,20/03/2024,20/03/2024 09:30" for day in (1, 2, 6)]
    fitted = fit_suppliers(records(*rows), **COLUMNS)
    assert list(fitted.deliveries.lead_days) == [19, 18, 14]
    assert fitted.table.late_share[0] == 0


def test_a_scenario_keeps_its_own_suppliers_prices_but_not_its_paperwork(records):
    own = Scenario(
        base="baseline",
        contracts={"conventional": {"paperwork_days": 4}},
        suppliers=[
            {"name": "Oak", "base_cost": 70, "promised_days": 9},
            {"name": "Ash", "base_cost": 60, "lead_days": 2},
        ],
    )
    scenario = fit_suppliers(records(*ROWS), scenario=own, **COLUMNS).scenario
    oak, ash = scenario.suppliers
    assert (oak.base_cost, oak.lead_days.expectation(), oak.promised_days) == (70, 15, None)
    assert ash == own.suppliers[1]
    assert scenario.contracts.conventional.paperwork_days == 0
    with pytest.raises(InputError, match="name that it has in the records"):
        fit_suppliers(
            records(*ROWS),
            scenario=Scenario(
                base="baseline",
                disruptions=[{"kind": "outage", "supplier": "A", "start_day": 0, "days": 9}],
            ),
            **COLUMNS,
        )


def test_same_day_deliveries_do_not_dilute_the_late_share(records):
    day, leads = date(2024, 1, 1), [0, 0, 3, 3] * 10  # a quarter are late
    rows = [
        f"Oak,{day},{day + timedelta(lead - (at % 4 == 3))},{day + timedelta(lead)}"
        for at, lead in enumerate(leads)
    ]
    found = simulated(fit_suppliers(records(*rows), **COLUMNS).scenario, ["Oak"], 1000)
    assert found.days.Oak == pytest.approx(statistics.mean(leads), rel=0.1)
    assert found.late.Oak == pytest.approx(0.25, abs=0.04)


@pytest.mark.skipif(not SHARED.exists(), reason="the public data files are not here")
def test_the_scenario_reproduces_real_vendors():
    fitted = fit_suppliers(
        SHARED / "demand-files" / "scms_deliveries.csv",
        ordered="PO Sent to Vendor Date",
        promised="Scheduled Delivery Date",
        delivered="Delivered to Client Date",
        supplier="Vendor",
    )
    known = {
        "Trinity Biotech, Plc": (347, 101.3, 71.4, 1),
        "Aurobindo Pharma Limited": (642, 130.3, 71.8, 94),
    }
    table, found = fitted.table.set_index("name"), simulated(fitted.scenario, known, 2000)
    for name, (n, mean, sd, late) in known.items():
        figures = table.loc[name, ["n", "mean_days", "sd_days", "late"]]
        assert list(figures) == pytest.approx([n, mean, sd, late], abs=0.05)
        assert found.days[name] == pytest.approx(mean, rel=0.05)
        assert found.late[name] == pytest.approx(late / n, abs=0.03)
