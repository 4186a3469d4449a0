"""Progress on standard error: a bar on a terminal, an occasional line in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from retrieval.support.terminal import say

Update = Callable[[float, str], None]  # the share that is done, and the words for it
Clock = Callable[[], float]  # in seconds
_LOG_EVERY = 15.0  # s
_ENOUGH_TO_JUDGE = 0.03  # the share of the work from which a rate is taken, where no time was expected
_TRUSTED_SHARE, _TRUSTED_SECONDS = 0.1, 15.0  # an expected time counts like this much work: the larger of the two


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def seconds_left(elapsed: float, done: float, to_do: float, expected: float | None = None) -> float | None:
    """`done` is the share of the work that took `elapsed` seconds. None if it is too early to say.

    At first the time that was `expected` for all of it decides, and then more and more the pace so far:

        pace = (elapsed + T) / (done · expected + T),    left = pace · to_do · expected

    So a slow start, which is short beside the trusted time T, is not taken for the pace of the rest.
    """
    if expected is None:
        return elapsed * to_do / done if done >= _ENOUGH_TO_JUDGE else None
    trusted = max(_TRUSTED_SHARE * expected, _TRUSTED_SECONDS)
    pace = (elapsed + trusted) / (done * expected + trusted)
    return pace * to_do * expected


@contextmanager
def progress(
    title: str, quiet: bool = False, expected: float | None = None, clock: Clock = time.monotonic
) -> Iterator[Update]:
    """`expected` is the time for all the work, if it is known. `clock` may leave out time that will not recur."""
    started, logged = clock(), time.monotonic()
    first: float | None = None  # work that an earlier attempt finished says nothing about the rate

    def words(share: float, text: str) -> str:
        nonlocal first
        first = share if first is None else first
        left = seconds_left(clock() - started, share - first, 1 - share, expected)
        return f"{text}, about {duration(left)} left" if left is not None and left >= 1 else text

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
