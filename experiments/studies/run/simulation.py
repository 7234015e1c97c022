"""`simulate`: replications of one scenario."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Unpack

from experiments.notes import outcome_notes, scenario_notes, unshared
from experiments.running import meters
from experiments.running.frames import by_cycle_frame, measures_frame
from experiments.running.job import Job, Summary, Variant
from experiments.running.options import Options, Settings, whole_number
from experiments.running.resilience import RESILIENCE
from experiments.running.sizing import choose_engine, pieces
from experiments.running.study import study
from experiments.running.traces import trace_keeper
from experiments.storage.bundle import Bundle
from experiments.storage.results import Table
from experiments.studies.rule_specs import Rule, RuleLike, RuleSpec
from experiments.studies.run.result import Run
from experiments.studies.run.rows import KEYS, row_keeper
from experiments.studies.run.site_tables import BY_SITE, SITE_TABLES, site_tables
from sim import limits
from sim.accounts.record import COLUMNS, SELLER_COLUMNS
from sim.errors import InputError, suggest
from sim.notes import Note
from sim.scenario.model import Scenario
from sim.scenario.overrides import RETAILER, key_prefix
from sim.theory.solution import as_scenario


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
    notes: list[Note] = []
    if rule is not None:
        spec, own = RuleSpec.of(rule), scenario
        scenario = spec.applied(own)
        notes += unshared(own, scenario, spec.parameters)
    if scenario.site:  # it has said whose rule to set; a run reports on every site
        scenario = scenario.replace(site=None)
    every = COLUMNS + SELLER_COLUMNS * bool(scenario.sites)
    kept = _chosen(columns, every)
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
        by_site=BY_SITE if scenario.sites else (),
        twin=len(variants) == 2,
        traced=min(whole_number("trace", trace, 0), scenario.replications),
        in_memory=settings.out is None and bool(kept),
    )
    _check_memory(job)
    bundle = Bundle()
    if settings.out is not None:
        bundle.add_scenario("scenario.toml", scenario)
    flags = ["--columns", ",".join(kept) or "none"] * (kept != every)
    flags += ["--trace", str(job.traced)] * (job.traced != 1) + ["--no-twin"] * (not twin)
    about = {"engine": job.engine, "arguments": ["scenario.toml", *flags]}
    with study(settings, Run, bundle, about) as work:
        if work.folder and scenario.sites:
            work.folder.expect(SITE_TABLES)
        summary, tables, excerpts = Summary(), dict[str, Table](), {}
        replications = range(scenario.replications)
        with (
            row_keeper(work, job, tables) as keep,
            trace_keeper(work.folder, tables, bool(scenario.sites)) as log,
        ):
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
        if scenario.sites:
            tables |= site_tables(scenario, summary)
        if job.twin:
            tables["resilience"] = measures_frame(RESILIENCE, summary.moments["resilience"])
        notes += scenario_notes(scenario) + outcome_notes([("", scenario, summary, 0)])
        return work.finish(Run, tables, scenario, excerpts, name=scenario.name, notes=notes)


def _extended(
    scenario: Scenario, policy: Rule | None, allocation: Rule | None, processes: Iterable[Rule]
) -> Scenario:
    table = f"{key_prefix(scenario.site or RETAILER)}ordering"
    keys: dict[str, Any] = {f"{table}.policy": policy, f"{table}.allocation": allocation}
    added = [processes] if callable(processes) or isinstance(processes, str) else list(processes)
    keys["processes"] = [*scenario.processes, *added] if added else None
    given = {key: value for key, value in keys.items() if value is not None}
    return scenario.replace(given) if given else scenario


def _chosen(columns: Sequence[str] | None, every: tuple[str, ...]) -> tuple[str, ...]:
    if columns is None:
        return every
    names = [columns] if isinstance(columns, str) else list(columns)
    for name in names:
        if name not in (*KEYS, "site", *every):
            raise InputError(f"'{name}' is not a column. {suggest(str(name), every)}")
    return tuple(name for name in every if name in names)


def _check_memory(job: Job) -> None:
    scenario = job.scenario
    each = scenario.cycles * (len(scenario.sites) + 1)
    rows = each * scenario.replications
    if job.in_memory and rows * (len(job.columns) + 2) > limits.VALUES_IN_MEMORY:
        raise InputError(
            f"{rows:,} rows of {len(job.columns) + 2} columns are past the limit of "
            f"{limits.VALUES_IN_MEMORY:,} values in memory. Name fewer columns, or none, or "
            "write them to a folder with out."
        )
    if job.traced * each > limits.CYCLES:
        raise InputError(
            f"trace = {job.traced} is past the limit of {limits.CYCLES:,} traced cycles. Lower it."
        )
