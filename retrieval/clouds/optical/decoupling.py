"""The ATBD's regressions, applied: what is left of a measurement once emission and ground are taken out."""

import numpy as np

from retrieval.errors import InputError
from retrieval.release.reader import Release


class ThermalFit:
    """L3.7 = a L10.8² + b L10.8 + c, with the coefficients of one phase interpolated in the view angle."""

    def __init__(self, lut: Release, phase: str) -> None:
        table = lut.table("coefficients")
        if "thermal_split_a" not in table:
            raise InputError(
                f"release {lut.label} has no 3.7 µm thermal fit, which this method needs. Use method 'oe'."
            )
        table = table.sel(phase=phase)
        self.vza = table["thermal_vza"].values
        self.columns = [table[f"thermal_split_{name}"].values for name in "abc"] + list(
            table["thermal_split_range"].values.T
        )

    def emission(self, window: np.ndarray, vza: np.ndarray) -> np.ndarray:
        """NaN outside the radiances and angles that were fitted."""
        a, b, c, low, high = (np.interp(vza, self.vza, column, left=np.nan, right=np.nan) for column in self.columns)
        return np.where((window >= low) & (window <= high), (a * window + b) * window + c, np.nan)


class AlbedoFit:
    """Equation 1: L = a0 + a1 Lobs + a2 Lobs², with coefficients interpolated in the albedo."""

    def __init__(self, lut: Release, band: str) -> None:
        if "albedo_a0" not in lut.table("coefficients"):
            raise InputError(f"release {lut.label} has no Equation 1, which this method needs. Use method 'atbd'.")
        table = lut.table("coefficients").sel(visible_band=band)
        self.albedo, self.irradiance = table["albedo"].values, lut.solar_irradiance(band)
        self.columns = [table[f"albedo_a{power}"].values for power in range(3)] + list(table["albedo_range"].values.T)

    def over_black(self, reflectance: np.ndarray, albedo: np.ndarray, sza: np.ndarray) -> np.ndarray:
        """NaN outside the radiances that were fitted."""
        scale = self.irradiance * np.cos(np.radians(sza)) / np.pi
        a0, a1, a2, low, high = (np.interp(albedo, self.albedo, column) for column in self.columns)
        seen = reflectance * scale
        return np.where((seen >= low) & (seen <= high), (a0 + (a1 + a2 * seen) * seen) / scale, np.nan)
