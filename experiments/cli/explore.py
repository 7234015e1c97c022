"""`procuresim explore`."""

from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

from typer import Option

from experiments.cli.flags import ScenarioArgument, SetFlag, overrides


def explore(
    scenario: ScenarioArgument = "disrupted",
    *,
    port: Annotated[
        int, Option(metavar="N", min=0, max=65_535, help="On 127.0.0.1; 0 for any that is free.")
    ] = 8765,
    settings: SetFlag = None,
) -> None:
    """Try what-ifs on a page in your browser."""
    from sim import InputError, Scenario

    if not find_spec("flask"):
        raise InputError('explore needs Flask. Install it: pip install ".[web]"')
    from experiments.interfaces.explore.server import HOST, listen

    server = listen(Scenario.load(scenario, overrides(settings)), port)
    with suppress(KeyboardInterrupt):
        print(f"Open http://{HOST}:{server.port}/ in your browser. Ctrl-C stops it.", flush=True)
        server.serve_forever()
    print("Stopped.")
