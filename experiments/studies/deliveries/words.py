"""A fit of suppliers in words and a table, for the terminal and the report."""

from experiments.report.grid import Grid, counted, number, percent
from experiments.studies.deliveries.result import SupplierFit


def finding(result: SupplierFit) -> list[str]:
    table, days = result.table, result.deliveries.lead_days
    lines = [
        f"Used {len(days):,} of {counted(result.manifest['rows'], 'row')}, from "
        f"{counted(len(table), 'supplier')}. From order to delivery took "
        f"{number(days.mean(), 1)} days on average."
    ]
    if promised := table.promised.sum():
        late = table.late.sum()
        lines.append(
            f"Of {promised:,} with a promised date, {late:,} came late "
            f"({percent(late / promised)})."
        )
    return lines


def suppliers(result: SupplierFit) -> Grid:
    header = ["Supplier", "Rows", "Mean\ndays", "sd", "95%\nwithin", "Late", "Days\nif late"]
    rows = [
        [
            each["name"],
            f"{each['n']:,}",
            *(number(each[key], 1) for key in ("mean_days", "sd_days", "p95_days")),
            percent(each["late_share"]),
            number(each["mean_days_late"], 1),
        ]
        for each in result.table.to_dict("records")
    ]
    shown = len(header) if result.table.promised.any() else -2
    return Grid(header[:shown], [row[:shown] for row in rows], "Days from order to delivery:")
