"""One writer to a results folder at a time."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sim.errors import InputError

_NAME = ".procuresim.lock"


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Hold the lock on a folder, or refuse if another run holds it.

    The lock is the operating system's, so it ends with the process, even one that is killed.
    """
    from filelock import FileLock, Timeout

    if not _has_locks(folder):  # as on some network drives, which must still take results
        yield
        return
    file = folder.absolute() / _NAME
    lock = FileLock(file, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"Another run is writing to {folder}. Wait for it or stop it, or name another folder "
            "with --out."
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows cannot delete an open file; there, releasing does it
            file.unlink()
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Return whether the folder's file system has locks, by trying one on a private file.

    filelock cannot be asked: by version, it takes a refusal for a held lock, raises it, or falls
    back on a marker file that would outlive a killed run.
    """
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True
