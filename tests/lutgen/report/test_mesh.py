"""The labels of a Nakajima-King diagram, measured as they are drawn."""

from itertools import combinations

import numpy as np

from lutgen.report.figures import panels
from lutgen.report.mesh import Mesh


def test_no_label_touches_another_or_a_line_or_the_frame():
    """Thick clouds crowd together along x, and large particles along y."""
    cer, cot = np.geomspace(4.25, 64, 12), np.geomspace(0.5, 160, 18)
    x = np.tile(cot / (cot + 4), (cer.size, 1))
    y = np.outer(cer**-1.5, 1 - np.exp(-cot / 3))
    figure, axes = panels(2)
    ax = axes[0, 0]
    Mesh(x, y, cer, cot, "black").draw_labelled(ax)
    figure.draw_without_rendering()

    boxes = [label.get_window_extent() for label in ax.texts]
    lines = [line.get_path().transformed(ax.transData) for line in ax.lines]
    assert {"4.25 µm", "64 µm", "160"} <= {label.get_text() for label in ax.texts}
    assert len(boxes) == len(lines) >= 9
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert not any(line.intersects_bbox(box, filled=False) for line in lines for box in boxes)
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())
