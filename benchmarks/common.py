"""What the benchmarks share. Each times both sides in one run, and prints their ratio."""

import os
import resource
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace


def one_thread():
    """Call before importing NumPy."""
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")


@contextmanager
def timed(clock=time.perf_counter):
    result, start = SimpleNamespace(), clock()
    yield result
    result.seconds = clock() - start


def peak_gb(who=resource.RUSAGE_SELF):
    return resource.getrusage(who).ru_maxrss / 2**20


def cold_build(recipe, store, *arguments):
    """Wall seconds of `lutgen build` on two cores, the peak memory of all its processes in GB, and the folder."""
    import psutil

    command = [sys.executable, "-m", "lutgen", "build", recipe, "--store", str(store), "--cores", "2", *arguments]
    with timed() as wall:
        build, peak = psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True), 0
        while build.poll() is None:
            try:
                peak = max(peak, sum(p.memory_info().rss for p in [build, *build.children(recursive=True)]))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.5)
    if build.returncode:
        sys.exit(f"{' '.join(command)} failed")
    return wall.seconds, peak / 2**30, build.stdout.read().strip()
