"""`fit`: from a history to ranked families, their cost, and any files that were asked for."""

import math
import numbers
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from experiments.notes import unprofitable
from experiments.storage.output import Output
from experiments.studies.fit import checks, files, pattern_summary, scenario_file, suiting
from experiments.studies.fit.cost import Holdout, SinglePeriodModel, Trial, hold_out
from experiments.studies.fit.families import Estimate, estimate_all, infinite_variance
from experiments.studies.fit.likelihood import Sample
from experiments.studies.fit.pattern import Pattern, find_pattern, season_lengths, stated_season
from experiments.studies.fit.result import FamilyFit, Fit
from experiments.studies.fit.summary import headline, provenance
from sim import limits
from sim.errors import InputError
from sim.history import SalesHistory, read_history
from sim.legible import legible
from sim.notes import Note
from sim.numeric import Array
from sim.paths import located
from sim.scenario.model import Scenario
from sim.scenario.plain import plain
from sim.theory.solution import as_scenario
from sim.values import scalar

_FEW = 30
# What it takes for an infinite variance to rank first. A lead of 10 in AIC is the usual mark of
# strong evidence, but a short history says little about the tail, whatever the lead.
_STRONG_LEAD = 10.0
_FEWEST_FOR_TAIL = 50
_KS_AT_5_PERCENT = 1.36  # times √n. Fitted parameters and ties both make it lenient.
_NOTHING_LEFT = Note(
    "pattern-not-fitted",
    "Season and growth are not fitted, since they would leave no spread to fit a family to. To "
    "keep them, replay the history with `run --demand`.",
)


def fit(
    history: str | os.PathLike[str] | Iterable[float],
    *,
    low: float | None = None,
    high: float | None = None,
    season: int | None = None,
    pattern: bool = True,
    scenario: Scenario | str | Path = "baseline",
    settings: Mapping[str, Any] | None = None,
    scenario_out: str | Path | None = None,
    out: str | Path | None = None,
    report: bool = True,
    force: bool = False,
    **reading: Any,
) -> Fit:
    """Fit seven families of demand to a history, and rank them by AIC.

    A family with an infinite variance ranks first only on strong evidence.

    Args:
        history: The path of a sales history, or demand per period in time order.
        low: The truncated normal's lower bound, in units. By default it comes from the data.
        high: Its upper bound, likewise.
        season: The season's length in periods, or 1 for no season. By default it is detected.
        pattern: Whether to fit season, growth and correlation where the history supports them.
        scenario: Gives the prices for each family's order, and all but demand in `scenario_out`.
        settings: Changes to `scenario`, by dotted key.
        scenario_out: A file to which to write the scenario with the best fit as its demand.
        out: A folder in which to save the results.
        report: Whether that folder gets a report and figures.
        force: Whether to replace existing results and an existing `scenario_out`.
        **reading: Fields of `ReadOptions`, such as `column="units"` and `where={"sku": "A-100"}`.
    """
    low, high = _bounds(scalar(low, "low"), scalar(high, "high"))
    source = _source(scenario, settings)
    newsvendor = SinglePeriodModel(source)
    values, sales = _values(history, plain(reading))
    if scenario_out is not None:
        scenario_out = located(scenario_out)
        scenario_file.require_free(scenario_out, sales.path if sales else None, out, force)
    subject = f"{sales.path}: " if sales else ""
    _require_variation(Sample.of(values), subject)
    period_days = sales.period_days if sales else None
    season = stated_season(season, pattern, len(values))
    detected = find_pattern(values, period_days, season) if pattern else Pattern()
    if exact := detected.leaves_no_spread(values):
        detected = Pattern()
    adjusted = detected.adjusted(values)
    sample = Sample.of(adjusted)
    estimates, reasons = estimate_all(sample, low, high)
    if not estimates:
        why = "; ".join(f"{name}: {reason}" for name, reason in reasons.items())
        raise InputError(f"{subject}no family fits ({why}). Give a longer history.")

    def find_earlier_pattern(earlier: Array) -> Pattern:
        stated = season if season and len(earlier) >= 2 * season else None
        return find_pattern(earlier, period_days, stated) if detected.scales else Pattern()

    holdout = hold_out(values, newsvendor, low, high, find_earlier_pattern)
    measure = partial(_measured, adjusted, sample, newsvendor, holdout)
    fits = _ranked(list(map(measure, estimates.values())), sample.size)
    fitted = scenario_file.with_demand(source, fits[0].law, detected, period_days)
    fitted, assumed = suiting.suited(fitted, source, adjusted, settings or ())
    fitted, on_steps = scenario_file.with_steps(fitted)
    assumed = [*assumed, *on_steps]
    needs = 2 * max(season_lengths(period_days), default=0) if period_days and pattern else 0
    about = {
        "history": legible(sales.path.name) if sales else None,
        "column": sales.column if sales else None,
        "read": list(sales.notes) if sales else [],
        "period_days": period_days,
        "counts": sample.counts,
        "prices_from": source.name,
        "holdout": holdout and {k: v for k, v in asdict(holdout).items() if k != "trials"},
        "not_fitted": reasons,
        "pattern": {**asdict(detected), "season": list(detected.season)},
        "season_needs": needs if needs > len(values) and not (season or detected.season) else None,
        "assumed": assumed,
        "from_paper": suiting.from_paper(fitted, settings or ()),
        "notes": [
            *unprofitable(fitted),
            *[_NOTHING_LEFT] * exact,
            *pattern_summary.cautions(values, detected, season, fitted.cycles),
            *pattern_summary.dependence(adjusted, detected),
            *_notes(adjusted, fits, estimates, high, detected),
        ],
    }
    result = Fit(about, values, fits, fitted, detected)
    if scenario_out is not None:  # made first, so that a refusal leaves nothing written
        text = scenario_file.scenario_text(result.scenario, provenance(result), scenario_out.parent)
    if out is not None:
        hashes = {str(sales.path): sales.sha256} if sales else {}
        output = Output(out=out, report=report, force=force)
        files.save_fit(result, {"fits": result.table}, hashes, output, finding=headline(result))
    if scenario_out is not None:
        scenario_file.write_scenario(scenario_out, text)
    return result


def _source(scenario: Scenario | str | Path, settings: Mapping[str, Any] | None) -> Scenario:
    if isinstance(scenario, str | os.PathLike):
        return Scenario.load(scenario, settings)
    return as_scenario(scenario).replace(settings) if settings else as_scenario(scenario)


def _bounds(low: Any, high: Any) -> tuple[float | None, float | None]:
    if low is not None and not (isinstance(low, numbers.Real) and 0 <= float(low) < math.inf):
        raise InputError(f"low = {low} is not valid. Give a number of units, 0 or more.")
    if high is not None and not (isinstance(high, numbers.Real) and float(high) > (low or 0)):
        raise InputError(f"high = {high} is not valid. Give a number of units above {low or 0}.")
    return None if low is None else float(low), None if high is None else float(high)


def _values(history: Any, reading: dict[str, Any]) -> tuple[Array, SalesHistory | None]:
    if isinstance(history, str | os.PathLike):
        sales = read_history(os.fspath(history), files.read_options(reading))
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
    for index in np.flatnonzero(~(np.isfinite(values) & (values >= 0)))[:1]:
        raise InputError(
            f"Value {index + 1} of the history is {values[index]:g}, but demand is a number, "
            "0 or more. Fix it or leave it out."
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
    values: Array,
    sample: Sample,
    newsvendor: SinglePeriodModel,
    holdout: Holdout | None,
    estimate: Estimate,
) -> FamilyFit:
    """Return an estimate with its information criteria, distances from the data, and order."""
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


def _ranked(fits: list[FamilyFit], size: int) -> list[FamilyFit]:
    """Rank fits to `size` values by AIC. An infinite variance needs strong evidence to lead."""
    ranked = sorted(fits, key=lambda fitted: fitted.aic)
    if len(ranked) > 1 and infinite_variance(ranked[0].law):
        lead = ranked[1].aic - ranked[0].aic
        if size < _FEWEST_FOR_TAIL or lead <= _STRONG_LEAD:
            ranked[:2] = ranked[1], ranked[0]
    return ranked


def _bound_charge(estimate: Estimate, sample: Sample) -> float:
    """What AIC and BIC add for bounds that are read off the data.

    An ordinary parameter gains ½ in log-likelihood by chance, and loses ½ on new data. A bound
    at the sample's edge gains about 1, so it costs a second parameter; more in a short history.
    """
    return 2 * estimate.bounds * sample.size / (sample.size - estimate.estimated)


def _notes(
    values: Array,
    fits: list[FamilyFit],
    estimates: dict[str, Estimate],
    high: float | None,
    pattern: Pattern,
) -> Iterator[Note]:
    best = fits[0]
    if len(values) < _FEW:
        untested = len(values) < checks.FEWEST_TO_TEST
        also = ", or to test for trend and autocorrelation" if untested else ""
        too_few = f"{len(values)} values are too few to tell the families apart reliably"
        yield Note("short-history", f"{too_few}{also}.")
    if best.ks * math.sqrt(len(values)) > _KS_AT_5_PERCENT:
        yield Note(
            "poor-fit",
            f"Even the best family fits poorly (KS = {best.ks:.3f}). To draw from the history "
            'itself, use distribution = "history" with mode = "resample".',
        )
    if len(fits) > 1 and fits[1].aic < best.aic:
        yield Note(
            "family-at-limit",
            f"The {fits[1].distribution} has the lowest AIC, by {best.aic - fits[1].aic:.1f}, but "
            f"ranks second: an infinite variance ranks first only with {_FEWEST_FOR_TAIL} values "
            f"or more and a lead of over {_STRONG_LEAD:g}.",
        )
    for family in fits:
        if note := estimates[family.distribution].note:
            yield Note("family-at-limit", f"The {family.distribution} {note}.")
    if high is None and "high" in best.parameters:
        yield Note(
            "bound-from-data",
            "The upper bound comes from the data, so simulated demand never passes "
            f"{best.parameters['high']:,.10g}{' times its factor' * pattern.scales}. If real "
            "demand can, give --high.",
        )
