"""The summary of an execution on an Ethereum virtual machine, with its figures."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from experiments.report.grid import Grid, counted, digits_for, interval_remark, number
from experiments.report.marks import COLOURS, GREY, Figure, band, legend_below, line_style
from experiments.report.page import Chart, Page, Section
from experiments.studies.evm.result import FEE_FILE, Execution, break_even
from experiments.studies.evm.script import STEPS

_LIMITS = (
    "The escrow is unaudited, and not for real money. It trusts whoever reports a delivery. A "
    "rollup's data fees are left out."
)
_AMOUNTS = {
    "funded": "Put in escrow",
    "paid": "Paid to suppliers",
    "refund": "Refunded to buyers",
    "held": "Still in escrow",
    "cash_fine": "Fines above the payment",
}


def summarize(result: Execution) -> Page:
    """Describe an execution: what any fee means for α, the gas used, and the reconciliation."""
    gas_chart = Chart("gas", "Means, and the range.", partial(_draw_gas, result.transactions), 2.8)
    sections = [
        Section("What the fee means for α", [partial(_fee_charts, result)]),
        Section("Gas", [gas_chart, _gas_table(result)]),
        Section("Ledger and chain", [_amounts_table(result), _LIMITS]),
    ]
    title = f"{result.manifest['name']} on an Ethereum virtual machine"
    return Page(title, list(_finding(result)), result.notes, sections)


def _finding(result: Execution) -> Iterator[str]:
    manifest, contracts = result.manifest, result["reconciliation"]
    gap = max(
        (contracts[f"ledger_{name}"] - contracts[f"chain_{name}"]).abs().max() for name in _AMOUNTS
    )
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
    text += f"{number(best['gain'], digits)} per cycle more than α = 0"
    unsure = ", so the gain cannot be told from zero" * (low is not None and low <= 0)
    return f"{text}{interval_remark(low, high, digits)}{unsure}."


def _threshold(price: float, low: float, high: float) -> str:
    if math.isinf(price):
        return "No gas price makes α = 0 best, because a larger α pays no more fees in this run."
    digits = 0 if price >= 100 else max(2 - math.floor(math.log10(price)), 2)
    text = f"Above {number(price, digits)} gwei{interval_remark(low, high, digits)}, α = 0 is best."
    if low == 0:
        text += " The interval reaches 0, so α = 0 may be best even with free gas."
    return text


def _gas_table(result: Execution) -> Grid:
    by_step = dict(list(result["transactions"].groupby("step")["gas"]))
    rows = [
        (step, *(f"{value:,.0f}" for value in (len(used), used.mean(), used.min(), used.max())))
        for step in STEPS.values()
        if (used := by_step.get(step)) is not None
    ]
    caption = (
        f"Gas of whole transactions, from the receipts of {result.manifest['node']}. Deploying the "
        f"escrow took {result.manifest['deployment_gas']:,}, once."
    )
    return Grid(("Step", "Sent", "Mean", "Least", "Most"), rows, caption)


def _amounts_table(result: Execution) -> Grid:
    totals = result["reconciliation"].sum(numeric_only=True)
    rows = [
        (title, *(number(totals[f"{side}_{name}"], 4) for side in ("ledger", "chain")))
        for name, title in _AMOUNTS.items()
    ]
    return Grid(("All smart contracts", "Ledger", "Blockchain"), rows)


def _fee_charts(result: Execution) -> Iterator[Chart]:
    if result.fee:
        caption = (
            f"Each α is held fixed, and set against α = 0 in {result.manifest['replications']:,} "
            f"replications on common random numbers, with 95% intervals. {FEE_FILE} is the "
            "scenario with the fee."
        )
        yield Chart("alphas", caption, partial(_draw_gains, result["alphas"], result.fee))


def _draw_gains(table: pd.DataFrame, fee: float, figure: Figure) -> None:
    axes = figure.subplots()
    axes.axhline(0, color=GREY, linewidth=1)
    # Even the least α pays the whole fee, so no line joins it to α = 0.
    adopting = table[table["alpha"] > 0]
    curves = {"gain": f"with a fee of {fee:,.4g}", "gain_without_fee": "if gas were free"}
    for index, (column, label) in enumerate(curves.items()):
        band(axes, adopting["alpha"], adopting, column, label=label, **line_style(index))
    best = table.loc[table["gain"].idxmax()]
    axes.plot(best["alpha"], best["gain"], "o", color="black", label="best", clip_on=False)
    axes.set(title="Profit over that of α = 0", xlabel="smart share α", ylabel="money per cycle")
    axes.set_xlim(0, 1)
    legend_below(figure)


def _draw_gas(transactions: pd.DataFrame, figure: Figure) -> None:
    gas = transactions.groupby("step")["gas"].agg(["mean", "min", "max"]) / 1_000
    gas = gas.reindex(STEPS.values()).dropna()
    axes = figure.subplots()
    axes.barh(gas.index, gas["mean"], 0.6, color=COLOURS[5])
    axes.hlines(gas.index, gas["min"], gas["max"], color="black", linewidth=1.2)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set(title="Gas of each step", xlabel="thousands of gas")
