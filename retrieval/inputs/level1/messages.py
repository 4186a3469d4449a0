"""What satpy says while it reads: it logs errors and goes on, and repeats a warning for every band and segment."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler

_MOST_RECORDS = 100_000


@contextmanager
def satpy_log() -> Iterator[list[logging.LogRecord]]:
    """The warnings and errors that satpy logs meanwhile."""
    handler = BufferingHandler(_MOST_RECORDS)
    handler.setLevel(logging.WARNING)
    logger = logging.getLogger("satpy")
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)


@contextmanager
def each_warning_once(reader: str) -> Iterator[None]:
    """If the block succeeds, pass on each distinct warning for users that it raised or logged."""
    with satpy_log() as records, warnings.catch_warnings(record=True, action="always") as raised:
        yield
    messages = [str(warning.message) for warning in raised if issubclass(warning.category, UserWarning)]
    messages += [record.getMessage() for record in records]
    for message in dict.fromkeys(messages):
        warnings.warn(f"reader '{reader}': {message}", stacklevel=4)
