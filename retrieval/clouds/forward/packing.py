"""A release's tables for one phase and two bands, laid out as the kernels read them."""

from functools import lru_cache

import numpy as np
from scipy.special import exprel

from retrieval.clouds.forward.interpolation import PER_DEGREE, Tables
from retrieval.clouds.forward.model import WINDOW_RADIANCES
from retrieval.clouds.forward.vector_sums import LANES
from retrieval.release.reader import Release


def _flat(values: np.ndarray) -> np.ndarray:
    """Padded, because a patch reads four thicknesses even from a shorter axis, and gives the excess no weight."""
    return np.pad(values.astype(np.float32).ravel(), (0, LANES))


def _cubics(axes: tuple[np.ndarray, ...]) -> np.ndarray:
    """The Lagrange weights, as polynomials in the distance from the first of their nodes."""
    found = np.zeros((len(axes), max(map(len, axes)), 4, 4))
    for nodes, cubics in zip(axes, found, strict=True):
        count = min(4, nodes.size)
        runs = np.lib.stride_tricks.sliding_window_view(nodes, count)
        cubics[: len(runs), :count, :count] = np.linalg.inv((runs - runs[:, :1])[..., None] ** np.arange(count))
    return found


def _source_depth(transmittance: np.ndarray, cot: np.ndarray) -> np.ndarray:
    """The mean depth from which a cloud's emission leaves it, as a share of its whole depth.

    The weight of a depth x is −dt/dx, so the mean is (∫ t dx − cot t) / (1 − t). Between nodes t is exponential.
    """
    t = np.clip(np.insert(transmittance.astype(float), 0, 1, axis=-1), 1e-12, 1)
    fall = -np.diff(np.log(t))
    integral = np.cumsum(np.diff(cot, prepend=0) * t[..., :-1] * exprel(-fall), axis=-1)
    lost = cot * (1 - t[..., 1:])
    return np.where(lost > 1e-6, (integral - cot * t[..., 1:]) / np.maximum(lost, 1e-6), 0.5)


@lru_cache(maxsize=8)
def pack(
    lut: Release, phase: str, bands: tuple[str, str], has_window: bool, has_top: bool, linear_ground: bool
) -> Tables:
    """`has_window`: 10.8 µm places the cloud, and with swir37 gives its emission. `has_top`: it or `ctp` does."""
    cubes = [lut.cube(band, phase) for band in bands]

    def paired(name: str, order: tuple[int, ...]) -> np.ndarray:
        return np.ascontiguousarray(np.stack([getattr(cube, name).transpose(order) for cube in cubes], axis=-1))

    depth, swir_radiance = np.empty(0, np.float32), np.empty(0)
    emission, gain = [depth, depth], depth
    table, emits = lut.table(f"cloud_{phase}").transpose("vza", "cer", "cot", ...), has_window and bands[1] == "swir37"
    if has_window:
        window, swir = (
            _source_depth(table["transmittance"].sel(emissive_band=band).values, table["cot"].values)
            for band in ("ir108", "swir37" if emits else "ir108")
        )
        depth = _flat(np.stack([window, swir - window], axis=-1))
    if emits:
        both = table[["emissivity", "transmittance"]].to_dataarray().transpose(..., "variable")
        emission = [_flat(both.sel(emissive_band=band).values) for band in ("swir37", "ir108")]
        swir_radiance = lut.responses["swir37"].radiance(
            lut.responses["ir108"].brightness_temperature(WINDOW_RADIANCES)
        )
    if has_top and "rayleigh_gain" in table:
        scaled = table["rayleigh_gain"].sel(band=list(bands))
        scaled = scaled * np.cos(np.radians(table["sza"])) * np.cos(np.radians(table["vza"]))
        gain = _flat(scaled.transpose("sza", "vza", "fourier_mode", ..., "band").values)
    log_cer, log_cot, sza, vza, raa = cubes[0].axes
    return Tables(
        log_cer,
        log_cot,
        _cubics((log_cer, log_cot)),
        cubes[0].cot_offset,
        sza,
        vza,
        raa,
        cubes[0].angles,
        np.searchsorted(cubes[0].angles[1:-1], np.arange(180 * PER_DEGREE + 1) / PER_DEGREE),
        _flat(paired("multiple", (2, 3, 4, 0, 1))),
        _flat(paired("coupling", (2, 3, 0, 1))),
        _flat(paired("spherical_albedo", (0, 1))),
        emission[0],
        emission[1],
        depth,
        gain,
        paired("phase", (1, 0)),
        paired("extinction", (0,)),
        np.array([cube.depth_above for cube in cubes]),
        swir_radiance,
        linear_ground,
    )
