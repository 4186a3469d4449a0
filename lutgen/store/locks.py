"""Locks that the system drops when their holder dies, so nobody ever has to remove one."""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from retrieval.support.terminal import say


@contextmanager
def locked(path: Path, waiting: str | None = None, shared: bool = False) -> Iterator[int]:
    """Yield the lock's descriptor. A child that inherits it holds the lock for as long as it lives."""
    path.parent.mkdir(parents=True, exist_ok=True)
    kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
    with path.open("a+") as file:
        try:
            fcntl.flock(file, kind | fcntl.LOCK_NB)
        except BlockingIOError:
            if waiting:
                say(waiting)
            fcntl.flock(file, kind)
        yield file.fileno()
