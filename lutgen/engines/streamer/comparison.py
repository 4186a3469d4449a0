"""Judging Streamer's brightness temperatures by SBDART's, for the same clouds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

# The two models' gases and particles differ. Sound recordings lie up to about 2 K apart, and the faults 6 K or more.
LARGE_K = 3.0


def compare(
    differences: dict[str, np.ndarray], clouds: Sequence[dict[str, Any]], vza: Sequence[float]
) -> dict[str, Any]:
    """A check for the manifest. `differences` has, by band, Streamer − SBDART in K over [cloud, vza]."""
    figures, lines, warnings = {}, [], []
    for band, kelvin in differences.items():
        cloud, view = np.unravel_index(np.abs(kelvin).argmax(), kelvin.shape)
        mean, rms = float(kelvin.mean()), float(np.sqrt(np.mean(kelvin**2)))
        worst, at = abs(float(kelvin[cloud, view])), clouds[cloud] | {"vza": vza[view]}
        figures[band] = {"points": kelvin.size, "mean": mean, "rms": rms, "worst": worst, "worst_at": at}
        lines.append(f"{band}: Streamer − SBDART has mean {mean:+.2f} K, rms {rms:.2f} K, worst {worst:.2f} K")
        if worst > LARGE_K:
            warnings.append(
                f"{band}: Streamer differs from SBDART by up to {worst:.1f} K (rms {rms:.1f} K), at {_in_words(at)}."
            )
    return {
        "status": "warned" if warnings else "passed",
        "message": "\n".join(lines),
        "warnings": warnings,
        "limit_k": LARGE_K,
        "difference_k": figures,
    }


def _in_words(case: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value}" if isinstance(value, str) else f"{key}={value:g}" for key, value in case.items())
