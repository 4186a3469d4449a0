"""Adding layers (Hansen and Travis 1974, section 3.3). Leading axes are batches."""

from typing import NamedTuple

import numpy as np


class Slab(NamedTuple):
    """Matrices are [out, in]. By reciprocity, the transmission from below is the transpose of that from above."""

    top: np.ndarray  # reflection of light from above
    bottom: np.ndarray  # of light from below
    through: np.ndarray  # diffuse transmission of light from above
    direct: np.ndarray  # [..., 1, angle]

    def flipped(self) -> "Slab":
        return Slab(self.bottom, self.top, self.through.mT, self.direct)


def _from_above(upper: Slab, lower: Slab, flux: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n = flux.size  # only the quadrature nodes carry light between the layers
    down_again, up_again = upper.bottom[..., :n] * flux, lower.top[..., :n] * flux
    first_up = lower.top * upper.direct
    bounce = np.eye(n) - down_again[..., :n, :] @ up_again[..., :n, :]
    down = np.linalg.solve(bounce, upper.through[..., :n, :] + down_again[..., :n, :] @ first_up[..., :n, :])
    up = first_up + up_again @ down
    all_down = upper.through + down_again @ up[..., :n, :]
    reflection = upper.top + upper.direct.mT * up + (upper.through.mT[..., :n] * flux) @ up[..., :n, :]
    return reflection, lower.direct.mT * all_down + lower.through * upper.direct + (
        lower.through[..., :n] * flux
    ) @ down


def add(upper: Slab | None, lower: Slab | None, flux: np.ndarray) -> Slab | None:
    """`flux` is 2 w μ at the quadrature nodes. None is no layer."""
    if upper is None or lower is None:
        return upper or lower
    top, through = _from_above(upper, lower, flux)
    bottom, _ = _from_above(lower.flipped(), upper.flipped(), flux)
    return Slab(top, bottom, through, upper.direct * lower.direct)
