"""The page of `lutgen diff --html`."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lutgen.report.diff_words import Found, leading_rows, sections
from lutgen.report.figures import panels
from lutgen.report.page import Block, Listing, Table, page, picture

Pair = tuple[xr.DataArray, xr.DataArray]  # one variable and band of A and of B, at their shared nodes
Changes = Mapping[str, Mapping[str, np.ndarray]]

_LEVEL_COLOURS = {"low": "#d55e00", "middle": "#009e73", "high": "#0072b2"}
_SHIFTS = {"cot": ("thickness (%)", 100), "cer": ("radius (µm)", 1), "ctp": ("top (hPa)", 1)}
_MOST_POINTS, _MOST_PANELS = 4000, 12
_HEADINGS = {
    "methods": "Methods",
    "bands": "Tables",
    "signals": "Signals",
    "reflectance": "Between nodes",
    "cubes": "Cubes alone",
    "inputs": "Inputs",
    "source": "Source",
    "others": "Other variables",
    "files": "Files",
    "skipped": "Not compared",
}


def _plain(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as a formula."""
    return text.replace("$", r"\$")


def _draw_nodes(ax: Axes, row: Found, pair: Pair) -> None:
    a, b = (values.values.astype(float).ravel() for values in pair)
    change = b - a
    step = 1 + a.size // _MOST_POINTS
    largest = np.argsort(-np.nan_to_num(np.abs(change)))[: _MOST_POINTS // 20]  # thinning must not hide these
    shown = np.union1d(np.arange(0, a.size, step), largest)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.plot(a[shown], change[shown], ".", markersize=3, color="#0072b2")
    worst_a, worst_b = row["values"]
    ax.plot(worst_a, worst_b - worst_a, "o", markersize=9, fillstyle="none", color="#d55e00")
    unit = " (K)" if row["measure"] == "K" else ""
    ax.set(xlabel=_plain(f"{row['variable']} in A{unit}"), ylabel=f"B − A{unit}")
    ax.set_title(_plain(f"{row['table']} {row['band'] or ''}"), fontsize=10)
    ax.locator_params(axis="x", nbins=3)  # long labels would collide
    ax.locator_params(axis="y", nbins=5)
    ax.ticklabel_format(scilimits=(-4, 4))


def _draw_classes(ax: Axes, row: Found, pair: Pair) -> None:
    a, b = pair
    across, up = map(str, a.dims)
    ax.pcolormesh(a[across], a[up], (a != b).values.T, cmap="Blues", vmin=0, vmax=1)
    ax.set(xlabel=_plain(across), ylabel=_plain(up))
    ax.set_title(_plain(f"where {row['variable']} differs"), fontsize=10)


def _nodes(found: Found, pairs: Sequence[Pair]) -> Figure:
    rows = leading_rows(found)[:_MOST_PANELS]
    columns = min(3, len(rows))
    figure, axes = panels(columns, -(-len(rows) // columns), height=3.0)
    figure.subplots_adjust(left=0.09 if columns > 1 else 0.16, wspace=0.42, hspace=0.5)
    for ax, row in zip(axes.flat, rows, strict=False):
        pair = pairs[found["bands"].index(row)]
        draw = _draw_classes if row["measure"] == "class" and pair[0].ndim == 2 else _draw_nodes
        draw(ax, row, pair)
    for ax in axes.flat[len(rows) :]:
        ax.set_visible(False)
    return figure


def _shifts(changes: Changes) -> Figure:
    figure, axes = panels(len(_SHIFTS), height=3.8)
    figure.subplots_adjust(left=0.09, wspace=0.08)
    for ax, (name, (label, scale)) in zip(axes.flat, _SHIFTS.items(), strict=True):
        ax.axvline(0, color="black", linewidth=0.6)
        for row, pixels in enumerate(changes.values()):
            for offset, (level, colour) in zip((-0.22, 0, 0.22), _LEVEL_COLOURS.items(), strict=True):
                values = scale * pixels[name][(pixels["level"] == level) & np.isfinite(pixels[name])]
                if values.size:
                    low, median, high = np.percentile(values, [2.5, 50, 97.5])
                    ax.plot([low, high], [row + offset] * 2, color=colour, linewidth=2)
                    ax.plot(median, row + offset, "o", color=colour, markersize=5)
        ax.set(xlabel=f"B − A: {label}", ylim=(len(changes) - 0.5, -0.5), yticks=[])
    axes[0, 0].set_yticks(range(len(changes)), list(changes))
    for level, colour in _LEVEL_COLOURS.items():
        axes[0, 1].plot([], [], "o-", color=colour, label=f"{level} tops")
    axes[0, 1].legend(ncols=3, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 0.98))
    return figure


def diff_page(found: Found, pairs: Sequence[Pair], changes: Changes) -> str:
    """`pairs` holds the values behind each row of `found["bands"]`, and `changes` each method's shifts by pixel."""
    blocks: dict[str, list[Block]] = {"Summary": [Listing("\n".join(found["summary"]))]}
    for name, section in sections(found).items():
        blocks[_HEADINGS[name]] = [f"{section.title}.", Table(section.header, section.rows)]
    if changes:
        caption = (
            "Clouds simulated with A, retrieved with each release: the median shift, and the middle 95 % of the "
            "shifts. Thickness and radius count only where both releases retrieve them."
        )
        blocks["Methods"].insert(0, picture(_shifts(changes), caption))
    if found["bands"]:
        caption = (
            f"The difference at shared nodes, for up to {_MOST_PANELS} rows of the table below. The worst node is "
            "ringed. A large table is thinned, keeping its largest differences."
        )
        blocks["Tables"].insert(0, picture(_nodes(found, pairs), caption))
    return page("lutgen diff: {} and {}".format(*found["releases"]), blocks)
