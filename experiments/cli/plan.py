"""`procuresim plan`."""

import dataclasses
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from experiments.cli import terminal
from experiments.cli.flags import ForceFlag, NoReportFlag, OutFlag, SetFlag, flag, overrides, pairs

_FILE_HELP = "The sales, or the choices.toml or the folder of an earlier plan."


@dataclass
class Inputs:
    """The flags that name a plan's files and say how to read them."""

    sales: Annotated[str | None, flag("FILE", "Units sold, by item and date.")] = None
    items: Annotated[str | None, flag("FILE", "Suppliers, costs, lead times and packs.")] = None
    stock: Annotated[str | None, flag("FILE", "Units on hand.")] = None
    orders: Annotated[str | None, flag("FILE", "Open purchase orders.")] = None
    in_stock: Annotated[str | None, flag("FILE", "When each item was in stock.")] = None
    sheet: Annotated[
        list[str] | None, flag("INPUT=NAME", "An input's sheet, as stock=Levels. Repeatable.")
    ] = None
    column: Annotated[
        list[str] | None,
        flag("FIELD=HEADING", "A column's use, as item=Material or orders.due=ETA. Repeatable."),
    ] = None
    where: Annotated[list[str] | None, flag("K=V", "Keep rows whose column K is V.")] = None
    period: Annotated[str | None, flag("day|week|month", "The period to plan in.")] = None
    lead_time_unit: Annotated[
        str | None, flag("day|week|month", "The unit of lead times that name none.")
    ] = None
    as_of: Annotated[str | None, flag("DATE", "Today. Default: the end of the sales.")] = None
    last_period: Annotated[
        str | None, flag("complete|incomplete", "Whether the last period of sales is over.")
    ] = None
    date_column: Annotated[str | None, flag("NAME", "The sales' dates; `none` for file order.")] = (
        None
    )
    date_order: Annotated[str | None, flag("dmy|mdy|ymd", "How dates are written.")] = None
    decimal: Annotated[str | None, flag("point|comma", "The decimal mark.")] = None
    encoding: Annotated[str | None, flag("NAME", "The text's encoding, as cp1252.")] = None
    negatives: Annotated[str | None, flag("net|zero|skip|flip", "For sales below zero.")] = None
    across: Annotated[str | None, flag("FIRST:LAST", "The columns that are periods.")] = None
    rows: Annotated[str | None, flag("FIRST:LAST", "Read only these rows of the sales.")] = None

    @property
    def keys(self) -> dict[str, Any]:
        """The arguments of `plan` that these flags give."""
        from sim.scenario.keys import unquoted

        keys = dataclasses.asdict(self)
        # As in `fit`, a bare name is the sheet of the sales, or their column of quantities.
        sheets = [text if "=" in text else f"sales={text}" for text in keys.pop("sheet") or ()]
        columns = [
            text if "=" in text else f"sales.quantity={text}" for text in keys.pop("column") or ()
        ]
        for name, option, texts in (
            ("sheets", "--sheet", sheets),
            ("columns", "--column", columns),
        ):
            given = pairs(option, texts, "Keep one.")
            keys[name] = {key.replace("-", "_"): value for key, value in given.items()} or None
        filters = pairs("--where", self.where, "A row has one value there, so keep one.")
        keys["where"] = {unquoted(heading): value for heading, value in filters.items()} or None
        return keys


def plan(
    file: Annotated[str | None, Argument(metavar="[FILE]", help=_FILE_HELP)] = None,
    *,
    inputs: Inputs,
    fill_rate: Annotated[float | None, flag("F", "A target for each item, as 0.95.")] = None,
    overall_fill_rate: Annotated[
        float | None, flag("F", "A target over all units, with the least money in stock.")
    ] = None,
    budget: Annotated[
        float | None, flag("M", "The best overall fill rate for this mean stock value.")
    ] = None,
    settings: SetFlag = None,
    example: Annotated[bool, Option("--example", help="Plan for an invented shop.")] = False,
    copy_example: Annotated[
        str | None, flag("DIR", "Copy the example's files there, as templates.")
    ] = None,
    out: OutFlag = None,
    no_report: NoReportFlag = False,
    force: ForceFlag = False,
) -> None:
    """Work out what to order today, for a whole catalogue, from your own spreadsheets."""
    import experiments
    from experiments.storage.output import NewFolder
    from experiments.studies.plan.inputs import example as shop
    from experiments.studies.plan.inputs.saved import CHOICES_FILE
    from sim.shell import command_line

    if copy_example is not None:
        folder = shop.copy_example(copy_example, force)
        command = command_line(["procuresim", "plan", str(folder)])
        terminal.say(f"Wrote {', '.join(shop.FILES)} in {folder}. Edit them, then: {command}")
        return
    given = inputs.keys | {
        "fill_rate": fill_rate,
        "overall_fill_rate": overall_fill_rate,
        "budget": budget,
        "settings": overrides(settings) or None,
    }
    choices = _choices(
        file, example, {key: value for key, value in given.items() if value is not None}
    )
    with terminal.progress() as advance:
        result = experiments.plan(
            **choices,
            out=out or NewFolder("results/plan"),
            report=not no_report,
            force=force,
            progress=advance,
        )
    terminal.show(result)
    if result.folder:
        command = command_line(["procuresim", "plan", str(result.folder / CHOICES_FILE)])
        terminal.say(f"Next time: {command}")


def _choices(file: str | None, example: bool, given: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of `plan`: those of the flags, over those of any saved choices."""
    from experiments.studies.plan.inputs.example import FOLDER
    from experiments.studies.plan.inputs.saved import load_choices, with_changes
    from sim.errors import InputError
    from sim.paths import located

    if example and (file is not None or "sales" in given):
        raise InputError("--example brings its own sales. Leave out either it or your file.")
    if example:
        given = with_changes(load_choices(FOLDER), given)
    elif file is not None and (file.lower().endswith(".toml") or located(file).is_dir()):
        given = with_changes(load_choices(file), given)
    elif file is not None:
        if "sales" in given:
            raise InputError(f"Both {file} and --sales name the sales. Keep one.")
        given = given | {"sales": file}
    if "sales" not in given:
        raise InputError("A plan needs sales. Give --sales FILE, or try --example.")
    return given
