"""Each recorded fault of Streamer is refused or corrected. tests/data/streamer/README.md lists the recordings."""

import json
import sys
import zipfile
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from replay_streamer import RECORDINGS
from support import MICRO, run, script, write_yaml

import lutgen
from lutgen.engines.cases import Cloud, Sweep
from lutgen.engines.runner import OutputError
from lutgen.engines.streamer import decks, output
from lutgen.engines.streamer.channels import read_channels
from lutgen.engines.streamer.comparison import compare
from lutgen.engines.streamer.limits import require_possible
from lutgen.engines.thermal import StreamerThermal
from lutgen.kinds.load import load_inputs, resolve
from lutgen.kinds.registry import plan_for
from lutgen.kinds.study.plan import sweeps
from lutgen.kinds.study.recipe import PRESETS
from lutgen.planning.models import Models
from lutgen.sensors.sensor import Sensor
from retrieval import InputError, open_release
from retrieval.radiometry import Band

MORE = RECORDINGS / "more"
CASES = {case["name"]: case for case in json.loads((MORE / "cases.json").read_text())}
OLD = {"templates": RECORDINGS / "format_1_templates"}
AS_FORMAT_1 = OLD | {"streamer_corrections": False}
# The flat bands of the recordings, by channel number.
SENSORS = {
    "coms-mi": {2: ("swir37", 3.5, 4.0), 4: ("ir108", 10.3, 11.3)},
    "abi": {7: ("swir37", 3.8, 4.0)},
    "seviri": {4: ("swir37", 3.48, 4.36)},
}
STREAMER = MICRO | {"name": "by-streamer", "thermal_engine": "streamer", "thermal": {}}
STUDY = {"kind": "phase-study", "name": "study", "sensor": "coms-mi", "thermal_engine": "streamer"}


def flat(low, high):
    return Band(np.array([low, high]), np.ones(2))


def case(name, **overrides):
    """The models and the sweep of a recording."""
    channels = SENSORS[CASES[name]["sensor"]]
    entries = [channels.get(number, (f"unused{number}", 0.6, 0.7)) for number in range(1, max(channels) + 1)]
    sensor = Sensor("recorded", {band: flat(low, high) for band, low, high in entries})
    inputs = load_inputs("coms", {"thermal_engine": "streamer"} | overrides)
    given = CASES[name]["sweep"]
    sweep = Sweep(**given | {"clouds": tuple(Cloud(**cloud) for cloud in given["clouds"])})
    return Models(replace(inputs, sensor=sensor)), sweep


def text(name, suffix):
    return (MORE / f"{name}.{suffix}").read_text()


def recorded_deck(name):
    return {"case.inp": text(name, "inp"), "bands.wts": text(name, "wts")}


def recorded_output(name):
    return {"stdout": text(name, "stdout"), "case.out": text(name, "out")}


def kelvin_from(name, **overrides):
    """What the engine makes of a recording, given the recorded deck's own answer, as [row, vza]."""
    models, sweep = case(name, **overrides)
    sensor = models.inputs.sensor
    recorded = SimpleNamespace(
        sensor=sensor,
        corrections=models.inputs.recipe.streamer_corrections,
        of=lambda sweep: [(sweep, recorded_deck(name))],
    )
    runner = SimpleNamespace(run=lambda deck, read: read(recorded_output(name)))
    radiances = StreamerThermal(runner, recorded).emit(sweep)
    by_band = [sensor.bands[band].brightness_temperature(radiances[i]) for i, band in enumerate(sweep.bands)]
    return np.reshape(by_band, (-1, len(sweep.vza)))


def refusals(models, sweep):
    return require_possible([sweep], models.inputs.sensor, models.templates, models.inputs.recipe.streamer_corrections)


@pytest.mark.parametrize("name", ["warm_cloud_listed", "emissivity"])
def test_the_engine_writes_the_recorded_deck(name):
    models, sweep = case(name)
    assert models.streamer_decks.of(sweep) == [(sweep, recorded_deck(name))]
    assert refusals(models, sweep) == []


@pytest.mark.parametrize("name", ["abi_37_centre", "long_list_continued"])
def test_but_for_the_listed_levels_it_writes_the_other_mended_decks(name):
    """These recordings mend one fault each, so their clouds are not isothermal."""
    models, sweep = case(name)
    assert decks.render(models.templates, sweep, models.inputs.sensor) == recorded_deck(name)
    _, cloudy = models.streamer_decks.of(sweep)[-1]
    assert cloudy["bands.wts"] == text(name, "wts")
    assert cloudy["case.inp"].count(", \\\n") == text(name, "inp").count(", \\\n")
    assert "1 1 1 1 2 5 4 ;" in cloudy["case.inp"]


@pytest.mark.parametrize("name", [name for name in CASES if not CASES[name]["edited"]])
def test_format_1_keeps_its_decks_and_is_warned(name):
    models, sweep = case(name, **AS_FORMAT_1)
    assert models.streamer_decks.of(sweep) == [(sweep, recorded_deck(name))]
    assert "may be wrong by 10 K" in refusals(models, sweep)[0]


def test_format_1_keeps_its_temperatures(tmp_path, micro):
    printed = np.loadtxt(MORE / "abi_37_wrong.out")[:, :2:-1]
    np.testing.assert_allclose(kelvin_from("abi_37_wrong", **AS_FORMAT_1), printed, atol=1e-6)
    recipe = write_yaml(tmp_path / "recipe.yaml", STREAMER | {"kind": "clouds"})
    assert load_inputs(recipe).recipe.streamer_corrections
    (tmp_path / "manifest.json").write_text(json.dumps(micro.manifest | {"format_version": 1}))
    assert not load_inputs(recipe).recipe.streamer_corrections


@pytest.mark.parametrize("name", ["abi_37_vacuum", "seviri_39_vacuum"])
def test_a_black_body_reads_its_own_temperature(name):
    assert abs(np.loadtxt(MORE / f"{name}.out")[-1] - 290) > 3
    assert kelvin_from(name).item() == pytest.approx(290, abs=0.02)


@pytest.mark.parametrize("name", ["warm_cloud_listed", "abi_37_centre", "abi_37_wrong"])
def test_corrected_temperatures_agree_with_sbdart(name, figure):
    worst = np.abs(kelvin_from(name) - CASES[name]["sbdart_bt"]).max()
    figure(f"Streamer against SBDART, {name} with the exact inversion: worst {worst:.2f} K")
    assert worst < 1.6


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("warm_cloud_wrong", "warned"),
        ("abi_37_wrong", "warned"),
        ("seviri_39", "warned"),
        ("radius_out_of_range", "warned"),
        ("warm_cloud_listed", "passed"),
        ("abi_37_centre", "passed"),
    ],
)
def test_the_comparison_tells_faults_from_mended_runs(name, status):
    differences = kelvin_from(name, **AS_FORMAT_1) - CASES[name]["sbdart_bt"]
    rows = [{"row": row} for row in range(len(differences))]
    assert compare({"all": differences}, rows, CASES[name]["sweep"]["vza"])["status"] == status


@pytest.mark.parametrize(
    ("name", "overrides", "words"),
    [
        ("seviri_39", {}, "band swir37: 32% of its response .* CO₂"),
        ("radius_out_of_range", {}, "water span 3 to 55 µm, not 2, 60, 128"),
        ("warm_cloud_wrong", OLD, "does not list `levels`"),
        ("long_list_cut", OLD, "Streamer would cut it"),
    ],
)
def test_what_cannot_be_corrected_is_refused(name, overrides, words):
    with pytest.raises(InputError, match=words):
        refusals(*case(name, **overrides))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cer": [4], "clouds": (Cloud("ice", 4, 1, 9, 1),)}, "ice span 5 to 90 µm, not 4"),
        ({"vza": range(21)}, "20 view angles, not 21"),
        ({"vza": [0, 0.5]}, "same cosine"),
        ({"cot": range(101)}, "100 values, not 101"),
        ({"cot": [1000]}, "up to 999"),
        ({"bands": ["unused1"]}, "band unused1: .* does not fit"),
    ],
)
def test_other_limits(change, words):
    models, sweep = case("emissivity")
    with pytest.raises(InputError, match=words):
        refusals(models, replace(sweep, **change))


def test_a_study_is_refused_before_any_run(tmp_path):
    bands = {"wv67": {"limits_um": [5.35, 7.15]}, "ir108": {"limits_um": [9.8, 11.8]}}
    write_yaml(tmp_path / "wide.yaml", {"name": "wide", "bands": bands})
    study = STUDY | {"sensor": "wide.yaml"}
    with pytest.raises(InputError, match=r"band wv67: .* 24 of Streamer's bands"):
        plan_for(resolve(study | PRESETS["global"], "study", lambda _: tmp_path))


@pytest.mark.parametrize("preset", PRESETS)
def test_the_presets_are_possible(preset, tmp_path):
    assert plan_for(resolve(STUDY | PRESETS[preset], "study", lambda _: tmp_path)).check


def test_a_study_is_compared_with_sbdart(tmp_path):
    """SBDART fills Streamer's stages, and one band is then made 5 K warmer."""
    grid = {"cer": {"water": [8, 16], "ice": [16]}, "cot": [1, 5], "overlap_cot": {"ice": [1], "water": [1, 5]}}
    inputs = resolve(STUDY | PRESETS["atbd"] | grid | {"streams": 4}, "study", lambda _: tmp_path)
    plan, models, band = plan_for(inputs), Models(inputs), inputs.sensor.bands["ir108"]
    results = {}
    for name, sweep in sweeps(inputs).items():
        radiance, index = models.sbdart_thermal.emit(sweep), sweep.bands.index("ir108")
        radiance[index] = band.radiance(band.brightness_temperature(radiance[index]) + 5)
        stage = plan.stage(f"sbdart_for_streamer.{name}")
        samples = [stage.compute(models, **stage.case(i))["radiance"] for i in range(stage.size)]
        results |= {name: {"radiance": radiance}, stage.name: {"radiance": np.array(samples)}}
    check = plan.check(None, results)["streamer"]
    worst = {name: figures["worst"] for name, figures in check["difference_k"].items()}
    assert worst == pytest.approx({"wv67": 0, "ir108": 5, "ir120": 0}, abs=1e-6)
    assert [warning.split(":")[0] for warning in check["warnings"]] == ["ir108"]


def test_a_cut_list_and_warnings_are_read():
    models, sweep = case("long_list_cut")
    loops = decks.loops(sweep, models.inputs.sensor)
    with pytest.raises(OutputError, match="34 whole rows where 40"):
        output.temperatures(recorded_output("long_list_cut"), loops, 1)
    assert output.temperatures(recorded_output("long_list_continued"), loops, 1).shape == (40, 1)
    warnings = output.warnings(recorded_output("radius_out_of_range"))
    assert set(warnings) == {"Streamer: Droplet Re not in recommended range"}


@pytest.mark.parametrize(("lines", "words"), [("2 106 106 0.85\n2683\n833", "scan angles"), ("2 106 106 1", "central")])
def test_band_weights_from_a_faulty_template(lines, words):
    with pytest.raises(InputError, match=words):
        read_channels(f"A title\n{lines}\n")


def test_clear_sky_is_not_warmed_by_a_cloud_of_no_thickness():
    models, sweep = case("warm_cloud_listed")
    (clear, clear_deck), (cloudy, cloudy_deck) = models.streamer_decks.of(replace(sweep, cot=[0, 4]))
    assert (clear.cot, cloudy.cot, cloudy_deck) == ([0], [4], recorded_deck("warm_cloud_listed"))
    assert "\n0 1013 257.1 " in clear_deck["case.inp"]


def test_a_dry_run_of_writing_decks_needs_no_streamer(tmp_path):
    recipe = write_yaml(tmp_path / "r.yaml", STREAMER)
    arguments = ("lutgen", "build", recipe, "--store", tmp_path / "store", "--dry-run", "--write-decks", tmp_path / "d")
    report = run(*arguments, "--json").json()
    assert (report["runs"] > 0, report["id"], list(tmp_path.iterdir())) == (True, None, [recipe])
    refused = run(*arguments, "--set", "thermal.cer=[2, 8]")
    assert (refused.status, "3 to 55 µm, not 2" in refused.err) == (2, True)


# A faulty model: it warns, and gives 280 K for every case.
ALWAYS_280 = r"""
import itertools, re
deck = open("case.inp").read()
loops = re.findall(r"=(\[.*?\]|[\d.]+)", deck.split("REPLACE")[1])
with open("case.out", "w") as out:
    for row in itertools.product(*(loop.strip("[]").split(",") for loop in loops)):
        print(*row, *[280] * deck.count("sattb"), file=out)
print(" WARNING >>> Droplet Re not in recommended range  \n Streamer: Done.")
"""


def test_a_wrong_streamer_does_not_pass_in_silence(tmp_path, store):
    (tmp_path / "faulty.py").write_text(ALWAYS_280)
    faulty = script(tmp_path / "streamer", f'exec "{sys.executable}" -S "{tmp_path / "faulty.py"}"').path
    grid = {"bands": ["ir108"], "cer": [8, 16], "cot": [0, 64], "cloud_temperature": [240], "ground_temperature": [280]}
    recipe = write_yaml(tmp_path / "r.yaml", STREAMER | {"thermal": grid | {"vza": [0, 40]}})
    release = open_release(lutgen.build(recipe, store, cores=1, streamer=faulty, quiet=True))

    figures = release.manifest["checks"]["streamer"]["difference_k"]["ir108"]
    assert figures["worst"] == pytest.approx(280 - 240, abs=1)
    assert figures["worst_at"]["cot"] == 64
    for shown in (
        "\n".join(release.manifest["warnings"]),
        run("lutgen", "show", release.folder).out,
        (release.folder / "report.html").read_text(),
    ):
        assert "Streamer: Droplet Re not in recommended range" in shown
        assert f"ir108: Streamer differs from SBDART by up to {figures['worst']:.1f} K" in shown
    with zipfile.ZipFile(release.folder / "runs.zip") as runs:
        assert sum(name.endswith("case.inp") for name in runs.namelist()) == 2
