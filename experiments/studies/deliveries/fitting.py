"""`fit_suppliers`: from delivery records to each supplier's figures, and any files asked for."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.storage.output import Output
from experiments.studies.deliveries.records import read_records
from experiments.studies.deliveries.result import SupplierFit
from experiments.studies.deliveries.suppliers import with_suppliers
from experiments.studies.fit import files, scenario_file
from sim import limits
from sim.errors import InputError
from sim.history import ReadOptions
from sim.history.messages import listed
from sim.legible import legible
from sim.notes import Note
from sim.paths import located
from sim.scenario.model import Scenario
from sim.scenario.plain import plain
from sim.theory.solution import as_scenario

_FEWEST = 3  # deliveries, to fit a supplier
_FEW = 20
_READING = ("where", "sheet", "rows", "date_order", "encoding")


def fit_suppliers(
    records: str | Path,
    *,
    ordered: str,
    delivered: str,
    promised: str | None = None,
    supplier: str | None = None,
    scenario: Scenario | str | Path = "baseline",
    scenario_out: str | Path | None = None,
    out: str | Path | None = None,
    report: bool = True,
    force: bool = False,
    **reading: Any,
) -> SupplierFit:
    """Estimate each supplier's lead time and lateness, in calendar days, from delivery records.

    Args:
        records: The path of a file with one row per delivery.
        ordered: The column of order dates.
        delivered: The column of delivery dates.
        promised: The column of promised dates. Lateness is fitted only if it is given.
        supplier: The column of suppliers' names. Without it, all rows are of one supplier.
        scenario: Gives everything in `scenario_out` that the records do not.
        scenario_out: A file to which to write the scenario with the fitted suppliers.
        out: A folder in which to save the results.
        report: Whether that folder gets a report and figures.
        force: Whether to replace existing results and an existing `scenario_out`.
        **reading: Any of `where`, `sheet`, `rows`, `date_order` and `encoding` of `ReadOptions`.
    """
    if isinstance(records, pd.DataFrame):
        raise InputError("The records must be a file. Save the table with to_csv first.")
    path, source = located(records), as_scenario(scenario)
    if scenario_out is not None:
        scenario_out = located(scenario_out)
        scenario_file.require_free(scenario_out, path, out, force)
    dates = {"ordered": ordered, "delivered": delivered, "promised": promised}
    read = read_records(path, {**dates, "supplier": supplier}, _options(plain(reading)))
    deliveries = read.deliveries
    table = _summary(deliveries)
    enough = table.name[table.n >= _FEWEST].head(limits.FITTED_SUPPLIERS)
    if enough.empty:
        raise InputError(
            f"{path}: no supplier has the {_FEWEST} deliveries that a fit needs; the most is "
            f"{table.n[0]}, of {listed([table.name[0]])}. {' '.join(read.notes)}".rstrip()
            + " Give more records."
        )
    groups = deliveries.groupby("supplier")
    fitted, assumed = with_suppliers(source, {name: groups.get_group(name) for name in enough})
    fitted, on_steps = scenario_file.with_steps(fitted)
    assumed = [*assumed, *on_steps]
    about = {
        "records": legible(path.name),
        "rows": read.rows,
        "assumed": assumed,
        "notes": [*read.notes, *_notes(table, promised is not None)],
    }
    tables = {"suppliers": table, "deliveries": deliveries}
    result = SupplierFit(about, tables, fitted)
    if scenario_out is not None:  # made first, so that a refusal leaves nothing written
        remarks = [f"Suppliers fitted to the delivery records in {about['records']}.", *assumed]
        text = _compact(scenario_file.scenario_text(fitted, remarks, scenario_out.parent))
    if out is not None:
        output = Output(out=out, report=report, force=force)
        files.save_fit(result, tables, {str(path): read.sha256}, output)
    if scenario_out is not None:
        scenario_file.write_scenario(scenario_out, text)
    return result


def _options(reading: dict[str, Any]) -> ReadOptions:
    options = files.read_options(reading)
    for key in reading:
        if key not in _READING:
            raise InputError(
                f"--{key.replace('_', '-')} is for a sales history, and not for delivery "
                "records. Leave it out."
            )
    return options


def _summary(deliveries: pd.DataFrame) -> pd.DataFrame:
    late = deliveries.days_late.where(deliveries.days_late > 0)
    groups = deliveries.assign(late=late).groupby("supplier")
    table = groups.agg(
        n=("lead_days", "size"),
        mean_days=("lead_days", "mean"),
        sd_days=("lead_days", "std"),
        promised=("days_late", "count"),
        late=("late", "count"),
        mean_days_late=("late", "mean"),
    )
    table.insert(3, "p95_days", groups.lead_days.quantile(0.95))
    table.insert(6, "late_share", table.late / table.promised)
    table = table.sort_values("n", ascending=False, kind="stable")
    return table.rename_axis("name").reset_index()


def _notes(table: pd.DataFrame, promises: bool) -> Iterator[Note]:
    def names(which: pd.Series) -> str:
        return listed(list(table.name[which]), len(table))

    enough, most = table.n >= _FEWEST, limits.FITTED_SUPPLIERS
    if small := names(~enough):
        reason = f"Under {_FEWEST} deliveries, too few to fit, so left out of the scenario"
        yield Note("supplier-left-out", f"{reason}: {small}.")
    if beyond := names(enough & (table.index >= most)):
        reason = f"Left out of the scenario, which takes the {most} largest"
        yield Note("supplier-left-out", f"{reason}: {beyond}.")
    if few := names(enough & (table.n < _FEW)):
        yield Note("few-deliveries", f"Under {_FEW} deliveries, so their figures are rough: {few}.")
    effect = "No promises on record, so a scenario counts any delivery past the mean as late"
    if not promises:
        advice = "If the file has the promised dates, name them with --promised."
        yield Note("missing-promises", f"{effect}. {advice}")
    elif unpromised := names(enough & (table.promised == 0)):
        yield Note("missing-promises", f"{effect}: {unpromised}.")


def _compact(text: str) -> str:
    """Rewrap the lists of numbers in TOML text, which its writer puts one number to a line."""

    def filled(match: re.Match[str]) -> str:
        numbers = " ".join(match[1].split()).rstrip(",")
        return textwrap.fill(f"[{numbers}]", 86, subsequent_indent="    ")

    return re.sub(r"\[\n((?: +[\d.e-]+,\n)+)\]", filled, text)
