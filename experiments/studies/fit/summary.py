"""The summary of a demand fit."""

import math
from functools import partial

from experiments.report.grid import Grid, counted, digits_for, listed, number
from experiments.report.grid_builder import GridBuilder
from experiments.report.page import Page, Section
from experiments.report.terms import RETAILER_ALONE
from experiments.studies.fit import figures, pattern_summary
from experiments.studies.fit.result import FamilyFit, Fit

_CLOSE = 2.0  # AICs nearer than this are commonly taken as a tie


def summarize(result: Fit) -> Page:
    """Describe a demand fit: any pattern, the families, and what the choice among them costs."""
    manifest = result.manifest
    sections = [
        Section("Demand over time", [partial(figures.pattern_charts, result)]),
        Section("The families", [ranking(result), _parameters_table(result)]),
        Section("Fits against the data", figures.fit_charts(result)),
        Section("What the choice costs", [_costs_table(result)]),
        Section("The history", [figures.history_chart(result)]),
        Section("The scenario", inputs(result)),
    ]
    title = f"Demand fit: {manifest['history']}" if manifest["history"] else "Demand fit"
    return Page(title, [" ".join(headline(result))], result.notes, sections, manifest["read"])


def _parameter_text(fitted: FamilyFit) -> str:
    def shown(value: float) -> str:
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:,.5g}"

    return ", ".join(f"{name} = {shown(value)}" for name, value in fitted.parameters.items())


def finding(result: Fit) -> list[str]:
    """Return sentences that name the best family, and any that fit almost as well."""
    best = result.best
    limit = ", at its exponential limit" if best.runaway else ""
    among = " with a finite variance" * any(other.aic < best.aic for other in result.fits)
    lines = [
        f"The best fit by AIC{among} is the {best.distribution}{limit}: {_parameter_text(best)}."
    ]
    if close := [
        other.distribution for other in result.fits[1:] if abs(other.aic - best.aic) < _CLOSE
    ]:
        lines.append(f"The data hardly tell it from the {listed(close)} (AIC within {_CLOSE:g}).")
    return lines


def headline(result: Fit) -> list[str]:
    """Return the sentences on any season, growth and correlation, then those of `finding`."""
    return [*pattern_summary.finding(result), *finding(result)]


def ranking(result: Fit) -> Grid:
    """Return the table of the families and their measures of fit, best first."""
    footing = "each count's unit interval" if result.manifest["counts"] else "densities"
    digits = digits_for(float(result.adjusted.std()))
    columns = (
        GridBuilder(result.table, 1).name("Family", "distribution").number("k", "estimated", 0)
    )
    columns.number("Log-likelihood", "log_likelihood").number("AIC", "aic").number("BIC", "bic")
    columns.number("RMSE", "rmse", digits).number("KS", "ks", 3)
    return columns.grid(
        f"Best first. Likelihoods are of {footing}; k counts the parameters taken from the data. "
        "AIC and BIC charge extra for a bound among them."
    )


def _parameters_table(result: Fit) -> Grid:
    rows = [[fit.distribution, _parameter_text(fit)] for fit in result.fits]
    rows += [[name, f"Cannot fit: {reason}."] for name, reason in result.not_fitted.items()]
    return Grid(["Family", "Parameters"], rows, left=2)


def _costs_table(result: Fit) -> Grid:
    scenario, holdout = result.scenario, result.manifest["holdout"]
    market, units = scenario.market, digits_for(float(result.values.mean()))
    caption = (
        f"What the choice costs, at the prices of the scenario '{result.manifest['prices_from']}' "
        f"(price {market.price:g}, salvage {market.salvage:g}, stockout penalty "
        f"{market.stockout_penalty:g}, α = {scenario.learning.alpha:g}); name your own with "
        "--scenario. Order is the newsvendor's, from the whole history."
    )
    if result.pattern.scales:
        caption += " It is for a factor of 1, and a trial order is the mean of those placed."
    if scenario.inventory.carry_over:
        caption += " All is for one period at that scenario's costs, with no stock carried."
    caption += f" {RETAILER_ALONE}" * bool(scenario.sites)
    if holdout is None:
        rows = [[fit.distribution, number(fit.quantity, units)] for fit in result.fits]
        return Grid(["Family", "Order"], rows, f"{caption} It is too short to hold periods out.")
    hindsight_profit = holdout["hindsight"]["profit"]
    money = digits_for(hindsight_profit)

    def row(name: str, order: float, quantity: float, profit: float) -> list[str]:
        amounts = [number(profit, money), number(hindsight_profit - profit, money)]
        return [name, number(order, units), number(quantity, units), *amounts]

    rows = [
        row(fit.distribution, fit.quantity, fit.holdout_quantity, fit.holdout_profit)
        for fit in result.fits
    ]
    rows.append(row("no family: past values", math.nan, **holdout["unfitted"]))
    rows.append(row("best in hindsight", math.nan, **holdout["hindsight"]))
    later = holdout["periods"]
    caption += (
        f" The trial order comes from a fit to the first {len(result.values) - later:,} periods "
        f"alone, and its profit is the mean over the last {later:,}."
    )
    if any(math.isnan(fit.holdout_profit) for fit in result.fits):
        caption += " A family with no trial cannot fit those first periods."
    header = ["Family", "Order", "Trial\norder", "Held-out\nprofit", "Short of\nhindsight"]
    return Grid(header, rows, caption)


def _copied_inputs(result: Fit) -> str:
    """Where the fitted scenario's other inputs come from."""
    days = result.scenario.cycle_days
    period = (
        f"cycle_days = {days:g} is the history's spacing."
        if result.manifest["period_days"]
        else f"The history does not tell its spacing, so check cycle_days = {days:g}: a cycle "
        "must be one of its periods."
    )
    but = ", except any named below," * bool(result.manifest["assumed"])
    return (
        f"All inputs other than demand{but} are copied from the scenario "
        f"'{result.manifest['prices_from']}' and any --set, and are not estimated from the "
        f"history: put in your own prices and suppliers. {period} Amounts per cycle, such as "
        "adoption.full_cost and capacities, are not rescaled to it, and any changes to demand "
        "during a run are left out."
    ) + " The fitted demand is the retailer's: other sites keep theirs." * bool(
        result.scenario.sites
    )


def inputs(result: Fit) -> list[str]:
    """Return paragraphs on the inputs of the fitted scenario that are not from the history."""
    lines = [_copied_inputs(result), " ".join(result.manifest["assumed"])]
    if papers := result.manifest["from_paper"]:
        flags = "".join(f"\n  --set {key}={value:g}" for key, value in papers.items())
        lines.append(f"These prices and costs are still the paper's. Put in your own:{flags}")
    return list(filter(None, lines))


def provenance(result: Fit) -> list[str]:
    """Return the paragraphs for the comment at the head of a fitted scenario's file."""
    manifest = result.manifest
    origin = f" of '{manifest['column']}' in {manifest['history']}" if manifest["history"] else ""
    fitted = f"Demand was fitted to {counted(len(result.values), 'value')}{origin}."
    opening = " ".join([fitted, *headline(result)])
    return [opening, *inputs(result), *result.notes]
