"""Reading a user's own table of bulk optics, in the netCDF layout of ecRad, of libRadtran or of Baum et al. (2014)."""

import io
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import xarray as xr

from lutgen.optics.by_angle import PhaseByAngle
from lutgen.optics.table import BulkTable
from retrieval.errors import InputError
from retrieval.support.files import require_file
from retrieval.support.netcdf import open_netcdf

MAX_MB = 500
_EXTINCTION, _ALBEDO, _ASYMMETRY = (1e-30, np.inf), (0, 1 + 1e-6), (-0.999, 0.9999)  # the possible values
_ANY_ASYMMETRY = (-1, 1)  # beside a phase function, which is what counts
_SAME_ASYMMETRY = 0.01  # how far a table's g may be from that of its phase function
_IMAGERS_UM = (0.4, 15)
_WIDEST_STEP = 1.25  # from one wavelength of a spectrum to the next, where imagers measure


def read_bulk_table(path: Path) -> BulkTable:
    require_file(path, MAX_MB)
    with open_netcdf(path) as data:
        if data.nbytes > MAX_MB * 1e6:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_MB} MB.")
        try:
            return _table(data)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


@lru_cache(maxsize=2)
def bulk_table_from(content: bytes) -> BulkTable:
    engine = "h5netcdf" if content.startswith(b"\x89HDF") else "scipy"
    return _table(xr.load_dataset(io.BytesIO(content), engine=engine, decode_timedelta=False))


def _table(data: xr.Dataset) -> BulkTable:
    if "wavenumber" in data.variables and "effective_radius" in data.variables:
        return _ecrad(data)
    if "wavelen" in data.variables:
        return _libradtran(data)
    if "effective_diameter" in data.variables:
        return _baum(data)
    raise InputError(
        "not a known table of optics. It needs 'wavenumber' and 'effective_radius' (ecRad), "
        "'wavelen' and 'reff' (libRadtran), or 'wavelengths' and 'effective_diameter' (Baum)."
    )


def _ecrad(data: xr.Dataset) -> BulkTable:
    grid = _Grid(data, _axis(data, "effective_radius") * 1e6, 1e4 / _axis(data, "wavenumber"), "metres and cm-1")
    extinction = grid.values("mass_extinction_coefficient", _EXTINCTION)
    albedo, g = grid.values("single_scattering_albedo", _ALBEDO), grid.values("asymmetry_factor", _ASYMMETRY)
    values = np.stack([extinction, albedo, g], axis=-1)
    for name in map(str, data):
        if data[name].ndim == 3 and any(word in name.lower() for word in ("legendre", "moment", "pmom")):
            return grid.table(np.concatenate([values, _moments(grid.series(name).astype(float), g)], axis=-1))
    return grid.table(values)


def _libradtran(data: xr.Dataset) -> BulkTable:
    """Each entry has its own angles, `ntheta` of them. Of the phase matrix, only the first element is used."""
    data = data.isel(nphamat=0, missing_dims="ignore")
    grid = _Grid(data, _axis(data, "reff"), _axis(data, "wavelen"), "µm")
    angles = grid.series("theta")
    if "ntheta" in data:
        used = np.arange(angles.shape[-1]) < grid.values("ntheta", (2, angles.shape[-1]))[..., None]
        angles = np.where(used, angles, np.nan)
    g = grid.values("gg", _ANY_ASYMMETRY) if "gg" in data else None
    return _with_angles(grid, grid.values("ext", _EXTINCTION), grid.values("ssa", _ALBEDO), g, angles, "phase")


def _baum(data: xr.Dataset) -> BulkTable:
    """The effective diameter is 3/2 of volume over projected area, which is twice our radius."""
    grid = _Grid(data, _axis(data, "effective_diameter") / 2, _axis(data, "wavelengths"), "µm")
    extinction = grid.values("extinction_efficiency", _EXTINCTION)
    albedo, g = grid.values("single_scattering_albedo", _ALBEDO), grid.values("asymmetry_parameter", _ANY_ASYMMETRY)
    angles = _axis(data, "phase_angles").values
    angles = np.broadcast_to(angles, (*g.shape, angles.size))
    return replace(_with_angles(grid, extinction, albedo, g, angles, "p11_phase_function"), medium="ice")


def _axis(data: xr.Dataset, name: str) -> xr.DataArray:
    if name not in data.variables or data[name].ndim != 1 or not data[name].size:
        raise InputError(f"'{name}' is missing, or is not a list of numbers.")
    return data[name].astype(float)


class _Grid:
    """A file's radii and wavelengths in µm. It hands out variables as [radius, wavelength], both increasing."""

    def __init__(self, data: xr.Dataset, radii: xr.DataArray, wavelengths: xr.DataArray, units: str) -> None:
        self.data, self._dims = data, (radii.dims[0], wavelengths.dims[0])
        self._order = np.ix_(np.argsort(radii.values), np.argsort(wavelengths.values))
        self.radii, self.wavelengths = np.sort(radii.values), np.sort(wavelengths.values)
        distinct = (np.diff(self.radii) > 0).all() and (np.diff(self.wavelengths) > 0).all()
        if not (distinct and 0.01 < self.radii[0] <= self.radii[-1] < 1e4 and 0 < self.wavelengths[0] < 100):
            raise InputError(f"give distinct values of '{radii.name}' and '{wavelengths.name}', in {units}.")

    def values(self, name: str, possible: tuple[float, float]) -> np.ndarray:
        values = self._sorted(name, rank=2).astype(float)
        if not (np.isfinite(values) & (values >= possible[0]) & (values <= possible[1])).all():
            raise InputError(f"'{name}' has missing or impossible values.")
        return values

    def series(self, name: str) -> np.ndarray:
        """A variable with a third axis, of angles or moments."""
        return self._sorted(name, rank=3)

    def table(self, values: np.ndarray) -> BulkTable:
        title, medium = str(self.data.attrs.get("title", "untitled")), str(self.data.attrs.get("medium", ""))
        return BulkTable(title, medium, self.radii, self.wavelengths, values)

    def _sorted(self, name: str, rank: int) -> np.ndarray:
        if name not in self.data or self.data[name].ndim != rank or not set(self._dims) <= set(self.data[name].dims):
            raise InputError(
                f"'{name}' is missing or misshapen. It needs {rank} axes, with {self._dims[0]} and {self._dims[1]}."
            )
        return self.data[name].transpose(*self._dims, ...).values[self._order]


def _with_angles(
    grid: _Grid, extinction: np.ndarray, albedo: np.ndarray, g: np.ndarray | None, angles: np.ndarray, name: str
) -> BulkTable:
    """`name` is the phase function's variable. A `g` that the file gives is only checked against it."""
    phase = grid.series(name)
    if phase.shape != angles.shape:
        raise InputError(f"'{name}' has {phase.shape[-1]} values for {angles.shape[-1]} angles.")
    by_angle = PhaseByAngle(angles, phase)
    asymmetry = by_angle.asymmetry()
    if g is not None and np.abs(asymmetry - g).max() > _SAME_ASYMMETRY:
        worst = np.unravel_index(np.abs(asymmetry - g).argmax(), g.shape)
        raise InputError(
            f"at {grid.wavelengths[worst[1]]:g} µm and a radius of {grid.radii[worst[0]]:g} µm the asymmetry is given "
            f"as {g[worst]:.3f}, but '{name}' has {asymmetry[worst]:.3f}. Its angles must resolve the forward peak."
        )
    band_means = bool(grid.data.attrs.get("band_means")) or _too_sparse_for_a_spectrum(grid.wavelengths)
    table = grid.table(np.stack([extinction, albedo, asymmetry], axis=-1))
    return replace(table, by_angle=by_angle, band_means=band_means)


def _too_sparse_for_a_spectrum(wavelengths: np.ndarray) -> bool:
    relevant = (wavelengths[1:] > _IMAGERS_UM[0]) & (wavelengths[:-1] < _IMAGERS_UM[1])
    steps = wavelengths[1:] / wavelengths[:-1]
    return wavelengths.size == 1 or bool((steps[relevant] > _WIDEST_STEP).any())


def _moments(given: np.ndarray, g: np.ndarray) -> np.ndarray:
    """Tables start at order 0 or 1, with or without the factor 2l + 1. The asymmetry tells which."""
    if not np.allclose(given[..., 0], 1, atol=1e-3):
        given = np.concatenate([np.ones_like(given[..., :1]), given], axis=-1)
    for moments in (given, given / (2 * np.arange(given.shape[-1]) + 1)):
        if moments.shape[-1] > 2 and np.allclose(moments[..., 1], g, atol=5e-3) and np.abs(moments).max() < 1.001:
            return moments / moments[..., :1]
    raise InputError("the first Legendre moment is neither the asymmetry factor nor three times it.")
