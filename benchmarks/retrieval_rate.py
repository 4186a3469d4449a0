"""The retrieval against a vectorised Gauss-Newton on SciPy's interpolator, then a full disk.

python benchmarks/retrieval_rate.py RELEASE: a release with vis06, swir22 and swir37, such as `abi`.
"""

import sys
import tempfile
from pathlib import Path

from common import one_thread, peak_gb, timed

one_thread()
import dask.array as da  # noqa: E402
import numpy as np  # noqa: E402
import xarray as xr  # noqa: E402
from scipy.interpolate import RegularGridInterpolator  # noqa: E402

import retrieval  # noqa: E402
from retrieval.products.write import write_product  # noqa: E402

lut, rng, BANDS, SIDE, TILE = (
    retrieval.open_release(sys.argv[1]),
    np.random.default_rng(0),
    ("vis06", "swir22"),
    5424,
    678,
)


def clouds(shape, **geometry):
    truth = {"cot": 2 * 40 ** rng.uniform(size=shape), "cer": 6 * 4 ** rng.uniform(size=shape)}
    return truth, {band: lut.reflectance(band, "water", **truth, **geometry) for band in BANDS}


def scipy_gauss_newton(seen, geometry):
    """Linear interpolation and forward differences. Pixels leave the loop as they converge."""
    table = lut.table("cloud_water")
    axes = [np.log(table["cer"].values), np.log(table["cot"].values + 0.25), *(table[name].values for name in geometry)]
    model = RegularGridInterpolator(axes, np.stack([table["reflectance"].sel(band=band).values for band in BANDS], -1))
    low, high = (np.array([axis[end] for axis in axes[:2]]) for end in (0, -1))
    measured, angles = np.column_stack(list(seen.values())), np.column_stack(list(geometry.values()))
    state, active = np.tile(np.log([12, 10.25]), (len(measured), 1)), np.arange(len(measured))
    for _ in range(20):
        here, *nudged = (
            model(np.hstack([state[active] + nudge, angles[active]])) for nudge in ([0, 0], [1e-3, 0], [0, 1e-3])
        )
        jacobian = np.stack([(values - here) / 1e-3 for values in nudged], -1)
        step = np.linalg.solve(
            jacobian.mT @ jacobian + 1e-9 * np.eye(2), jacobian.mT @ (measured[active] - here)[..., None]
        )[..., 0]
        state[active] = np.clip(state[active] + np.clip(step, -1, 1), low, high - 2e-3)
        if not (active := active[np.abs(step).max(axis=1) > 4e-3]).size:
            break
    return np.exp(state[:, 1]) - 0.25


def smooth(rows, columns, backend=np):
    """Angles that vary across an image, as in a real one."""
    y, x = backend.meshgrid(rows, columns, indexing="ij")
    return {"sza": 10 + 60 * x, "vza": 5 + 65 * y, "raa": 30 + 70 * (x + y)}


ramp = np.linspace(0, 1, 450)
layouts = {"image": {name: values.ravel() for name, values in smooth(ramp, ramp).items()}}
layouts["shuffled"] = {name: rng.permutation(values) for name, values in layouts["image"].items()}
for layout, geometry in layouts.items():
    truth, seen = clouds(ramp.size**2, **geometry)
    scene = xr.Dataset({name: ("pixel", values) for name, values in (geometry | seen).items()}).assign(phase=1)
    retrieval.retrieve_clouds(scene.isel(pixel=[0]), lut)  # compile, and load the tables
    seconds = []
    for _ in range(5):  # in turns, and the median of each, because a shared machine's speed wanders
        with timed() as ours:
            product = retrieval.retrieve_clouds(scene, lut, cores=1)
        with timed() as theirs:
            plain = scipy_gauss_newton(seen, geometry)
        seconds.append((ours.seconds, theirs.seconds))
    rates = plain.size / np.median(seconds, axis=0)
    misses = [np.nanmedian(np.abs(cot / truth["cot"] - 1)) for cot in (product["cot"].values, plain)]
    print(
        f"{layout}: whole chain {rates[0]:,.0f} pixels/s (median error {misses[0]:.2%}), SciPy "
        f"{rates[1]:,.0f} ({misses[1]:.2%}); ratio {rates[0] / rates[1]:.1f}"
    )

# Two thirds cloudy, all by day, with emission at 3.9 µm: one tile of clouds, repeated under changing angles.
truth, seen = clouds((TILE, TILE), sza=40, vza=35, raa=100)
window = rng.uniform(265, 285, (TILE, TILE))
reflected = (
    lut.reflectance("swir37", "water", **truth, sza=40, vza=35, raa=100)
    * lut.solar_irradiance("swir37")
    * 0.766
    / np.pi
)
swir = lut.responses["swir37"].brightness_temperature(reflected + 0.8 * lut.responses["swir37"].radiance(window))
tile = {"vis06": seen["vis06"], "swir37": swir, "ir108": window, "ir120": window - 0.5, "wv67": window - 25}
tile["cloud_mask"] = np.kron(rng.uniform(size=(TILE // 6, TILE // 6)) < 2 / 3, np.ones((6, 6)))
ramp = da.linspace(0, 1, SIDE, chunks=TILE, dtype=np.float32)
fields = {name: da.tile(da.from_array(values.astype(np.float32)), (SIDE // TILE,) * 2) for name, values in tile.items()}
scene = xr.Dataset({name: (("y", "x"), values) for name, values in (fields | smooth(ramp, ramp, da)).items()})
with tempfile.TemporaryDirectory() as folder, timed() as whole:
    write_product(retrieval.retrieve_clouds(scene, lut), Path(folder) / "disk.nc")
print(f"{SIDE} × {SIDE}, retrieved and written: {whole.seconds:.0f} s, peak {peak_gb():.2f} GB")
