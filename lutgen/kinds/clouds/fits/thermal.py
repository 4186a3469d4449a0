"""The thermal part of the 3.7 µm radiance from the 10.8 µm radiance (the ATBD's Figures 2 and 13).

    L3.7 = a L10.8² + b L10.8 + c

Both radiances are in W m⁻² sr⁻¹ µm⁻¹, with the sun off. One fit takes in every run; another is split by phase
and view angle.
"""

from typing import Any, NamedTuple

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


class _Fit(NamedTuple):
    dims: tuple[str, ...]  # what it is split by
    coefficients: np.ndarray  # [*dims, power]
    span: Any  # [*dims, low or high]: the 10.8 µm radiances that were fitted
    residual: Any  # [*dims, statistic], on the fitted runs
    held_out: Any  # [*dims, statistic], on the other runs
    held_out_errors: np.ndarray  # [phase, sample, vza]


class _Runs(NamedTuple):
    """Radiances, each [case, vza]."""

    swir: np.ndarray
    window: np.ndarray

    def errors(self, coefficients: np.ndarray) -> np.ndarray:
        """Fit minus model, for coefficients [power] or [vza, power]."""
        return polyval(self.window, coefficients.T, tensor=False) - self.swir


def _overall(fitted: list[_Runs], held_out: list[_Runs]) -> _Fit:
    runs = _Runs(np.concatenate([phase.swir for phase in fitted]), np.concatenate([phase.window for phase in fitted]))
    coefficients = fit_quadratic(runs.window, runs.swir, "the thermal fit")
    errors = np.array([phase.errors(coefficients) for phase in held_out])
    span = [runs.window.min(), runs.window.max()]
    return _Fit((), coefficients, span, statistics(runs.errors(coefficients)), statistics(errors), errors)


def _by_phase_and_angle(fitted: list[_Runs], held_out: list[_Runs]) -> _Fit:
    coefficients, spans, residuals, scores, errors = [], [], [], [], []
    for runs, other_runs in zip(fitted, held_out, strict=True):
        by_angle = zip(runs.window.T, runs.swir.T, strict=True)
        quadratics = np.array([fit_quadratic(window, swir, "the thermal fit") for window, swir in by_angle])
        coefficients.append(quadratics)
        spans.append(np.column_stack([runs.window.min(axis=0), runs.window.max(axis=0)]))
        residuals.append([statistics(at_angle) for at_angle in runs.errors(quadratics).T])
        errors.append(other_runs.errors(quadratics))
        scores.append([statistics(at_angle) for at_angle in errors[-1].T])
    return _Fit(("phase", "thermal_vza"), np.array(coefficients), spans, residuals, scores, np.array(errors))


def fit(release: Release, results: Results) -> dict[str, Any]:
    fitted = [_Runs(*fitted_radiances(release, phase)) for phase in release.phases]
    held_swir, held_window = (results["thermal_held_out"][band] for band in FIT_BANDS)  # [phase, sample, vza]
    held_out = [_Runs(swir, window) for swir, window in zip(held_swir, held_window, strict=True)]
    overall, split = _overall(fitted, held_out), _by_phase_and_angle(fitted, held_out)

    variables = {}
    for power, (name, units) in enumerate(_UNITS.items()):
        variables[f"thermal_{name}"] = variable(
            (), overall.coefficients[power], units, f"{name} of L3.7 = a L10.8^2 + b L10.8 + c"
        )
        variables[f"thermal_split_{name}"] = variable(
            split.dims, split.coefficients[..., power], units, f"{name}, by phase and view angle"
        )
    to_reflectance = np.pi / release.solar_irradiance("swir37")
    for name, result in {"thermal": overall, "thermal_split": split}.items():
        by_bound, by_statistic = (*result.dims, "bound"), (*result.dims, "statistic")
        cost = statistics(result.held_out_errors * to_reflectance)
        variables |= {
            f"{name}_range": variable(by_bound, result.span, RADIANCE, "the 10.8 um radiances that were fitted"),
            f"{name}_residual": variable(by_statistic, result.residual, RADIANCE, "fit minus model, fitted runs"),
            f"{name}_held_out": variable(by_statistic, result.held_out, RADIANCE, "fit minus model, other runs"),
            f"{name}_cost": variable(("statistic",), cost, "1", "held-out error as 3.7 um reflectance, sun overhead"),
        }
    return variables
