"""Tables for bands of any name and wavelength, and for a station's profile."""

from pathlib import Path

import numpy as np
import pytest
from support import MICRO, run, write_yaml

from lutgen.atmosphere import read_profile
from lutgen.engines.native.referee import side_by_side
from lutgen.engines.sbdart.decks import Spectrum
from lutgen.kinds.load import load_inputs
from lutgen.planning.models import Models
from retrieval import InputError
from retrieval.roles import role_of, roles_of

DATA = Path(__file__).parents[2] / "data" / "bands"
STATION = DATA / "station_profile.csv"
CENTRES = {"ir133": 13.3, "B13": 10.4, "ir108": 11.2, "m_4": 4.05, 5: 0.91}


@pytest.fixture
def sensor(tmp_path):
    bands = {name: {"wavelength_um": centre} for name, centre in CENTRES.items()}
    return write_yaml(tmp_path / "odd.yaml", {"name": "odd", "bands": {str(k): v for k, v in bands.items()}})


def test_the_window_roles_leave_no_gap():
    assert [role_of(centre) for centre in (7.35, 9.6, 11.49, 11.55, 13.3)] == [
        "wv73",
        "ir97",
        "ir108",
        "ir120",
        "ir133",
    ]
    assert roles_of(11.55) == ["ir120", "ir108"]


def test_wavelengths_decide_what_all_stands_for(sensor):
    clouds = load_inputs("coms", {"sensor": sensor, "bands": "all", "thermal.bands": "all"}).recipe
    assert (clouds.bands, clouds.thermal.bands) == (("5", "m_4"), ("m_4", "B13", "ir108", "ir133"))
    assert load_inputs("ahi-aerosol", {"sensor": sensor, "bands": "all"}).recipe.bands == ("5",)
    assert load_inputs("coms", {"sensor": sensor, "bands": [5]}).recipe.bands == ("5",)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"bands": ["B13"]}, "B13 has the wrong wavelength here: choose from 5, m_4"),
        ({"bands": [5], "thermal.bands": [5]}, "thermal.bands: 5 has the wrong wavelength"),
        ({"bands": ["m4"]}, "'m4' is neither a band of sensor odd nor a band role"),
        ({"bands": ["all", "m_4"]}, "either 'all' or a list"),
        ({"bands": ["a/b"]}, "cannot name a band"),
    ],
)
def test_a_band_that_cannot_serve_is_named(sensor, overrides, words):
    with pytest.raises(InputError, match=words):
        load_inputs("coms", {"sensor": sensor} | overrides)


def test_a_stations_heights_count_from_its_ground():
    profile = read_profile(STATION)
    assert (profile.height.tolist(), profile.pressure[0]) == ([0, 4.5, 11.5, 24.5], 955)
    assert any("starts at 0.5 km" in note for note in load_inputs("coms", {"atmosphere": STATION}).notes)


def test_every_band_gets_its_tables(build, tmp_path):
    (tmp_path / "more.yaml").write_text((DATA / "sensor_133.yaml").read_text() + "  5: {wavelength_um: 0.91}\n")
    thermal = {"bands": ["ir108", "ir133"], "cer": [8], "cot": [0, 64], "vza": [0]}
    thermal |= {"cloud_temperature": [220], "ground_temperature": [285]}
    recipe = MICRO | {"name": "any-band", "bands": [5], "thermal": thermal}
    release = build(recipe, sensor=tmp_path / "more.yaml", atmosphere=STATION)

    assert release.bands == ("5",)
    assert release.table("gas")["band"].values.tolist() == ["5", "swir37", "ir108", "ir133"]
    assert release.table("gas")["pressure"].max() == 955
    emissivity = release.table("cloud_water")["emissivity"].sel(emissive_band="ir133", cot=8, vza=0)
    assert (emissivity > 0.95).all()
    seen = release.table("thermal")["brightness_temperature"].squeeze()
    window, co2 = seen.sel(cot=0).values
    assert co2 + 5 < window < 285
    np.testing.assert_allclose(seen.sel(cot=64), 220, atol=1.5)

    assert "ir133" in run("lutgen", "show", release.folder).out
    traced = run("lutgen", "show", release.folder, "--node", "band=5,phase=water,cer=8,cot=2,sza=30")
    assert "cloud_water.5/" in traced.out
    assert run("lutgen", "export", release.folder, "-o", tmp_path / "flat").status == 0
    assert any("Rad_5" in path.read_text() for path in (tmp_path / "flat").iterdir())


@pytest.fixture(scope="module")
def absorbing(tmp_path_factory):
    """Bands in water vapour's lines and at the edge of CO₂'s, with SBDART's own particles, which cost no time."""
    bands = {"cirrus14": {"limits_um": [1.36, 1.40]}, "swir37": {"limits_um": [3.6, 4.25]}}
    sensor = write_yaml(tmp_path_factory.mktemp("sensor") / "dark.yaml", {"name": "dark", "bands": bands})
    particles = {"water": {"model": "sbdart"}, "ice": {"model": "sbdart"}}
    return Models(load_inputs("coms", {"sensor": sensor, "bands": "all", "particles": particles}))


@pytest.mark.parametrize(("band", "phase"), [("cirrus14", "water"), ("cirrus14", "ice"), ("swir37", "ice")])
def test_absorbing_bands_meet_the_spectral_tolerance(absorbing, band, phase, figure):
    engine, recipe = absorbing.native, absorbing.inputs.recipe

    def reflectance(nodes):
        optics = engine.optics(band, phase, 14, nodes.wavelengths)
        solutions = nodes.solutions(optics, 8, [0, 0.25, 1, 8, 100], ([10, 40, 80], [0, 70, 80], [20, 170]))
        return sum(weight * np.array([solution.over(0), solution.over(0.3)]) for weight, solution in solutions)

    few, every = engine.nodes(band, phase), engine.all_terms(Spectrum.of(absorbing.inputs.sensor.bands[band]), phase)
    exact = reflectance(every)
    worst = np.max(np.abs(reflectance(few) - exact) / np.maximum(exact, recipe.spectral_floor))
    figure(f"spectral nodes, {band} {phase}: {few.weights.size} of {every.weights.size}, worst {worst:.3%}")
    assert few.weights.size < every.weights.size / 2
    assert worst < recipe.spectral_tolerance


def test_the_solver_matches_sbdart_where_vapour_hides_the_cloud(absorbing):
    engine, spectrum = absorbing.native, Spectrum.at(1.3721)
    optics = engine.model("cirrus14", "water").optics(spectrum.wavelengths, 10)
    column, angles = engine.column("water", 10, 8), ([40], [0, 40, 75], [0, 180])
    floor = engine.nodes("cirrus14", "water").floor
    ours, theirs = side_by_side(absorbing.sbdart, column, spectrum, optics, 16, angles, 0, True, floor)
    assert theirs.max() < 0.003
    np.testing.assert_allclose(ours, theirs, rtol=1e-3)
