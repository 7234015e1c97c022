"""Laws that hold on any network, with every friction on."""

import gc
import weakref

import numpy as np
import pytest
from hypothesis import given
from support.networks import generated
from support.runs import assert_same, run_without_notes
from support.scenarios import network_keys, quick

from agents.preparation import PreparedNetwork
from experiments.engines.batch import BatchEngine
from sim import Scenario
from sim.network import network_of
from sim.streams import Streams


def close(first, second, scale):
    np.testing.assert_allclose(first, second, rtol=0, atol=1e-9 * max(scale, 1))


@quick(25)
@given(network_keys())
def test_the_engines_agree_and_nothing_leaks(keys):
    scenario = Scenario(**keys | {"warmup": 0})
    events = run_without_notes(scenario, trace=3)
    batch = run_without_notes(scenario, engine="batch", trace=0)
    assert_same(events.cycles, batch.cycles)
    assert_same(events.totals[["mean"]].T, batch.totals[["mean"]].T, 1e-7)

    rows, log, totals = events.cycles, events.events, events.totals["mean"]
    sites = set(rows.site)
    inner = log.supplier.isin(sites) & log.contract.notna()
    last = rows[rows.cycle == scenario.cycles].select_dtypes("number").sum()

    # Units: what the chain began with or bought has been sold, salvaged or lost, or is still there.
    sent = log[inner & log.part.notna() & log.event.isin(["delivered", "cancelled"])]
    initial = scenario.inventory.initial + sum(each.inventory.initial for each in scenario.sites)
    flows = totals * scenario.cycles * 3
    close(
        3 * initial + flows.received,
        flows.sold + flows.salvaged + sent.missing.sum() + last.on_hand + last.in_transit,
        rows.ordered.sum(),
    )
    close(flows.ordered, log[~inner & (log.event == "placed")].units.sum(), rows.ordered.sum())

    # Money: by the event log, what buyers owe each seller is what it has yet to receive.
    delivered = log[log.event == "delivered"]
    key = ["replication", "contract", "part"]
    unpaid = delivered.merge(log.loc[log.event == "settled", key], how="left", indicator=True)
    unpaid, money = unpaid[unpaid._merge == "left_only"], delivered.amount.sum()
    for site, own in rows[rows.cycle == scenario.cycles].groupby("site"):
        close(own.receivables.sum(), unpaid[unpaid.supplier == site].amount.sum(), money)
        close(own.payables.sum(), unpaid[unpaid.site == site].amount.sum(), money)
    close(flows.profit, rows.profit.sum(), rows.profit.abs().sum())
    close(flows.procurement_cost, delivered[~delivered.supplier.isin(sites)].amount.sum(), money)


def assert_engines_agree(scenario):
    events, batch = (run_without_notes(scenario, engine=name) for name in ("events", "batch"))
    assert_same(events.cycles, batch.cycles)


@quick(6)
@given(network_keys())
def test_the_engines_agree_under_the_allocation_auto(keys):
    for site in (keys, *keys["sites"]):
        site["ordering"] = site["ordering"] | {"allocation": "auto"}
    assert_engines_agree(Scenario(**keys))


@pytest.mark.parametrize("number", [2, 15])  # a line with outages; a depot with two frictions
def test_the_engines_agree_under_the_policy_auto(number):
    assert_engines_agree(generated(number).replace(cycles=30, warmup=0, replications=3))


@quick(10)
@given(network_keys(rules=("fixed", "proportional")))
def test_a_transfer_price_moves_profit_only_between_sites(keys):
    def chain_profit(price):
        sites = [dict(keys, changes=[]), *map(dict, keys["sites"])]
        for site in sites:
            count = len(site["suppliers"])
            site["market"] = site["market"] | {"interest_rate": 0}
            site["inventory"] = site["inventory"] | {"holding_cost": 2, "holding_rate": None}
            site["ordering"] = {"policy": "base-stock", "level": 150, "allocation": "shares"}
            site["suppliers"] = [
                each
                | {"share": 1 / count}
                | ({"base_cost": price} if each["name"] in "XYZ" else {})
                for each in site["suppliers"]
            ]
        scenario = Scenario(**sites[0] | {"sites": sites[1:]})
        result = run_without_notes(scenario, engine="batch", trace=0)
        return result.totals["mean"][["profit", "closing_value", "revenue", "procurement_cost"]]

    assert list(chain_profit(40)) == pytest.approx(list(chain_profit(400)), rel=1e-9, abs=1e-7)


@pytest.mark.parametrize("name", ["disrupted", "chain"])
def test_a_finished_batch_is_freed_without_the_garbage_collector(name):
    keys = {"cycles": 3, "warmup": 0, "sites.*.ordering.level": 1}
    engine = BatchEngine(
        PreparedNetwork(network_of(Scenario.load(name, keys))), Streams(1, range(2), 3)
    )
    list(engine.records())
    books = [weakref.ref(site.books) for site in engine.chain.sites.values()]
    gc.disable()
    try:
        del engine
        assert not any(each() for each in books)
    finally:
        gc.enable()
