"""Whatever stops a study, and wherever, its finished pieces stay and it can be finished."""

import errno
import os
import random
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from experiments import load, simulate
from experiments.running import sizing
from experiments.running.job import Job
from experiments.storage.parts import PartStore
from sim import InputError, InvariantError, WorkersError

SMALL = ("--cycles", 3, "--no-report")
COMMANDS = {
    "run": ("run", *SMALL, "--replications", 8),
    # Two rounds: the pilot of 30, and the rest.
    "compare": (
        *("compare", *SMALL, "--replications", 30, "--rules", "fixed,pi", "--no-regret"),
        *("--precision", 1e-6, "--max-replications", 34),
    ),
    "sweep": ("sweep", *SMALL, "--replications", 4, "--vary", "demand.sigma=4,8"),
}
PIECE = {"run": 6, "compare": 60, "sweep": 6}  # cycles, for four pieces each
# With the exit status. A fault of unknown kind keeps its traceback.
ERRORS = [
    (KeyboardInterrupt, (), 1),
    (OSError, (errno.ENOSPC, "No space left on device"), 1),
    (MemoryError, (), 1),
    (WorkersError, ("Lost.",), 1),
    (InvariantError, ("Broken.",), 1),
    (InputError, ("Bad.",), 2),
    (ZeroDivisionError, (), None),
]
STOPS_A_KIND = 3
# Every piece that is run or saved, and every step that changes the folder.
STEPS = [(Job, "run"), (PartStore, "write")] + [
    (os, name) for name in ("mkdir", "fsync", "replace", "unlink", "rmdir")
]


@contextmanager
def watched(stop_at=None, error=None):
    """Lists the steps taken and the pieces saved, and raises the error in place of one step."""
    seen = SimpleNamespace(steps=[], saved=[])

    def hooked(name, step):
        def take(*arguments, **keywords):
            seen.steps.append(name)
            if len(seen.steps) - 1 == stop_at:
                raise error
            result = step(*arguments, **keywords)
            if name == "write":
                seen.saved.append(arguments[1])
            return result

        return take

    with pytest.MonkeyPatch.context() as patch:
        for owner, name in STEPS:
            patch.setattr(owner, name, hooked(name, getattr(owner, name)))
        yield seen


def files(folder):
    return {name: Path(folder, name).read_bytes() for name in load(folder).manifest["files"]}


def is_published(folder):
    manifest = Path(folder, "manifest.json")
    return manifest.exists() and '"finished": true' in manifest.read_text()


@pytest.mark.parametrize("name", COMMANDS)
def test_a_study_stopped_anywhere_by_anything_resumes_to_the_same_rows(name, cli, monkeypatch):
    monkeypatch.setattr(sizing, "_EVENT_CHUNK", PIECE[name])
    monkeypatch.setattr(os, "fsync", lambda file: None)  # slow, and only a power cut could tell
    command = COMMANDS[name]
    cli(*command, "--out", "whole")
    with watched() as unbroken:  # a second run, in which no import takes any step
        cli(*command, "--out", "counted")
    assert len(unbroken.saved) >= 4

    # Each kind of error strikes once early, once in the middle and once late.
    draw, count, stops = random.Random(name), len(unbroken.steps), []
    for band in range(STOPS_A_KIND):
        steps = range(band * count // STOPS_A_KIND, (band + 1) * count // STOPS_A_KIND)
        stops += zip(draw.sample(steps, len(ERRORS)), ERRORS, strict=True)
    for at, (kind, arguments, status) in stops:
        out = f"{kind.__name__}-at-{at}"
        with watched(at, kind(*arguments)) as stopped:
            try:
                done = cli(*command, "--out", out)
            except ZeroDivisionError:
                done = None
        if done and done.status:  # a failure to tidy up may be passed over
            unwritable = "Cannot write to" in done.err
            assert done.status == (2 if unwritable else status), out
            assert len(done.err.splitlines()) == 1, out
            assert "--resume" in done.err or not stopped.saved or is_published(out), out

        published = is_published(out)
        if not published or Path(out, "unfinished", "manifest.json").exists():
            with pytest.raises(InputError):
                load(out)
            with watched() as resumed:
                assert cli(*command, "--out", out, "--resume").status == 0, out
            assert published or not set(resumed.saved) & set(stopped.saved), out
        assert files(out) == files("whole"), out


def test_a_rule_that_fails_late_keeps_the_chunks_and_says_how_to_go_on(cli, monkeypatch):
    monkeypatch.setattr(sizing, "_EVENT_CHUNK", 6)
    rule = "import os\ndef rule(seen):\n    return 0.5 / (not os.path.exists({!r}))\n"
    Path("mine.py").write_text(rule.format("out/unfinished/parts/run-0-2.parquet"))
    command = (*COMMANDS["run"], "--rule", "mine.py:rule", "--out", "out")
    failed = cli(*command)
    assert failed.status == 2
    assert "ZeroDivisionError" in failed.err
    assert "kept in out. If you change the scenario or your code, start afresh" in failed.err

    # The pieces are of the old code, so they are neither mixed with new ones nor dropped unasked.
    Path("mine.py").write_text(rule.format("nothing"))
    for flags in ((), ("--resume",)):
        refused = cli(*command, *flags)
        assert (refused.status, refused.err.count("afresh with --force")) == (2, 1)
        assert Path("out/unfinished/parts/run-0-2.parquet").exists()
    assert cli(*command, "--force").status == 0


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({}, "repeat the command with --resume."),
        ({"force": True}, "with --resume in place of --force."),
        ({"rule": lambda seen: 0.5}, "cannot be resumed, so start afresh with force=True."),
    ],
)
def test_the_advice_reaches_python_and_can_be_followed(options, advice, tmp_path):
    def stop(done, planned):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stopped:
        simulate(out=tmp_path / "out", progress=stop, replications=2, **options)
    (note,) = stopped.value.__notes__
    assert note.endswith(advice)
