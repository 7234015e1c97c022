"""The same rows from one core, two cores and a cluster, and after a kill."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

from experiments import compare, load, simulate, sweep
from sim import InputError

COMMAND = str(Path(sys.executable).with_name("procuresim"))
# Past the cycles of one piece, so that there is something to share out.
SIZE = {"cycles": 100, "replications": 330, "engine": "events"}
SCRIPT = """
import multiprocessing, sys
from experiments import simulate

class Creeping:
    step = 0.0
    def __call__(self, seen):
        self.step += 0.001
        return seen.alpha + self.step * (seen.draw() - 0.5)

if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    def rows(**options):
        size = {"cycles": 50, "replications": 260, "engine": "events"}
        return simulate("baseline", rule=Creeping, **size, **options).cycles
    one = rows()
    print(one["alpha"].nunique() > 100, one.equals(rows(jobs=2)))
    print(one.equals(rows(scheduler=sys.argv[1])))
"""


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return found


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two workers on loopback, as processes of their own in an empty folder."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    card, local = folder / "scheduler.json", ("--host", "127.0.0.1", "--no-dashboard")
    with ExitStack() as stack:

        def start(*arguments):
            words = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                *local,
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            process = subprocess.Popen(words, cwd=folder, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0", "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        options = ("--no-nanny", "--nthreads", "1", "--local-directory", folder)
        workers = [start("worker", address, *options) for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, workers


def test_two_jobs_give_the_same_results_as_one():
    studies = (
        lambda jobs: simulate("disrupted", replications=9_000, cycles=5, jobs=jobs).cycles,
        lambda jobs: compare("adaptive", "fixed,thompson", replications=8, jobs=jobs).table,
        lambda jobs: (
            sweep("adaptive", {"demand.mu": [45, 50, 55]}, replications=8, jobs=jobs).table
        ),
    )
    for study in studies:
        pd.testing.assert_frame_equal(study(1), study(2), check_exact=True)


def test_a_rule_that_fails_in_a_worker_is_still_bad_input():
    with pytest.raises(InputError, match="raised ZeroDivisionError"):
        simulate(rule=lambda seen: 1 / 0, jobs=2, **SIZE)


@pytest.mark.xdist_group("cluster")
def test_a_rule_in_main_gives_the_same_rows_everywhere_under_spawn(cluster, tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    words = [sys.executable, "study.py", cluster[0]]
    assert subprocess.check_output(words, cwd=tmp_path, text=True).split() == ["True"] * 3


@pytest.mark.xdist_group("cluster")
def test_workers_need_none_of_our_files_and_one_may_be_lost(cluster, tmp_path):
    address, workers = cluster
    files = {
        "mine.py": "def rule(seen):\n    return seen.penalty_rate * 3\n",
        "sales.csv": "units\n" + "".join(f"{40 + at % 17}\n" for at in range(50)),
        "mine.toml": 'base = "adaptive"\nlearning.rule = "mine.py:rule"\n'
        'demand = { distribution = "history", file = "sales.csv", mode = "resample" }\n',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    size = SIZE | {"replications": 700}
    here = simulate(tmp_path / "mine.toml", **size)

    def sabotage(done, planned):
        for name in files:
            (tmp_path / name).unlink(missing_ok=True)
        if done:
            workers[0].kill()

    there = simulate(tmp_path / "mine.toml", scheduler=address, progress=sabotage, **size)
    assert workers[0].poll() is not None
    pd.testing.assert_frame_equal(there.cycles, here.cycles, check_exact=True)


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
def test_a_run_killed_outright_and_resumed_equals_an_unbroken_one(tmp_path):
    flags = ["--cycles", "100", "--replications", "400", "--engine", "events", "--no-report"]
    with subprocess.Popen([COMMAND, "run", *flags], cwd=tmp_path) as process:
        part = wait_for(lambda: next(tmp_path.glob("results/*/unfinished/parts/*.parquet"), None))
        process.kill()
    folder = part.parents[2]
    with pytest.raises(InputError, match="unfinished"):
        load(folder)
    assert not (folder / "cycles.csv").exists()
    subprocess.run([COMMAND, "run", *flags, "--resume"], cwd=tmp_path, check=True)
    whole = simulate(**SIZE | {"replications": 400}, out=tmp_path / "whole", report=False)
    for name in whole.manifest["files"]:
        assert (folder / name).read_bytes() == (whole.folder / name).read_bytes()
