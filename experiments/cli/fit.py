"""`procuresim fit`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from experiments.cli import terminal
from experiments.cli.deliveries import Deliveries, fit_deliveries
from experiments.cli.flags import JsonFlag, NoReportFlag, OutFlag, Reading, SetFlag, flag, overrides

if TYPE_CHECKING:
    from experiments.studies.fit.result import Fit

_BOUND = "The truncated normal's {} bound, in units. Default: from the data."


def fit(
    file: Annotated[str, Argument(metavar="FILE", help="A CSV, TSV, Excel or Parquet file.")],
    reading: Reading,
    deliveries: Deliveries,
    low: Annotated[float | None, Option(metavar="X", help=_BOUND.format("lower"))] = None,
    high: Annotated[float | None, Option(metavar="X", help=_BOUND.format("upper"))] = None,
    season: Annotated[int | None, flag("N", "The season's length in periods; 1 for none.")] = None,
    no_pattern: Annotated[
        bool, Option("--no-pattern", help="Fit no season, growth or correlation.")
    ] = False,
    scenario: Annotated[
        str, Option(metavar="NAME|FILE", help="Gives the prices, and all that is not fitted.")
    ] = "baseline",
    settings: SetFlag = None,
    scenario_out: Annotated[
        str | None, flag("FILE", "Write a scenario with what was fitted.")
    ] = None,
    out: OutFlag = None,
    no_report: NoReportFlag = False,
    force: Annotated[bool, Option("--force", help="Replace --out and --scenario-out.")] = False,
    json: JsonFlag = False,
) -> None:
    """Fit demand to a sales history, or suppliers to delivery records."""
    from experiments.storage.output import NewFolder
    from experiments.studies.fit import fitting, summary
    from sim import InputError, Scenario
    from sim.notes import Note

    keys = overrides(settings)
    out = out or (None if json or no_report else NewFolder("results/fit"))
    options: dict[str, Any] = {"out": out, "report": not no_report, "force": force}
    options |= {"scenario_out": scenario_out, **reading.keys}
    if deliveries != Deliveries():
        for_demand = {"low": low, "high": high, "season": season, "no-pattern": no_pattern or None}
        options["scenario"] = Scenario.load(scenario, keys)
        return fit_deliveries(file, deliveries, json, for_demand, **options)
    for key in keys:
        if key.partition(".")[0] == "demand" and key != "demand.arrivals_per_cycle":
            raise InputError(
                f"--set {key} would do nothing, since demand is what is fitted. Leave it out; "
                "--low and --high give the truncated normal's bounds."
            )
    options |= {"low": low, "high": high, "season": season, "pattern": not no_pattern}
    result = fitting.fit(file, scenario=scenario, settings=keys, **options)
    if keys.get("cycle_days", result.scenario.cycle_days) != result.scenario.cycle_days:
        text = (
            "--set cycle_days is overruled: demand is fitted for one period of the history, so "
            f"a cycle is {result.scenario.cycle_days:g} days. For longer ones, use --period."
        )
        result.manifest["notes"].append(Note("cycle-days-overruled", text))
    if json:
        terminal.as_json(_as_data(result))
        return
    terminal.show(result)
    if scenario_out is not None:
        terminal.say("\n".join([f"Scenario: {scenario_out}", *summary.inputs(result)]))


def _as_data(result: "Fit") -> dict[str, Any]:
    import math

    from experiments.studies.fit.result import record

    values = result.values
    about = ("column", "period_days", "counts", "read", "not_fitted", "prices_from", "holdout")
    return {
        "n": len(values),
        "sum": math.fsum(values),
        "first": float(values[0]),
        "last": float(values[-1]),
        "fits": [record(family) for family in result.fits],
        **{key: result.manifest[key] for key in (*about, "pattern", "assumed", "from_paper")},
        "notes": result.notes,
    }
