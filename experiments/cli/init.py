"""`procuresim init`."""

from typing import Annotated

from typer import Argument, Option

from experiments.cli import terminal
from experiments.report.grid import Grid


def init(
    name: Annotated[
        str | None,
        Argument(
            metavar="NAME",
            help="A built-in scenario to copy, or a name for your own. Default: scenario.",
        ),
    ] = None,
    *,
    start: Annotated[
        str | None, Option("--from", metavar="BUILT-IN", help="What to copy. Default: adaptive.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace the file if it exists.")] = False,
    show: Annotated[bool, Option("--list", help="List the built-in scenarios.")] = False,
) -> None:
    """Write a commented scenario, NAME.toml, to edit."""
    from sim.errors import InputError
    from sim.paths import located
    from sim.scenario.files import built_in_names, built_in_text
    from sim.shell import command_line

    if show:
        rows = [(built_in, _description(built_in_text(built_in))) for built_in in built_in_names()]
        terminal.table(Grid(("Scenario", "What it is"), rows, left=2))
        return
    name = (name or "scenario").removesuffix(".toml")
    start = start or (name if name in built_in_names() else "adaptive")
    text, path = built_in_text(start), located(name + ".toml")
    try:
        with path.open("w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists. Give another name, or replace it with --force.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Give another name.") from None
    command = command_line(["procuresim", "run", str(path)])
    terminal.say(f"Wrote {path}, a copy of {start}. Edit it, then: {command}")


def _description(text: str) -> str:
    """Return the first sentence of a scenario file's opening comment."""
    comment = text.partition("\n\n")[0].replace("# ", "").replace("\n", " ")
    return comment.partition(". ")[0].removesuffix(".") + "."
