"""A demand fit in words and tables."""

import math

from experiments.report.grid import Grid, counted, digits_for, listed, number
from experiments.report.terms import RETAILER_ALONE
from experiments.studies.fit import pattern_words
from experiments.studies.fit.result import FamilyFit, Fit

_CLOSE = 2.0  # AICs nearer than this are commonly taken as a tie


def parameters(fitted: FamilyFit) -> str:
    def shown(value: float) -> str:
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:,.5g}"

    return ", ".join(f"{name} = {shown(value)}" for name, value in fitted.parameters.items())


def finding(result: Fit) -> list[str]:
    best = result.best
    limit = ", at its exponential limit" if best.runaway else ""
    lines = [f"The best fit by AIC is the {best.distribution}{limit}: {parameters(best)}."]
    if close := [each.distribution for each in result.fits[1:] if each.aic - best.aic < _CLOSE]:
        lines.append(f"The data hardly tell it from the {listed(close)} (AIC within {_CLOSE:g}).")
    return lines


def headline(result: Fit) -> list[str]:
    return [*pattern_words.finding(result), *finding(result)]


def ranking(result: Fit) -> Grid:
    footing = "each count's unit interval" if result.manifest["counts"] else "densities"
    digits = digits_for(float(result.adjusted.std()))
    rows = [
        [
            each.distribution,
            str(each.estimated),
            *(number(value, 1) for value in (each.log_likelihood, each.aic, each.bic)),
            number(each.rmse, digits),
            number(each.ks, 3),
        ]
        for each in result.fits
    ]
    return Grid(
        ["Family", "k", "Log-likelihood", "AIC", "BIC", "RMSE", "KS"],
        rows,
        f"Best first. Likelihoods are of {footing}; k counts the parameters taken from the data. "
        "AIC and BIC charge extra for a bound among them.",
    )


def estimates(result: Fit) -> Grid:
    rows = [[each.distribution, parameters(each)] for each in result.fits]
    rows += [[name, f"Cannot fit: {reason}."] for name, reason in result.not_fitted.items()]
    return Grid(["Family", "Parameters"], rows, left=2)


def costs(result: Fit) -> Grid:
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
        rows = [[each.distribution, number(each.quantity, units)] for each in result.fits]
        return Grid(["Family", "Order"], rows, f"{caption} It is too short to hold periods out.")
    most = holdout["hindsight"]["profit"]
    money = digits_for(most)

    def row(name: str, order: float, quantity: float, profit: float) -> list[str]:
        amounts = [number(profit, money), number(most - profit, money)]
        return [name, number(order, units), number(quantity, units), *amounts]

    rows = [
        row(each.distribution, each.quantity, each.holdout_quantity, each.holdout_profit)
        for each in result.fits
    ]
    rows.append(row("no family: past values", math.nan, **holdout["unfitted"]))
    rows.append(row("best in hindsight", math.nan, **holdout["hindsight"]))
    later = holdout["periods"]
    caption += (
        f" The trial order comes from a fit to the first {len(result.values) - later:,} periods "
        f"alone, and its profit is the mean over the last {later:,}."
    )
    if any(math.isnan(each.holdout_profit) for each in result.fits):
        caption += " A family with no trial cannot fit those first periods."
    header = ["Family", "Order", "Trial\norder", "Held-out\nprofit", "Short of\nhindsight"]
    return Grid(header, rows, caption)


def borrowed(result: Fit) -> str:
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
        f"history: put in your own prices and suppliers. {period} Amounts a cycle, such as "
        "adoption.full_cost and capacities, are not rescaled to it, and any changes to demand "
        "during a run are left out."
    ) + " The fitted demand is the retailer's: other sites keep theirs." * bool(
        result.scenario.sites
    )


def inputs(result: Fit) -> list[str]:
    """The paragraphs on what in the fitted scenario is not from the history."""
    lines = [borrowed(result), " ".join(result.manifest["assumed"])]
    if papers := result.manifest["from_paper"]:
        flags = "".join(f"\n  --set {key}={value:g}" for key, value in papers.items())
        lines.append(f"These prices and costs are still the paper's. Put in your own:{flags}")
    return list(filter(None, lines))


def provenance(result: Fit) -> list[str]:
    """The paragraphs at the head of a fitted scenario's file."""
    about = result.manifest
    origin = f" of '{about['column']}' in {about['history']}" if about["history"] else ""
    fitted = f"Demand was fitted to {counted(len(result.values), 'value')}{origin}."
    found = " ".join([fitted, *headline(result)])
    return [found, *inputs(result), *result.notes]
