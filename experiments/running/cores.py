"""Worker processes on this machine, none of which outlives the process that started it.

Each has a pipe of its own, so either end learns at once that the other has died. joblib's pool
shares one pipe: it waits for ever if a worker dies while sending a result, and its workers live
on if their parent is killed. Its way of starting a process is kept, since that does not run the
user's script again.
"""

import atexit
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, TypeVar

from experiments.running.signals import handling
from sim.errors import WorkersError

_Result = TypeVar("_Result")
_GRACE = 1.0  # seconds for a worker to end by itself, and so to flush any files of the user's
_THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Cores:
    """A pool of up to `size` worker processes, which are started as calls arrive."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._workers: list[_Worker] = []
        self._idle: SimpleQueue[_Worker] = SimpleQueue()
        self._threads = ThreadPoolExecutor(size)
        self._awaited = 0
        atexit.register(self.close)  # or Python would wait for the workers, and they for it

    def submit(self, call: Callable[[], _Result]) -> Callable[[], _Result]:
        """Send a call out, and return a function that waits for its result."""
        self._awaited += 1
        if len(self._workers) < min(self._awaited, self.size):
            self._workers.append(_Worker())
            self._idle.put(self._workers[-1])
        future = self._threads.submit(self._run, call)

        def result() -> _Result:
            while not wait([future], timeout=1).done:
                pass  # on Windows, Ctrl-C does not break a wait
            self._awaited -= 1
            return future.result()

        return result

    def _run(self, call: Callable[[], _Result]) -> _Result:
        worker = self._idle.get()
        try:
            return worker.run(call)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        """End the worker processes, and give up any calls that are still running."""
        if self._awaited:
            for worker in self._workers:
                worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.pipe.close()
        for worker in self._workers:
            worker.process.join()
        atexit.unregister(self.close)


class _Worker:
    def __init__(self) -> None:
        from joblib.externals.loky.backend import get_context

        self.pipe, far_end = Pipe()
        # Our arrays are too small to gain from threads, which would only fight the other workers.
        env = {name: os.environ.get(name, "1") for name in _THREAD_COUNTS}
        self.process = get_context("loky").Process(target=_serve, args=(far_end,), env=env)
        # The new process inherits this, and so prints no traceback if Ctrl-C comes as it starts.
        with far_end, handling(signal.SIGINT, signal.SIG_IGN):
            self.process.start()

    def run(self, call: Callable[[], _Result]) -> _Result:
        try:
            self.pipe.send(call)
            result: _Result = self.pipe.recv()
        except (EOFError, OSError):
            raise WorkersError(
                "A worker process was killed or crashed. If memory ran out, use fewer --jobs."
            ) from None
        return result

    def kill(self) -> None:
        if self.process.is_alive():
            with suppress(OSError):  # it may have ended just now
                os.kill(self.process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def _serve(pipe: "Connection[Any, Any]") -> None:
    """A worker's life: run calls until the parent closes the pipe, or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    calls: SimpleQueue[bytes | None] = SimpleQueue()

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                calls.put(pipe.recv_bytes())
        calls.put(None)
        time.sleep(_GRACE)
        os._exit(1)  # in the midst of a call, whose result nobody waits for

    threading.Thread(target=listen, daemon=True).start()
    with suppress(ConnectionError):
        while call := calls.get():
            result = pickle.loads(call)()
            print(end="", flush=True)  # what the user's code printed, in case we are killed
            pipe.send(result)
            del result
