"""Scatter plots and contingency tables of a comparison."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from retrieval.products.plots import save
from retrieval.validation.clouds import Comparison

_UNITS = {"cer": " (µm)", "cwp": " (g m⁻²)", "ctt": " (K)", "ctp": " (hPa)"}
_LOGARITHMIC = ("cot", "cer", "cwp")
_MAX_POINTS = 20_000


def _scatter(axes: Axes, name: str, ours: np.ndarray, theirs: np.ndarray, score: dict[str, Any]) -> None:
    step = -(-ours.size // _MAX_POINTS)
    axes.plot(theirs[::step], ours[::step], ".", markersize=4, alpha=0.4, rasterized=True)
    both = np.concatenate([ours, theirs])
    if name in _LOGARITHMIC and (both > 0).any():
        axes.set(xscale="log", yscale="log")
        both = both[both > 0]
    axes.plot([both.min(), both.max()], [both.min(), both.max()], color="black", linewidth=0.7)
    r = "–" if score["r"] is None else f"{score['r']:.2f}"
    axes.set_title(
        f"{name}{_UNITS.get(name, '')}\nn {score['n']}, R {r}, bias {score['bias']:.3g}, RMSE {score['rmse']:.3g}",
        size=10,
    )


def _contingency(axes: Axes, name: str, score: dict[str, Any]) -> None:
    table, classes = np.array(score["table"]), score["classes"]
    axes.imshow(table, cmap="Blues", origin="lower", aspect="auto")
    for (row, column), count in np.ndenumerate(table):
        axes.text(
            column, row, str(count), ha="center", va="center", color="white" if count > table.max() / 2 else "black"
        )
    axes.set_xticks(range(len(classes)), classes, size=8)
    axes.set_yticks(range(len(classes)), classes, size=8)
    skill = ", ".join(f"{key.upper()} {score[key]:.2f}" for key in ("pc", "pss", "hss") if score[key] is not None)
    axes.set_title(f"{name}\nn {score['n']}, {skill}", size=10)


def plot_comparison(comparison: Comparison, path: Path) -> None:
    count = max(len(comparison.pairs), 1)
    columns = min(count, 3)
    rows = -(-count // columns)
    figure = Figure((4.3 * columns, 4.2 * rows), layout="constrained")
    for index, (name, (ours, theirs)) in enumerate(comparison.pairs.items(), 1):
        axes, score = figure.add_subplot(rows, columns, index), comparison.report["variables"][name]["all"]
        if "table" in score:
            _contingency(axes, name, score)
        else:
            _scatter(axes, name, ours, theirs, score)
        axes.set(xlabel="reference", ylabel="product")
    save(figure, path)
