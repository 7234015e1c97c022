"""An execution in words and tables."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from experiments.report.grid import Grid, counted, digits_for, interval, number
from experiments.storage.results import Results
from experiments.studies.evm.script import STEPS

_WEI = 1e-9  # in gwei: the lowest gas price that is not free
_AMOUNTS = {
    "funded": "Put in escrow",
    "paid": "Paid to suppliers",
    "refund": "Refunded to buyers",
    "held": "Still in escrow",
    "cash_fine": "Fines above the payment",
}


def break_even(manifest: Mapping[str, Any]) -> list[float]:
    """Return the gas price in gwei above which α = 0 is best, and the ends of its interval.

    The price is 0 if α = 0 is best even with free gas, and infinite if it is best at no price.
    """
    row, gwei = manifest["last_standing"], manifest["gas_price"] / manifest["fee"]
    if row["break_even_fee"] is None:
        return [math.inf if row["gain_without_fee"] > 0 else 0.0, math.nan, math.nan]
    fees = (row[f"break_even_fee{end}"] for end in ("", "_low", "_high"))
    prices = (math.nan if fee is None else gwei * fee for fee in fees)
    return [0.0 if price < _WEI else price for price in prices]


def finding(result: Results) -> Iterator[str]:
    manifest, contracts = result.manifest, result["reconciliation"]
    gap = max((contracts[f"ledger_{a}"] - contracts[f"chain_{a}"]).abs().max() for a in _AMOUNTS)
    sent = counted(len(result["transactions"]), "transaction")
    text = f"The blockchain paid what the ledger says, to within {gap:.0e}: "
    text += f"{counted(len(contracts), 'smart contract')} in {sent}."
    if manifest["gas"] is None:
        yield text
        return
    yield f"{text} A whole contract took {manifest['gas']:,.0f} gas on average."
    if "fee" not in manifest:
        yield "Give --gas-price and --ether-price to turn that into a fee, and into the best α."
        return
    fee = manifest["fee"]
    text = f"At {manifest['gas_price']:,.10g} gwei and {manifest['ether_price']:,.10g} an ether, "
    text += f"its fee is {number(fee, digits_for(fee))}."
    whose = manifest["whose"].replace(":", ",") or "Then "
    yield f"{text} {whose}{_decision(manifest)}"


def _decision(manifest: Mapping[str, Any]) -> str:
    price, low, high = break_even(manifest)
    if price == 0:
        return "α = 0 is best even with free gas: no α from 0.05 to 1 earns more."
    return f"{_best(manifest['best'])} {_threshold(price, low, high)}"


def _best(best: Mapping[str, Any]) -> str:
    if not best["alpha"]:
        return "α = 0 is best."
    digits, low, high = digits_for(best["gain"]), best["gain_low"], best["gain_high"]
    text = f"the best fixed α is {best['alpha']:g}, which earns "
    text += f"{number(best['gain'], digits)} a cycle more than α = 0"
    if low is None:
        return f"{text}."
    unsure = ", so the gain cannot be told from zero" * (low <= 0)
    return f"{text} (95% interval {interval(low, high, digits)}){unsure}."


def _threshold(price: float, low: float, high: float) -> str:
    if math.isinf(price):
        return "No gas price makes α = 0 best, because a larger α pays no more fees in this run."
    digits = 0 if price >= 100 else max(2 - math.floor(math.log10(price)), 2)
    ends = "" if math.isnan(low) else f" (95% interval {interval(low, high, digits)})"
    text = f"Above {number(price, digits)} gwei{ends}, α = 0 is best."
    if low == 0:
        text += " The interval reaches 0, so α = 0 may be best even with free gas."
    return text


def gas(result: Results) -> Grid:
    by_step = dict(list(result["transactions"].groupby("step")["gas"]))
    rows = [
        (step, *(f"{each:,.0f}" for each in (len(used), used.mean(), used.min(), used.max())))
        for step in STEPS.values()
        if (used := by_step.get(step)) is not None
    ]
    caption = (
        f"Gas of whole transactions, from the receipts of {result.manifest['node']}. Deploying the "
        f"escrow took {result.manifest['deployment_gas']:,}, once."
    )
    return Grid(("Step", "Sent", "Mean", "Least", "Most"), rows, caption)


def amounts(result: Results) -> Grid:
    totals = result["reconciliation"].sum(numeric_only=True)
    rows = [
        (title, *(number(totals[f"{side}_{name}"], 4) for side in ("ledger", "chain")))
        for name, title in _AMOUNTS.items()
    ]
    return Grid(("All smart contracts", "Ledger", "Blockchain"), rows)
