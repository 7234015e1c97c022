"""The files of an invented hardware shop, to try `plan` on and to copy as templates."""

import shutil
from pathlib import Path

from sim.errors import InputError
from sim.paths import located

FOLDER = Path(__file__).parent
FILES = ("sales.csv", "items.csv", "stock.csv", "orders.csv", "choices.toml")


def copy_example(folder: str | Path, force: bool = False) -> Path:
    """Copy the example's files into a folder, and return it. `force` replaces existing files."""
    target = located(folder)
    for name in FILES:
        if (target / name).exists() and not force:
            raise InputError(
                f"{target / name} exists. Give another folder, or replace it with --force."
            )
    try:
        target.mkdir(parents=True, exist_ok=True)
        for name in FILES:
            shutil.copyfile(FOLDER / name, target / name)
    except OSError as error:
        raise InputError(f"Cannot write in {target}: {error.strerror}. Give another.") from None
    return target
