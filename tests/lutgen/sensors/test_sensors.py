"""Response files as agencies ship them and people save them."""

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import run, write_yaml

from lutgen import bundled
from lutgen.sensors.add import assign
from lutgen.sensors.responses import read_responses
from lutgen.sensors.sensor import load_sensor
from retrieval import InputError
from retrieval.radiometry import Band, planck

UNITS = {"µm": lambda w: w, "nm": lambda w: w * 1e3, "Å": lambda w: w * 1e4, "cm-1": lambda w: 1e4 / w}


def centres(files):
    return {a.role: a.response.band.centre_um for a in assign(files, None, {}) if a.role}


def test_himawari_from_four_formats(data, figure):
    other = data / "srf/other_formats"
    reference = centres(sorted(data.glob("srf/nwpsaf/*himawari*")))
    sets = [[other / "AHI_08_SpecResp.xlsx"], [other / "rsr_ahi_Himawari-8.h5"], sorted(other.glob("himawari8_*"))]
    found = [centres(files) for files in sets]
    assert [len(bands) for bands in (reference, *found)] == [14, 14, 14, 2]
    worst = max(abs(centre / reference[role] - 1) for bands in found for role, centre in bands.items())
    figure(f"Himawari-8 band centres from four formats: worst {worst:.4%} apart")
    assert worst < 1e-3


def test_roles_come_from_centres_not_file_numbers(data):
    roles = {a.response.label[-8:-4]: a.role for a in assign(sorted(data.glob("srf/nwpsaf/*mtsat*")), None, {})}
    assert roles == {"ch01": "ir108", "ch02": "ir120", "ch03": "wv67", "ch04": "swir37", "ch05": "vis06"}


def test_every_shipped_format_reads(data):
    other = data / "srf/other_formats"
    found = {path.name: read_responses(path)[0].band.centre_um for path in data.glob("srf/*/*")}
    assert found["01.amb.1pct.det"] == pytest.approx(found["modis_aqua_b01"], rel=1e-3)
    assert found["20.tv.1pct.det"] == pytest.approx(found["rtcoef_eos_2_modis_srf_ch20.txt"], rel=1e-3)
    assert list(centres(sorted(other.glob("NOAA*")))) == ["vis06", "swir37"]


@pytest.mark.parametrize("name", bundled.built_in("sensor"))
def test_built_in_sensors_are_marked_nominal(name):
    shown = run("lutgen", "sensor", "show", name, "--json").json()
    assert shown["nominal"]
    assert 1300 < shown["bands"]["vis06"]["solar_irradiance"] < 1700


@given(
    centre=st.sampled_from([0.47, 0.64, 0.86, 1.61, 3.75, 6.9, 11.0]),
    unit=st.sampled_from(list(UNITS)),
    marks=st.sampled_from([(" ", "."), ("\t", "."), (",", "."), (", ", "."), (";", "."), (";", ","), ("\t", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    peak=st.sampled_from([1, 100, 0.003]),
    form=st.sampled_from([".9g", ".9e"]),
    descending=st.booleans(),
    repeated=st.booleans(),
    titled=st.booleans(),
)
def test_any_way_of_saving_a_response(
    tmp_path_factory, centre, unit, marks, encoding, newline, peak, form, descending, repeated, titled
):
    wavelength, response = (
        centre * np.array([0.96, 0.98, 1, 1.02, 1.04]),
        peak * np.array([-0.004, 0.5, 1, 0.5, -0.004]),
    )
    rows = [
        marks[0].join(format(v, form).replace(".", marks[1]) for v in row)
        for row in zip(UNITS[unit](wavelength), response, strict=True)
    ]
    rows = (rows + rows[-1:] * repeated)[:: -1 if descending else 1]
    path = tmp_path_factory.mktemp("srf") / "band.csv"
    path.write_bytes(
        newline.join(["Channel 3, measured 2019"] * titled + [f"x ({unit}){marks[0]}response", *rows, ""]).encode(
            encoding
        )
    )
    assert read_responses(path)[0].band.centre_um == pytest.approx(centre, rel=1e-6)


@given(st.binary(max_size=200) | st.text('0123456789.,;e-+ \t\n"#*x', max_size=200).map(str.encode))
def test_any_bytes_give_a_band_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.mktemp("srf") / "band.txt"
    path.write_bytes(content)
    try:
        assert all(0.3 <= found.band.centre_um <= 20 for found in read_responses(path))
    except InputError as error:
        assert "band.txt" in str(error)


def test_an_ambiguous_unit_is_asked_for(tmp_path):
    (tmp_path / "b.txt").write_text("6300 0\n6400 1\n6500 0\n")
    arguments = ("lutgen", "sensor", "add", "s", tmp_path / "b.txt", "-o", tmp_path / "s.yaml")
    refused = run(*arguments)
    assert (refused.status, "--unit" in refused.err, "0.64 µm if in angstrom" in refused.err) == (2, True, True)
    assert "wv67" in run(*arguments, "--unit", "nm").out
    assert "--force" in run(*arguments, "--unit", "nm").err


@pytest.mark.parametrize(
    "text",
    [
        "# Wavelength (nm), response\n# measured at 4 cm-1 resolution\n820 0\n840 1\n860 0\n",
        "Relative response,Wavelength (um)\n0,0.82\n1,0.84\n0,0.86\n",
    ],
)
def test_headings_that_could_mislead(text, tmp_path):
    (tmp_path / "b.txt").write_text(text)
    arguments = ("lutgen", "sensor", "add", "s", tmp_path / "b.txt", "-o", tmp_path / "s.yaml")
    assert "takes centres of" in run(*arguments, "--prefer", "vis08=840").err
    (band,) = run(*arguments, "--json").json()
    assert (band["role"], band["centre_um"]) == ("vis08", pytest.approx(0.84))


def test_add_says_what_it_chose_and_reads_back_unchanged(tmp_path):
    files = [tmp_path / "a.txt", tmp_path / "b.txt"]
    for file, centre in zip(files, (10.35, 11.2), strict=True):
        x = np.linspace(centre - 1, centre + 1, 301)
        np.savetxt(file, np.column_stack([x, np.exp(-(((x - centre) / 0.2) ** 2))]))
    assert "ir108 goes to b.txt" in run("lutgen", "sensor", "add", "s", *files, "-o", tmp_path / "s.yaml").out
    saved, original = load_sensor(tmp_path / "s.yaml").bands["ir108"], read_responses(files[1])[0].band
    np.testing.assert_array_equal([saved.wavelength_um, saved.response], [original.wavelength_um, original.response])
    run("lutgen", "sensor", "add", "s", *files, "-o", tmp_path / "t.yaml", "--prefer", "ir108=10.4")
    shown = run("lutgen", "sensor", "show", tmp_path / "t.yaml", "--json", "--plot", tmp_path / "t.png").json()
    assert shown["bands"]["ir108"]["centre_um"] == pytest.approx(10.35)
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


def test_current_pyspectral_files_with_detectors(tmp_path):
    with h5py.File(tmp_path / "rsr.h5", "w") as file:
        file.attrs["band_names"] = ["M12"]
        for number, shift in ((1, 0), (2, 0.02)):
            file[f"M12/det-{number}/wavelength"] = np.array([3.6, 3.7, 3.8, np.nan]) + shift
            file[f"M12/det-{number}/wavelength"].attrs["scale"] = 1e-6
            file[f"M12/det-{number}/response"] = [0, 1, 0, np.nan]
    assert centres([tmp_path / "rsr.h5"]) == {"swir37": pytest.approx(3.71)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Number of data points:\n5\nWavenumber\n2600 0\n2650 1\n", "cut short"),
        ("3.6 0\n3.7 one\n3.8 0\n", "line 2"),
        ("3.6 -999\n3.7 1\n3.8 0\n", "fill values"),
        ("um,response\nNaN,0.0\n3.7,1\n3.8,0\n", "damaged one"),
        ("10.5 0\n10.8 1\n11.1 0\n", "List it under ir108"),
    ],
)
def test_a_bad_response_names_its_cause(tmp_path, text, words):
    (tmp_path / "b.txt").write_text(text)
    with pytest.raises(InputError, match=words):
        load_sensor(write_yaml(tmp_path / "s.yaml", {"name": "s", "bands": {"swir37": {"srf": "b.txt"}}}))


def test_planck_integrates_to_stefan_boltzmann_and_inverts():
    wavelengths = np.geomspace(0.5, 5000, 20000)
    assert np.pi * np.trapezoid(planck(wavelengths, 300), wavelengths) == pytest.approx(5.670374e-8 * 300**4, rel=1e-5)
    band, temperature = Band(np.array([3.5, 4.0]), np.ones(2)), np.array([180.3, 255.55, 330.1])
    fine = np.linspace(3.5, 4, 5001)
    np.testing.assert_allclose(
        band.radiance(temperature), np.trapezoid(planck(fine, temperature[:, None]), fine) / 0.5, rtol=2e-5
    )
    np.testing.assert_allclose(band.brightness_temperature(band.radiance(temperature)), temperature, atol=1e-6)
