"""The page of an execution."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from experiments.report.marks import band, legend_below
from experiments.report.page import Block, Chart, Page, Section
from experiments.report.style import COLOURS, GREY, line_style
from experiments.studies.evm import words
from experiments.studies.evm.result import FEE_FILE, Execution
from experiments.studies.evm.script import STEPS

_LIMITS = (
    "The escrow is unaudited, and not for real money. It trusts whoever reports a delivery. A "
    "rollup's data fees are left out."
)


def page(result: Execution) -> Page:
    sections = []
    if result.fee:
        caption = (
            f"Each α is held fixed, and set against α = 0 in {result.manifest['replications']:,} "
            f"replications on common random numbers, with 95% intervals. {FEE_FILE} is the "
            "scenario with the fee."
        )
        chart = Chart("alphas", caption, partial(_gains, result["alphas"], result.fee))
        sections.append(Section("What the fee means for α", [chart]))
    steps = Chart("gas", "Means, and the range.", partial(_gas, result.transactions), 2.8)
    gas: list[Block] = [steps, words.gas(result)]
    sections += [Section("Gas", gas), Section("Ledger and chain", [words.amounts(result), _LIMITS])]
    title = f"{result.manifest['name']} on an Ethereum virtual machine"
    return Page(title, list(words.finding(result)), result.notes, sections)


def _gains(table: pd.DataFrame, fee: float, figure: Figure) -> None:
    axes = figure.subplots()
    axes.axhline(0, color=GREY, linewidth=1)
    # Even the least α pays the whole fee, so no line joins it to α = 0.
    some = table[table["alpha"] > 0]
    band(axes, some["alpha"], some, "gain", label=f"with a fee of {fee:,.4g}", **line_style(0))
    band(axes, some["alpha"], some, "gain_without_fee", label="if gas were free", **line_style(1))
    best = table.loc[table["gain"].idxmax()]
    axes.plot(best["alpha"], best["gain"], "o", color="black", label="best", clip_on=False)
    axes.set(title="Profit over that of α = 0", xlabel="smart share α", ylabel="money a cycle")
    axes.set_xlim(0, 1)
    legend_below(figure)


def _gas(transactions: pd.DataFrame, figure: Figure) -> None:
    gas = transactions.groupby("step")["gas"].agg(["mean", "min", "max"]) / 1_000
    gas = gas.reindex(STEPS.values()).dropna()
    axes = figure.subplots()
    axes.barh(gas.index, gas["mean"], 0.6, color=COLOURS[5])
    axes.hlines(gas.index, gas["min"], gas["max"], color="black", linewidth=1.2)
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    axes.set(title="Gas of each step", xlabel="thousands of gas")
