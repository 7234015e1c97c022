"""`load`: reopening a results folder."""

from pathlib import Path
from typing import Any

from experiments.storage.manifest import FORMAT_VERSION, UNFINISHED, how_to_finish, read_manifest
from experiments.storage.results import Results
from experiments.studies.compare.result import Comparison
from experiments.studies.deliveries.result import SupplierFit
from experiments.studies.evm.result import Execution
from experiments.studies.optimize.result import Optimization
from experiments.studies.plan.result import Plan
from experiments.studies.reopened import Reopened
from experiments.studies.run.result import Run
from experiments.studies.stress.result import Stress
from experiments.studies.sweep.result import Sweep
from sim.errors import InputError
from sim.paths import located

_WHOLE = (Run, Comparison, Sweep, Optimization, Stress, Execution, Plan)  # held in full by a folder
_KINDS = {kind.command: kind for kind in _WHOLE} | {"fit": Reopened, "paper": Reopened}


def load(folder: str | Path) -> Any:
    """Reopen a results folder, as the same kind of result that wrote it.

    Tables are read when they are first used. No code in the folder is run, unless you ask for the
    result's `scenario`.

    Args:
        folder: A finished results folder, which holds `manifest.json`.
    """
    folder = located(folder)
    manifest = read_manifest(folder)
    if read_manifest(folder / UNFINISHED) or (manifest and not manifest.get("finished")):
        earlier = f" To go back to the results it was replacing, delete {folder / UNFINISHED}."
        raise InputError(
            f"{folder} is unfinished. {how_to_finish(read_manifest(folder / UNFINISHED))}"
            + (earlier if manifest and manifest.get("finished") else "")
        )
    if manifest is None:
        raise InputError(f"{folder} has no readable manifest.json. Name a results folder.")
    if manifest["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {manifest['format_version']}, and this procuresim "
            f"reads {FORMAT_VERSION}. Upgrade it."
        )
    if manifest["command"] == "fit" and "suppliers" in manifest["tables"]:
        return SupplierFit(manifest, {}, folder=folder)
    return _KINDS.get(manifest["command"], Results)(manifest, {}, folder=folder)
