"""Running tasks here, on several cores or on a cluster, always giving results in order."""

import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from importlib.metadata import version
from typing import NamedTuple

from experiments.running.cluster import Cluster
from experiments.running.cores import Cores
from experiments.running.measure import ChunkResult
from experiments.running.options import Settings
from experiments.running.progress import ProgressBar
from experiments.storage.parts import PartStore
from sim.errors import InputError

_AHEAD = 3  # tasks sent out for each worker: all stay busy, and results do not pile up


class Task(NamedTuple):
    """One call for a worker to make, whose result can be saved under its `name`."""

    name: str  # unique in a study, and the same when the study is resumed
    size: int  # for the progress bar
    run: Callable[[], ChunkResult]


class _Failure(NamedTuple):
    """A task's own error travels as its result, so that it is never taken for a lost worker."""

    error: Exception
    trace: str


class Workers:
    """Runs tasks. With a store, it saves each result and never runs a saved task again.

    Processes are started, or a cluster joined, when first needed. They serve every later call of
    `run`, until `close`.
    """

    def __init__(self, settings: Settings, store: PartStore | None) -> None:
        self._settings = settings
        self._store = store
        self._done = self._planned = 0
        self._pool: Cores | Cluster | None = None

    def run(self, tasks: Sequence[Task]) -> Iterator[ChunkResult]:
        """Yield the tasks' results in order, reading any that were saved by an earlier run."""
        store = self._store
        saved = {task.name for task in tasks if store and store.has(task.name)}
        self._planned += sum(task.size for task in tasks)
        self._report(0)
        fresh = self._fresh([task.run for task in tasks if task.name not in saved])
        for task in tasks:
            chunk_result = store.read(task.name) if store and task.name in saved else next(fresh)
            if store and task.name not in saved:
                store.write(task.name, chunk_result)
            self._report(task.size)
            yield chunk_result
            del chunk_result  # or two chunks' rows would be in memory at once

    def close(self) -> None:
        """End the processes, or leave the cluster. Tasks still running are given up."""
        pool, self._pool = self._pool, None
        if pool:
            pool.close()
        if isinstance(self._settings.progress, ProgressBar):
            self._settings.progress.close()

    def _report(self, size: int) -> None:
        self._done += size
        if self._settings.progress:
            self._settings.progress(self._done, self._planned)

    def _fresh(self, calls: list[Callable[[], ChunkResult]]) -> Iterator[ChunkResult]:
        """Yield the calls' results in order, sending only a few calls ahead to each worker."""
        pool = self._pool_for(len(calls))
        if pool is None:
            yield from (call() for call in calls)
            return
        awaited: deque[Callable[[], ChunkResult | _Failure]] = deque()
        for call in calls:
            awaited.append(pool.submit(partial(_unpack_and_run, _pack(call), _version())))
            while len(awaited) > _AHEAD * pool.size:
                yield _checked(awaited.popleft()())
        while awaited:
            yield _checked(awaited.popleft()())

    def _pool_for(self, tasks: int) -> Cores | Cluster | None:
        """Return the pool for this many tasks, or None if they are best run in this process."""
        settings = self._settings
        if settings.scheduler:
            self._pool = self._pool or Cluster(settings.scheduler)
        elif settings.jobs == 1 or tasks < 2:
            return None
        elif self._pool is None:
            from joblib import effective_n_jobs

            # It is 1 in a process that may have no children, such as a worker of another pool.
            count = effective_n_jobs(settings.jobs)
            self._pool = Cores(count) if count > 1 else None
        return self._pool


@cache
def _version() -> str:
    return version("procuresim")


def _pack(call: Callable[[], ChunkResult]) -> bytes:
    import cloudpickle

    try:
        packed: bytes = cloudpickle.dumps(call)
    except Exception as error:
        raise InputError(
            f"Your code cannot be sent to a worker: {error}. Run with one job, or keep such "
            "objects out of it."
        ) from error
    return packed


def _unpack(packed: bytes, expected: str) -> Callable[[], ChunkResult]:
    import cloudpickle

    if _version() != expected:
        raise InputError(
            f"A worker has procuresim {_version()}, not {expected}. Install the same there."
        )
    try:
        call: Callable[[], ChunkResult] = cloudpickle.loads(packed)
    except ImportError as error:
        raise InputError(
            f"A worker cannot load your code: {error}. Install that there, or name the code as "
            '"file.py:name".'
        ) from error
    return call


def _unpack_and_run(packed: bytes, expected: str) -> ChunkResult | _Failure:
    try:
        return _unpack(packed, expected)()
    except Exception as error:
        return _Failure(error, traceback.format_exc())


def _checked(result: ChunkResult | _Failure) -> ChunkResult:
    if isinstance(result, _Failure):
        raise result.error from RuntimeError(f"In a worker:\n{result.trace}")
    return result
