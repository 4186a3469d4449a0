"""Telling the user that a retrieval waits for the compiler, and keeping that wait short."""

import gc
from functools import cache
from typing import Any

from numba.core import event

from retrieval.support.terminal import say

_NOTICE = "compiling for this machine, which can take half a minute."
_KEPT = "Later runs reuse the result."
_NOT_KEPT = "No folder can be written to keep the result for later runs: name one in NUMBA_CACHE_DIR."


class _Watcher(event.Listener):
    """Numba reports a function only if its cache lacks it, and compiles in one thread at a time.

    Compiling makes millions of small objects. Python's collector would search them all, again and again, so it pauses.
    """

    def __init__(self) -> None:
        self.has_spoken = False
        self._outermost: Any = None  # the kernel being compiled. Those that it calls are compiled meanwhile
        self._was_collecting = False

    def on_start(self, started: Any) -> None:
        kernel = started.data["dispatcher"]
        module = kernel.py_func.__module__ or ""
        if self._outermost is not None or not module.startswith("retrieval."):
            return
        if not self.has_spoken:
            self.has_spoken = True
            say(f"{_NOTICE} {_KEPT if kernel.stats.cache_path else _NOT_KEPT}")
        self._outermost, self._was_collecting = started.data, gc.isenabled()
        gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data is self._outermost:
            self._outermost = None
            if not gc.get_freeze_count():  # count the new objects as old, which spares them two searches
                gc.freeze()
                gc.unfreeze()
            if self._was_collecting:
                gc.enable()


@cache
def watch_compiler() -> _Watcher:
    """From now on, say so once if one of our kernels has to be compiled. A lazy product may do that much later."""
    watcher = _Watcher()
    event.register("numba:compile", watcher)
    return watcher
