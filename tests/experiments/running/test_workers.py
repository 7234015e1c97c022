"""The same rows from one core, two cores and a cluster, and what happens when they are lost."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments import compare, load, optimize, simulate, sweep
from experiments.running import cluster as watch
from experiments.running import sizing
from experiments.running.options import Settings
from experiments.running.workers import Task, Workers
from experiments.storage.parts import PartStore
from sim import InputError, Scenario, WorkersError

PIECE = 500  # cycles; few, so that a command in a process of its own soon saves its first piece
COMMAND = f"""
from experiments.cli import main
from experiments.running import sizing

sizing._EVENT_CHUNK = {PIECE}
main()
"""
# Past the cycles of one piece, so that there is something to share out.
SIZE = {"cycles": 100, "replications": 330, "engine": "events"}
LONG = ["run", "baseline", "--cycles", "100", "--replications", "400", "--engine", "events"]
LONG += ["--no-report", "--set", "learning.alpha=0"]  # one contract a cycle, to be quick
needs_signals = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
SCRIPT = """
import multiprocessing, sys
from experiments import simulate
from experiments.running import sizing

class Creeping:
    step = 0.0
    def __call__(self, seen):
        self.step += 0.001
        return seen.alpha + self.step * (seen.draw() - 0.5)

if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    sizing._EVENT_CHUNK = 1_000  # so that there are three pieces
    def rows(**options):
        size = {"cycles": 50, "replications": 60, "engine": "events"}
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


class LoopbackCluster:
    """A scheduler and its workers, as processes of their own in an empty folder.

    They hold no pipe of ours, and end by themselves should the tests be killed.
    """

    def __init__(self, folder):
        self.folder, self.started, self.workers = folder, [], []
        self.scheduler = None

    def _start(self, *arguments):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        words = [sys.executable, "-m", "dask", *arguments, *local]
        silent = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        self.started.append(subprocess.Popen(words, cwd=self.folder, **silent))
        return self.started[-1]

    def add_worker(self):
        options = ("--no-nanny", "--nthreads", "1", "--death-timeout", "90")
        self.workers.append(self._start("worker", self.address, *options, "--local-directory", "."))

    def kill_workers(self, keep=0):
        while len(self.workers) > keep:
            self.workers[-1].kill()
            self.workers.pop().wait()

    def with_workers(self, count):
        """Its address, once it has just so many workers."""
        from distributed import Client

        if self.scheduler is None or self.scheduler.poll() is not None:
            self.kill_workers()
            card = self.folder / f"scheduler-{len(self.started)}.json"
            options = ("--port", "0", "--idle-timeout", "120s", "--scheduler-file", card)
            self.scheduler = self._start("scheduler", *options)
            wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
            self.address = json.loads(card.read_text())["address"]
        self.kill_workers(keep=count)
        while len(self.workers) < count:
            self.add_worker()
        with Client(self.address) as client:
            wait_for(lambda: len(client.nthreads()) == count)
        return self.address

    def close(self):
        for process in self.started:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    pytest.importorskip("distributed")
    with closing(LoopbackCluster(tmp_path_factory.mktemp("cluster"))) as running:
        yield running


@pytest.fixture
def tiny_pieces(monkeypatch):
    monkeypatch.setattr(sizing, "_EVENT_CHUNK", 20)


@contextmanager
def before_call(owner, name, count, action):
    """Do something just before a method is called for the count-th time."""
    method, calls = getattr(owner, name), []

    def hooked(*arguments):
        calls.append(None)
        if len(calls) == count:
            action()
        return method(*arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(owner, name, hooked)
        yield


@contextmanager
def under_way(folder, *arguments):
    """The command as a process, once it has saved a piece in `out`."""
    words = [sys.executable, "-c", COMMAND, *arguments, "--out", "out"]
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(words, cwd=folder, text=True, **pipes) as process:
        try:
            wait_for(lambda: pieces(folder / "out") or process.poll() is not None)
            yield process
        finally:
            process.kill()


def pieces(folder="out"):
    return list(Path(folder).glob("unfinished/parts/*.parquet"))


def assert_one_line(error, cause):
    (line,) = error.splitlines()
    assert cause in line
    assert line.endswith("kept in out. To finish the run, repeat the command with --resume.")


def assert_resumes(cli, *command):
    assert cli(*command, "--out", "out", "--resume").status == 0
    assert cli(*command, "--out", "whole").status == 0
    for name in load("whole").manifest["files"]:
        assert Path("out", name).read_bytes() == Path("whole", name).read_bytes()


def test_two_jobs_give_the_same_results_as_one():
    disrupted = Scenario.load("disrupted", {"ordering.level": 160, "cycles": 5})
    studies = (
        lambda jobs: simulate(disrupted, replications=9_000, jobs=jobs).cycles,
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
    assert not multiprocessing.active_children()


@pytest.mark.xdist_group("cluster")
def test_a_rule_in_main_gives_the_same_rows_everywhere_under_spawn(cluster, tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    words = [sys.executable, "study.py", cluster.with_workers(2)]
    assert subprocess.check_output(words, cwd=tmp_path, text=True).split() == ["True"] * 3


@pytest.mark.xdist_group("cluster")
def test_a_search_on_a_cluster_tries_the_same_settings(cluster):
    search = partial(optimize, "adaptive", cycles=2, replications=8)
    there = search(scheduler=cluster.with_workers(2))
    pd.testing.assert_frame_equal(there.trials, search().trials, check_exact=True)


@pytest.mark.xdist_group("cluster")
def test_workers_need_none_of_our_files_and_one_may_be_lost(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(sizing, "_EVENT_CHUNK", 2_000)
    address = cluster.with_workers(2)
    files = {
        "mine.py": "def rule(seen):\n    return seen.penalty_rate * 3\n",
        "sales.csv": "units\n" + "".join(f"{40 + at % 17}\n" for at in range(50)),
        "mine.toml": 'base = "adaptive"\nlearning.rule = "mine.py:rule"\n'
        'demand = { distribution = "history", file = "sales.csv", mode = "resample" }\n',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    size = SIZE | {"replications": 140}  # seven pieces
    here = simulate(tmp_path / "mine.toml", **size)

    def sabotage(done, planned):
        for name in files:
            (tmp_path / name).unlink(missing_ok=True)
        if done:
            cluster.kill_workers(keep=1)

    there = simulate(tmp_path / "mine.toml", scheduler=address, progress=sabotage, **size)
    assert len(cluster.workers) == 1
    pd.testing.assert_frame_equal(there.cycles, here.cycles, check_exact=True)


@pytest.mark.xdist_group("cluster")
def test_a_tasks_own_error_is_not_taken_for_a_lost_cluster(cluster):
    def fail():
        raise TimeoutError("its own")

    workers = Workers(Settings(scheduler=cluster.with_workers(1)), None)
    with closing(workers), pytest.raises(TimeoutError, match="its own"):
        list(workers.run([Task("only", 1, fail)]))


@pytest.mark.xdist_group("cluster")
def test_losing_the_last_worker_between_rounds_loses_no_chunk(cluster, cli, monkeypatch):
    monkeypatch.setattr(watch, "_PATIENCE", 0.2)
    monkeypatch.setattr(watch, "_POLL", 0.05)
    command = ["compare", "--rules", "fixed,pi", "--no-regret", "--no-report", "--cycles", 4]
    command += ["--precision", 1e-6, "--replications", 30, "--max-replications", 40]
    with before_call(Workers, "run", 2, cluster.kill_workers):
        done = cli(*command, "--out", "out", "--scheduler", cluster.with_workers(1))
    assert done.status == 1
    assert_one_line(done.err, "still has no workers after 0.2 seconds")
    assert [piece.stem for piece in pieces()] == ["rules0-0-30"]
    assert_resumes(cli, *command)


@pytest.mark.xdist_group("cluster")
@pytest.mark.usefixtures("tiny_pieces")
def test_a_run_waits_aloud_for_a_worker_but_not_for_ever(cluster, cli, monkeypatch, caplog):
    def lose_it():
        monkeypatch.setattr(watch, "_PATIENCE", 0.2)
        cluster.kill_workers()

    monkeypatch.setattr(watch, "_POLL", 0.05)
    address = cluster.with_workers(0)
    command = ["run", "--replications", 24, "--no-report"]
    with (
        before_call(watch.Cluster, "submit", 1, cluster.add_worker),
        before_call(PartStore, "write", 2, lose_it),
    ):
        done = cli(*command, "--out", "out", "--scheduler", address)
    assert [each.getMessage() for each in caplog.records if each.name == "procuresim"] == [
        f"The Dask scheduler at {address} has no workers. Waiting up to {seconds} seconds."
        for seconds in (60, 0.2)
    ]
    assert done.status == 1
    assert_one_line(done.err, "still has no workers")
    assert len(pieces()) >= 2
    assert_resumes(cli, *command)


@pytest.mark.xdist_group("cluster")
def test_a_killed_scheduler_gives_one_line(cluster, tmp_path):
    with under_way(tmp_path, *LONG, "--scheduler", cluster.with_workers(1)) as process:
        cluster.scheduler.kill()
        cluster.scheduler.wait()
        error = process.communicate(timeout=30)[1]
    assert process.returncode == 1
    assert_one_line(error, "was lost")
    assert pieces(tmp_path / "out")


@needs_signals
def test_the_same_workers_serve_every_round_until_one_dies_while_sending():
    def own_id():
        return {"id": np.array(os.getpid())}

    def die_while_sending():
        from multiprocessing.connection import Connection

        def half(self, data):
            os.write(self.fileno(), bytes(data)[:2])
            os.kill(os.getpid(), signal.SIGKILL)

        Connection._send = half
        return {}

    with closing(Workers(Settings(jobs=2), None)) as workers:
        rounds = [workers.run([Task("a", 1, own_id), Task("b", 1, own_id)]) for _ in range(5)]
        served = {int(part["id"]) for parts in rounds for part in parts}
        assert served == {child.pid for child in multiprocessing.active_children()}
        assert len(served) == 2
        with pytest.raises(WorkersError, match="killed"):
            list(workers.run([Task("a", 1, die_while_sending), Task("b", 1, signal.pause)]))
    assert not multiprocessing.active_children()


@needs_signals
@pytest.mark.usefixtures("tiny_pieces")
def test_a_killed_worker_gives_one_line(cli):
    def kill_one():
        os.kill(multiprocessing.active_children()[0].pid, signal.SIGKILL)

    command = ["run", "--replications", 40, "--no-report"]
    with before_call(PartStore, "write", 1, kill_one):
        done = cli(*command, "--out", "out", "--jobs", 2)
    assert done.status == 1
    assert_one_line(done.err, "A worker process was killed")
    assert not multiprocessing.active_children()
    assert_resumes(cli, *command)


@needs_signals
def test_kill_acts_as_ctrl_c_and_ends_the_workers(tmp_path):
    with under_way(tmp_path, *LONG, "--jobs", "2") as process:
        process.terminate()
        # The workers share its stderr, which therefore ends only when the last of them has.
        error = process.communicate(timeout=20)[1]
    assert process.returncode == 1
    assert_one_line(error, "Interrupted.")
    assert pieces(tmp_path / "out")


@needs_signals
def test_a_run_killed_outright_leaves_no_worker_and_resumes_to_the_same_rows(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(sizing, "_EVENT_CHUNK", PIECE)
    command = [word.replace("400", "150") for word in LONG]
    with under_way(tmp_path, *command, "--jobs", "2") as process:
        process.kill()
        assert process.communicate(timeout=20) == ("", "")
    with pytest.raises(InputError, match="unfinished"):
        load("out")
    assert not Path("out/cycles.csv").exists()
    assert_resumes(cli, *command)
