"""Tables with a phase function by angle, in each layout. They hold Henyey-Greenstein functions, which are known."""

import json

import numpy as np
import pytest
import xarray as xr

from lutgen.engines.native.particles import describe
from lutgen.kinds.load import load_inputs
from lutgen.optics.bulk import read_bulk_table
from lutgen.optics.mie import Mie
from lutgen.optics.properties import henyey_greenstein
from lutgen.planning.models import Models
from retrieval import InputError

THETA = np.linspace(0, 180, 1801)
SPECTRUM = np.geomspace(0.5, 4.2, 14)
RADII = np.array([10.0, 40.0])


def entries(wavelengths):
    """Extinction, albedo, g and the phase function, as [wavelength, radius]."""
    ones = np.ones((wavelengths.size, RADII.size))
    g = ones * [0.6, 0.8]
    phase = (1 - g[..., None] ** 2) / (1 + g[..., None] ** 2 - 2 * g[..., None] * np.cos(np.radians(THETA))) ** 1.5
    return ones * (2 + wavelengths[:, None]), 1 - 0.05 * ones * wavelengths[:, None], g, phase


def libradtran(wavelengths=SPECTRUM):
    """From 180° down, with netCDF's default fill value after the last angle, and a second matrix element."""
    extinction, albedo, _, phase = entries(wavelengths)
    theta, phase = (
        np.pad(np.stack([values, -values], axis=2)[..., ::-1], [(0, 0)] * 3 + [(0, 5)], constant_values=9.97e36)
        for values in (np.broadcast_to(THETA, phase.shape), phase)
    )
    dims = ("nlam", "nreff", "nphamat", "nthetamax")
    variables = {"wavelen": ("nlam", wavelengths), "reff": ("nreff", RADII), "ext": (dims[:2], extinction)}
    variables |= {"ssa": (dims[:2], albedo), "theta": (dims, theta), "phase": (dims, phase)}
    return xr.Dataset(variables | {"ntheta": (dims[:3], np.full(theta.shape[:3], THETA.size, np.int32))})


def baum():
    extinction, albedo, g, phase = entries(SPECTRUM)
    dims = ("nScatAng", "nDeff", "nWaveLen")
    return xr.Dataset(
        {
            "wavelengths": ("nWaveLen", SPECTRUM),
            "effective_diameter": ("nDeff", 2 * RADII),
            "phase_angles": ("nScatAng", THETA),
            "extinction_efficiency": (dims[1:], extinction.T),
            "single_scattering_albedo": (dims[1:], albedo.T),
            "asymmetry_parameter": (dims[1:], g.T),
            "p11_phase_function": (dims, phase.T),
        }
    )


def saved(table, folder):
    table.to_netcdf(folder / "table.nc", engine="scipy")
    return folder / "table.nc"


def with_ice(path, **overrides):
    return load_inputs("coms", {"particles.ice.model": path, **overrides})


@pytest.mark.parametrize("layout", [libradtran, baum])
def test_a_spectrum_is_interpolated(tmp_path, layout):
    optics = read_bulk_table(saved(layout(), tmp_path)).optics(np.array([1.6]), 40)
    moments, phase = henyey_greenstein([0.8])
    np.testing.assert_allclose([optics.extinction[0], optics.albedo[0]], [3.6 / 2.55, 0.92])
    np.testing.assert_allclose(optics.phase, phase, rtol=2e-4)
    np.testing.assert_allclose(optics.moments, moments, atol=1e-4)


def test_an_emissive_band_beyond_the_table_gets_spheres_and_a_note(tmp_path):
    inputs = with_ice(saved(libradtran(), tmp_path))
    assert isinstance(Models(inputs).native.model("ir108", "ice"), Mie)
    assert not isinstance(Models(inputs).native.model("swir37", "ice"), Mie)
    assert any("does not reach" in note and "ir108" in note for note in inputs.notes)
    assert "ir108" in describe(inputs, "ice")


def test_band_means_are_never_interpolated(tmp_path):
    path = saved(libradtran(np.array([0.65, 3.75])), tmp_path)
    optics = Models(with_ice(path)).native.optics("swir37", "ice", 10, np.array([3.6, 3.9]))
    np.testing.assert_allclose(optics.extinction, 5.75 / 2.65)
    with pytest.raises(InputError, match=r"band means at 0.65, 3.75 µm, and misses swir16"):
        with_ice(path, sensor="abi", bands=["vis06", "swir16"])
    with pytest.raises(InputError, match=r"misses 0.55 µm"):
        with_ice(path, **{"particles.ice.band_means": False})


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda table: table.assign(phase_angles=np.radians(table.phase_angles)), "from 0 to 180 degrees"),
        (lambda table: table.assign(p11_phase_function=table.p11_phase_function - 1), "negative"),
        (lambda table: table.assign(asymmetry_parameter=table.asymmetry_parameter + 0.1), "forward peak"),
        (lambda table: table.assign(wavelengths=table.wavelengths * 1000), "in µm"),
        (lambda table: table.drop_vars("p11_phase_function"), "'p11_phase_function' is missing"),
        (lambda table: table.drop_vars("effective_diameter"), "not a known table"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, spoil, words):
    with pytest.raises(InputError, match=words):
        read_bulk_table(saved(spoil(baum()), tmp_path))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_folder_of_json_files(tmp_path, encoding):
    with pytest.raises(InputError, match="no band files"):
        with_ice(tmp_path)
    (tmp_path / "grid_ice.json").write_text(json.dumps({"ang_deg": THETA.tolist()}), encoding)
    for wavelength in (0.65, 3.75):
        values = (values[0].tolist() for values in entries(np.array([wavelength])))
        band = dict(zip(("qext", "ssa", "g", "pf"), values, strict=True))
        band |= {"wavelength_um": wavelength, "cer_um": RADII.tolist()}
        (tmp_path / f"ice_modis_{wavelength}.json").write_text(json.dumps(band), encoding)
    assert with_ice(tmp_path).files == with_ice(tmp_path).files
    optics = Models(with_ice(tmp_path)).native.optics("swir37", "ice", 10, np.array([3.8]))
    np.testing.assert_allclose(optics.phase, henyey_greenstein([0.6])[1], rtol=2e-4)
    (tmp_path / "ice_modis_cut.json").write_text('{"wavelength_um": 1.')
    with pytest.raises(InputError, match=r"ice_modis_cut.json: cannot be read"):
        with_ice(tmp_path)
