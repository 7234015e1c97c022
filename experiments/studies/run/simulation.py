"""`simulate`: replications of one scenario."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Unpack

from experiments.notes import outcome_notes, scenario_notes
from experiments.running import meters
from experiments.running.diagnostics import NOTE_MEASURES
from experiments.running.frames import by_cycle_frame, measures_frame
from experiments.running.item_totals import ItemTotals
from experiments.running.measure import ChunkResult, Measure
from experiments.running.measures import ByCycle, Totals
from experiments.running.options import Options, Settings, whole_number
from experiments.running.resilience import RESILIENCE, Resilience
from experiments.running.sizing import choose_engine
from experiments.running.study import study
from experiments.running.traces import Traces, trace_keeper
from experiments.running.variants import Variant
from experiments.storage.results import Table
from experiments.studies.rule_specs import Rule, RuleLike, with_rule
from experiments.studies.run.items import items_table
from experiments.studies.run.policies import policies_table
from experiments.studies.run.result import Run
from experiments.studies.run.rows import KEYS, Rows, row_keeper
from experiments.studies.run.site_tables import SITE_MEASURES, SITE_TABLES, site_tables
from sim import limits
from sim.accounts.record import COLUMNS, SELLER_COLUMNS
from sim.errors import InputError, suggest
from sim.network import network_of
from sim.scenario.model import Scenario
from sim.scenario.overrides import RETAILER, key_prefix

_MOST_TRACED_ITEMS = 100  # by default, since a trace runs each item in the event engine


def simulate(
    scenario: Scenario | str | Path = "adaptive",
    *,
    rule: RuleLike | None = None,
    policy: Rule | None = None,
    allocation: Rule | None = None,
    processes: Iterable[Rule] = (),
    columns: Sequence[str] | None = None,
    trace: int | None = None,
    twin: bool = True,
    **options: Unpack[Options],
) -> Run:
    """Simulate a scenario, and return its tables as DataFrames.

    `rule`, `policy` and `allocation` replace the scenario's, and `processes` add to its own.
    `columns` keeps only those columns of the cycle log; an empty list keeps no rows at all.
    The first `trace` replications log every event and posting; by default that is one, or
    none with over 100 items. `twin=False` skips the
    undisturbed run that measures resilience.

    The options are `cycles`, `replications` and `seed`; `engine`, `jobs`, `scheduler` and
    `progress`; and `out`, `format`, `report`, `force` and `resume`. Without `out`, nothing is
    written.
    """
    settings = Settings.of(options)
    scenario = _extended(settings.load(scenario), policy, allocation, processes)
    scenario, notes = with_rule(scenario, rule)
    if scenario.site:  # it has said whose rule to set; a run reports on every site
        scenario = scenario.replace(site=None)
    every = COLUMNS + SELLER_COLUMNS * bool(scenario.sites)
    kept = _chosen(columns, every)
    variants = [Variant(scenario)]
    variants[0].check()
    if twin and (scenario.disruptions or scenario.processes):
        variants.append(Variant(scenario.replace(disruptions=[], processes=[])))
    engine = choose_engine(
        settings.engine, [variant.scenario for variant in variants], scenario.replications
    )
    usual_trace = int(len(scenario.items) <= _MOST_TRACED_ITEMS)
    traced = min(
        whole_number("trace", usual_trace if trace is None else trace, 0), scenario.replications
    )
    in_memory = settings.out is None and bool(kept)
    _check_memory(scenario, len(kept) * in_memory, traced)
    # A report needs them all; otherwise they cost time for columns that nobody asked for.
    by_cycle = [name for name in meters.BY_CYCLE if name in kept or settings.out or not kept]
    measures: list[Measure[Any]] = [*NOTE_MEASURES, ByCycle(by_cycle, first_only=True)]
    measures += [Rows(kept, in_memory), Traces(traced), *SITE_MEASURES * bool(scenario.sites)]
    measures += [Resilience()] * (len(variants) == 2)
    flags = ["--columns", ",".join(kept) or "none"] * (kept != every)
    flags += ["--trace", str(traced)] * (traced != usual_trace) + ["--no-twin"] * (not twin)
    about = {"engine": engine, "arguments": ["scenario.toml", *flags]}
    extras = ["policies", *SITE_TABLES * bool(scenario.sites), *["items"] * bool(scenario.items)]
    with study(settings, Run, scenario, about, extras) as work:
        tables, excerpts = dict[str, Table](), {}
        with (
            row_keeper(work, scenario, kept, tables) as keep_rows,
            trace_keeper(
                work.folder, tables, bool(scenario.sites), bool(scenario.items)
            ) as keep_traces,
        ):

            def keep(chunk_result: ChunkResult, replications: range) -> None:
                keep_rows(chunk_result, replications)
                keep_traces(chunk_result)
                if work.folder and settings.report and traced and not replications.start:
                    from experiments.studies.run.contract_figure import excerpt

                    excerpts["events"] = excerpt(chunk_result["Traces/events"], scenario)

            evaluation = work.evaluate("run", variants, measures, on_chunk=keep)
        tables["totals"] = measures_frame(meters.TOTALS, evaluation[Totals][0])
        tables["by_cycle"] = by_cycle_frame(by_cycle, evaluation[ByCycle][:, 0])
        if scenario.sites:
            tables |= site_tables(scenario, evaluation)
        if scenario.items:
            tables["items"] = items_table(variants[0].network, evaluation[ItemTotals][0])
        if len(variants) == 2:
            tables["resilience"] = measures_frame(RESILIENCE, evaluation[Resilience])
        tables["policies"] = policies_table(variants[0].network, evaluation)
        notes += scenario_notes(scenario) + outcome_notes([("", scenario, evaluation, 0)])
        return work.finish(Run, tables, scenario, excerpts, name=scenario.name, notes=notes)


def _extended(
    scenario: Scenario, policy: Rule | None, allocation: Rule | None, processes: Iterable[Rule]
) -> Scenario:
    table = f"{key_prefix(scenario.site or RETAILER)}ordering"
    keys: dict[str, Any] = {f"{table}.policy": policy, f"{table}.allocation": allocation}
    added = [processes] if callable(processes) or isinstance(processes, str) else list(processes)
    keys["processes"] = [*scenario.processes, *added] if added else None
    given = {key: value for key, value in keys.items() if value is not None}
    if scenario.items:  # they replace each item's own as well
        given |= {f"items.*.{key}": given[key] for key in given if key != "processes"}
    return scenario.replace(given) if given else scenario


def _chosen(columns: Sequence[str] | None, every: tuple[str, ...]) -> tuple[str, ...]:
    if columns is None:
        return every
    names = [columns] if isinstance(columns, str) else list(columns)
    for name in names:
        if name not in (*KEYS, "site", "item", *every):
            raise InputError(f"'{name}' is not a column. {suggest(str(name), every)}")
    return tuple(name for name in every if name in names)


def _check_memory(scenario: Scenario, columns: int, traced: int) -> None:
    """Refuse a run that would hold too many `columns` of rows, or `traced` cycles, in memory."""
    rows_per_replication = scenario.cycles * network_of(scenario).size
    rows = rows_per_replication * scenario.replications
    if columns and rows * (columns + 2) > limits.VALUES_IN_MEMORY:
        raise InputError(
            f"{rows:,} rows of {columns + 2} columns are past the limit of "
            f"{limits.VALUES_IN_MEMORY:,} values in memory. Name fewer columns, or none, or "
            "write them to a folder with out."
        )
    if traced * rows_per_replication > limits.CYCLES:
        raise InputError(
            f"trace = {traced} is past the limit of {limits.CYCLES:,} traced cycles. Lower it."
        )
