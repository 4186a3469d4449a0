"""The thermal part of the 3.7 µm radiance from the 10.8 µm radiance (the ATBD's Figures 2 and 13).

L3.7 = a L10.8² + b L10.8 + c
"""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from lutgen.kinds.clouds.fits.held_out import FIT_BANDS, possible_temperatures
from lutgen.kinds.clouds.fits.quadratic import fit_quadratic, statistics, variable
from lutgen.planning.stage import Results
from lutgen.planning.variables import RADIANCE
from retrieval.release.reader import Release

_UNITS = {"c": RADIANCE, "b": "1", "a": "W-1 m2 sr um"}


def fitted_radiances(release: Release, phase: str) -> tuple[np.ndarray, np.ndarray]:
    """The 3.7 and 10.8 µm radiances, each [case, vza], that the fit takes in."""
    table = release.table("thermal")["radiance"].sel(phase=phase)
    table = table.sel(cloud_temperature=possible_temperatures(table["cloud_temperature"].values, phase))
    swir, window = (table.sel(band=band).values.reshape(-1, table.sizes["vza"]) for band in FIT_BANDS)
    return swir, window


def fit(release: Release, results: Results) -> dict[str, Any]:
    swir, window = zip(*(fitted_radiances(release, phase) for phase in release.phases), strict=True)
    held_swir, held_window = (results["thermal_held_out"][band] for band in FIT_BANDS)  # [phase, sample, vza]
    to_reflectance = np.pi / release.solar_irradiance("swir37")
    all_swir, all_window = np.concatenate(swir), np.concatenate(window)

    overall = fit_quadratic(all_window, all_swir, "the thermal fit")
    overall_miss = polyval(held_window, overall) - held_swir
    split = np.array(
        [
            [fit_quadratic(x, y, "the thermal fit") for x, y in zip(w.T, s.T, strict=True)]
            for w, s in zip(window, swir, strict=True)
        ]
    )
    residuals = [polyval(w, c.T, tensor=False) - s for w, s, c in zip(window, swir, split, strict=True)]
    split_miss = np.array([polyval(w, c.T, tensor=False) for w, c in zip(held_window, split, strict=True)]) - held_swir

    def by_phase_and_angle(errors: Any) -> np.ndarray:
        return np.array([[statistics(column) for column in phase.T] for phase in errors])

    by, variables = ("phase", "thermal_vza"), {}
    for power, (name, units) in enumerate(_UNITS.items()):
        variables[f"thermal_{name}"] = variable((), overall[power], units, f"{name} of L3.7 = a L10.8^2 + b L10.8 + c")
        variables[f"thermal_split_{name}"] = variable(by, split[..., power], units, f"{name}, by phase and view angle")
    fits = {
        "thermal": (
            (),
            [all_window.min(), all_window.max()],
            statistics(polyval(all_window, overall) - all_swir),
            statistics(overall_miss),
            overall_miss,
        ),
        "thermal_split": (
            by,
            [np.column_stack([w.min(0), w.max(0)]) for w in window],
            by_phase_and_angle(residuals),
            by_phase_and_angle(split_miss),
            split_miss,
        ),
    }
    for name, (dims, span, residual, held_out, miss) in fits.items():
        variables |= {
            f"{name}_range": variable((*dims, "bound"), span, RADIANCE, "the 10.8 um radiances that were fitted"),
            f"{name}_residual": variable((*dims, "statistic"), residual, RADIANCE, "fit minus model, fitted runs"),
            f"{name}_held_out": variable((*dims, "statistic"), held_out, RADIANCE, "fit minus model, other runs"),
            f"{name}_cost": variable(
                ("statistic",),
                statistics(miss * to_reflectance),
                "1",
                "held-out error as 3.7 um reflectance, sun overhead",
            ),
        }
    return variables
