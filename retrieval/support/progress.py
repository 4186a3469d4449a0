"""Progress on standard error: a bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from retrieval.support.terminal import say

Update = Callable[[float, str], None]  # the share that is done, and the words for it
_LOG_EVERY = 15.0  # s


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@contextmanager
def progress(title: str, quiet: bool = False) -> Iterator[Update]:
    started = logged = time.monotonic()
    first: float | None = None  # work that an earlier attempt finished says nothing about the rate

    def words(share: float, text: str) -> str:
        nonlocal first
        first = share if first is None else first
        if not first + 0.01 < share < 0.9999:
            return text
        return f"{text}, about {duration((time.monotonic() - started) * (1 - share) / (share - first))} left"

    def log(share: float, text: str) -> None:
        nonlocal logged
        text = words(share, text)
        if not quiet and time.monotonic() - logged > _LOG_EVERY:
            logged = time.monotonic()
            say(f"{title}: {text}")

    if quiet or not sys.stderr.isatty():
        yield log
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = (TextColumn(title, markup=False), BarColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, text: bar.update(task, completed=share, description=words(share, text))
