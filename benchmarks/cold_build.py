"""A cold build on two cores, against the same build by an earlier version of lutgen.

    python benchmarks/cold_build.py EARLIER_CHECKOUT [--recipe coms] [--repeats 1]

`git worktree add FOLDER COMMIT` makes such a checkout. Both versions run on the installed libraries, each from a fresh
copy that is byte-compiled as an install would be. Every build has an empty store. A version's first build also has an
empty Numba cache, as after a clone; its second finds the kernels of the first. The versions take turns, and the medians
of the repeats are printed. Wall times mean little unless the machine is otherwise idle.
"""

import argparse
import compileall
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from common import timed

CORES = 2
PACKAGES = ("lutgen", "retrieval")
KERNELS = ("not yet compiled", "compiled")  # in the order of a version's two builds


class Times(NamedTuple):
    wall: float
    processor: float  # user and system seconds, of the command and all its processes


def install(checkout: Path, folder: Path) -> None:
    """Copy what a build reads, with none of the caches that the checkout may have gathered."""
    for name in (*PACKAGES, "rtm_templates", "luts/recipes", "luts/sensors"):
        shutil.copytree(checkout / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("Snakefile", "pyproject.toml"):
        shutil.copy(checkout / name, folder)
    for name in PACKAGES:
        compileall.compile_dir(folder / name, quiet=1)


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def build(folder: Path, recipe: str) -> Times:
    """With the lutgen that `install` put into the folder."""
    environment = os.environ | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "kernels")}
    with tempfile.TemporaryDirectory() as store:
        command = [sys.executable, "-P", "-m", "lutgen", "build", recipe, "--store", store, "--cores", str(CORES)]
        before = processor_seconds()
        with timed() as wall:
            ended = subprocess.run(command, env=environment, capture_output=True, text=True)
        if ended.returncode:
            sys.exit(f"the {folder.name} version failed to build {recipe}:\n{ended.stderr}")
        return Times(wall.seconds, processor_seconds() - before)


def measure(checkouts: dict[str, Path], recipe: str, repeats: int) -> dict[tuple[str, str], list[Times]]:
    """By the state of the kernels, and the version."""
    measured = defaultdict(list)
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as scratch:
            for version, checkout in checkouts.items():
                install(checkout, Path(scratch, version))
            for kernels in KERNELS:
                for version in checkouts:
                    times = build(Path(scratch, version), recipe)
                    measured[kernels, version].append(times)
                    print(f"{version}, kernels {kernels}: {times.wall:.1f} s", file=sys.stderr, flush=True)
    return measured


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("earlier", type=Path, help="a checkout of the version to compare with")
    parser.add_argument("--recipe", default="coms", help="a built-in name, or a file that both versions accept")
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args()
    if not (options.earlier / "lutgen" / "__main__.py").is_file():
        parser.error(f"{options.earlier} is not a checkout of lutgen")
    if options.repeats < 1:
        parser.error("--repeats must be 1 or more")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])

    print(f"lutgen build {options.recipe}, on {CORES} cores; the load average was {os.getloadavg()[0]:.1f}")
    checkouts = {"earlier": options.earlier, "present": Path(__file__).resolve().parents[1]}
    measured = measure(checkouts, options.recipe, options.repeats)
    print(f"{'kernels':18}{'time':10}{'earlier':>10}{'present':>10}{'ratio':>8}")
    for kernels in KERNELS:
        for kind in Times._fields:
            earlier, present = (
                statistics.median(getattr(times, kind) for times in measured[kernels, version]) for version in checkouts
            )
            print(f"{kernels:18}{kind:10}{earlier:8.1f} s{present:8.1f} s{earlier / present:8.2f}")


if __name__ == "__main__":
    main()
