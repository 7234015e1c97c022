"""`procuresim init`."""

import re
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
    text, path = _with_steps(built_in_text(start), start), located(name + ".toml")
    try:
        with path.open("w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists. Give another name, or replace it with --force.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Give another name.") from None
    added = " with step_days added" * (text != built_in_text(start))
    command = command_line(["procuresim", "run", str(path)])
    terminal.say(f"Wrote {path}, a copy of {start}{added}. Edit it, then: {command}")


def _with_steps(text: str, built_in: str) -> str:
    """Return a built-in scenario's text, with `step_days` if its delays are not whole cycles."""
    from sim.network import network_of
    from sim.scenario.model import Scenario
    from sim.time.steps import step_for_delays

    step = step_for_delays(network_of(Scenario.load(built_in)))
    if step is None:
        return text
    comment, _, keys = text.partition("\n\n")
    setting = f"step_days = {step:.12g}"
    reason = "added to this copy, because its delays are not whole cycles"
    # The steps take the place of these arrivals.
    keys = re.sub(r"(?m)^arrivals_per_cycle = .*\n", "", keys)
    return f"{comment}\n\n{setting:27} # {reason}\n{keys}"


def _description(text: str) -> str:
    """Return the first sentence of a scenario file's opening comment."""
    comment = text.partition("\n\n")[0].replace("# ", "").replace("\n", " ")
    return comment.partition(". ")[0].removesuffix(".") + "."
