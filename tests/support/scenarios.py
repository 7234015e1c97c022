"""A Hypothesis strategy of random scenarios.

Durations are often whole or half cycles, and quantities round, so that ties are common.
"""

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

from sim import Scenario
from sim.scenario.choices import RULES

KINDS = ("outage", "transit", "capacity", "price", "demand", "network")
DEMANDS = (
    {"distribution": "truncated-normal", "mu": 50, "sigma": 8, "low": 30, "high": 70},
    {"distribution": "truncated-normal", "mu": 10, "sigma": 3, "low": 45},
    {"distribution": "normal", "mean": 30, "sd": 25},
    {"distribution": "lognormal", "mean": 50, "sd": 20},
    {"distribution": "gamma", "mean": 40, "sd": 15},
    {"distribution": "negative-binomial", "mean": 40, "sd": 12},
    {"distribution": "poisson", "mean": 40},
    {"distribution": "poisson", "mean": 0.7},
    {"distribution": "exponential", "mean": 30},
    {"distribution": "geometric", "mean": 20},
    {"distribution": "uniform", "low": 10, "high": 90},
    {"distribution": "triangular", "low": 0, "mode": 60, "high": 80},
    {"distribution": "pareto", "shape": 2.5, "scale": 25},
    {"distribution": "discrete", "values": [0, 40, 62.5], "weights": [0.25, 0.5, 0.25]},
    {"distribution": "constant", "value": 50},
)
OVER_TIME = ({"season": [0.5, 2, 0]}, {"growth": 0.05, "correlation": 0.6})
FORECASTS = ("auto", "moving-average", "smoothing", "seasonal", "croston")
SHORTFALLS = (
    0.1,
    0.5,
    {"distribution": "beta", "mean": 0.1, "sd": 0.05},
    {"distribution": "uniform", "low": 0, "high": 0.4},
    {"distribution": "discrete", "values": [0, 0.2, 1], "weights": [0.5, 0.3, 0.2]},
)


def quick(examples):
    """Settings under which a property test draws the same examples every time."""
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.explicit, Phase.generate],  # shrinking a scenario takes minutes
        suppress_health_check=list(HealthCheck),
    )


def one_of(*values):
    return st.sampled_from(values)


def amounts(low, high):
    """Hundredths from low to high."""
    return st.integers(round(100 * low), round(100 * high)).map(lambda cents: cents / 100)


def durations(cycle):
    return one_of(
        *(share * cycle for share in (1, 0.5, 2, 1 / 3, 0.13, 1.37, 3)),
        {"distribution": "discrete", "values": [0, cycle / 2, cycle, 2 * cycle]},
        {"distribution": "exponential", "mean": cycle},
        {"distribution": "gamma", "mean": 0.7 * cycle, "sd": 0.4 * cycle},
        {"distribution": "normal", "mean": 0.4 * cycle, "sd": 0.5 * cycle},
        {"distribution": "uniform", "low": 0, "high": 3 * cycle},
        {"distribution": "poisson", "mean": cycle},
    )


def _table(everything, required, **optional):
    if everything:
        return st.fixed_dictionaries(required | optional)
    return st.fixed_dictionaries(required, optional=optional)


def _contracts(everything, days):
    terms = _table(
        everything,
        {},
        shortfall=one_of(*SHORTFALLS),
        shortfall_cost=amounts(1, 200),
        paperwork_days=days,
        settlement_days=days,
        fee=amounts(1, 100),
        dispute_probability=one_of(0.5, 1),
        dispute_days=days,
        dispute_cost=amounts(1, 300),
    )
    fines = _table(
        everything,
        {},
        short=one_of(0.03, 3),
        late_per_day=one_of(0.002, 0.3),
        late_cap=one_of(0.1, 2),
        grace_days=one_of(1, 3, {"distribution": "poisson", "mean": 2}),
        cancel_after_days=days | st.just(0),
    )
    return st.fixed_dictionaries({"smart": terms, "conventional": terms, "fines": fines})


def _supplier(everything, name, days):
    parts = st.dictionaries(one_of("erp", "cloud", "people"), amounts(0, 1))
    lateness = _table(everything, {"share": one_of(0.3, 0, 1)}, late_days=days, early_days=days)
    promises = {"promised_days": days | st.just(0)}, {"lateness": lateness}
    return st.one_of(
        _table(
            everything,
            {"name": st.just(name), "base_cost": one_of(100, 98, 110) | amounts(80, 260)},
            readiness=amounts(0, 1) | parts,
            lead_days=days,
            capacity=one_of(20, 50) | amounts(20, 120),
            minimum_order=one_of(5, 20),
            order_cost=amounts(1, 80),
            pack=one_of(10, 0.1),
            order_days=one_of(0, 0, 0.05, 1),
            **promise,
        )
        for promise in promises
    )


@st.composite
def _disruption(draw, kind, names, days):
    keys = {"kind": kind, "days": draw(days)}
    keys[draw(one_of("days_between", "start_day"))] = draw(days | st.just(0))
    if kind != "demand":
        keys["supplier"] = draw(one_of(None, *names))
    if kind not in ("outage", "transit"):
        # Two price cuts together must leave the unit cost above the salvage value.
        keys["factor"] = draw(one_of(1.5, 0.9) if kind == "price" else one_of(0.5, 2, 0, 0.3))
    return keys


@st.composite
def _inventory(draw, everything):
    keys = {
        "carry_over": everything or draw(st.booleans()),
        "backorders": draw(st.booleans()),
        "holding_cost": draw(amounts(1, 10)),
        "initial": draw(one_of(0, 100, 33.3)),
    }
    if keys["carry_over"] and (life := draw(one_of(2, None, 3, None, 1, 5))):
        keys |= {"shelf_life": life, "issue": draw(one_of("oldest", "newest"))}
    if draw(one_of(False, True, False)):
        keys["holding_rate"] = keys.pop("holding_cost")
    return keys


def _adoption():
    paths = one_of(
        {"path": "linear", "decline": 200},
        {"path": "geometric", "decline": 0.2},
        {"path": "experience", "decline": 0.4, "reference_units": 30},
    )
    rest = st.fixed_dictionaries(
        {
            "unit_saving": one_of(2.5, 0, 20),
            "readiness_saving": one_of(8, 0),
            "full_cost": one_of(3000, 300, 0),
            "exponent": one_of(3, 1.5, 1, 0.7),
            "floor": one_of(0, 100),
        }
    )
    return st.builds(lambda path, keys: path | keys, paths, rest)


_SIZES = ("level", "quantity", "fast_level", "slow_level")


def _changes(cycles, days, ordering):
    options = {
        "demand": one_of(*DEMANDS),
        "market.price": amounts(150, 300),
        "market.interest_rate": one_of(0, 0.3),
        "adoption.full_cost": amounts(0, 2000),
        "inventory.holding_cost": amounts(1, 10),
        "contracts.conventional.shortfall": one_of(*SHORTFALLS),
        "contracts.smart.settlement_days": days,
        "contracts.fines.short": one_of(0, 0.5),
        "contracts.fines.cancel_after_days": days,
        "suppliers.A.base_cost": amounts(80, 140),
        "suppliers.A.lead_days": days,
    }
    options |= {f"ordering.{key}": amounts(70, 200) for key in ordering if key in _SIZES}
    change = {"cycle": st.integers(2, cycles + 1), "set": _table(False, {}, **options)}
    return st.lists(st.fixed_dictionaries(change), max_size=2)


ORDERINGS = (
    {"policy": "newsvendor"},
    {"policy": "base-stock"},
    {"policy": "base-stock", "level": 150},
    {"policy": "s-S", "level": 150, "reorder_point": 50},
    {"policy": "fixed", "quantity": 50},
    {"policy": "base-stock", "cover": 2.5},
    {"policy": "r-Q", "reorder_point": 50, "quantity": 25},
    {"policy": "dual-index", "fast": "B", "slow": "A", "fast_level": 60, "slow_level": 150},
)


@st.composite
def scenario_keys(draw, everything=False, rules=tuple(RULES)):
    """The keys of a scenario. With `everything`, all frictions and disruptions are on at once."""
    cycle_days = draw(one_of(30, 7, 1, 0.1, 365 / 12, 10 / 3))
    cycles, days = draw(one_of(10, 6, 12, 3, 1)), durations(cycle_days)
    names = "ABC"[: draw(one_of(2, 3, 1))]
    suppliers = [draw(_supplier(everything, name, days)) for name in names]
    ordering, allocation = draw(one_of(*ORDERINGS)), draw(one_of("cheapest", "shares"))
    if len(names) == 1 and "fast" in ordering:
        ordering = ORDERINGS[0]
    if allocation == "shares":
        suppliers = [each | {"share": 1 / len(names)} for each in suppliers]
    kinds = draw(st.lists(one_of(*KINDS), max_size=4))
    return {
        "cycles": cycles,
        "cycle_days": cycle_days,
        "step_days": draw(one_of(None, cycle_days / 2, None, cycle_days / 3)),
        "replications": 3,
        "seed": draw(st.integers(0, 1000)),
        "warmup": draw(one_of(0, cycles // 3)),
        "demand": draw(one_of(*DEMANDS))
        | {"arrivals_per_cycle": draw(one_of(1, 2, 3, 4))}
        | draw(one_of({}, {}, *OVER_TIME)),
        "market": {
            "price": draw(amounts(150, 300)),
            "salvage": draw(one_of(22.4, 0, -5)),
            "stockout_penalty": draw(one_of(40, 0, 3)),
            "interest_rate": 0.2 if everything else draw(one_of(0, 0.2)),
        },
        "adoption": draw(_adoption()),
        "learning": {
            "rule": draw(one_of(*rules)),
            "alpha": draw(one_of(0.2, 0.5, 0, 1)),
            "signal": draw(one_of("penalty_rate", "stockout_rate", "late_rate")),
        },
        "ordering": ordering
        | {
            "allocation": allocation,
            "review_cycles": draw(one_of(1, 1, 2)),
            "forecast": draw(st.just("none") | one_of(*FORECASTS)),
        },
        "inventory": draw(_inventory(everything)),
        "contracts": draw(_contracts(everything, days)),
        "suppliers": suppliers,
        "disruptions": [
            draw(_disruption(kind, names, days)) for kind in (*kinds, *KINDS * everything)
        ],
        "changes": draw(_changes(cycles, days, ordering)),
    }


@st.composite
def network_keys(draw, everything=True, rules=tuple(RULES)):
    """Two to four sites, each of which may buy from any later one and from outside."""
    top = draw(scenario_keys(everything, rules))
    days, names = durations(top["cycle_days"]), ["retailer", "X", "Y", "Z"][: draw(one_of(3, 2, 4))]
    sites = [top]
    for name in names[1:]:
        own = draw(scenario_keys(everything, rules))
        tables = ("demand", "market", "adoption", "learning", "inventory", "ordering")
        site = {key: own[key] for key in tables}
        if "fast" in site["ordering"]:
            site["ordering"] = {"policy": "safety-stock"}
        site["contracts"] = draw(_contracts(everything, days))
        site["suppliers"] = [draw(_supplier(everything, draw(one_of("A", "Q")), days))]
        site["ordering"] = site["ordering"] | {"allocation": "cheapest"}
        sites.append(site | {"name": name})
    for at, name in enumerate(names[1:], 1):
        buyers = draw(st.sets(st.integers(0, at - 1), min_size=1))
        for buyer in buyers:
            link = draw(_supplier(everything, name, days)) | {"base_cost": draw(one_of(60, 70, 99))}
            link["priority"] = draw(one_of(0, 1, 2))
            link["order_days"] = top["cycle_days"] * draw(one_of(0, 0.5, 0, 1, 1.2))
            sites[buyer]["suppliers"] = [*sites[buyer]["suppliers"], link]
            sites[buyer]["inventory"]["expiry"] = draw(one_of("inherited", "restarted"))
        sites[at]["inventory"] |= {
            "rationing": draw(one_of("balanced", "priority", "oldest")),
            "transit_holding_cost": draw(one_of(None, 0.5)),
        }
        if draw(one_of(True, True, False)):
            del sites[at]["demand"]
    for each in top["suppliers"]:
        each["share"] = 1 / len(top["suppliers"])
    struck = [draw(_disruption(kind, names[1:], days)) for kind in ("outage", "transit", "demand")]
    struck[-1]["site"] = draw(one_of(*(s.get("name", "retailer") for s in sites if "demand" in s)))
    return top | {"sites": sites[1:], "disruptions": top["disruptions"] + struck}


def scenarios(**options):
    """Valid scenarios of three replications and at most twelve cycles."""
    return scenario_keys(**options).map(lambda keys: Scenario(**keys))


def batching_shop():
    """A shop under `auto` whose economic order quantity, √(2 × 80 × 10 ÷ 0.25), is 80 units."""
    return Scenario(
        cycles=60,
        warmup=10,
        cycle_days=7,
        replications=8,
        demand={"distribution": "poisson", "mean": 10},
        market={"price": 20},
        inventory={"carry_over": True, "holding_cost": 0.25, "initial": 30},
        suppliers=[{"name": "A", "base_cost": 10, "lead_days": 7, "order_cost": 80}],
    )
