"""Pairing a product's pixels with a reference's, and the ATBDs' homogeneity filters."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

from retrieval.errors import InputError

EARTH_RADIUS_KM = 6371.0
BOX = 5
_CANDIDATES = 8


@dataclass(frozen=True)
class Window:
    km: float = 5.0
    minutes_before: float = 8.0  # the reference may be this much earlier than the product,
    minutes_after: float = 30.0  # or this much later: the ATBD's −8 to 30 minutes

    def __post_init__(self) -> None:
        if not (self.km > 0 and self.minutes_before >= 0 and self.minutes_after >= 0):
            raise InputError("the collocation distance must be positive, and the time limits zero or more.")


def flat(data: xr.Dataset, name: str, like: xr.DataArray) -> np.ndarray:
    return data[name].variable.set_dims(like.sizes).values.ravel()


def position_km(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """[point, (x, y, z)] from the centre of a spherical Earth. Over a few km, a chord is as long as its arc."""
    lat, lon = np.radians(lat, dtype=float), np.radians(lon, dtype=float)
    return EARTH_RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _points(data: xr.Dataset, like: xr.DataArray, timed: bool) -> np.ndarray:
    minutes = np.zeros(like.size)
    if timed:
        minutes = (flat(data, "time", like) - np.datetime64("2000-01-01")) / np.timedelta64(1, "m")
    return np.column_stack([position_km(flat(data, "lat", like), flat(data, "lon", like)), minutes])


def collocate(
    product: xr.Dataset, pixels: xr.DataArray, reference: xr.Dataset, samples: xr.DataArray, window: Window
) -> tuple[np.ndarray, np.ndarray, str]:
    """Flat indices of the pairs, and how they were found. Each point of the smaller set gets its nearest partner."""
    shared = set(product.variables) & set(reference.variables)
    if not {"lat", "lon"} <= shared:
        if pixels.shape != samples.shape:
            raise InputError("to be paired, product and reference both need 'lat' and 'lon', or else the same shape.")
        return np.arange(pixels.size), np.arange(pixels.size), "by position, for want of lat and lon"
    timed = "time" in shared
    ours, theirs = _points(product, pixels, timed), _points(reference, samples, timed)
    how = f"within {window.km:g} km"
    how += f" and −{window.minutes_before:g} to +{window.minutes_after:g} min" if timed else ", at any time"
    if ours.shape == theirs.shape and np.allclose(ours, theirs, rtol=0, atol=0.01, equal_nan=True):
        return np.arange(pixels.size), np.arange(pixels.size), "one to one: they have the same places and times"
    if len(ours) <= len(theirs):
        return *_nearest(ours, theirs, window.km, -window.minutes_before, window.minutes_after), how
    second, first = _nearest(theirs, ours, window.km, -window.minutes_after, window.minutes_before)
    return first, second, how


def _nearest(
    few: np.ndarray, many: np.ndarray, km: float, earliest: float, latest: float
) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the points of `few` that have a partner in `many`, and of those partners.

    A point is (x, y, z in km, time in minutes). `earliest` and `latest` bound the partner's time less the point's.
    """
    asking, offered = (np.flatnonzero(np.isfinite(points).all(axis=1)) for points in (few, many))
    if not offered.size:
        return offered, offered
    scale = np.array([km, km, km, max(-earliest, latest, 1e-3)])
    tree = KDTree(many[offered] / scale)

    # Search from the window's middle too, so that a crowd of nearer samples outside it hides none inside it.
    aims = [few[asking] + [0, 0, 0, shift] for shift in (0, (earliest + latest) / 2)]
    hits = np.hstack([tree.query(aim / scale, _CANDIDATES, distance_upper_bound=1.5)[1] for aim in aims])
    exists = hits < offered.size  # the tree marks a miss with its own size
    candidates = offered[np.minimum(hits, offered.size - 1)]

    apart = many[candidates] - few[asking, None]
    apart_km = np.linalg.norm(apart[..., :3], axis=-1)
    apart_minutes = apart[..., 3]
    allowed = exists & (apart_km <= km) & (apart_minutes >= earliest - 1e-6) & (apart_minutes <= latest + 1e-6)
    best = np.where(allowed, np.linalg.norm(apart / scale, axis=-1), np.inf).argmin(axis=1)
    paired = allowed.any(axis=1)
    return asking[paired], candidates[np.arange(asking.size), best][paired]


def _box_sum(values: np.ndarray) -> np.ndarray:
    size = (1,) * (values.ndim - 2) + (BOX, BOX)
    return ndimage.uniform_filter(values.astype(float), size, mode="constant") * BOX**2


def uniform_values(image: np.ndarray) -> np.ndarray:
    """Within one standard deviation of the mean of the 5 × 5 box (optical-thickness ATBD, section 3.4.3)."""
    filled, count = np.nan_to_num(image.astype(float)), np.maximum(np.round(_box_sum(np.isfinite(image))), 1)
    mean = _box_sum(filled) / count
    return (image - mean) ** 2 <= _box_sum(filled**2) / count - mean**2 + 1e-9 * (1 + mean**2)


def uniform_classes(image: np.ndarray) -> np.ndarray:
    """At most two pixels of the 5 × 5 box are of another class (phase ATBD, section 3.4.3)."""
    known, others = np.isfinite(image), np.full(image.shape, np.inf)
    for code in np.unique(image[known]):
        others = np.where(image == code, _box_sum(known & (image != code)), others)
    return others < 2.5
