"""`simulate`: replications of one scenario."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from experiments.notes import outcome_notes, scenario_notes, unshared
from experiments.running import meters
from experiments.running.frames import by_cycle_frame, measures_frame
from experiments.running.job import Job, Part, Summary, Variant
from experiments.running.options import Options, Settings, whole_number
from experiments.running.sizing import choose_engine, pieces
from experiments.running.study import Study, study
from experiments.running.traces import trace_keeper
from experiments.storage.bundle import Bundle
from experiments.storage.results import Table
from experiments.storage.table_files import appending
from experiments.studies.rule_specs import Rule, RuleLike, RuleSpec
from experiments.studies.run.result import Run
from sim import limits
from sim.accounts.record import COLUMNS
from sim.errors import InputError, suggest
from sim.scenario.model import Scenario
from sim.theory.solution import as_scenario

_KEYS = ("replication", "cycle")
_WRITTEN_ROWS = 200_000  # at a time, or else one replication


def simulate(
    scenario: Scenario | str | Path = "adaptive",
    *,
    rule: RuleLike | None = None,
    policy: Rule | None = None,
    allocation: Rule | None = None,
    processes: Iterable[Rule] = (),
    columns: Sequence[str] | None = None,
    trace: int = 1,
    twin: bool = True,
    **options: Unpack[Options],
) -> Run:
    """Simulate a scenario, and return its tables as DataFrames.

    `rule`, `policy` and `allocation` replace the scenario's, and `processes` add to its own.
    `columns` keeps only those columns of the cycle log; an empty list keeps no rows at all.
    The first `trace` replications log every event and posting. `twin=False` skips the
    undisturbed run that measures resilience.

    The options are `cycles`, `replications` and `seed`; `engine`, `jobs`, `scheduler` and
    `progress`; and `out`, `format`, `report`, `force` and `resume`. Without `out`, nothing is
    written.
    """
    settings = Settings.of(options)
    scenario = _extended(settings.applied(as_scenario(scenario)), policy, allocation, processes)
    notes: list[str] = []
    if rule is not None:
        spec, own = RuleSpec.of(rule), scenario
        scenario = spec.applied(own)
        notes += unshared(own, scenario, spec.parameters)
    kept = _chosen(columns)
    variants = [Variant(scenario)]
    variants[0].check()
    if twin and (scenario.disruptions or scenario.processes):
        variants.append(Variant(scenario.replace(disruptions=[], processes=[])))
    job = Job(
        tuple(variants),
        choose_engine(
            settings.engine, [variant.scenario for variant in variants], scenario.replications
        ),
        columns=kept,
        # A report needs them all; otherwise they cost time for columns that nobody asked for.
        by_cycle=tuple(
            name for name in meters.BY_CYCLE if name in kept or settings.out or not kept
        ),
        twin=len(variants) == 2,
        traced=min(whole_number("trace", trace, 0), scenario.replications),
        in_memory=settings.out is None and bool(kept),
    )
    _check_memory(job)
    bundle = Bundle()
    if settings.out is not None:
        bundle.add_scenario("scenario.toml", scenario)
    flags = ["--columns", ",".join(kept) or "none"] * (kept != COLUMNS)
    flags += ["--trace", str(job.traced)] * (job.traced != 1) + ["--no-twin"] * (not twin)
    about = {"engine": job.engine, "arguments": ["scenario.toml", *flags]}
    with study(settings, Run, bundle, about) as work:
        summary, tables, excerpts = Summary(), dict[str, Table](), {}
        replications = range(scenario.replications)
        with _row_keeper(work, job, tables) as keep, trace_keeper(work.folder, tables) as log:
            parts = work.run("run", job, replications)
            for part, piece in zip(parts, pieces(job, replications), strict=True):
                summary.add(part)
                keep(part, piece)
                log(part)
                if work.folder and settings.report and job.traced and not piece.start:
                    from experiments.studies.run.contract_figure import excerpt

                    excerpts["events"] = excerpt(part["logs/events"], scenario)
                part.clear()  # or it would be held while the next piece runs
        tables |= {
            "totals": measures_frame(meters.TOTALS, summary.moments["totals"][:, 0]),
            "by_cycle": by_cycle_frame(job.by_cycle, summary.moments["by_cycle"][:, 0]),
        }
        if job.twin:
            tables["resilience"] = measures_frame(meters.RESILIENCE, summary.moments["resilience"])
        notes += scenario_notes(scenario) + outcome_notes([("", scenario, summary, 0)])
        return work.finish(Run, tables, scenario, excerpts, name=scenario.name, notes=notes)


def _extended(
    scenario: Scenario, policy: Rule | None, allocation: Rule | None, processes: Iterable[Rule]
) -> Scenario:
    keys: dict[str, Any] = {"ordering.policy": policy, "ordering.allocation": allocation}
    added = [processes] if callable(processes) or isinstance(processes, str) else list(processes)
    keys["processes"] = [*scenario.processes, *added] if added else None
    given = {key: value for key, value in keys.items() if value is not None}
    return scenario.replace(given) if given else scenario


def _chosen(columns: Sequence[str] | None) -> tuple[str, ...]:
    if columns is None:
        return COLUMNS
    names = [columns] if isinstance(columns, str) else list(columns)
    for name in names:
        if name not in (*_KEYS, *COLUMNS):
            raise InputError(f"'{name}' is not a column. {suggest(str(name), COLUMNS)}")
    return tuple(name for name in COLUMNS if name in names)


def _check_memory(job: Job) -> None:
    scenario = job.scenario
    rows = scenario.cycles * scenario.replications
    if job.in_memory and rows * (len(job.columns) + 2) > limits.VALUES_IN_MEMORY:
        raise InputError(
            f"{rows:,} rows of {len(job.columns) + 2} columns are past the limit of "
            f"{limits.VALUES_IN_MEMORY:,} values in memory. Name fewer columns, or none, or "
            "write them to a folder with out."
        )
    if job.traced * scenario.cycles > limits.CYCLES:
        raise InputError(
            f"trace = {job.traced} is past the limit of {limits.CYCLES:,} traced cycles. Lower it."
        )


@contextmanager
def _row_keeper(
    work: Study, job: Job, tables: dict[str, Table]
) -> Iterator[Callable[[Part, range], None]]:
    """A function that takes each piece's rows, to the folder or else into `tables`."""
    cycles, everything = job.scenario.cycles, range(job.scenario.replications)

    def blank(piece: range) -> dict[str, Any]:
        keys = np.empty((2, len(piece), cycles), dtype=np.int64)
        keys[0], keys[1] = np.ogrid[piece.start + 1 : piece.stop + 1, 1 : cycles + 1]
        values = np.zeros((len(job.columns), len(piece) * cycles))
        return dict(zip((*_KEYS, *job.columns), (*keys.reshape(2, -1), *values), strict=True))

    def fill(rows: dict[str, Any], part: Part, piece: range) -> None:
        spent = None
        for name in job.columns:
            values = part.pop(f"rows/{name}")
            if values.shape[1] > 1 or values.any():  # untouched zeros take no memory
                rows[name] = rows[name] if spent is None else spent
                rows[name].reshape(-1, cycles)[piece.start : piece.stop] = values.T
                # Fresh memory is slow, so a piece that holds all the rows lends its own.
                fits = values.size == rows[name].size and values.flags.writeable
                spent = values.ravel() if fits else None

    def slices(part: Part, piece: range) -> Iterator[dict[str, Any]]:
        """A few replications at a time, so that the piece's rows are not held twice."""
        step = max(_WRITTEN_ROWS // cycles, 1)
        for at in range(0, len(piece), step):
            some = piece[at : at + step]
            rows = blank(some)
            for name in job.columns:
                values = part[f"rows/{name}"]
                if values.shape[1] > 1:
                    rows[name].reshape(-1, cycles)[:] = values[:, at : at + step].T
                elif values.any():
                    rows[name].reshape(-1, cycles)[:] = values.T
            yield rows

    if not job.columns:
        yield lambda part, piece: None
        tables["cycles"] = pd.DataFrame(blank(range(0)))
    elif work.folder:
        types = dict.fromkeys(_KEYS, "int64") | dict.fromkeys(job.columns, "float64")
        with appending(work.folder.table_path("cycles", types), types) as append:

            def write(part: Part, piece: range) -> None:
                for rows in slices(part, piece):
                    append(rows)

            yield write
    else:
        rows = blank(everything)
        yield partial(fill, rows)
        tables["cycles"] = pd.DataFrame(rows, copy=False)
