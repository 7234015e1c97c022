"""A Dask cluster, watched so that no wait for it is silent or endless."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from sim.errors import InputError, WorkersError

_Result = TypeVar("_Result")
_log = logging.getLogger("procuresim")

# All in seconds.
_CONNECT = 10  # for the scheduler to answer at first
_PATIENCE = 60  # for a cluster that has no workers, or has stopped answering
_ANSWER = 5  # for the scheduler to answer one question
_POLL = 1.0  # between questions


class Cluster:
    """A connection to the scheduler at `address`. `size` is its workers' threads, last counted."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('--scheduler needs Dask. Install it: pip install ".[dask]"') from None
        try:
            self._client = Client(address, timeout=_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}: {error}. Check the address, and that it "
                "runs."
            ) from None
        self._name = f"The Dask scheduler at {address}"
        self.size = 0
        self._next_check = 0.0
        self._deadline: float | None = None  # set while the cluster can run nothing
        self._held = ExitStack()
        # We give the cause in one line, to which these would add tracebacks.
        for name in ("distributed.client", "distributed.batched"):
            self._held.enter_context(_muted(logging.getLogger(name)))

    def submit(self, call: Callable[[], _Result]) -> Callable[[], _Result]:
        """Send a call out, and return a function that waits for its result."""
        self._check()
        with self._explained():
            return partial(self._result, self._client.submit(call, pure=False))

    def close(self) -> None:
        """Leave the cluster, and give up any calls that are still running."""
        # A failure to take leave of a lost scheduler must not hide why the run stopped.
        with self._held, suppress(Exception):
            self._client.close(timeout=_ANSWER)

    def _result(self, future: Any) -> Any:
        async def fetch() -> Any:
            return await self._client.gather(future, asynchronous=True)

        # In Dask's own thread, since even a finished task waits for ever if its worker is lost.
        fetched = asyncio.run_coroutine_threadsafe(fetch(), self._client.loop.asyncio_loop)
        while not (wait([fetched], timeout=_POLL).done or fetched.cancelled()):
            self._check()
        self._deadline = None
        with self._explained():
            return fetched.result()

    def _check(self) -> None:
        """Count the workers. If nothing can run, say so, and in the end give up."""
        if self._client.status != "running":
            raise self._lost()
        if time.monotonic() < self._next_check:
            return
        try:
            self.size = sum(self._client.nthreads(callback_timeout=_ANSWER).values())
            trouble = None if self.size else "has no workers"
        except Exception:
            trouble = "does not answer"
        if self._client.status != "running":
            raise self._lost()
        now = time.monotonic()
        self._next_check = now + _POLL
        if trouble is None:
            self._deadline = None
        elif self._deadline is None:
            self._deadline = now + _PATIENCE
            _log.warning("%s %s. Waiting up to %g seconds.", self._name, trouble, _PATIENCE)
        elif now >= self._deadline:
            raise WorkersError(f"{self._name} still {trouble} after {_PATIENCE:g} seconds.")

    def _lost(self) -> WorkersError:
        return WorkersError(f"{self._name} was lost. Start it again.")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        """Turn any error from Dask in the block into a `WorkersError` that names the cause."""
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker as error:
            raise WorkersError(
                "One chunk ended several Dask workers in turn. See their logs: memory may be short."
            ) from error
        except (Exception, asyncio.CancelledError) as error:
            if self._client.status != "running":
                raise self._lost() from error
            cause = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(".")
            raise WorkersError(
                f"{self._name} could not run a chunk ({cause}). Check that it runs, and that every "
                "machine has the same procuresim."
            ) from error


@contextmanager
def _muted(logger: logging.Logger) -> Iterator[None]:
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
