"""Runs the SBDART of the atmosrt wheel, once for each request on standard input. Started as a script.

The library keeps state and ends its process on errors, so each deck needs a process of its own. Forking one
that has already loaded it saves the 0.2 s of starting Python.
"""

import ctypes
import json
import os
import signal
import sys


def serve() -> None:
    import libsbdart

    libc = ctypes.CDLL(None)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    for request in sys.stdin:
        folder, seconds = json.loads(request)
        child = os.fork()
        if child == 0:
            status = 70
            try:
                os.chdir(folder)
                for stream, name in ((1, "stdout"), (2, "stderr")):
                    os.dup2(os.open(name, os.O_WRONLY | os.O_CREAT, 0o644), stream)
                signal.setitimer(signal.ITIMER_REAL, seconds)
                libsbdart.sbdart()
                status = 0
            finally:
                libc.exit(status)  # only C's exit flushes Fortran's output
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


if __name__ == "__main__":
    serve()
