"""The right to write to a store. The system drops a lock when its holder dies, so nobody ever has to remove one."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from retrieval.errors import InputError
from retrieval.support.hdf5_locks import NO_LOCKS
from retrieval.support.terminal import say

_OTHER_STORE = "with --store or LUTGEN_STORE"


def require_writable(store: Path, name: str) -> None:
    """Refuse now what would otherwise stop a build of the release `name` halfway, or at its very end."""
    for folder in (store / name, store / ".work", store / ".cache"):
        nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
        if nearest.is_dir() and not os.access(nearest, os.W_OK | os.X_OK):
            raise _read_only(store, nearest)


@contextmanager
def locked(path: Path, waiting: str | None = None, shared: bool = False) -> Iterator[int]:
    """Lock a file in a store's `.locks`, and yield its descriptor. A child that inherits that holds the lock too."""
    store = path.parent.parent
    kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
    with _open(path, store) as file:
        try:
            _acquire(file, kind, waiting)
        except OSError as error:
            if error.errno not in NO_LOCKS:
                raise
            raise InputError(
                f"the store {store} is on a file system without locks (flock: {error.strerror}), which keep builds "
                f"apart. Name a store on a local disk {_OTHER_STORE}, and copy its releases here afterwards. "
                "Or have this file system mounted with flock."
            ) from None
        yield file.fileno()


def _open(path: Path, store: Path) -> IO[str]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("a+")
    except OSError as error:
        if error.errno in (errno.EROFS, errno.EACCES, errno.EPERM):
            raise _read_only(store, Path(error.filename or path)) from None
        raise


def _acquire(file: IO[str], kind: int, waiting: str | None) -> None:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        if waiting:
            say(waiting)
        fcntl.flock(file, kind)


def _read_only(store: Path, refused: Path) -> InputError:
    return InputError(
        f"the store {store} is read-only for you: {refused} cannot be written to. Its releases can still be used. "
        f"Name a store of your own {_OTHER_STORE}, or ask its owner for write access."
    )
