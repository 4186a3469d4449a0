"""A user's own table of bulk optics, in ecRad's netCDF layout."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import PchipInterpolator

from lutgen.optics.crystal_phase import PhaseForm, raisanen
from lutgen.optics.properties import MOMENTS, REFERENCE_UM, Optics, phase_of
from lutgen.optics.rough import diffraction_asymmetry
from lutgen.sensors.sensor import Sensor
from retrieval.errors import InputError
from retrieval.roles import EMISSIVE
from retrieval.support.files import require_file
from retrieval.support.netcdf import open_netcdf

MAX_MB = 500
_AXES = ("effective_radius", "wavenumber")
_BOUNDS = {
    "mass_extinction_coefficient": (1e-30, np.inf),
    "single_scattering_albedo": (0, 1 + 1e-6),
    "asymmetry_factor": (-0.999, 0.9999),
}


@dataclass(frozen=True, eq=False)
class BulkTable:
    title: str
    medium: str
    radii: np.ndarray  # µm
    wavelengths: np.ndarray  # µm, increasing
    values: np.ndarray  # [radius, wavelength, (extinction, albedo, asymmetry, then the moments from 0 if given)]
    phase_form: PhaseForm = raisanen  # for a table without moments

    def require_cover(self, phase: str, cer: Sequence[float], sensor: Sensor, bands: Sequence[str]) -> None:
        if ("water" if phase == "ice" else "ice") in self.medium.lower() and phase not in self.medium.lower():
            raise InputError(f"the table is for {self.medium}, not {phase}.")
        if cer[0] < self.radii[0] - 1e-3 or cer[-1] > self.radii[-1] + 1e-3:
            raise InputError(
                f"the table spans radii of {self.radii[0]:g} to {self.radii[-1]:g} µm. "
                f"Keep particles.{phase}.cer within them."
            )
        needed = {role: band.wavelength_um for role, band in sensor.bands.items() if role in (*bands, *EMISSIVE)}
        for role, span in (needed | {"0.55 µm, where cot is defined": np.array([REFERENCE_UM])}).items():
            if span[0] < self.wavelengths[0] * (1 - 1e-6) or span[-1] > self.wavelengths[-1] * (1 + 1e-6):
                raise InputError(
                    f"the table spans {self.wavelengths[0]:.4g} to {self.wavelengths[-1]:.4g} µm, and misses {role}."
                )

    def knots(self, wavelengths: np.ndarray) -> np.ndarray:
        return wavelengths

    def optics(self, wavelengths: np.ndarray, cer: float) -> Optics:
        """Linear in wavelength, and a monotone cubic in log radius."""
        position = np.interp(np.append(wavelengths, REFERENCE_UM), self.wavelengths, np.arange(self.wavelengths.size))
        below = np.minimum(position.astype(int), self.wavelengths.size - 2)
        share = (position - below)[:, None]
        spectra = (1 - share) * self.values[:, below] + share * self.values[:, below + 1]
        spectra[..., 0] /= spectra[:, -1:, 0]
        values = PchipInterpolator(np.log(self.radii), spectra[:, :-1])(np.log(cer))
        extinction, albedo, g, given = values[:, 0], np.minimum(values[:, 1], 1), values[:, 2], values[:, 3:]
        if not given.size:
            return Optics(extinction, albedo, *self.phase_form(albedo, g, diffraction_asymmetry(wavelengths, cer)))
        # What the last moment still holds is an unresolved forward peak, which the series must not try to draw.
        phase = phase_of(given - given[:, -1:])
        if phase.min() < 0:
            raise InputError(
                f"the Legendre moments of '{self.title}' give a negative phase function at {cer:g} µm. "
                "Give more moments, or none."
            )
        return Optics(extinction, albedo, np.pad(given, ((0, 0), (0, MOMENTS)), "edge")[:, :MOMENTS], phase)


def read_bulk_table(path: Path) -> BulkTable:
    require_file(path, MAX_MB)
    with open_netcdf(path) as data:
        if data.nbytes > MAX_MB * 1e6:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_MB} MB.")
        try:
            return _table(data)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def bulk_table_from(content: bytes) -> BulkTable:
    return _table(
        xr.load_dataset(io.BytesIO(content), engine="h5netcdf" if content.startswith(b"\x89HDF") else "scipy")
    )


def _table(data: xr.Dataset) -> BulkTable:
    for name in (*_AXES, *_BOUNDS):
        if name not in data.variables or set(data[name].dims) != ({name} if name in _AXES else set(_AXES)):
            raise InputError(
                f"'{name}' is missing or misshapen. A table has {', '.join(_BOUNDS)} over {' and '.join(_AXES)}."
            )
    data = data.sortby("effective_radius").sortby("wavenumber", ascending=False).transpose(*_AXES, ...)
    radii, wavelengths = (
        data["effective_radius"].values.astype(float) * 1e6,
        1e4 / data["wavenumber"].values.astype(float),
    )
    if not (
        0.01 < radii[0] < radii[-1] < 1e4
        and (np.diff(radii) > 0).all()
        and wavelengths.size > 1
        and (np.diff(wavelengths) > 0).all()
    ):
        raise InputError("give two or more distinct effective radii in metres, and wavenumbers in cm-1.")
    for name, (low, high) in _BOUNDS.items():
        if not ((data[name] >= low) & (data[name] <= high)).all():
            raise InputError(f"'{name}' has missing or impossible values.")
    values = np.stack([data[name].values.astype(float) for name in _BOUNDS], axis=-1)
    names = [
        name
        for name in data
        if data[name].ndim == 3 and any(word in str(name).lower() for word in ("legendre", "moment", "pmom"))
    ]
    if names:
        values = np.concatenate([values, _moments(data[names[0]].values.astype(float), values[..., 2])], axis=-1)
    return BulkTable(
        str(data.attrs.get("title", "untitled")), str(data.attrs.get("medium", "")), radii, wavelengths, values
    )


def _moments(given: np.ndarray, g: np.ndarray) -> np.ndarray:
    """Tables start at order 0 or 1, with or without the factor 2l + 1. The asymmetry tells which."""
    if not np.allclose(given[..., 0], 1, atol=1e-3):
        given = np.concatenate([np.ones_like(given[..., :1]), given], axis=-1)
    for moments in (given, given / (2 * np.arange(given.shape[-1]) + 1)):
        if moments.shape[-1] > 2 and np.allclose(moments[..., 1], g, atol=5e-3) and np.abs(moments).max() < 1.001:
            return moments / moments[..., :1]
    raise InputError("the first Legendre moment is neither the asymmetry factor nor three times it.")
