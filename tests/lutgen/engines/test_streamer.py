"""Our Streamer decks and reader against real recordings, and SBDART against what Streamer printed."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import replay_streamer
from replay_streamer import RECORDINGS, fields
from support import MICRO, run, script, write_yaml

from lutgen.engines.cases import Cloud, Sweep
from lutgen.engines.runner import OutputError
from lutgen.engines.streamer import decks, output
from lutgen.engines.streamer.channels import Channel
from lutgen.engines.streamer.program import RUN_ALL, folder_name
from lutgen.kinds.clouds.tables import thermal
from lutgen.kinds.load import load_inputs
from lutgen.planning.models import Machine, Models
from retrieval import CheckError, InputError

BANDS = ["wv67", "ir108", "ir120"]
WATER = Sweep(
    BANDS,
    (Cloud("water", 10, 5, 6, 1),),
    [5, 8, 16, 32],
    [0, 0.2, 0.5, 1, 2, 3, 5, 10],
    [0, 30, 60],
    "midlatitude_summer",
    12,
    ground_emissivity=0.99,
)
SWEEPS = {
    "water_6km": WATER,
    "ice_10km": replace(WATER, clouds=(Cloud("ice", 10, 5, 10, 1),)),
    "ice_over_water": replace(
        WATER,
        clouds=(Cloud("ice", 30, 1, 10, 1), Cloud("water", 10, 5, 3, 1)),
        cer=[30],
        cot=[0.1, 1, 2, 5],
        lower_cot=[0.1, 1, 5, 20],
    ),
}


def models_with(streamer=None, **overrides):
    return Models(
        load_inputs("coms", {"thermal_engine": "streamer"} | overrides),
        machine=Machine(streamer=streamer and str(streamer)),
    )


def temperatures(models, sweep):
    return np.array(
        [
            models.inputs.sensor.bands[role].brightness_temperature(values)
            for role, values in zip(BANDS, models.emit(sweep), strict=True)
        ]
    )


def recorded(name):
    return np.loadtxt(RECORDINGS / f"{name}.out")[:, :2:-1].reshape(SWEEPS[name].shape)


def corrected(name):
    """The recording, less what Streamer's bands add to the temperature of a black body."""
    sensor = models_with().inputs.sensor
    channels = [Channel.of(sensor.bands[band], 1) for band in BANDS]
    return [channel.brightness_temperature(kelvin) for channel, kelvin in zip(channels, recorded(name), strict=True)]


@pytest.fixture
def replay(tmp_path):
    return script(tmp_path / "streamer", f'exec "{sys.executable}" "{replay_streamer.__file__}" "$1"').path


@pytest.fixture
def coms_mi(data, tmp_path):
    roles = ("vis06", "swir37", *BANDS)
    bands = {
        role: {"srf": str(data / f"srf/nwpsaf/rtcoef_coms_1_mi_srf_ch0{n}.txt")} for n, role in enumerate(roles, 1)
    }
    return write_yaml(tmp_path / "coms.yaml", {"name": "coms", "bands": bands})


@pytest.mark.parametrize("name", SWEEPS)
def test_our_decks_say_what_the_recorded_ones_say(name, replay):
    models = models_with(replay)
    ours = decks.render(models.templates, SWEEPS[name], models.inputs.sensor)["case.inp"]
    assert fields(ours) == fields((RECORDINGS / f"{name}.inp").read_text())
    np.testing.assert_allclose(temperatures(models, SWEEPS[name]), corrected(name), atol=1e-6)


def test_the_stand_in_answers_nothing_else(replay):
    with pytest.raises(CheckError, match="not recorded"):
        models_with(replay).emit(replace(WATER, ground_temperature=290))


def test_band_weights_from_the_real_responses(coms_mi):
    models = models_with(sensor=coms_mi)
    ours, theirs = (
        decks.render(models.templates, WATER, models.inputs.sensor)["bands.wts"],
        (RECORDINGS / "coms_mi.wts").read_text(),
    )
    for line, wanted in zip(ours.splitlines()[1:], theirs.splitlines()[1:], strict=True):
        np.testing.assert_allclose(
            np.array(line.split(), float), np.array(wanted.split(), float), atol=0.004, rtol=3e-5
        )


@pytest.mark.parametrize("name", SWEEPS)
def test_sbdart_agrees_with_the_recordings(name, coms_mi, figure):
    misses = temperatures(models_with(sensor=coms_mi, thermal_engine="sbdart"), SWEEPS[name]) - recorded(name)
    figure(f"SBDART against Streamer, {name}: mean {misses.mean():+.2f} K, worst {np.abs(misses).max():.2f} K")
    assert np.abs(misses).max() < 2.5


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("fault_one_value_list", str, "reported an error"),
        ("fault_tau_cut", str, "5.54 where 10 was asked: the cloud was cut"),
        ("water_6km", lambda text: text.replace("238.89", "******"), "overflowed"),
        ("water_6km", lambda text: text[:-39], "95 whole rows"),
        ("water_6km", lambda text: text[:-3], "95 whole rows"),
        ("water_6km", lambda text: text.replace("238.89", "  0.00"), "impossible"),
    ],
)
def test_faults_with_exit_status_zero(name, change, words):
    loops = {"channel": [3, 4, 5], "cldre1(1)": WATER.cer, "cldtau(1)": WATER.cot}
    loops = {"channel": [4, 5], "cldre1(1)": [32], "cldtau(1)": [5, 10]} if "tau" in name else loops
    files = {
        "stdout": (RECORDINGS / f"{name}.stdout").read_text(),
        "case.out": change((RECORDINGS / f"{name}.out").read_text()),
    }
    with pytest.raises(OutputError, match=words):
        output.temperatures(files, loops, 3)


def test_a_single_value_is_not_written_as_a_list():
    models = models_with()
    assert (
        "cldre1(1)=8,cldtau(1)=[1,2]"
        in decks.render(models.templates, replace(WATER, cer=[8], cot=[1, 2]), models.inputs.sensor)["case.inp"]
    )


def test_without_streamer_nothing_is_substituted(tmp_path):
    recipe = write_yaml(tmp_path / "r.yaml", MICRO | {"thermal_engine": "streamer", "thermal": {}})
    refused = run("lutgen", "build", recipe, "--store", tmp_path / "store")
    assert (refused.status, "--write-decks" in refused.err, (tmp_path / "store").exists()) == (2, True, False)
    assert run("lutgen", "build", recipe, "--write-decks", tmp_path / "decks").status == 0
    cloudy, clear = 5 * 3, 3  # by the temperatures of cloud and ground
    assert len(list(tmp_path.glob("decks/*/bands.wts"))) == cloudy + clear + MICRO["checks"]["samples"]
    assert "no output of Streamer yet" in run("lutgen", "build", recipe, "--streamer", tmp_path / "decks").err
    assert "with Streamer, choose from" in run("lutgen", "build", recipe, "--set", "atmosphere=us_standard").err


def test_outputs_are_collected_from_elsewhere(tmp_path, replay):
    deck = decks.render(models_with().templates, WATER, models_with().inputs.sensor)
    (folder := tmp_path / "decks" / folder_name(deck)).mkdir(parents=True)
    for name, text in (deck | {"../run.sh": RUN_ALL}).items():
        (folder / name).write_text(text)
    subprocess.run(["sh", tmp_path / "decks/run.sh", replay], check=True)
    np.testing.assert_allclose(temperatures(models_with(tmp_path / "decks"), WATER), corrected("water_6km"), atol=1e-6)
    with pytest.raises(InputError, match="was not run"):
        models_with(tmp_path / "decks").emit(SWEEPS["ice_10km"])


def test_sweeps_assemble_into_the_table_that_single_cases_give(small):
    """Streamer's stage is laid out differently. Filled by SBDART, it must give SBDART's thermal.nc."""
    from support import models_of

    models = models_of(small)
    inputs = replace(models.inputs, recipe=models.inputs.recipe.model_copy(update={"thermal_engine": "streamer"}))
    (stage,) = thermal.stages(inputs)
    cases = np.array([stage.compute(models, **stage.case(i))["radiance"] for i in range(stage.size)])
    results = {
        "thermal": {"radiance": cases.reshape(stage.shape + cases.shape[1:])},
        "atmosphere": {"levels": models.column.profile.levels},
    }
    np.testing.assert_array_equal(thermal.assemble(inputs, results)["radiance"], small.table("thermal")["radiance"])
