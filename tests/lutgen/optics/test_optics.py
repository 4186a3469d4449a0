"""Our optics against miepython's own sums, and against tables that others computed."""

import miepython
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lutgen.kinds.load import load_inputs
from lutgen.optics.bulk import read_bulk_table
from lutgen.optics.crystal_phase import two_lobes
from lutgen.optics.mie import Mie, Spheres
from lutgen.optics.properties import ANGLES, COSINES, SOLID_ANGLE, moments_of
from lutgen.optics.rough import Rough
from lutgen.optics.sphere import coefficients
from lutgen.store.cache import Cache
from retrieval import InputError

BAUM = "optics/baum-general-habit-mixture_ice_scattering.nc"


@pytest.fixture(scope="module")
def droplets():
    return Mie("water", 0.1, Cache(None))


def albedo_and_g(model, wavelength, radii):
    optics = [model.optics(np.array([wavelength]), cer) for cer in radii]
    return np.array([[o.albedo[0], o.moments[0, 1]] for o in optics]).T


def test_a_narrow_distribution_is_one_sphere():
    index, x = 1.4 + 0.05j, 2 ** (2 + 0.5 / 64)
    ours = Spheres(Cache(None)).average(index, 2 * np.pi, lambda r: np.isclose(r, x).astype(float))
    extinction, scattering, *_ = miepython.efficiencies_mx(index.conjugate(), x)
    np.testing.assert_allclose([ours["extinction"], ours["scattering"]], [extinction, scattering], rtol=1e-9)
    np.testing.assert_allclose(
        ours["phase"], miepython.i_unpolarized(index.conjugate(), x, COSINES, norm="4pi"), rtol=1e-5
    )


@pytest.mark.parametrize("index", [1.33 + 1e-9j, 1.37 + 0.004j, 0.95 + 0.3j, 1.75 + 0.45j])
@pytest.mark.parametrize("size", [0.01, 3, 100, 2500])
def test_coefficients_against_miepython(index, size):
    x = size * np.array([1, 1.4])
    for ours, sphere in zip(np.transpose(coefficients(index, x), (2, 0, 1)), x, strict=True):
        theirs = np.array(miepython.coefficients(index.conjugate(), sphere))
        padded = np.pad(theirs, ((0, 0), (0, ours.shape[1] - theirs.shape[1])))
        np.testing.assert_allclose(ours, padded, rtol=0, atol=1e-8 * np.abs(theirs).max())


def test_an_upgrade_computes_the_optics_again(tmp_path, monkeypatch):
    def entries():
        Mie("water", 0.1, Cache(tmp_path)).efficiencies(11, 2)
        return sum(path.is_file() for path in tmp_path.rglob("*"))

    before = entries()
    assert entries() == before
    monkeypatch.setattr("lutgen.optics.mie.library_versions", lambda *names: dict.fromkeys(names, "99"))
    assert entries() == 2 * before


def test_the_cloudbow_and_the_normalisation(droplets):
    phase = droplets.optics(np.array([0.86]), 12).phase[0]
    side = (ANGLES > 120) & (ANGLES < 165)
    assert 140 < ANGLES[side][phase[side].argmax()] < 144
    assert phase @ SOLID_ANGLE == pytest.approx(1, abs=2e-4)


@pytest.mark.parametrize(
    ("wavelengths", "limits"), [((0.86, 1.61, 2.2, 3.75), (0.01, 0.002, 0.015)), ((11,), (0.12, 0.06, 0.01))]
)
def test_mie_against_ecrad(data, wavelengths, limits, figure):
    """Its volume-mean radius is 1.2 effective radii, so its effective variance is 0.2."""
    table, model = xr.load_dataset(data / "optics/mie_droplet_scattering.nc"), Mie("water", 0.2, Cache(None))
    misses = []
    for wavelength in wavelengths:
        for cer in (5, 10, 20):
            row = table.sel(effective_radius=cer * 1e-6, wavenumber=1e4 / wavelength, method="nearest")
            exact = 1e4 / float(row["wavenumber"])
            (albedo,), (g,) = albedo_and_g(model, exact, [cer])
            extinction = 0.75 * model.efficiencies(exact, cer)["extinction"] / (1000 * cer * 1e-6)
            theirs = [
                float(row[name])
                for name in ("mass_extinction_coefficient", "single_scattering_albedo", "asymmetry_factor")
            ]
            misses.append([extinction / theirs[0] - 1, albedo - theirs[1], g - theirs[2]])
    worst = np.abs(misses).max(axis=0)
    figure(
        "Mie against ecRad's droplets at {}: worst extinction {:.1%}, albedo {:.4f}, g {:.4f}".format(
            wavelengths, *worst
        )
    )
    assert (worst < limits).all()


@pytest.mark.parametrize(
    ("phase", "radii", "limits"), [("water", (4, 30), (0.01, 0.02)), ("ice", (10, 30), (0.01, 0.04))]
)
def test_against_modis_collection_6_at_3_7(data, droplets, phase, radii, limits, figure):
    fits = pd.read_csv(data / "optics/modis_c6_fits.csv").query(f"phase == '{phase}' and wavelength_um == 3.7")
    fits = fits[fits.re_um.between(*radii)]
    ours = albedo_and_g(droplets if phase == "water" else Rough(1, 0.5), 3.75, fits.re_um)
    worst = np.abs(ours - fits[["ssa", "g"]].to_numpy().T).max(axis=1)
    figure(f"{phase} against the MODIS C6 fits at 3.75 µm: worst albedo {worst[0]:.4f}, g {worst[1]:.4f}")
    assert (worst < limits).all()


def test_rough_ice_against_baum(data, figure):
    """Another habit mixture, so only loosely: Baum's scatters more forward."""
    baum, rough = read_bulk_table(data / BAUM), Rough(1, 0.5)
    misses = [
        albedo_and_g(rough, w, (10, 20, 40)) - albedo_and_g(baum, w, (10, 20, 40)) for w in (0.65, 1.61, 2.2, 3.75)
    ]
    worst = np.abs(misses).max(axis=(0, 2))
    figure(f"rough ice against Baum's mixture: worst albedo {worst[0]:.3f}, g {worst[1]:.3f}")
    assert (worst < 0.07).all()
    assert albedo_and_g(rough, 0.65, [30])[1] == pytest.approx(0.75, abs=0.01)


def test_the_approximate_phase_function_keeps_the_tables_g(data):
    row = xr.load_dataset(data / BAUM).sel(effective_radius=25e-6, wavenumber=6200, method="nearest")
    optics = read_bulk_table(data / BAUM).optics(np.array([1e4 / float(row["wavenumber"])]), 25)
    assert optics.moments[0, 1] == pytest.approx(float(row["asymmetry_factor"]), abs=1e-5)
    np.testing.assert_allclose(moments_of(optics.phase), optics.moments, atol=1e-5)


def own_table(path, moments=None, g=0.7):
    ones, dims = np.ones((2, 2)), ("effective_radius", "wavenumber")
    values = {"mass_extinction_coefficient": 50, "single_scattering_albedo": 0.9, "asymmetry_factor": g}
    table = xr.Dataset(
        {k: (dims, v * ones) for k, v in values.items()}, {dims[0]: [1e-5, 4e-5], dims[1]: [500.0, 25000.0]}
    )
    if moments is not None:
        table["legendre_moments"] = ((*dims, "order"), ones[..., None] * moments)
    table.to_netcdf(path, engine="h5netcdf")
    return path


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("with_factor", [False, True])
def test_a_tables_legendre_moments(tmp_path, first, with_factor):
    order = np.arange(first, 90)
    optics = read_bulk_table(own_table(tmp_path / "t.nc", 0.7**order * (2 * order + 1) ** with_factor)).optics(
        np.array([1.0]), 20
    )
    np.testing.assert_allclose(optics.phase[0], 0.51 / (1.49 - 1.4 * COSINES) ** 1.5, rtol=1e-6)


def test_a_table_sets_the_radii_and_is_not_extrapolated(tmp_path):
    path = own_table(tmp_path / "t.nc")
    assert load_inputs("coms", {"particles.ice.model": path}).recipe.particles["ice"].cer == (10, 40)
    with pytest.raises(InputError, match="spans radii of 10 to 40"):
        load_inputs("coms", {"particles.ice.model": path, "particles.ice.cer": [5, 20]})
    with pytest.raises(InputError, match="asymmetry_factor"):
        read_bulk_table(own_table(path, g=np.nan))


@pytest.mark.parametrize("aspect_ratio", [0.02, 0.3, 1, 3, 50])
@pytest.mark.parametrize("distortion", [0, 0.5, 0.8])
def test_any_rough_crystal_has_a_positive_phase_function_with_the_published_g(aspect_ratio, distortion):
    wavelengths = np.geomspace(0.35, 4.3, 60)
    for cer in (1, 3, 10, 128):
        optics = Rough(aspect_ratio, distortion).optics(wavelengths, cer)
        plain = Rough(aspect_ratio, distortion, two_lobes, edge_effect=False).optics(wavelengths, cer)
        assert optics.phase.min() > 0
        np.testing.assert_allclose(optics.moments[:, :2], plain.moments[:, :2], atol=1e-9)
        np.testing.assert_allclose(moments_of(optics.phase)[:, :65], optics.moments[:, :65], atol=1e-6)
