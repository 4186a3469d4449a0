"""What all pictures share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, Normalize
from matplotlib.figure import Figure

from retrieval.support.files import atomic

PICTURES = (".png", ".pdf", ".svg")
BLANK = "#d9d9d9"
_MAX_SIDE = 1400


class Panel(NamedTuple):
    title: str
    values: np.ndarray
    colours: Any
    norm: Normalize
    ticks: Sequence[float] | None = None
    labels: Sequence[str] | None = None


def class_panel(title: str, codes: np.ndarray, colours: dict[str, str]) -> Panel:
    """For codes 0, 1, … in the order of `colours`; negative ones stay blank."""
    norm = BoundaryNorm(np.arange(len(colours) + 1) - 0.5, len(colours))
    values = np.where(codes >= 0, codes, np.nan)
    return Panel(title, values, ListedColormap(list(colours.values())), norm, range(len(colours)), list(colours))


def thinned(product: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    """The variables to draw, with a large image thinned to what a picture can show."""
    product = product[[name for name in names if name in product.variables]]
    status = product["status"]
    product = product.isel(dict.fromkeys(status.dims[:-2], -1))
    step = -(-max(status.shape[-2:]) // _MAX_SIDE) if status.ndim > 1 else 1
    return product.isel(dict.fromkeys(status.dims[-2:], slice(None, None, step))).compute()


def draw(axes: Axes, panel: Panel, product: xr.Dataset) -> None:
    """An image with its graticule and coast; for a table, points at their places or along the rows."""
    style = {"cmap": panel.colours, "norm": panel.norm}
    status = product["status"]
    located = {"lat", "lon"} <= set(product.variables)
    lat, lon = (
        product[name].broadcast_like(status).transpose(*status.dims).values if located else None
        for name in ("lat", "lon")
    )
    shown: Any
    if status.ndim == 2:
        south_first = lat is not None and np.nansum(np.diff(lat, axis=0)) > 0
        shown = axes.imshow(panel.values, interpolation="nearest", origin="lower" if south_first else "upper", **style)
        axes.set(xticks=[], yticks=[])
        if lat is not None and lon is not None:
            _graticule(axes, lat, lon)
            eastward_steps = (np.diff(lon, axis=1) + 180) % 360 - 180
            if np.nansum(eastward_steps) < 0:  # SEVIRI and ascending swaths store the east first
                axes.invert_xaxis()
    elif lat is not None and lon is not None:
        shown = axes.scatter(lon, lat, 18, panel.values, **style)
        axes.set(xlabel="longitude", ylabel="latitude")
    else:
        shown = axes.scatter(np.arange(panel.values.size) + 1, panel.values, 18, panel.values, **style)
        axes.set(xlabel="row")
    axes.set(facecolor=BLANK, title=panel.title)
    if not np.isfinite(panel.values).any():
        axes.text(0.5, 0.5, "no retrievals", transform=axes.transAxes, ha="center", backgroundcolor=BLANK)
    assert axes.figure
    bar = axes.figure.colorbar(shown, ax=axes, shrink=0.85, ticks=panel.ticks)
    bar.minorticks_off()
    if panel.ticks is not None:
        bar.set_ticklabels(panel.labels or [f"{tick:g}" for tick in panel.ticks])


def _graticule(axes: Axes, lat: np.ndarray, lon: np.ndarray) -> None:
    from retrieval.inputs.defaults import is_land

    if min(lat.shape) < 2 or not np.isfinite(lat).any():
        return
    lon = lon % 360 if np.nanmax(np.abs(np.diff(lon, axis=1)), initial=0) > 180 else lon
    for values, sides in ((lat, "NS"), (lon, "EW")):
        lines = axes.contour(values, 4, colors="black", linewidths=0.4, linestyles="dotted")
        signed = {level: (level + 180) % 360 - 180 for level in lines.levels}
        axes.clabel(lines, fmt={level: f"{abs(x):g}°{sides[int(x < 0)]}" for level, x in signed.items()}, fontsize=7)
    land = is_land({"lat": lat, "lon": lon})
    if 0 < np.nanmean(land) < 1:
        axes.contour(land, [0.5], colors="black", linewidths=0.7)


def caption(product: xr.Dataset) -> str:
    words = [product.attrs.get("platform")]
    if "time" in product.variables and product["time"].dtype.kind == "M":
        times = product["time"].values.ravel()
        times = times[~np.isnat(times)]
        if times.size and times.max() - times.min() < np.timedelta64(3, "h"):  # one scan or orbit, not a series
            words.append(f"{np.datetime_as_string(times.min(), 'm').replace('T', ' ')} UTC")
    words.append(product.attrs.get("release") and f"tables {product.attrs['release']}")
    return " · ".join(str(word).replace("$", r"\$") for word in words if word)


def save(figure: Figure, path: Path) -> None:
    with atomic(path) as partial:
        figure.savefig(partial, dpi=100)
