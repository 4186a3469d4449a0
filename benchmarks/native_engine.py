"""The native engine against SBDART and CDISORT, on one core, for the water cubes of recipe `coms` at 32 streams."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from common import cold_build, one_thread, timed

one_thread()
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import numpy as np  # noqa: E402
from cdisort import cdisort  # noqa: E402

from lutgen.engines.cases import SolarCase  # noqa: E402
from lutgen.engines.native.solver import Air, Geometry, Scatterer, Surroundings, solve  # noqa: E402
from lutgen.kinds.load import load_inputs  # noqa: E402
from lutgen.planning.models import Models  # noqa: E402

rng, inputs = np.random.default_rng(0), load_inputs("coms")
grid, radii = inputs.recipe.grid, inputs.recipe.particles["water"].cer
AIR, G = Air(np.array([0.04, 0.005, 0.006]), np.array([0.03, 0.02, 0.05]), 1), 0.85
MOMENTS = G ** np.arange(300)


def three_layers(cot):
    geometry = Geometry(32, grid.sza, grid.vza, grid.raa)
    phase = (1 - G**2) / (1 + G**2 - 2 * G * np.cos(np.radians(geometry.scattering_angle))) ** 1.5
    return solve(Surroundings.of(geometry, AIR), Scatterer(0.999, MOMENTS, phase), np.array(cot, float))


three_layers([1])  # compile
with timed(time.process_time) as ours:
    for _ in range(20):
        three_layers(grid.cot)
with timed(time.process_time) as theirs:
    for cot in grid.cot:
        for sza in grid.sza:
            cdisort(AIR, 0.999, MOMENTS, cot, 32, sza, grid.vza, grid.raa)
print(
    f"three layers: native {ours.seconds / 20:.3f} s, "
    f"CDISORT {theirs.seconds:.1f} s over a black surface alone; ratio {theirs.seconds / ours.seconds * 20:.0f}"
)

for sensor, decks in (("coms-mi-atbd", 12), ("coms-mi", 2)):
    native = Models(load_inputs("coms", {"sensor": sensor}))
    sbdart = Models(
        load_inputs(
            "coms", {"sensor": sensor, "engine": "sbdart", "particles": {"water": {}}, "grid": grid.model_dump()}
        )
    )
    with timed() as ours:  # from nothing: Mie optics and SBDART's optical depths are included
        for band in inputs.recipe.bands:
            for cer in radii:
                native.solar.cube(SolarCase(band, "water", cer, grid.cot, grid.sza, grid.vza, grid.raa))
    with timed() as theirs:
        for band in inputs.recipe.bands:
            for _ in range(decks):
                cer, cot, sza = (rng.choice(axis) for axis in (radii, grid.cot, grid.sza))
                sbdart.solar.reflectance(
                    SolarCase(band, "water", cer, [cot], [sza], grid.vza, grid.raa), [rng.choice([0, 0.5])]
                )
    scaled = theirs.seconds / decks * len(radii) * len(grid.cot) * len(grid.sza) * 2
    print(
        f"{sensor}: native {ours.seconds:.1f} s, SBDART {scaled:,.0f} s from {2 * decks} random decks; "
        f"ratio {scaled / ours.seconds:,.0f}"
    )

costs = []
for factor in (1, 10):
    cot = np.geomspace(0.1, 160, 18 * factor)
    with timed(time.process_time) as clock:
        for _ in range(5):
            three_layers(cot)
    tracemalloc.start()
    three_layers(cot)
    costs.append((clock.seconds, tracemalloc.get_traced_memory()[1] / 1e6))
    tracemalloc.stop()
print(
    f"ten times the thicknesses: {costs[1][0] / costs[0][0]:.1f} times the time; "
    f"{costs[0][1]:.0f} and {costs[1][1]:.0f} MB"
)

with tempfile.TemporaryDirectory() as store:
    wall, memory, _ = cold_build("coms", store)
    with timed() as again:
        subprocess.run(
            [sys.executable, "-m", "lutgen", "build", "coms", "--store", store], capture_output=True, check=True
        )
print(f"whole cold build of coms on two cores: {wall:.0f} s, {memory:.2f} GB in all; again: {again.seconds:.1f} s")
