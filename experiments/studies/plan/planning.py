"""`plan`: from a planner's files to what to order today."""

import hashlib
import json
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from experiments.report.reported import save
from experiments.running.progress import ProgressBar
from experiments.storage.bundle import Bundle
from experiments.storage.folder import Folder
from experiments.storage.output import Output
from experiments.studies.plan.backtest import Backtest
from experiments.studies.plan.catalogue import Catalogue
from experiments.studies.plan.demand import Demand, divided
from experiments.studies.plan.exceptions import exceptions_table, plan_notes
from experiments.studies.plan.goals import Goal, is_fixed
from experiments.studies.plan.inputs import InputOptions, read_catalogue
from experiments.studies.plan.inputs.saved import CHOICES_FILE, choices_text
from experiments.studies.plan.levels import Decision, decisions, first_replayed
from experiments.studies.plan.replay import Period
from experiments.studies.plan.result import Plan
from experiments.studies.plan.scenario_files import (
    ITEMS_FILE,
    ORDERS_FILE,
    scenario_files,
    top_level,
)
from experiments.studies.plan.service import Policy, calibrated
from experiments.studies.plan.tables import (
    current_policy,
    expected_orders,
    levels_table,
    orders_table,
)
from experiments.studies.plan.terms import Setup, set_up
from experiments.studies.plan.workbook import workbook
from sim.errors import InputError
from sim.scenario.plain import plain

_SHEETS = ("orders", "levels", "exceptions", "backtest")


def plan(
    sales: str | Path | pd.DataFrame,
    items: str | Path | pd.DataFrame | None = None,
    stock: str | Path | pd.DataFrame | None = None,
    orders: str | Path | pd.DataFrame | None = None,
    in_stock: str | Path | pd.DataFrame | None = None,
    *,
    fill_rate: float | None = None,
    overall_fill_rate: float | None = None,
    budget: float | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    format: str = "csv",
    report: bool = True,
    force: bool = False,
    progress: Callable[[int, int], None] | bool | None = None,
    **input_options: Unpack[InputOptions],
) -> Plan:
    """Work out every item's reorder point and level, and what to order today.

    Give at most one of `fill_rate`, `overall_fill_rate` and `budget`. With none, an item with a
    price and a cost gets its most profitable level, and any other a fill rate of 95%.

    Args:
        sales: The items' past sales. This and the next four are paths or DataFrames.
        items: The items' suppliers, costs, lead times and other terms.
        stock: The units on hand.
        orders: The open purchase orders.
        in_stock: Shaped like the sales, and says whether the item was in stock.
        fill_rate: The share of each item's demand to serve from stock.
        overall_fill_rate: The share of all units to serve from stock, with the least stock value.
        budget: The mean stock value within which to reach the best overall fill rate.
        settings: Scenario keys for all items, such as `{"inventory.holding_rate": 0.2}`.
        out: The results folder, or None to save nothing.
        format: "csv" or "parquet", for the tables.
        report: Whether to write the report.
        force: Whether to replace results that are already in the folder.
        progress: True for a bar, or a function of the work done and the work planned.
        input_options: How to read the files, such as `period="week"`.
    """
    goal = Goal(fill_rate, overall_fill_rate, budget)
    output = Output(out=out, format=format, report=report, force=force)
    catalogue = read_catalogue(sales, items, stock, orders, in_stock, **input_options)
    sources = [
        path for path in (sales, items, stock, orders, in_stock) if isinstance(path, str | Path)
    ]
    return plan_catalogue(catalogue, goal, settings, output, progress, sources)


def plan_catalogue(
    catalogue: Catalogue,
    goal: Goal,
    settings: Mapping[str, Any] | None = None,
    output: Output | None = None,
    progress: Callable[[int, int], None] | bool | None = None,
    sources: Sequence[str | Path] = (),
) -> Plan:
    """Plan a catalogue that has been read from the files `sources`. The rest is as in `plan`."""
    if not catalogue.sales.size:
        raise InputError("There are no sales to plan from. Give at least one period of one item.")
    settings = plain(dict(settings or {}))
    setup = set_up(catalogue, settings)
    scenario_keys = top_level(catalogue.period_days, setup)
    bundle, folder = Bundle(), None
    for path in filter(os.path.isfile, sources):  # so that the folder never overwrites one
        with open(path, "rb") as file:
            bundle.hashes[os.path.abspath(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    if output and output.out is not None:
        folder = Folder(output, Plan.command, bundle, {})
    with folder or nullcontext():
        if folder:
            folder.expect(
                Plan._always, ["plan.xlsx", "scenario.toml", ITEMS_FILE, ORDERS_FILE, CHOICES_FILE]
            )
        bar = ProgressBar() if progress is True else progress
        decision, backtest = _decide(catalogue, setup, goal, bar or (lambda *_: None))
        open_orders = expected_orders(catalogue, setup)
        tables, about = _describe(catalogue, setup, goal, decision, backtest, open_orders)
        about |= {"choices": catalogue.choices, "settings": settings}
        result = Plan(about, tables)
        files = scenario_files(scenario_keys, catalogue, setup, decision, open_orders)
        result._scenario_files = files
        if folder:
            folder.manifest |= json.loads(json.dumps(result.manifest, default=str))
            bundle.files |= files
            sheets = workbook({name: tables[name] for name in _SHEETS})
            choices = choices_text(catalogue.choices | about["goal"] | {"settings": settings})
            others = {"plan.xlsx": sheets, CHOICES_FILE: choices.encode()}
            bundle.files[CHOICES_FILE] = others[CHOICES_FILE]
            for name, content in (files | others).items():
                folder.write(name, content)
            save(result, folder, tables)
        if bar:
            bar(1, 1)
        if isinstance(bar, ProgressBar):
            bar.close()
    return result


def _decide(
    catalogue: Catalogue, setup: Setup, goal: Goal, progress: Callable[[int, int], None]
) -> tuple[Decision, Backtest]:
    """Replay the history, and return today's decision and the means to score that replay."""
    sales, terms = catalogue.sales, setup.terms
    replayed: list[Period] = []
    # Scoring the other methods and writing the files take about half as long again.
    planned = (
        3 * (sales.shape[1] - first_replayed(sales.shape[1], catalogue.period_days, terms) + 2) // 2
    )
    overrule = partial(_with_given_demand, setup.items)
    for decision, period in decisions(sales, catalogue.period_days, terms, goal, overrule):
        if period is None:
            return decision, Backtest(sales, terms, replayed)
        replayed.append(period)
        progress(len(replayed), planned)
    raise AssertionError("The last decision is today's.")


def _with_given_demand(items: pd.DataFrame, demand: Demand) -> Demand:
    """Replace the forecast by any `demand_mean` and `demand_sd` that the user has given."""
    mean, deviation = items.demand_mean.to_numpy(float), items.demand_sd.to_numpy(float)
    given = np.isfinite(mean)
    path = np.where(given[:, None], mean[:, None], demand.path)
    # A mean far above the item's past sales would otherwise get far too little variance.
    growth = np.where(given, divided(mean, demand.path.mean(axis=1), np.inf), 1.0)
    dispersion = np.where(
        growth > 2, np.maximum(demand.dispersion, 0.25 * np.nan_to_num(mean)), demand.dispersion
    )
    dispersion = np.where(
        np.isfinite(deviation), divided(deviation**2, path.mean(axis=1)), dispersion
    )
    return replace(demand, path=path, dispersion=dispersion, gain=demand.gain * ~given)


def _describe(
    catalogue: Catalogue,
    setup: Setup,
    goal: Goal,
    decision: Decision,
    backtest: Backtest,
    open_orders: pd.DataFrame,
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Return the plan's tables, and what its manifest says."""
    terms, rate = setup.terms, decision.curves.rate

    def overall(policy: Policy) -> dict[str, float]:
        outcome = decision.curves.outcome(policy)
        unmet = rate @ calibrated(outcome.short, decision.odds_factor)
        return {
            "fill_rate": float(1 - divided(unmet, rate.sum())),
            "stock_value": float(terms.cost @ outcome.stock),
        }

    promised = overall(decision.policy)
    current, has_current = current_policy(setup, decision)
    levels = levels_table(catalogue, setup, decision, open_orders)
    target = goal.overall_fill_rate or goal.fill_rate or promised["fill_rate"]
    values, fill_rates = decision.chooser.frontier()
    frontier = pd.DataFrame({"stock_value": values, "fill_rate": fill_rates})
    tables = {
        "orders": orders_table(setup, levels, catalogue.today),
        "levels": levels,
        "exceptions": exceptions_table(catalogue, setup, decision, goal, levels, open_orders),
        "backtest": backtest.table(target, current, has_current),
        "frontier": frontier.drop_duplicates(ignore_index=True),
    }
    weights = rate * terms.cost + 1e-12
    odds_factor = float(np.exp(np.average(np.log(decision.odds_factor), weights=weights)))
    notes = plan_notes(
        setup, goal, tables, promised["fill_rate"], catalogue.period_days, odds_factor
    )
    has_target, fixed = np.isfinite(goal.targets(terms)), is_fixed(terms)
    has_own_target = has_target & np.isfinite(terms.fill_rate)
    about = {
        "goal": {name: value for name, value in asdict(goal).items() if value is not None},
        "today": catalogue.today and catalogue.today.isoformat(),
        "period_days": catalogue.period_days,
        "periods": catalogue.sales.shape[1],
        "sales": float(np.nansum(catalogue.sales)),
        "has_costs": bool((setup.items.cost > 0).any()),
        "backorders": terms.backorders,
        "odds_factor": odds_factor,
        "items_with": {
            "fixed_level": int(fixed.sum()),
            "own_target": int(has_own_target.sum()),
            "usual_target": int((has_target & ~has_own_target).sum()),
            "no_target": int((~has_target & ~fixed).sum()),
            "current_levels": int(has_current.sum()),
        },
        "promised": promised,
        "current": overall(current) if has_current.any() else None,
        "notes": [*notes, *setup.notes, *catalogue.notes],
    }
    return tables, about
