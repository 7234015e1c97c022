"""One writer to a results folder at a time."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sim.errors import InputError

_NAME = ".procuresim.lock"


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """The lock is the system's, so it ends with the process, even one that is killed."""
    from filelock import FileLock, Timeout

    file = folder.absolute() / _NAME
    lock = FileLock(file, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it or stop it, or name another folder "
            "with --out."
        ) from None
    except NotImplementedError:
        pass  # some clusters' file systems have no locks, and must still take results
    try:
        yield
    finally:
        with suppress(OSError):  # Windows cannot delete an open file; there, releasing does it
            file.unlink()
        lock.release()
