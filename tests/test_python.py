"""The public Python functions, as a notebook uses them."""

import asyncio
import json
import pydoc
import signal
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import MICRO, PIXEL, pixels, run, write_yaml

import lutgen
import retrieval
from retrieval import InputError


def assert_as_printed(result, *command):
    """The repr tells a tuple from a list, and NumPy's numbers from Python's."""
    printed = run(*command, "--json")
    assert printed.status == 0, printed.err
    assert repr(result) == repr(printed.json())


@pytest.fixture
def responses(tmp_path):
    paths = []
    for centre in (0.64, 10.4, 11.2):
        paths.append(tmp_path / f"band_{centre}.txt")
        np.savetxt(paths[-1], np.c_[centre * np.linspace(0.96, 1.04, 7), [0, 0.4, 0.9, 1, 0.9, 0.4, 0]])
    return paths


@pytest.fixture(scope="module")
def product(small):
    scene = pixels(**PIXEL | {"vis06": [0.3, 0.4, 0.5, np.nan], "ir108": [278, 277, 276, np.nan]})
    return retrieval.retrieve_clouds(scene, small)


@pytest.mark.parametrize("package", [lutgen, retrieval])
def test_dir_and_help_show_every_public_name(package):
    assert [name for name in dir(package) if not name.startswith("_")] == sorted(package.__all__)
    text = pydoc.plain(pydoc.render_doc(package))
    for name in package.__all__:
        assert getattr(package, name).__doc__.splitlines()[0] in text


def test_export(micro, store, tmp_path, monkeypatch, capsys):
    for place in ("python", "command"):
        (tmp_path / place).mkdir()
    monkeypatch.chdir(tmp_path / "python")
    written = lutgen.export(micro.label, store=store, raa=0)
    for number, release in enumerate([micro, micro.folder, str(micro.folder)]):
        assert lutgen.export(release, f"{number}", raa=[0]) == written | {"folder": f"{number}"}
    lutgen.export(micro, "crate", format="ro-crate", license="CC-BY-4.0")
    assert "CC-BY-4.0" in Path("crate/ro-crate-metadata.json").read_text()
    assert capsys.readouterr().out == ""
    with pytest.raises(InputError, match="an azimuth in degrees"):
        lutgen.export(micro, "other", raa="north")

    monkeypatch.chdir(tmp_path / "command")
    assert_as_printed(written, "lutgen", "export", micro.folder, "--raa", 0)


def test_add_sensor(responses, tmp_path, capsys):
    output = tmp_path / "mine.yaml"
    bands = lutgen.add_sensor("mine", map(str, responses), str(output), unit="µm", prefer={"ir108": 10.4})
    assert [band["role"] for band in bands] == ["vis06", "ir108", None]
    assert capsys.readouterr().out == ""
    options = ("--unit", "um", "--prefer", "ir108=10.4", "--force")
    assert_as_printed(bands, "lutgen", "sensor", "add", "mine", *responses, "-o", output, *options)
    assert len(lutgen.add_sensor("one", responses[0], tmp_path / "one.yaml")) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [({"files": []}, "no response file"), ({"prefer": "ir108=10.4"}, "maps roles"), ({"unit": "feet"}, "choose from")],
)
def test_add_sensor_refuses(responses, tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        lutgen.add_sensor(**{"name": "mine", "files": responses, "output": tmp_path / "mine.yaml"} | options)
    assert not (tmp_path / "mine.yaml").exists()


def test_study_thresholds(small, tmp_path, capsys):
    ice = np.arange(60) % 2 == 0
    ir108 = np.random.default_rng(0).normal(np.where(ice, 240, 270), 10)
    table = pd.DataFrame(PIXEL, range(60)).assign(ir108=ir108, ir120=ir108 - 1, ref_phase=np.where(ice, "ice", "water"))
    table.to_csv(labelled := tmp_path / "labelled.csv", index=False)

    study = lutgen.study_thresholds(small, tmp_path / "study", labelled=str(labelled), resamples=20)
    assert capsys.readouterr().out == ""
    options = ("-o", tmp_path / "again", "--labelled", labelled, "--resamples", 20, "--json")
    printed = run("lutgen", "study", "thresholds", small.folder, *options).json()
    printed["provenance"]["created"] = study["provenance"]["created"]
    assert repr(study) == repr(printed)
    with pytest.raises(InputError, match="an earlier study"):
        lutgen.study_thresholds(small, tmp_path / "study")
    with pytest.raises(InputError, match="from 20"):
        lutgen.study_thresholds(small, tmp_path / "other", resamples=1)


def test_compare_takes_datasets_and_files(product, tmp_path):
    reference = xr.Dataset({"tau": product["cot"] + 1})
    retrieval.write_product(product, ours := tmp_path / "product.nc")
    reference.to_netcdf(theirs := tmp_path / "reference.nc")
    rename = {"tau": "cot"}

    scores = retrieval.compare(product, reference, rename=rename, output=tmp_path / "scores.json")
    overall = scores["variables"]["cot"]["all"]
    assert (overall["n"], overall["bias"]) == (3, pytest.approx(-1))
    assert scores == json.loads((tmp_path / "scores.json").read_text())
    assert scores == retrieval.compare(str(ours), theirs, rename=rename)
    assert scores == retrieval.compare(product.chunk(), reference.chunk(), rename=rename)
    assert_as_printed(scores, "retrieve", "compare", ours, theirs, "--rename", "tau=cot")


def test_as_words_gives_the_words_of_the_csv(product, tmp_path):
    for name in ("product.csv", "product.nc"):
        retrieval.write_product(product, tmp_path / name)
    table = pd.read_csv(tmp_path / "product.csv", keep_default_na=False)
    assert len(set(table["status"])) > 1
    for source in (product, product.chunk(), xr.load_dataset(tmp_path / "product.nc")):
        in_words = retrieval.as_words(source)
        for name in ("status", "phase", "optical_phase"):
            assert retrieval.as_words(source[name]).tolist() == table[name].tolist()
            assert retrieval.as_words(in_words[name]).tolist() == table[name].tolist()
        xr.testing.assert_identical(in_words["cot"], source["cot"])
    with pytest.raises(InputError, match="'cot' is not a set of classes"):
        retrieval.as_words(product["cot"])
    with pytest.raises(InputError, match="Bare values"):
        retrieval.as_words(product["phase"].values)


def test_the_functions_write_the_commands_product(small, tmp_path):
    (tmp_path / "fields").mkdir()
    pd.DataFrame(PIXEL, range(2)).to_csv(table := tmp_path / "pixels.csv", index=False)
    pixels(tpw=[1.0, 3.0]).to_netcdf(tmp_path / "fields/tpw.nc")
    pixels(albedo_vis06=[0.05, 0.2]).to_netcdf(tmp_path / "fields/albedo.nc")
    options = ("--lut", small.folder, "--ancillary", tmp_path / "fields", "-o", tmp_path / "command.nc")
    assert run("retrieve", "clouds", table, *options).status == 0

    scene = retrieval.add_ancillary(retrieval.read_pixels(table), tmp_path / "fields")
    retrieval.write_product(retrieval.retrieve_clouds(scene, small), str(tmp_path / "python.nc"))
    ours, theirs = (xr.load_dataset(tmp_path / name) for name in ("python.nc", "command.nc"))
    xr.testing.assert_equal(ours, theirs)
    assert ours["cot"][0] > ours["cot"][1]
    assert set(ours.attrs) == set(theirs.attrs)


def test_write_product_refuses_what_the_command_refuses(product, tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        retrieval.write_product(product, tmp_path)
    with pytest.raises(InputError, match=r"as \.nc"):
        retrieval.write_product(product.drop_vars("status"), tmp_path / "product.csv")
    assert not list(tmp_path.iterdir())


class Tags(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.names, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.names.add(tag)

    def handle_data(self, data):
        self.text += data


def test_a_release_shows_itself_with_all_text_escaped(small):
    shown = Tags(small._repr_html_())
    for words in (small.label, small.id, "<script>alert(1)</script>", "cloud_ice", "interpolation"):
        assert words in shown.text

    mark = "<img src=x>"
    marked = dict.fromkeys(("name", "id", "kind", "created", "created_by", "engine"), mark)
    marked |= {"warnings": [mark], "particles": {mark: mark}, "checks": {mark: {"status": mark, "message": mark}}}
    edited = retrieval.Release(Path(mark), small.manifest | marked, verify=False)
    assert Tags(edited._repr_html_()).names <= shown.names
    assert not {"script", "img"} & shown.names


def test_a_build_runs_in_an_event_loop_outside_the_main_thread(micro, store, tmp_path, capfd):
    """A notebook's cell runs in an event loop, and only the main thread may set signal handlers."""
    recipe = write_yaml(tmp_path / "recipe.yaml", MICRO)
    (tmp_path / "store").mkdir()
    (tmp_path / "store/.cache").symlink_to(store / ".cache")

    async def cell():
        return lutgen.build(recipe, tmp_path / "store", cores=1)

    handler = signal.getsignal(signal.SIGINT)
    with ThreadPoolExecutor(1) as pool:
        folder = pool.submit(asyncio.run, cell()).result()
    assert retrieval.open_release(folder).id == micro.id
    assert signal.getsignal(signal.SIGINT) is handler
    printed = capfd.readouterr()
    assert printed.out == ""
    assert "\x1b" not in printed.err
