"""AOT_pure and AOT_merged (Kikuchi 2018, Section 5.3)."""

from enum import IntEnum

import dask
import dask.array as da
import numpy as np
import xarray as xr

from retrieval.aerosol.series import AOT_CLASSES, SLOTS, SURFACES, Series, aot_class, effective, neighbours
from retrieval.errors import InputError
from retrieval.flags import flag_attrs
from retrieval.products.join import classes, make_product, quantity
from retrieval.release.locate import Location
from retrieval.release.reader import Release, open_release
from retrieval.support.compiled import kernel

CONFIDENCE = 2.58  # standard deviations: the 99 % limit
FEWEST = 0.2  # of the observations that an hour could hold


class Screening(IntEnum):
    OK = 0
    NO_RETRIEVAL = 1  # or a negative one
    NEAR_CLOUD = 2
    FEW_NEIGHBOURS = 3
    CONTAMINATED = 4
    NO_TABLE = 5  # for this surface


VARIABLES = {
    "aot_pure": quantity("1", "aerosol optical thickness that passed the screening"),
    "aot_pure_uncertainty": quantity("1", "estimated error of aot_pure"),
    "aot_merged": quantity("1", "aot_pure, interpolated over 12.5 km and the past hour"),
    "aot_merged_uncertainty": quantity("1", "estimated error of aot_merged, were its inputs independent"),
    "status": classes(flag_attrs(Screening, "outcome of the screening for aot_pure")),
}


@kernel
def _pure(
    stack: np.ndarray, past: np.ndarray, reach: int, sigma: np.ndarray, centre: np.ndarray, out: np.ndarray
) -> None:
    """Equations 4.2 to 4.6 of the chapter."""
    aot, found = effective(stack, reach), np.empty(((2 * reach + 1) ** 2, 3), np.int64)
    for y in range(2 * reach, stack.shape[2] - 2 * reach):
        for x in range(2 * reach, stack.shape[3] - 2 * reach):
            count = neighbours(stack, y, x, reach, found)
            for t in range(len(past)):
                if not (aot[t, y, x] >= 0 and stack[2, t, y, x] >= 0):
                    out[4, t, y, x] = 2 if stack[0, t, y, x] >= 0 and stack[2, t, y, x] >= 0 else 1
                    continue
                surface, kind = int(stack[2, t, y, x]), aot_class(aot[t, y, x])
                total, accuracy, used = 0.0, 0.0, 0
                for lag in range(SLOTS):
                    for n in range(count if past[t, lag] >= 0 else 0):
                        other, spread = (
                            aot[past[t, lag], found[n, 0], found[n, 1]],
                            sigma[surface, kind, found[n, 2], lag],
                        )
                        if other >= 0 and spread > 0:  # the pixel itself has a spread of 0, and so stays out
                            total, accuracy, used = total + other / spread**2, accuracy + 1 / spread**2, used + 1
                error = np.sqrt(centre[surface, kind] ** 2 + 1 / accuracy)
                if np.isnan(centre[surface, kind]):
                    out[4, t, y, x] = 5
                elif used < FEWEST * (count * SLOTS - 1) or used == 0:
                    out[4, t, y, x] = 3
                elif aot[t, y, x] > total / accuracy + CONFIDENCE * error:
                    out[4, t, y, x] = 4
                else:
                    out[0, t, y, x], out[1, t, y, x], out[4, t, y, x] = aot[t, y, x], error, 0


@kernel
def _merged(stack: np.ndarray, past: np.ndarray, reach: int, out: np.ndarray) -> None:
    """Equations 4.7 to 4.9."""
    found = np.empty(((2 * reach + 1) ** 2, 3), np.int64)
    for y in range(3 * reach, stack.shape[2] - 3 * reach):
        for x in range(3 * reach, stack.shape[3] - 3 * reach):
            count = neighbours(stack, y, x, reach, found)
            for t in range(len(past)):
                total = accuracy = 0.0
                for then in past[t]:
                    for n in range(count if then >= 0 else 0):
                        pure, error = out[0, then, found[n, 0], found[n, 1]], out[1, then, found[n, 0], found[n, 1]]
                        if pure >= 0:
                            total, accuracy = total + pure / error**2, accuracy + 1 / error**2
                if accuracy > 0:
                    out[2, t, y, x], out[3, t, y, x] = total / accuracy, accuracy**-0.5


def _block(stack: np.ndarray, past: np.ndarray, reach: int, sigma: np.ndarray, centre: np.ndarray) -> np.ndarray:
    out, inner = np.full((len(VARIABLES), *stack.shape[1:]), np.nan, np.float32), slice(3 * reach, -3 * reach)
    _pure(stack, past, reach, sigma, centre, out)
    _merged(stack, past, reach, out)
    return out[:, :, inner, inner].copy()


def combine_hourly(series: xr.Dataset, lut: Release | Location) -> xr.Dataset:
    """Add `aot_pure` and `aot_merged`, lazily, to scenes ten minutes apart: `aot` over time and an image.

    Each time draws on the hour before it, and `aot_merged` on the `aot_pure` of that hour.
    """
    lut = lut if isinstance(lut, Release) else open_release(lut)
    if not lut.has("variability"):
        raise InputError(f"release {lut.label} has no variability table. Learn one with `lutgen train variability`.")
    table, walk = lut.table("variability").reindex(surface=list(SURFACES), aot_class=list(AOT_CLASSES)), Series(series)
    constants = (walk.past, walk.reach, table["sigma"].fillna(0).values, table["centre_sigma"].values)

    def lazily(block: da.Array) -> da.Array:
        shape = (len(VARIABLES), block.shape[1], *(size - 6 * walk.reach for size in block.shape[2:]))
        return da.from_delayed(dask.delayed(_block)(block, *constants), shape, np.float32)

    planes = da.block([[lazily(block) for block in row] for row in walk.with_halo(3)])
    results = {
        name: xr.Variable(walk.dims, plane.astype(kind))
        for (name, (kind, _)), plane in zip(VARIABLES.items(), planes, strict=True)
    }
    return make_product(
        series, results, VARIABLES, lut, {"title": "Hourly combined aerosol optical thickness", "defaults": "{}"}
    )
