"""The first retrieval after installing, against that of an earlier version, side by side.

python benchmarks/first_retrieval.py EARLIER_CHECKOUT [RELEASE] [--repeats N]

Each run is a whole `retrieve clouds` on the README's example pixels, with an empty cache of compiled code.
RELEASE is the folder of one that both versions read, with the bands of `coms`. Without it, the earlier version builds
a `coms` on a small grid. The size of a grid has no bearing on what is compiled.
"""

import argparse
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from common import one_thread, timed

HERE = Path(__file__).resolve().parents[1]
PIXELS = HERE / "examples" / "simulated_pixels.csv"
SMALL_GRID = (
    "streams=8",
    "grid={cot: [0, 2, 8, 64], sza: [20, 40], vza: [10, 40], raa: [60, 150]}",
    "particles={water: {cer: [6, 18]}, ice: {cer: [12, 32], top_km: 9.5, depth_km: 2}}",
    "thermal={cer: [10], cot: [0, 2, 16], cloud_temperature: [230, 280], ground_temperature: [295], vza: [10, 40]}",
    "checks={samples: 5, sbdart_samples: 1}",
    "tolerances=null",
)


def run(checkout: Path, *arguments: object, **variables: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(checkout)} | variables
    command = [sys.executable, "-m", *map(str, arguments)]
    done = subprocess.run(command, cwd=checkout, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr}")
    return done.stdout.strip()


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def first_retrieval(checkout: Path, release: Path, method: str) -> tuple[float, float]:
    """Processor and wall seconds."""
    with tempfile.TemporaryDirectory() as folder, timed() as wall:
        before = processor_seconds()
        arguments = ("clouds", PIXELS, "--lut", release, "--method", method, "-o", f"{folder}/clouds.csv")
        run(checkout, "retrieval", *arguments, NUMBA_CACHE_DIR=folder)
    return processor_seconds() - before, wall.seconds


def compare(earlier: Path, release: Path, repeats: int) -> None:
    cases = {"earlier, oe": (earlier, "oe"), "now, joint": (HERE, "joint"), "now, oe": (HERE, "oe")}
    times: dict[str, list[tuple[float, float]]] = {name: [] for name in cases}
    for _ in range(repeats):
        for name, (checkout, method) in cases.items():
            times[name].append(first_retrieval(checkout, release, method))
    medians = {name: [statistics.median(kind) for kind in zip(*runs, strict=True)] for name, runs in times.items()}
    earlier_processor, earlier_wall = medians["earlier, oe"]
    for name, (processor, wall) in medians.items():
        print(
            f"{name}: {processor:.1f} s of processor time, ratio {processor / earlier_processor:.2f}; "
            f"{wall:.1f} s of wall time, ratio {wall / earlier_wall:.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("earlier", type=Path)
    parser.add_argument("release", type=Path, nargs="?")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    one_thread()
    earlier, release = options.earlier.resolve(), options.release
    with tempfile.TemporaryDirectory() as store:
        if release is None:
            settings = [word for setting in SMALL_GRID for word in ("--set", setting)]
            release = Path(run(earlier, "lutgen", "build", "coms", "--store", store, *settings))
        compare(earlier, release.resolve(), options.repeats)


if __name__ == "__main__":
    main()
