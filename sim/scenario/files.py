"""Reading scenario files and the built-in scenarios, through any chain of `base`."""

import tomllib
from importlib import resources
from pathlib import Path

from sim import limits
from sim.errors import InputError, suggest
from sim.history.text import decode
from sim.notes import Note
from sim.paths import located
from sim.scenario.overrides import Data, Suggested, anchored, merge

_BUILT_IN = resources.files("sim.scenario") / "builtin"


def built_in_names() -> list[str]:
    """Return the names of the built-in scenarios, in alphabetical order."""
    return sorted(file.name.removesuffix(".toml") for file in _BUILT_IN.iterdir())


def built_in_text(name: str) -> str:
    """Return the TOML text of a built-in scenario."""
    if name not in built_in_names():
        raise InputError(f"'{name}' is no built-in scenario. {suggest(name, built_in_names())}")
    return (_BUILT_IN / f"{name}.toml").read_text(encoding="utf-8")


def read(source: str | Path, folder: Path, notes: list[Note], chain: tuple[Path, ...] = ()) -> Data:
    """Return the keys of a built-in scenario or a file, merged over those of its base.

    Args:
        source: A built-in name, or the path of a TOML file.
        folder: The folder from which a relative path starts.
        notes: A list that receives a note on each thing that had to be guessed.
        chain: The files whose `base` led here, for detecting a loop.
    """
    if isinstance(source, str) and source in built_in_names():
        data = tomllib.loads(built_in_text(source))
        data["cycles"] = Suggested(data["cycles"])
        return on_base(data, folder, notes)
    path = located(source, folder)
    data = anchored(_parse(path, str(source), notes), path.parent)
    if path.resolve() in chain:
        loop = " → ".join(file.name for file in (*chain, path))
        raise InputError(f"base runs in a loop: {loop}. Remove one base.")
    if len(chain) >= limits.BASE_DEPTH:
        raise InputError(
            f"{chain[0].name}: base is nested past the limit of {limits.BASE_DEPTH} files. "
            "Merge some of them."
        )
    return on_base(data, path.parent, notes, (*chain, path.resolve()))


def on_base(data: Data, folder: Path, notes: list[Note], chain: tuple[Path, ...] = ()) -> Data:
    """Return `data` merged over the scenario that its `base` names. The rest is as in `read`."""
    keys = {key: value for key, value in data.items() if key != "base"}
    if "base" not in data:
        return keys
    if not isinstance(data["base"], str):
        raise InputError(f"base = {data['base']!r} must be a built-in name or a path, in quotes.")
    return merge(read(data["base"], folder, notes, chain), keys)


def _parse(path: Path, shown: str, notes: list[Note]) -> Data:
    try:
        with path.open("rb") as file:
            content = file.read(limits.SCENARIO_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"Cannot read the scenario {shown}: {error.strerror}. Give the path of a TOML file, "
            f"or a built-in name. {suggest(shown, built_in_names())}"
        ) from None
    if len(content) > limits.SCENARIO_BYTES:
        raise InputError(
            f"{shown} is past the limit of {limits.SCENARIO_BYTES:,} bytes for a scenario. "
            "Move long lists of values to a history file."
        )
    text = decode(content, shown, notes).replace("\r\n", "\n").replace("\r", "\n")
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{shown} is not valid TOML: {error}. Text needs straight quotes, decimals a point, "
            "and paths forward slashes."
        ) from None
    if _depth(data) > 20:
        raise InputError(f"{shown} nests its tables over 20 deep. No key lies so deep: check it.")
    return data


def _depth(data: Data) -> int:
    depth, level = 0, list(data.values())
    while level:
        depth += 1
        tables = [
            item.values() if isinstance(item, dict) else item
            for item in level
            if isinstance(item, dict | list)
        ]
        level = [value for table in tables for value in table]
    return depth
