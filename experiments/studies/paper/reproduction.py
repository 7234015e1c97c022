"""Running the chosen parts, auditing them, and writing the results folder."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from experiments.notes import overruled
from experiments.report.reported import save
from experiments.running.options import Settings
from experiments.storage.bundle import Bundle, digest
from experiments.storage.folder import Folder
from experiments.studies.paper import audit, printed, summary
from experiments.studies.paper.catalogue import Part
from experiments.studies.paper.inputs import Inputs, stated
from experiments.studies.paper.outcome import Outcome
from experiments.studies.paper.result import Paper
from experiments.studies.sweep.factors import spelt
from sim import InputError
from sim.notes import Note
from sim.paths import located


def recompute(
    parts: Sequence[Part],
    inputs: Inputs,
    changes: Mapping[str, Any],
    arguments: Sequence[str],
    settings: Settings,
) -> Paper:
    """Run parts of the paper, audit their printed numbers, and write the results folder.

    Args:
        parts: The parts to run.
        inputs: The scenarios to compute them from.
        changes: The changes already made to `inputs`, by dotted key, for the notes.
        arguments: The command-line arguments that would repeat the run.
        settings: Where to save the results, and how to report progress.
    """
    names = [part.name for part in parts]
    if inputs.history is not None and "fit" not in names:
        raise InputError("--demand is used only by the part 'fit'. Add that to --only.")
    about = {"arguments": arguments, "parts": names, "notes": list(_notes(inputs, changes, names))}
    with Folder(settings, Paper.command, _bundle(inputs), about) as folder:
        outcomes, rows, as_stated = dict[Part, Outcome](), list[dict[str, Any]](), stated()
        # A history that cannot be read should stop the run at once.
        first = {part: part.run(inputs) for part in parts if part.name == "fit"}
        for done, part in enumerate(parts, 1):
            outcomes[part] = ours = first.get(part) or _run(part, inputs)
            if printed.numbers(part.name):
                rows += audit.rows(part.name, ours, part.run(as_stated), bool(changes))
            folder.write_table(part.stem, ours.table)
            for name, table in ours.more_tables.items():
                folder.write_table(f"{part.stem}-{name}", table)
            if settings.progress:
                settings.progress(done, len(parts) + settings.report)
        checks = audit.table(rows)
        folder.write_table("audit", checks[list(audit.COLUMNS)])
        folder.write_table("audit-notes", checks[list(audit.NOTES)])
        theory = [summary.theory(o.table) for p, o in outcomes.items() if p.name == "propositions"]
        folder.manifest["finding"] = [summary.score(checks), *theory, summary.CAVEAT]
        result = Paper(folder.manifest, checks, outcomes, inputs)
        save(result, folder, {})
    return result


def _run(part: Part, inputs: Inputs) -> Outcome:
    try:
        return part.run(inputs)
    except InputError as error:
        raise InputError(f"In part {part.name}: {error} Or leave it out with --only.") from None


def _bundle(inputs: Inputs) -> Bundle:
    bundle = Bundle()
    bundle.add_scenario("scenario.toml", inputs.static)
    bundle.add_scenario("dynamic.toml", inputs.dynamic)
    if inputs.history is not None:
        path = located(inputs.history).absolute()
        try:
            if path.is_file():
                bundle.hashes[str(path)] = digest(path.read_bytes())
        except OSError:
            pass  # the reader will say what is wrong with it
    return bundle


def _notes(inputs: Inputs, changes: Mapping[str, Any], names: Sequence[str]) -> Iterator[Note]:
    if changes:
        listed = ", ".join(f"{key} = {spelt(value)}" for key, value in changes.items())
        yield Note(
            "paper-inputs-changed",
            f"Inputs were changed: {listed}. So this is not the audit of the paper's own case. A "
            "part that varies or fixes a key keeps its own values for it.",
        )
    yield from dict.fromkeys([*overruled(inputs.static), *overruled(inputs.dynamic)])
    if "fit" in names and inputs.history is None:
        yield Note(
            "generated-history",
            "The demand fit is of generated data. To fit a history, give --demand FILE.",
        )
