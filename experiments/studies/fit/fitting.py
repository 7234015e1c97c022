"""`fit`: from a history to ranked families, their cost, and any files that were asked for."""

import math
import numbers
import os
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from experiments.notes import unprofitable
from experiments.report.page import write_page
from experiments.storage.bundle import Bundle
from experiments.storage.folder import Folder
from experiments.storage.output import Output
from experiments.studies.fit import checks, scenario_file
from experiments.studies.fit.cost import Holdout, Newsvendor, Trial, hold_out
from experiments.studies.fit.families import Estimate, estimate_all
from experiments.studies.fit.likelihood import Sample
from experiments.studies.fit.result import FamilyFit, Fit
from experiments.studies.fit.words import provenance
from sim import limits
from sim.errors import InputError
from sim.history import ReadOptions, SalesHistory, read_history
from sim.legible import legible
from sim.numeric import Array
from sim.paths import located
from sim.scenario.messages import explain
from sim.scenario.model import Scenario
from sim.scenario.plain import plain
from sim.theory.solution import as_scenario
from sim.values import scalar

_FEW = 30
_KS_AT_5_PERCENT = 1.36  # times √n. Fitted parameters and ties both make it lenient.


def fit(
    history: str | os.PathLike[str] | Iterable[float],
    *,
    low: float | None = None,
    high: float | None = None,
    scenario: Scenario | str | Path = "baseline",
    scenario_out: str | Path | None = None,
    out: str | Path | None = None,
    report: bool = True,
    force: bool = False,
    **reading: Any,
) -> Fit:
    """Rank seven families of demand by AIC, on a file or on values in time order.

    `low` and `high` bound the truncated normal; one that is left out comes from the data.
    `scenario` gives the prices for each family's order, and all but demand in `scenario_out`.
    Other keywords are the reader's, such as `column="units"` and `where={"sku": "A-100"}`.
    """
    low, high = _bounds(scalar(low, "low"), scalar(high, "high"))
    source = as_scenario(scenario)
    newsvendor = Newsvendor(source)
    values, sales = _values(history, reading)
    if scenario_out is not None:
        scenario_out = located(scenario_out)
        scenario_file.require_free(scenario_out, sales.path if sales else None, out, force)
    sample = Sample.of(values)
    subject = f"{sales.path}: " if sales else ""
    _require_variation(sample, subject)
    estimates, reasons = estimate_all(sample, low, high)
    if not estimates:
        why = "; ".join(f"{name}: {reason}" for name, reason in reasons.items())
        raise InputError(f"{subject}no family fits ({why}). Give a longer history.")
    holdout = hold_out(values, newsvendor, low, high)
    fits = [_measured(each, values, sample, newsvendor, holdout) for each in estimates.values()]
    fits.sort(key=lambda each: each.aic)
    period_days = sales.period_days if sales else None
    fitted = scenario_file.with_demand(source, fits[0].law, period_days)
    about = {
        "history": legible(sales.path.name) if sales else None,
        "column": sales.column if sales else None,
        "read": list(sales.notes) if sales else [],
        "period_days": period_days,
        "counts": sample.counts,
        "prices_from": source.name,
        "holdout": holdout and {k: v for k, v in asdict(holdout).items() if k != "trials"},
        "not_fitted": reasons,
        "notes": [*unprofitable(fitted), *_notes(values, fits, estimates, high)],
    }
    result = Fit(about, values, fits, fitted)
    if scenario_out is not None:  # made first, so that a refusal leaves nothing written
        text = scenario_file.scenario_text(result.scenario, provenance(result), scenario_out.parent)
    if out is not None:
        _save(result, sales, Output(out=out, report=report, force=force))
    if scenario_out is not None:
        scenario_file.write_scenario(scenario_out, text)
    return result


def _bounds(low: Any, high: Any) -> tuple[float | None, float | None]:
    if low is not None and not (isinstance(low, numbers.Real) and 0 <= float(low) < math.inf):
        raise InputError(f"low = {low} is not valid. Give a number of units, 0 or more.")
    if high is not None and not (isinstance(high, numbers.Real) and float(high) > (low or 0)):
        raise InputError(f"high = {high} is not valid. Give a number of units above {low or 0}.")
    return None if low is None else float(low), None if high is None else float(high)


def _values(history: Any, reading: dict[str, Any]) -> tuple[Array, SalesHistory | None]:
    reading = plain(reading)
    if isinstance(history, str | os.PathLike):
        try:
            options = ReadOptions(**reading)
        except ValidationError as error:
            raise InputError(explain(error, reading)) from None
        sales = read_history(os.fspath(history), options)
        return sales.values, sales
    if reading:
        raise InputError(f"{next(iter(reading))} is not an option for values. Leave it out.")
    try:
        given = np.asarray(list(history) if isinstance(history, Iterator) else history)
        values = given.astype(float) if given.dtype.kind in "iufO" else None
    except (TypeError, ValueError):
        values = None
    if values is None or values.ndim != 1 or not len(values):
        raise InputError("The history must be a file's path, or one sequence of numbers.")
    if np.ma.is_masked(history):
        values[np.ma.getmaskarray(history)] = math.nan
    for at in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
        raise InputError(
            f"Value {at + 1} of the history is {values[at]:g}, but demand is a number, 0 or more. "
            "Fix it or leave it out."
        )
    values.setflags(write=False)
    return values, None


def _require_variation(sample: Sample, subject: str) -> None:
    least, most = sample.points[0], sample.points[-1]
    if most - least <= 1e-12 * most:
        held = "the only value is" if sample.size == 1 else f"all {sample.size:,} values are"
        raise InputError(
            f"{subject}{held} {most:.12g}, so there is nothing to fit. Give a longer history, "
            f'or use distribution = "constant".'
        )
    if not 1 / limits.MAGNITUDE <= most <= limits.MAGNITUDE:
        raise InputError(
            f"{subject}the largest value is {most:g}, and must lie from {1 / limits.MAGNITUDE:g} "
            f"to {limits.MAGNITUDE:g}. Count in other units."
        )


def _measured(
    estimate: Estimate,
    values: Array,
    sample: Sample,
    newsvendor: Newsvendor,
    holdout: Holdout | None,
) -> FamilyFit:
    fitted = estimate.distribution
    deviance = -2 * estimate.log_likelihood + _bound_charge(estimate, sample)
    trial = holdout.trials.get(fitted.name, Trial()) if holdout else Trial()
    return FamilyFit(
        distribution=fitted.name,
        parameters={name: getattr(fitted, name) for name in type(fitted).model_fields},
        estimated=estimate.estimated,
        log_likelihood=estimate.log_likelihood,
        aic=deviance + 2 * estimate.estimated,
        bic=deviance + math.log(sample.size) * estimate.estimated,
        ks=checks.ks(sample, fitted),
        rmse=checks.rmse(np.sort(values), fitted, sample.counts),
        runaway=estimate.runaway,
        quantity=newsvendor.order(fitted),
        holdout_quantity=trial.quantity,
        holdout_profit=trial.profit,
        law=fitted,
    )


def _bound_charge(estimate: Estimate, sample: Sample) -> float:
    """What AIC and BIC add for bounds that are read off the data.

    An ordinary parameter gains ½ in log-likelihood by chance, and loses ½ on new data. A bound
    at the sample's edge gains about 1, so it costs a second parameter; more in a short history.
    """
    return 2 * estimate.bounds * sample.size / (sample.size - estimate.estimated)


def _notes(
    values: Array, fits: list[FamilyFit], estimates: dict[str, Estimate], high: float | None
) -> Iterator[str]:
    best = fits[0]
    yield from filter(None, [checks.trend(values), checks.autocorrelation(values)])
    if len(values) < _FEW:
        untested = len(values) < checks.FEWEST_TO_TEST
        also = ", or to test for trend and autocorrelation" if untested else ""
        yield f"{len(values)} values are too few to tell the families apart reliably{also}."
    if best.ks * math.sqrt(len(values)) > _KS_AT_5_PERCENT:
        yield (
            f"Even the best family fits poorly (KS = {best.ks:.3f}). To draw from the history "
            'itself, use distribution = "history" with mode = "resample".'
        )
    for each in fits:
        if note := estimates[each.distribution].note:
            yield f"The {each.distribution} {note}."
    if high is None and "high" in best.parameters:
        yield (
            f"The upper bound comes from the data, so simulated demand never passes "
            f"{best.parameters['high']:,.10g}. If real demand can, give --high."
        )


def _save(result: Fit, sales: SalesHistory | None, output: Output) -> None:
    bundle = Bundle()
    bundle.add_scenario("scenario.toml", result.scenario)
    if sales:
        bundle.hashes[str(sales.path)] = sales.sha256
    with Folder(output, Fit.command, bundle, result.manifest) as folder:
        folder.write_table("fits", result.table)
        if output.report:
            write_page(result.page(), folder.write)
        folder.finish()
    result.manifest, result.folder = folder.manifest, folder.shown
