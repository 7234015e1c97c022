"""`stress`: taking out each supplier in turn."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from experiments.notes import outcome_notes, scenario_notes
from experiments.report.terms import whose
from experiments.running.diagnostics import NOTE_MEASURES
from experiments.running.frames import by_cycle_frame, outcomes, suffixed
from experiments.running.measures import Totals
from experiments.running.options import Options, Settings, whole_number
from experiments.running.sizing import choose_engine
from experiments.running.study import Study, study
from experiments.running.variants import Variant
from experiments.studies.rule_specs import RuleLike, split_list, with_rule
from experiments.studies.stress.losses import BY_CYCLE, Loss, measure_losses
from experiments.studies.stress.notes import stress_notes
from experiments.studies.stress.result import Stress
from experiments.studies.stress.search import MOST_AFTER, SurvivalSearch
from experiments.studies.stress.stage import (
    Stage,
    cycles_until_felt,
    mean_demand,
    steadied,
    steady_start,
)
from sim import limits
from sim.errors import InputError
from sim.notes import Note
from sim.scenario.checks import supplier_names
from sim.scenario.model import Scenario
from sim.scenario.overrides import parse_value
from sim.values import scalar

_ENDS = ("low", "high")
_USUAL_CYCLES = 1_000  # of all the runs of one replication, for choosing an engine


def stress(
    scenario: Scenario | str | Path = "disrupted",
    days: Iterable[int] | int | str = (15, 30, 60),
    *,
    start: int | None = None,
    rule: RuleLike | None = None,
    **options: Unpack[Options],
) -> Stress:
    """Take out each supplier for each of these whole `days`, and find the longest it can be out.

    An outage is set against an undisrupted baseline that uses the same random numbers. It starts as
    the cycle `start` opens: by default, one in steady state. The cycles counted after it are
    chosen to fit, whatever the scenario's `cycles`. `rule` and the options are those of `simulate`.

    In a chain, each site that sells to another is taken out too.
    """
    settings, lengths = Settings.of(options), _lengths(days)
    start = None if start is None else whole_number("start", start, 1)
    given, rule_notes = with_rule(settings.load(scenario), rule)
    steady, notes = steadied(given)
    _check(steady, lengths, start)
    notes += rule_notes
    if settings.cycles is not None:
        text = "cycles does not set a stress test's length: it runs until a loss is over."
        notes.append(Note("cycles-unused", text))
    sized = steady.replace(cycles=_USUAL_CYCLES, warmup=0)
    engine = choose_engine(settings.engine, [sized], steady.replications)

    arguments = ["scenario.toml", "--days", ",".join(map(str, lengths))]
    arguments += ["--start", str(start)] * (start is not None)
    with study(settings, Stress, given, {"engine": engine, "arguments": arguments}) as work:
        start, cautions = steady_start(work, steady) if start is None else (start, [])
        stage = Stage(steady, start)
        searches = _run_searches(work, stage, lengths)
        tables = _tables(searches, lengths)
        usual, observed = _run_baseline(work, stage, lengths[-1])
        notes = [*cautions, *stress_notes(steady, searches, tables), *notes]
        return work.finish(
            Stress,
            tables,
            given,
            name=given.name,
            notes=[*notes, *scenario_notes(steady), *observed],
            whose=whose(given),
            start=start,
            replications=steady.replications,
            tolerance=stage.tolerance,
            twin={name: float(usual[name]) for name in ("profit", "fill_rate")},
            recurring=len(steady.disruptions),
        )


def _lengths(days: Any) -> list[int]:
    """Check and parse the argument `days`, and return its distinct lengths in rising order."""
    days = scalar(days, "days")
    if isinstance(days, str):
        days = map(parse_value, split_list(days))
    given = days if isinstance(days, Iterable) else [days]
    lengths = sorted({whole_number("days", length, 1) for length in given})
    if not 0 < len(lengths) <= limits.OUTAGE_LENGTHS:
        raise InputError(
            f"days has {len(lengths):,} lengths. Give from 1 to the limit of "
            f"{limits.OUTAGE_LENGTHS}, as --days 15,30,60."
        )
    return lengths


def _check(scenario: Scenario, lengths: Sequence[int], start: int | None) -> None:
    """Refuse a scenario that has no demand, or an outage that would take too many cycles."""
    if not mean_demand(scenario):
        where = f" at {scenario.site}" * bool(scenario.site)
        raise InputError(
            f"Mean demand{where} is 0, so an outage has nothing to lose. Set a demand."
        )
    before, after = start or scenario.warmup, MOST_AFTER * cycles_until_felt(scenario)
    if lengths[-1] > (limits.STRESS_CYCLES - before - after) * scenario.cycle_days:
        raise InputError(
            f"An outage of {lengths[-1]:,} days, with {before:,} cycles before it and up to "
            f"{after:,} to recover, is past the limit of {limits.STRESS_CYCLES:,} cycles. Lower "
            "--days, --start or warmup, or raise cycle_days."
        )
    Variant(scenario).check()


def _run_searches(work: Study, stage: Stage, lengths: Sequence[int]) -> dict[str, SurvivalSearch]:
    """Run every supplier's search to its end, in rounds that share the workers."""
    suppliers = supplier_names(stage.scenario)
    searches = {name: SurvivalSearch(stage, name, lengths) for name in suppliers}
    for number in count():
        wanted = [outage for search in searches.values() for outage in search.wanted()]
        if not wanted:
            break
        for loss in measure_losses(work, f"round{number}", stage, wanted):
            searches[loss.outage.supplier].losses[loss.outage.days] = loss
    return searches


def _run_baseline(work: Study, stage: Stage, days: int) -> tuple[dict[str, float], list[Note]]:
    """Simulate the undisrupted baseline, and return its outcomes and its notes."""
    cycles = max(stage.cycles_of(days), 12) + cycles_until_felt(stage.scenario)
    baseline = stage.with_outages(cycles, {})
    evaluation = work.evaluate("baseline", [Variant(baseline)], NOTE_MEASURES)
    return outcomes(evaluation[Totals][0], cycles), outcome_notes([("", baseline, evaluation, 0)])


def _tables(
    searches: Mapping[str, SurvivalSearch], lengths: Sequence[int]
) -> dict[str, pd.DataFrame]:
    """Return the tables, ordered by days survived and then by the longest outage's lost profit.

    With items, lost profit comes first, since a unit of one item is not worth a unit of another.
    """

    def weakness(name: str) -> tuple[float, float]:
        days = searches[name].days_survived()
        loss = searches[name].losses[lengths[-1]]
        survived = days["low" if math.isnan(days["mean"]) else "mean"]
        lost = loss.total("profit_lost")["mean"]
        return (-lost, survived) if loss.stage.scenario.items else (survived, -lost)

    ranked = sorted(searches, key=weakness)
    losses = [searches[name].losses[days] for name in ranked for days in lengths]
    table = pd.DataFrame(map(_row, losses))
    survival = pd.DataFrame(
        {
            "supplier": name,
            **suffixed("days_survived", searches[name].days_survived()),
            "rank": rank,
            "longest_tried": max(searches[name].losses),
        }
        for rank, name in enumerate(ranked, 1)
    ).astype({f"days_survived{end}": float for end in ("", "_low", "_high")})
    if losses[0].stage.scenario.replications == 1:
        for frame in (table, survival):
            frame[frame.filter(regex="_(low|high)$").columns] = np.nan
    by_cycle = pd.concat(_paths(losses), ignore_index=True)
    return {"stress": table, "survival": survival, "by_cycle": by_cycle}


def _row(loss: Loss) -> dict[str, Any]:
    """Return one outage's row of the table `stress`."""
    recovery = loss.days_to_recover()
    if recovery["mean"] == math.inf:  # which says only that it had not come
        recovery = dict.fromkeys(recovery, math.nan)
    estimates = {name: loss.total(name) for name in ("profit_lost", "units_lost")}
    estimates["days_to_recover"] = recovery
    return {
        "supplier": loss.outage.supplier,
        "days": loss.outage.days,
        **{name: estimate["mean"] for name, estimate in estimates.items()},
        **{f"{name}_{end}": estimate[end] for name, estimate in estimates.items() for end in _ENDS},
        "settled": loss.settled,
        "cycles_after": loss.outage.after,
    }


def _paths(losses: Iterable[Loss]) -> Iterator[pd.DataFrame]:
    """Yield each outage's part of the table `by_cycle`."""
    for loss in losses:
        frame = by_cycle_frame(BY_CYCLE, loss.by_cycle)
        frame.insert(0, "day", frame.pop("cycle") * loss.stage.scenario.cycle_days)
        frame.insert(0, "days", loss.outage.days)
        frame.insert(0, "supplier", loss.outage.supplier)
        yield frame
