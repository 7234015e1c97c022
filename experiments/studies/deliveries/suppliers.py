"""A supplier's keys from its deliveries, and a scenario that has those suppliers."""

import math
from typing import Any

import numpy as np
import pandas as pd

from experiments.report.grid import listed
from experiments.studies.fit.checks import ks
from experiments.studies.fit.likelihood import Sample
from sim.distributions import is_replay
from sim.distributions.discrete import NegativeBinomial
from sim.errors import InputError
from sim.numeric import Array
from sim.scenario.files import built_in_names
from sim.scenario.model import Scenario
from sim.scenario.overrides import Data
from sim.scenario.plain import plain
from sim.scenario.tables import KINDS

_KS_AT_5_PERCENT = 0.9  # times √n: about Lilliefors' value, for two parameters from the data
_HOLDING_RATE = 0.25  # of the unit cost, per year


def timing(deliveries: pd.DataFrame) -> Data:
    """Return the scenario keys `lead_days` and `lateness` fitted to one supplier's deliveries.

    With no promised dates on record, there is no `lateness`.
    """
    lead, late = deliveries.lead_days.to_numpy(), deliveries.days_late.dropna().to_numpy()
    lead_days, same_day = _lead_days(lead)
    keys: Data = {"lead_days": lead_days}
    if len(late):
        # What comes on the day of its order cannot be late, so the rest must be late more often.
        share = np.mean(late > 0) / (1 - same_day or 1.0)
        days = {"late_days": late[late > 0], "early_days": np.abs(late[late <= 0])}
        keys["lateness"] = {"share": round(min(float(share), 1.0), 6)} | {
            key: _as_recorded(values) for key, values in days.items() if len(values)
        }
    return keys


def _lead_days(days: Array) -> tuple[float | Data, float]:
    """A distribution of whole days with the records' mean, and the chance that it gives 0.

    It is a negative binomial if that fits, and otherwise the records themselves.
    """
    mean, sd = float(f"{days.mean():.5g}"), float(f"{days.std(ddof=1):.5g}")
    if sd**2 > 1.01 * mean:
        smooth = NegativeBinomial(mean=mean, sd=sd)
        if ks(Sample.of(days), smooth) * math.sqrt(len(days)) <= _KS_AT_5_PERCENT:
            return plain(smooth), float(smooth.cdf(0.0))
    return _as_recorded(days), float(np.mean(days == 0))


def _as_recorded(days: Array) -> float | Data:
    values, counts = np.unique(days, return_counts=True)
    if len(values) == 1:
        return float(values[0])
    weights = np.round(counts / len(days), 9)
    return {"distribution": "discrete", "values": values.tolist(), "weights": weights.tolist()}


def with_suppliers(source: Scenario, fitted: dict[str, pd.DataFrame]) -> tuple[Scenario, list[str]]:
    """Put fitted suppliers into a scenario. `fitted` holds each supplier's deliveries, by name.

    Return the new scenario, and sentences on what in it does not come from the records.
    """
    built_in = source.name in built_in_names()
    known = not built_in and any(supplier.name in fitted for supplier in source.suppliers)
    settings, remarks = (_updated if known else _replaced)(source, fitted)
    if any(terms.paperwork_days for terms in source.contracts.kinds):
        settings |= {f"contracts.{kind}.paperwork_days": 0 for kind in KINDS}
        remarks.append(
            "paperwork_days is set to 0, for all suppliers, as the records run from order to "
            "delivery and so include it."
        )
    if built_in and not source.inventory.model_fields_set & {"carry_over", "shelf_life"}:
        stocked = _stocked(source, pd.concat(fitted.values()).lead_days.quantile(0.95))
        settings |= stocked
        changed = listed([f"{key} = {str(value).lower()}" for key, value in stocked.items()])
        remarks.append(f"So that stock can cover the lead times, it has {changed}.")
    remarks.append(
        f"Demand, prices and all else are those of '{source.name}'. To use your own, give "
        "--scenario or --set."
    )
    try:
        return source.replace(settings), remarks
    except InputError as error:
        raise InputError(
            f"{error} This is with the fitted suppliers in place. To keep a supplier of the "
            "scenario, give it the name that it has in the records."
        ) from None


def _updated(source: Scenario, fitted: dict[str, pd.DataFrame]) -> tuple[Data, list[str]]:
    """Keep the scenario's suppliers, and fit the timing of those that the records name."""
    suppliers: list[Data] = plain(source.suppliers)
    for keys in suppliers:
        if keys["name"] in fitted:
            keys |= timing(fitted[keys["name"]])
            if "lateness" in keys:
                keys.pop("promised_days", None)
    existing = [supplier.name for supplier in source.suppliers]
    outcomes = {
        "Given their timing from the records": [n for n in existing if n in fitted],
        "Left as they were, for want of records": [n for n in existing if n not in fitted],
        "Not added, as the scenario has none so named": [n for n in fitted if n not in existing],
    }
    remarks = [f"{what}: {'; '.join(names)}." for what, names in outcomes.items() if names]
    return {"suppliers": suppliers}, remarks


def _replaced(source: Scenario, fitted: dict[str, pd.DataFrame]) -> tuple[Data, list[str]]:
    """Replace the scenario's suppliers by those of the records, at a stand-in cost."""
    cost, total = _lowest_cost(source), sum(map(len, fitted.values()))
    suppliers = [
        {"name": name, "base_cost": cost, "share": round(len(rows) / total, 9), **timing(rows)}
        for name, rows in fitted.items()
    ]
    settings: Data = {"suppliers": suppliers}
    remarks = [
        f"The records give no prices, so base_cost = {cost:g} is a stand-in, the lowest in "
        f"'{source.name}'. Put each supplier's own in the scenario before you trust a profit."
    ]
    if len(fitted) > 1 and "allocation" not in source.ordering.model_fields_set:
        settings["ordering.allocation"] = "shares"
        remarks.append("Each order is split among the suppliers by their shares of the deliveries.")
    return settings, remarks


def _lowest_cost(source: Scenario) -> float:
    return min(supplier.base_cost for supplier in source.suppliers)


def _stocked(source: Scenario, longest_days: float) -> dict[str, Any]:
    """Keys that carry stock, and leave the wait for the first deliveries out of the results."""
    keys: dict[str, Any] = {"inventory.carry_over": True}
    if not source.inventory.model_fields_set & {"holding_cost", "holding_rate"}:
        yearly = _HOLDING_RATE * _lowest_cost(source)
        keys["inventory.holding_cost"] = float(f"{yearly * source.cycle_days / 365:.2g}")
    if "warmup" not in source.model_fields_set and not is_replay(source.demand):
        warmup = 2 * math.ceil(longest_days / source.cycle_days)
        keys |= {"warmup": warmup, "cycles": warmup + source.cycles}
    return keys
