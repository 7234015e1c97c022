"""No price rise and no late purchase adds to profit with the closing value."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.runs import run, shop
from support.scenarios import quick

CYCLES = 5
NAMES = ("A", "B", "C")
names, cycles = st.sampled_from(NAMES), st.integers(1, CYCLES)
units = st.sampled_from([0, 0, 0.001, 4, 15, 200])
order_books = st.lists(
    st.fixed_dictionaries(dict.fromkeys(NAMES, units)), min_size=CYCLES, max_size=CYCLES
)


@st.composite
def shops(draw):
    suppliers = [
        {
            "name": name,
            "base_cost": draw(st.integers(4, 30)),
            "lead_days": draw(st.sampled_from([0, 0, 4, 10, 25])),
            "capacity": draw(st.sampled_from([3, 1000])),
        }
        for name in NAMES
    ]
    stock = {"carry_over": True, "backorders": draw(st.booleans()), "initial": draw(units)}
    return shop(
        {"market.price": draw(st.sampled_from([0, 20])), "adoption.unit_saving": 2},
        cycles=CYCLES,
        demand={"distribution": "poisson", "mean": 10},
        learning={"alpha": draw(st.sampled_from([0, 0.6]))},
        contracts={"conventional": {"shortfall": draw(st.sampled_from([0, 0.25]))}},
        inventory=stock,
        suppliers=suppliers,
    )


def earned(scenario, orders):
    """The run's profit with the closing value, when each cycle's orders are these."""
    scenario = scenario.replace({"ordering.quantity": None, "ordering.policy": "newsvendor"})
    result = run(scenario, policy=lambda now: orders[now.cycle - 1], trace=0)
    return result.totals.loc["profit_with_closing_value", "mean"] * CYCLES


def repriced(scenario, name, cycle, factor, listed):
    """One supplier's price times `factor` for one cycle, as a list price or as a disruption."""
    if not listed or cycle == 1:
        spell = {"supplier": name, "factor": factor, "start_day": 10 * (cycle - 1), "days": 10}
        return scenario.replace(disruptions=[{"kind": "price", **spell}])
    key, usual = f"suppliers.{name}.base_cost", scenario.suppliers[NAMES.index(name)].base_cost
    changes = [{"cycle": cycle, "set": {key: usual * factor}}]
    changes += [{"cycle": cycle + 1, "set": {key: usual}}] * (cycle < CYCLES)
    return scenario.replace(changes=changes)


@quick(60)
@given(shops(), order_books, names, cycles, st.booleans(), st.booleans())
def test_a_dearer_price_in_one_cycle_never_raises_profit(
    scenario, orders, name, cycle, listed, spike
):
    if spike and listed and cycle > 1:  # so that some stock is already dearer than the list price
        spell = {"kind": "price", "factor": 2, "start_day": 0, "days": 20}
        scenario = scenario.replace(disruptions=[spell])
    cheap, usual, dear = (
        earned(repriced(scenario, name, cycle, factor, listed), orders) for factor in (0.5, 1, 3)
    )
    assert dear <= usual + 1e-6
    assert usual <= cheap + 1e-6


@pytest.mark.parametrize("extra", [{"B": 0.001}, {"B": 500}, {"A": 500}])
def test_a_last_purchase_that_is_not_sold_adds_nothing(extra):
    suppliers = [{"name": "A", "base_cost": 10}, {"name": "B", "base_cost": 14}]
    scenario = shop(cycles=CYCLES, suppliers=suppliers, inventory={"carry_over": True})
    before = [{"B": 300}, {}, {}, {}]
    premium = (14 - 10) * extra.get("B", 0)
    assert earned(scenario, [*before, extra]) == pytest.approx(
        earned(scenario, [*before, {}]) - premium, abs=1e-6
    )


def test_a_price_spike_in_the_last_cycle_costs_its_whole_premium():
    scenario = shop(cycles=CYCLES, inventory={"carry_over": True, "initial": 40})
    spiked = repriced(scenario, "A", CYCLES, 1.5, listed=False)
    assert earned(spiked, [10] * CYCLES) == pytest.approx(CYCLES * 10 * (20 - 10) - 10 * 5)
