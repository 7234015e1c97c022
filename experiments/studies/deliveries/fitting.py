"""`fit_suppliers`: from delivery records to each supplier's figures, and any files asked for."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from experiments.report.reported import save
from experiments.storage.bundle import Bundle
from experiments.storage.folder import Folder
from experiments.storage.output import Output
from experiments.studies.deliveries.records import Columns, read_records
from experiments.studies.deliveries.result import SupplierFit
from experiments.studies.deliveries.suppliers import with_suppliers
from experiments.studies.fit import scenario_file
from sim import limits
from sim.errors import InputError
from sim.history import ReadOptions
from sim.history.table import listed
from sim.legible import legible
from sim.notes import Note
from sim.paths import located
from sim.scenario.messages import explain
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
    """Each supplier's lead time and lateness, in calendar days, from a file of deliveries.

    `ordered`, `delivered`, `promised` and `supplier` name its columns. `scenario` gives all else
    in `scenario_out`. Other keywords are the reader's, such as `where={"mode": "Air"}`.
    """
    if isinstance(records, pd.DataFrame):
        raise InputError("The records must be a file. Save the table with to_csv first.")
    path, source = located(records), as_scenario(scenario)
    if scenario_out is not None:
        scenario_out = located(scenario_out)
        scenario_file.require_free(scenario_out, path, out, force)
    read = read_records(path, Columns(ordered, delivered, promised, supplier), _options(reading))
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
    about = {
        "records": legible(path.name),
        "rows": read.rows,
        "assumed": assumed,
        "notes": [*read.notes, *_notes(table, promised is not None)],
    }
    result = SupplierFit(about, {"suppliers": table, "deliveries": deliveries}, fitted)
    if scenario_out is not None:  # made first, so that a refusal leaves nothing written
        remarks = [f"Suppliers fitted to the delivery records in {about['records']}.", *assumed]
        text = _compact(scenario_file.scenario_text(fitted, remarks, scenario_out.parent))
    if out is not None:
        _save(result, {str(path): read.sha256}, Output(out=out, report=report, force=force))
    if scenario_out is not None:
        scenario_file.write_scenario(scenario_out, text)
    return result


def _options(reading: dict[str, Any]) -> ReadOptions:
    reading = plain(reading)
    try:
        options = ReadOptions(**reading)
    except ValidationError as error:
        raise InputError(explain(error, reading)) from None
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
    enough = table.n >= _FEWEST
    beyond = enough & (table.index >= limits.FITTED_SUPPLIERS)
    unpromised = "No promises on record, so a scenario counts any delivery past the mean as late"
    for which, what in (
        (
            ~enough,
            Note(
                "supplier-left-out",
                f"Under {_FEWEST} deliveries, too few to fit, so left out of the scenario",
            ),
        ),
        (
            beyond,
            Note(
                "supplier-left-out",
                f"Left out of the scenario, which takes the {limits.FITTED_SUPPLIERS} largest",
            ),
        ),
        (
            enough & (table.n < _FEW),
            Note("few-deliveries", f"Under {_FEW} deliveries, so their figures are rough"),
        ),
        (enough & (table.promised == 0) & promises, Note("missing-promises", unpromised)),
    ):
        if names := list(table.name[which]):
            yield Note(what.code, f"{what}: {listed(names, len(names))}.")
    if not promises:
        yield Note(
            "missing-promises",
            f"{unpromised}. If the file has the promised dates, name them with --promised.",
        )


def _compact(text: str) -> str:
    """With lists of numbers filling their lines, where TOML's writer gives each number one."""

    def filled(found: re.Match[str]) -> str:
        numbers = " ".join(found[1].split()).rstrip(",")
        return textwrap.fill(f"[{numbers}]", 86, subsequent_indent="    ")

    return re.sub(r"\[\n((?: +[\d.e-]+,\n)+)\]", filled, text)


def _save(result: SupplierFit, hashes: dict[str, str], output: Output) -> None:
    bundle = Bundle()
    bundle.add_scenario("scenario.toml", result.scenario)
    bundle.hashes.update(hashes)
    with Folder(output, result.command, bundle, result.manifest) as folder:
        save(result, folder, {"suppliers": result.table, "deliveries": result.deliveries})
