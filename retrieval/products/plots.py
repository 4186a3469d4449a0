"""What all pictures share."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from retrieval.products.graticule import draw_graticule
from retrieval.support.files import atomic

PICTURES = (".png", ".pdf", ".svg")
BLANK = "#d9d9d9"
_MAX_SIDE = 1000
_LONGEST_SHAPE = 3  # an image that is longer than this, for its width, is stretched to fill its panel
_FEWEST_PLACES = 30  # for a table to be drawn as a map
_MARK_HEIGHT = 0.025  # of the axes: where a table's rows without a value are marked


class Gap(NamedTuple):
    """One reason why pixels have no value."""

    label: str
    colour: str
    where: np.ndarray


class Panel(NamedTuple):
    title: str
    values: np.ndarray  # for a colour composite, with a last axis of red, green and blue
    colours: Any
    norm: Normalize
    ticks: Sequence[float] | None = None
    labels: Sequence[str] | None = None
    gaps: Sequence[Gap] = ()
    downward: bool = False  # the scale runs from the top down, as pressure does
    line_colour: str = "black"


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


def on_pixels(product: xr.Dataset, name: str) -> np.ndarray:
    """A variable's value at every pixel, in the order of the pixels."""
    status = product["status"]
    return product[name].broadcast_like(status).transpose(*status.dims).values


def draw(axes: Axes, panel: Panel, product: xr.Dataset) -> None:
    """An image with its graticule and coast. A table is a map if its rows lie apart, and else is drawn row by row."""
    place = _place(product)
    axes.set_title(panel.title, fontsize=11)
    if product["status"].ndim == 2:
        _draw_image(axes, panel, place)
    elif place and _lie_apart(*place):
        _draw_points(axes, panel, *place)
    else:
        _draw_rows(axes, panel)
    if not (np.isfinite(panel.values).any() or any(gap.where.any() for gap in panel.gaps)):
        axes.text(0.5, 0.5, "no values", transform=axes.transAxes, ha="center", backgroundcolor=BLANK)


def _place(product: xr.Dataset) -> tuple[np.ndarray, np.ndarray] | None:
    for name in ("lat", "lon"):
        if name not in product.variables or product[name].dtype.kind not in "fiu":
            return None
    lat, lon = (on_pixels(product, name).astype(float) for name in ("lat", "lon"))
    is_possible = (np.abs(lat) <= 90) & (np.abs(lon) <= 360)
    return np.where(is_possible, lat, np.nan), np.where(is_possible, lon, np.nan)


def _lie_apart(lat: np.ndarray, lon: np.ndarray) -> bool:
    """On a map, the rows of a few stations would hide each other."""
    places = np.unique((lat + 1j * lon)[np.isfinite(lat)]).size
    return places >= max(_FEWEST_PLACES, lat.size / 2)


def _draw_image(axes: Axes, panel: Panel, place: tuple[np.ndarray, np.ndarray] | None) -> None:
    rows, columns = panel.values.shape[:2]
    is_long = max(rows / columns, columns / rows) > _LONGEST_SHAPE
    style: dict[str, Any] = {"interpolation": "nearest", "aspect": "auto" if is_long else "equal"}
    axes.set(facecolor=BLANK, xticks=[], yticks=[])

    if panel.gaps:
        reasons = np.select([gap.where for gap in panel.gaps], list(np.arange(len(panel.gaps))), -1)
        under = class_panel("", reasons, {gap.label: gap.colour for gap in panel.gaps})
        axes.imshow(under.values, under.colours, under.norm, **style)
    if panel.values.ndim == 3:
        is_known = np.isfinite(panel.values).all(axis=-1)
        axes.imshow(np.dstack([np.nan_to_num(panel.values), is_known]), **style)
    else:
        _colour_bar(axes, axes.imshow(panel.values, panel.colours, panel.norm, **style), panel)
    if place:
        draw_graticule(axes, *place, panel.line_colour)


def _draw_points(axes: Axes, panel: Panel, lat: np.ndarray, lon: np.ndarray) -> None:
    size = _marker_size(lat.size)
    for gap in panel.gaps:
        axes.scatter(lon[gap.where], lat[gap.where], size, gap.colour, linewidths=0)
    shown = axes.scatter(lon, lat, size, panel.values, cmap=panel.colours, norm=panel.norm, linewidths=0)
    axes.set(xlabel="longitude", ylabel="latitude", facecolor=BLANK)
    axes.locator_params(nbins=5)
    _colour_bar(axes, shown, panel)


def _draw_rows(axes: Axes, panel: Panel) -> None:
    """Each class has a line of its own. Rows without a value are marked below the data."""
    values = panel.values.ravel()
    rows, size = np.arange(values.size) + 1, _marker_size(values.size)
    outline: dict[str, Any] = {"edgecolors": "black", "linewidths": size / 80}
    axes.scatter(rows, values, size, values, cmap=panel.colours, norm=panel.norm, **outline)
    for line, gap in enumerate(panel.gaps, 1):
        marked = rows[gap.where.ravel()]
        height = np.full(marked.size, line * _MARK_HEIGHT)
        axes.scatter(marked, height, size, gap.colour, marker="s", linewidths=0, transform=axes.get_xaxis_transform())

    # The scale is the colours', widened to hold every value, with room for the marks.
    is_log = isinstance(panel.norm, LogNorm)
    shown = np.append(values[np.isfinite(values)], np.array([panel.norm.vmin, panel.norm.vmax], float))
    shown = np.log(shown) if is_log else shown
    bottom, top = (shown.max(), shown.min()) if panel.downward else (shown.min(), shown.max())
    limits = np.array([bottom - 0.14 * (top - bottom), top + 0.04 * (top - bottom)])
    axes.set(yscale="log" if is_log else "linear", xlabel="row", facecolor=BLANK)
    if panel.ticks is not None:
        axes.set_yticks(panel.ticks, _tick_labels(panel))
    margin = 0.6 + 0.01 * rows.size
    axes.set(xlim=(1 - margin, rows.size + margin), ylim=np.exp(limits) if is_log else limits)
    axes.minorticks_off()
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))


def _marker_size(count: int) -> float:
    return float(np.clip(6000 / max(count, 1), 7, 45))


def _tick_labels(panel: Panel) -> Sequence[str]:
    return panel.labels or [f"{tick:g}" for tick in panel.ticks or ()]


def _colour_bar(axes: Axes, shown: Any, panel: Panel) -> None:
    assert axes.figure
    bar = axes.figure.colorbar(shown, ax=axes, pad=0.02, aspect=25, ticks=panel.ticks)
    bar.minorticks_off()
    bar.ax.tick_params(labelsize=9)
    if panel.ticks is not None:
        bar.set_ticklabels(list(_tick_labels(panel)))
    if panel.downward:
        bar.ax.invert_yaxis()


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
