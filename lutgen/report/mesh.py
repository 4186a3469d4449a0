"""The mesh of a Nakajima-King diagram: lines of constant radius (solid) and thickness (dashed), with their labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Bbox

_RADII_SHOWN = 7
_THICKNESSES_SHOWN = (1, 2, 4, 8, 16, 32, 64)  # the nodes nearest to these, and the last
# In points.
_FONT_SIZE = 8
_LETTER_WIDTH, _LINE_HEIGHT = 5.2, 9
_BELOW_THE_MESH = ((0, -10), (5, -10), (-4, -10), (10, -10), (15, -7))  # where a thickness may stand, the best first


@dataclass(frozen=True)
class Mesh:
    x: np.ndarray  # [cer, cot]
    y: np.ndarray
    cer: np.ndarray
    cot: np.ndarray
    colour: str

    def draw(self, ax: Axes) -> None:
        """With no labels."""
        self._lines(ax, self._radii(), self._thicknesses())

    def draw_labelled(self, ax: Axes, y_range: Sequence[float] | None = None) -> None:
        """A line is left out if its label has no room. `y_range` is for panels that share their y axis."""
        left, right = _with_margins(self.x, 0.04, 0.2)
        bottom, top = _with_margins(self.y if y_range is None else np.array(y_range), 0.1, 0.06)
        ax.set(xlim=(left, right), ylim=(bottom, top))
        nodes = np.stack([self.x, self.y], axis=-1)
        on_paper = ax.transData.transform(nodes.reshape(-1, 2)).reshape(nodes.shape) * 72 / ax.figure.dpi
        labels = _Labels(ax, self.colour)

        radii = []
        for i in self._radii():
            text = f"{self.cer[i]:.3g} µm"
            to_the_right = (3 + _LETTER_WIDTH * len(text) / 2, 0)
            if labels.place(text, nodes[i, -1], on_paper[i, -1], [to_the_right]):
                radii.append(i)

        labels.lines = [Path(on_paper[i]) for i in radii]
        thicknesses = []
        for j in self._thicknesses():
            lowest = np.argmin(self.y[:, j])
            if labels.place(f"{self.cot[j]:.4g}", nodes[lowest, j], on_paper[lowest, j], _BELOW_THE_MESH):
                thicknesses.append(j)
        self._lines(ax, radii, thicknesses)

    def _radii(self) -> list[int]:
        """Indices, with the largest radius first: it bounds the mesh."""
        spread = np.linspace(0, self.cer.size - 1, _RADII_SHOWN).round().astype(int)
        return list(dict.fromkeys([self.cer.size - 1, *spread]))

    def _thicknesses(self) -> list[int]:
        """Indices, from the thickest down."""
        nearest = {int(np.argmin(np.abs(self.cot - wanted))) for wanted in _THICKNESSES_SHOWN}
        return [j for j in sorted(nearest | {self.cot.size - 1}, reverse=True) if self.cot[j] > 0]

    def _lines(self, ax: Axes, radii: Sequence[int], thicknesses: Sequence[int]) -> None:
        for i in radii:
            ax.plot(self.x[i], self.y[i], color=self.colour, linewidth=1.1)
        for j in thicknesses:
            ax.plot(self.x[:, j], self.y[:, j], "--", color=self.colour, linewidth=0.6)


def _with_margins(values: np.ndarray, below: float, above: float) -> tuple[float, float]:
    span = np.ptp(values) or 1
    return values.min() - below * span, values.max() + above * span


class _Labels:
    """Places labels where they touch neither each other, the frame nor `lines`. Positions on paper are in points."""

    def __init__(self, ax: Axes, colour: str) -> None:
        self.ax, self.colour = ax, colour
        self.frame = Bbox(ax.bbox.get_points() * 72 / ax.figure.dpi)
        self.taken: list[Bbox] = []
        self.lines: list[Path] = []

    def _is_free(self, box: Bbox) -> bool:
        is_inside = self.frame.count_contains(box.corners()) == 4
        crosses_a_line = any(line.intersects_bbox(box, filled=False) for line in self.lines)
        return is_inside and not crosses_a_line and not box.count_overlaps(self.taken)

    def place(self, text: str, node: np.ndarray, on_paper: np.ndarray, offsets: Sequence[tuple[float, float]]) -> bool:
        """Centre the text at the first free offset from a node. False if there is none."""
        half_size = np.array([_LETTER_WIDTH * len(text) + 2, _LINE_HEIGHT]) / 2
        for offset in offsets:
            box = Bbox([on_paper + offset - half_size, on_paper + offset + half_size])
            if not self._is_free(box):
                continue
            self.taken.append(box)
            self.ax.annotate(
                text,
                (node[0], node[1]),
                offset,
                textcoords="offset points",
                fontsize=_FONT_SIZE,
                ha="center",
                va="center",
                color=self.colour,
            )
            return True
        return False
