"""The other entrants, on the common work. Run by peers.py, in the peers' environment."""

import random
from statistics import NormalDist, fmean

import numpy as np
import simpy
from common import (
    BACKORDER,
    CYCLES,
    HOLDING,
    LEAD,
    LEVEL,
    MEAN,
    SD,
    SERIES,
    SERIES_PENALTY,
    WARMUP,
    cost,
    serve,
    stepping,
)


def minimal_simpy(cycles=100_000):
    """One process a shipment; no contracts and no ledger."""
    env, rng, rows = simpy.Environment(), random.Random(1), []
    state = {"net": LEVEL, "coming": 0.0}

    def shipment(units):
        yield env.timeout(LEAD + 0.5)  # mid-cycle, so that no tie need be settled
        state["net"] += units
        state["coming"] -= units

    def retailer():
        while True:
            order = LEVEL - state["net"] - state["coming"]
            if order > 0:
                state["coming"] += order
                env.process(shipment(order))
            yield env.timeout(1)
            demand = max(rng.gauss(MEAN, SD), 0.0)
            state["net"] -= demand
            rows.append((order, demand, cost(state["net"])))

    env.process(retailer())
    env.run(cycles + 0.1)
    return cycles, fmean(row[2] for row in rows[WARMUP:])


def minimal_numpy(width=10_000):
    """Three columns kept."""
    demand = np.maximum(np.random.default_rng(1).normal(MEAN, SD, (CYCLES, width)), 0.0)
    orders, costs = np.empty((2, CYCLES, width))
    net, position = np.full((2, width), LEVEL)
    for cycle in range(CYCLES):
        orders[cycle] = np.maximum(LEVEL - position, 0.0)
        position = position + orders[cycle] - demand[cycle]
        net = net + (orders[cycle - LEAD] if cycle >= LEAD else 0.0) - demand[cycle]
        costs[cycle] = np.maximum(HOLDING * net, -BACKORDER * net)
    return demand.size, costs[WARMUP:].mean()


def stockpyl(cycles=3_000):
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import single_stage_system

    network = single_stage_system(
        holding_cost=HOLDING,
        stockout_cost=BACKORDER,
        demand_type="N",
        mean=MEAN,
        standard_deviation=SD,
        policy_type="BS",
        base_stock_level=LEVEL,
        shipment_lead_time=LEAD + 1,  # it orders after demand, and we before
    )
    return cycles, simulation(network, cycles, rand_seed=1, progress_bar=False) / cycles


def stockpyl_series(cycles=1_000):
    from stockpyl.sim import simulation
    from stockpyl.supply_chain_network import serial_system

    holding, lead, level = (list(each) for each in zip(*SERIES, strict=True))
    network = serial_system(
        3,
        node_order_in_system=[2, 1, 0],
        node_order_in_lists=[0, 1, 2],
        local_holding_cost=holding,
        stockout_cost=[SERIES_PENALTY, 0, 0],
        shipment_lead_time=[lead[0] + 1, *lead[1:]],
        demand_type="N",
        mean=5,
        standard_deviation=1,
        policy_type="BS",
        base_stock_level=level,
    )
    total = simulation(network, cycles, rand_seed=1, progress_bar=False)
    return cycles, total / cycles - 5 * holding[1]  # less that further cycle in transit


def supplynetpy(cycles=10_000):
    import SupplyNetPy.Components as scm

    scm.global_logger.disable_logging()
    env, rng, costs = simpy.Environment(), random.Random(1), []
    source = scm.Supplier(env, "S", "S", "infinite_supplier", logging=False)
    shop = scm.InventoryNode(
        *(env, "R", "R", "retailer", float("inf"), LEVEL, HOLDING, scm.SSReplenishment),
        {"s": LEVEL - 1e-6, "S": LEVEL, "period": 1, "first_review_delay": 0.5},
        *(0, 0),
        logging=False,
    )
    scm.Link(env, "L", source, shop, 0, lambda: LEAD)
    demand = lambda: max(rng.gauss(MEAN, SD), 1e-9)  # noqa: E731
    scm.Demand(env, "D", "D", lambda: 1, demand, shop, tolerance=float("inf"), logging=False)

    def keep_results():
        yield env.timeout(0.25)
        while True:
            costs.append(cost(shop.inventory.level - shop.stats.backorder[1]))
            yield env.timeout(1)

    env.process(keep_results())
    env.run(cycles)
    return cycles, fmean(costs[WARMUP:])


def gym_invmgmt():
    import gym_invmgmt  # noqa: F401 (which registers it)
    import gymnasium

    return stepping(gymnasium.make("GymInvMgmt/Serial-v0").unwrapped, np.full(3, 20.0), 3_000)


def deepbullwhip(width=10_000):
    from deepbullwhip.chain.config import EchelonConfig
    from deepbullwhip.chain.vectorized import VectorizedSupplyChain

    service = NormalDist((LEAD + 1) * MEAN, (LEAD + 1) ** 0.5 * SD).cdf(LEVEL)
    config = EchelonConfig("R", LEAD, HOLDING, BACKORDER, 0.0, service, LEVEL)
    demand = np.maximum(np.random.default_rng(1).normal(MEAN, SD, (width, CYCLES)), 0.0)
    forecasts = (np.broadcast_to(value, demand.shape) for value in (MEAN, SD))
    result = VectorizedSupplyChain([config]).simulate(demand, *forecasts)
    return demand.size, result.costs[:, 0, WARMUP:].mean()


if __name__ == "__main__":
    entrants = (
        minimal_simpy,
        minimal_numpy,
        stockpyl,
        stockpyl_series,
        supplynetpy,
        gym_invmgmt,
        deepbullwhip,
    )
    serve({entrant.__name__: entrant for entrant in entrants})
