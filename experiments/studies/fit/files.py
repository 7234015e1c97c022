"""Reading options and results folders, for the fits of demand and of deliveries alike."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from pydantic import ValidationError

from experiments.report.reported import Reported, save
from experiments.storage.bundle import Bundle
from experiments.storage.folder import Folder
from experiments.storage.output import Output
from sim.errors import InputError
from sim.history import ReadOptions
from sim.scenario.messages import explain


def read_options(reading: Mapping[str, Any]) -> ReadOptions:
    """Validate keywords, already made `plain`, as `ReadOptions`. A fault raises `InputError`."""
    try:
        return ReadOptions(**reading)
    except ValidationError as error:
        raise InputError(explain(error, reading)) from None


def save_fit(
    result: Reported,
    tables: Mapping[str, pd.DataFrame],
    hashes: dict[str, str],
    output: Output,
    **about: Any,
) -> None:
    """Write a fit's results folder.

    Args:
        result: The fit, with the fitted scenario.
        tables: The tables to save, by name.
        hashes: The SHA-256 of each file that was fitted, by path.
        output: The folder, and whether it gets a report.
        **about: Further entries for the manifest.
    """
    bundle = Bundle()
    bundle.add_scenario("scenario.toml", result.scenario)
    bundle.hashes.update(hashes)
    with Folder(output, result.command, bundle, result.manifest) as folder:
        folder.manifest.update(about)
        save(result, folder, tables)
