"""The commands put together, and failures turned into messages and exit statuses."""

import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from experiments.cli.flags import spread
from experiments.cli.terminal import warn
from experiments.running.signals import handling

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
# Each command is the function of its name in the module of its name. The help keeps this order.
_STUDIES = "run", "solve", "compare", "sweep", "optimize", "stress", "plan", "fit", "evm"
for _name in (*_STUDIES, "explore", "paper", "init"):
    app.command()(spread(getattr(import_module(f"experiments.cli.{_name}"), _name)))


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"procuresim {version('procuresim')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Simulate a supply chain, and choose its stock, suppliers and smart contracts.

    Start with `procuresim run`.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with 0 when done, 2 on bad input and 1 on anything else.

    Args:
        arguments: The words after `procuresim`. By default, those of this process.
    """
    for stream in (sys.stdout, sys.stderr):
        # A pipe on Windows has a legacy code page, which has no Greek letters.
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # Our arrays are too small to gain from threads, which would only fight the workers.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    try:
        # Like Ctrl-C, `kill`, `timeout` and job queues then stop a run in good order.
        with handling(signal.SIGTERM, signal.default_int_handler):
            app(sys.argv[1:] if arguments is None else arguments, prog_name="procuresim")
    except (SystemExit, KeyboardInterrupt) as end:
        if interrupt := _interrupt_behind(end):
            _fail("Interrupted.", interrupt, 1)
        raise
    except Exception as error:
        from sim.errors import InputError, InvariantError, WorkersError

        if isinstance(error, InputError | InvariantError | WorkersError):
            _fail(f"Error: {error}", error, 2 if isinstance(error, InputError) else 1)
        if isinstance(error, OSError | MemoryError):
            _fail(f"Error: {str(error) or 'out of memory'}.", error, 1)
        raise


def _interrupt_behind(end: BaseException | None) -> BaseException | None:
    """Return the Ctrl-C that led to this exception, if any. Typer turns Ctrl-C into an exit."""
    while end is not None and not isinstance(end, KeyboardInterrupt):
        end = end.__context__
    return end


def _fail(message: str, error: BaseException, status: int) -> NoReturn:
    """Print the message, with any advice that a study added to the error as a note, and exit."""
    warn(" ".join([message, *getattr(error, "__notes__", ())]))
    sys.exit(status)
