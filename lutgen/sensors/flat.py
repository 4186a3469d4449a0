"""The flat band that stands for a measured response, as in the built-in sensors.

Expand a spectrum f about the response's mean wavelength λ₀. Its mean over the band is

    f(λ₀) + ½ f″(λ₀) σ² + …

with σ² the response's variance in wavelength. A flat band of width w has σ² = w² / 12. So the flat band at λ₀
with w = √12 σ gives the same mean to second order. One of equal area and peak is narrower, and does so to first only.
"""

import numpy as np

from retrieval.radiometry import Band


def flat_limits(band: Band) -> tuple[float, float]:
    """The edges, in µm, of the flat band with the same mean wavelength and variance."""
    wavelengths = band.grid(2001)
    variance = band.weights_on(wavelengths) @ (wavelengths - band.centre_um) ** 2
    half_width = float(np.sqrt(12 * variance)) / 2
    return band.centre_um - half_width, band.centre_um + half_width
