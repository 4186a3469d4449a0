"""A product's size and writing time with and without rounding, and the cost of checking a release's digests.

python benchmarks/product_files.py RELEASE LEVEL1_FOLDER

Times are CPU seconds, the least of three.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import retrieval
from retrieval.products.write import write_product


def cpu_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main(release: str, folder: Path) -> None:
    lut = retrieval.open_release(release)
    scene = retrieval.read_scene(sorted(folder.iterdir()), lut).compute()
    product = retrieval.retrieve_clouds(scene, lut)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "product.nc"
        for label, exact in (("rounded", False), ("exact", True)):
            seconds = cpu_seconds(partial(write_product, product, path, exact=exact))
            print(f"{label}: {path.stat().st_size / product['status'].size:.1f} bytes a pixel, {seconds:.2f} s")

    checking = cpu_seconds(lambda: [lut.checked_file(f"{name}.nc") for name in lut.table_names])
    whole = cpu_seconds(lambda: retrieval.retrieve_clouds(scene, release))
    print(f"checking every table: {checking:.2f} s; opening the release and retrieving: {whole:.2f} s")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
