"""Running tasks here, on several cores or on a cluster, always giving results in order."""

import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from importlib.metadata import version
from typing import Any, NamedTuple

from experiments.running.job import Part
from experiments.running.options import Settings
from experiments.storage.parts import PartStore
from sim.errors import InputError


class Task(NamedTuple):
    name: str  # unique in a study, and the same when the study is resumed
    size: int  # for the progress bar
    run: Callable[[], Part]


class Workers:
    """Runs tasks. With a store, it saves each result and never runs a saved task again."""

    def __init__(self, settings: Settings, store: PartStore | None) -> None:
        self._settings = settings
        self._store = store
        self._done = self._planned = 0

    def run(self, tasks: Sequence[Task]) -> Iterator[Part]:
        store = self._store
        saved = {task.name for task in tasks if store and store.has(task.name)}
        self._planned += sum(task.size for task in tasks)
        self._report(0)
        with closing(self._fresh([task.run for task in tasks if task.name not in saved])) as fresh:
            for task in tasks:
                part = store.read(task.name) if store and task.name in saved else next(fresh)
                if store and task.name not in saved:
                    store.write(task.name, part)
                self._report(task.size)
                yield part
                del part  # or two pieces' rows would be in memory at once
            next(fresh, None)

    def _report(self, size: int) -> None:
        self._done += size
        if self._settings.progress:
            self._settings.progress(self._done, self._planned)

    def _fresh(self, calls: list[Callable[[], Part]]) -> Generator[Part, None, None]:
        if self._settings.scheduler and calls:
            yield from _on_cluster(self._settings.scheduler, calls)
        elif self._settings.jobs == 1 or len(calls) < 2:
            yield from (call() for call in calls)
        else:
            yield from _on_cores(self._settings.jobs, calls)


def _pack(call: Callable[[], Part]) -> bytes:
    import cloudpickle

    try:
        packed: bytes = cloudpickle.dumps(call)
    except Exception as error:
        raise InputError(
            f"Your code cannot be sent to a worker: {error}. Run with one job, or keep such "
            "objects out of it."
        ) from error
    return packed


def _unpack_and_run(packed: bytes, expected: str) -> Part:
    import cloudpickle

    if (found := version("procuresim")) != expected:
        raise InputError(
            f"A worker has procuresim {found}, not {expected}. Install the same there."
        )
    part: Part = cloudpickle.loads(packed)()
    return part


def _on_cores(jobs: int, calls: list[Callable[[], Part]]) -> Iterator[Part]:
    from joblib import Parallel, delayed

    own = version("procuresim")
    count = jobs if jobs < 0 else min(jobs, len(calls))
    pool = Parallel(count, return_as="generator", batch_size=1)
    results = pool(delayed(_unpack_and_run)(_pack(call), own) for call in calls)
    try:
        for part in results:  # noqa: UP028 (`yield from` would close it outside the filter)
            yield part
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib remarks on the tasks that an error cut short
            results.close()


def _on_cluster(address: str, calls: list[Callable[[], Part]]) -> Iterator[Part]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it: pip install ".[dask]"') from None
    own = version("procuresim")
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}: {error}. Check the address, and that it runs."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(f"The scheduler at {address} has no workers. Start one.") from None
        # A window of tasks, so that finished results do not pile up on the workers.
        window: deque[Any] = deque()
        threads = sum(client.nthreads().values())
        for call in calls:
            window.append(client.submit(_unpack_and_run, _pack(call), own, pure=False))
            if len(window) > 3 * threads:
                yield window.popleft().result()
        while window:
            yield window.popleft().result()
