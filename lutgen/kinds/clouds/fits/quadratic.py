"""Least squares for a quadratic, and the summary of a fit's errors."""

from typing import Any

import numpy as np

STATISTICS = ("bias", "rms", "p95", "worst")


class TooFewPoints(ValueError):
    pass


def fit_quadratic(x: np.ndarray, y: np.ndarray, what: str) -> np.ndarray:
    """The coefficients of 1, x and x²."""
    if np.unique(x).size < 3:
        raise TooFewPoints(f"{what} is left out: its grid gives under three different values to fit a quadratic to.")
    return np.polynomial.polynomial.polyfit(x.ravel().astype(float), y.ravel().astype(float), 2)


def statistics(errors: np.ndarray) -> np.ndarray:
    size = np.abs(errors)
    return np.array([errors.mean(), np.sqrt(np.mean(size**2)), np.percentile(size, 95), size.max()])


def variable(dims: tuple[str, ...], values: Any, units: str, long_name: str) -> tuple[Any, ...]:
    return dims, np.asarray(values), {"units": units, "long_name": long_name}
