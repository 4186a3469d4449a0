"""Using a release checks it, and a product leads back to everything that made it."""

import csv
import hashlib
import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import PIXEL, pixels, run, write_yaml

import lutgen
import retrieval
from retrieval.release.layout import layout_fault
from retrieval.release.locate import digest_of_manifest
from retrieval.support.netcdf import write_netcdf
from retrieval.support.version import this_version


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def provenance(product):
    return json.loads(product.attrs["provenance"])


def files_of(record):
    return [(entry["role"], entry["name"], entry["sha256"]) for entry in record["inputs"]]


@pytest.fixture
def copy(small, tmp_path):
    """The release, in a store of its own."""
    return shutil.copytree(small.folder, tmp_path / "store/small/v1")


@pytest.fixture
def table(tmp_path):
    pixels(**PIXEL).to_dataframe().to_csv(tmp_path / "in.csv", index=False)
    return tmp_path / "in.csv"


def reseal(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["files"] = {name: sha256(folder / name) for name in manifest["files"]}
    (folder / "manifest.json").write_text(json.dumps(manifest | {"manifest_digest": digest_of_manifest(manifest)}))


def scaled(cloud):
    return cloud.assign(reflectance=cloud["reflectance"] * 1.05)


def transposed(cloud):
    """The two axes are equally long, so the shape stays."""
    return cloud.assign(reflectance=cloud["reflectance"].transpose(..., "raa", "vza"))


def missing(cloud):
    return cloud.drop_vars("spherical_albedo")


def edit(folder, change):
    write_netcdf(change(xr.load_dataset(folder / "cloud_water.nc")), folder / "cloud_water.nc")


def retrieve(source, release, output, *options):
    return run("retrieve", "clouds", source, "--lut", release, "-o", output, *options)


@pytest.mark.parametrize("change", [scaled, transposed, missing])
def test_an_edited_table_is_refused(copy, table, tmp_path, change):
    edit(copy, change)
    result = retrieve(table, copy, tmp_path / "out.nc")
    assert (result.status, "cloud_water.nc has changed" in result.err) == (2, True)
    assert not (tmp_path / "out.nc").exists()


@pytest.mark.parametrize(
    ("change", "words"),
    [(transposed, "has 'reflectance' over (band, cer, cot, sza, raa, vza)"), (missing, "lacks the variable")],
)
def test_a_wrong_layout_is_refused_under_a_rewritten_manifest(copy, table, tmp_path, change, words):
    edit(copy, change)
    reseal(copy)
    result = retrieve(table, copy, tmp_path / "out.nc")
    assert (result.status, words in result.err) == (2, True)
    assert [words in problem for problem in lutgen.verify(copy)["problems"]] == [True]
    assert words in run("lutgen", "show", copy).err


def test_every_variable_of_the_cloud_and_gas_tables_is_guarded(small):
    for name in ("cloud_water", "gas", "sensor"):
        whole = small.table(name)
        assert layout_fault(name, whole, small.manifest) is None
        for variable in set(whole.variables) - {"term_fit_error"}:  # that one only informs
            assert variable in layout_fault(name, whole.drop_vars(variable), small.manifest)
            if whole[variable].ndim > 1:
                assert variable in layout_fault(name, whole.assign({variable: whole[variable].T}), small.manifest)


@pytest.mark.parametrize("name", ["out.nc", "out.csv"])
def test_a_scaled_table_under_a_rewritten_manifest_is_found_by_its_digest(small, copy, table, tmp_path, name):
    product, store, published = tmp_path / name, tmp_path / "store", small.manifest["manifest_digest"]
    assert retrieve(table, copy, product).status == 0
    assert published in run("lutgen", "show", copy).out
    assert lutgen.verify(product, store=store, expect=published[:24].upper())["ok"]

    edit(copy, scaled)
    reseal(copy)
    assert lutgen.verify(copy)["ok"]
    for arguments in ([copy, "--expect", published], [product, "--store", store]):
        result = run("lutgen", "verify", *arguments)
        assert (result.status, published in result.out, "DAMAGED" in result.out) == (1, True, True)
    assert "DAMAGED" in run("lutgen", "show", product, "--store", store).out


def test_a_product_finds_its_own_build_among_those_with_its_id(small, copy, table, tmp_path):
    retrieve(table, copy, tmp_path / "out.nc")
    later = shutil.copytree(copy, copy.with_name("v2"))
    edit(later, scaled)
    reseal(later)
    found = lutgen.verify(tmp_path / "out.nc", store=tmp_path / "store")
    assert (found["folder"], found["ok"]) == (str(copy), True)


def test_expect_takes_only_a_digest(small):
    for wrong, words in ((small.manifest["manifest_digest"][:12], "first 24"), ("", "first 24"), (small.id, "id")):
        with pytest.raises(lutgen.InputError, match=words):
            lutgen.verify(small, expect=wrong)
    assert lutgen.verify(small) == run("lutgen", "verify", small.folder, "--json").json()


@pytest.mark.parametrize("how", ["a check's figure", "a file's digest", "no digests"])
def test_an_edited_manifest_is_refused(copy, table, tmp_path, how):
    manifest = json.loads((copy / "manifest.json").read_text())
    if how == "a check's figure":
        manifest["checks"]["interpolation"]["errors"]["vis06"]["water"]["rms"] = 0
    elif how == "a file's digest":
        edit(copy, scaled)
        manifest["files"]["cloud_water.nc"] = sha256(copy / "cloud_water.nc")
    else:
        manifest["files"] = dict.fromkeys(manifest["files"], "")
        del manifest["manifest_digest"]
    (copy / "manifest.json").write_text(json.dumps(manifest))
    result = retrieve(table, copy, tmp_path / "out.nc")
    assert (result.status, "manifest.json has changed" in result.err) == (2, True)


@pytest.mark.parametrize("name", ["out.nc", "out.csv", "folder/"])
def test_the_chain_of_a_product(small, store, table, tmp_path, name):
    limits = write_yaml(tmp_path / "limits.yaml", {"coms": {"ice_ir108": 240}})
    mask, sonde = tmp_path / "mask.csv", tmp_path / "sonde.csv"
    mask.write_text("cloud_mask,tpw\n1,2.0\n")
    sonde.write_text("pressure_hpa,temperature_k\n1000,290\n700,275\n500,255\n200,220\n100,210\n")
    options = ["--thresholds", limits, "--ancillary", mask, "--profile", sonde, "--albedo", 0.1, "--noise", 0.03]
    product = Path(retrieve(table, small.folder, f"{tmp_path}/{name}", *options).out.strip())

    chain = run("lutgen", "show", product, "--store", store, "--json").json()
    given = {"table": table, "ancillary": mask, "profile": sonde, "thresholds": limits}
    assert files_of(chain) == [(role, path.name, sha256(path)) for role, path in given.items()]
    assert chain["changed_after_reading"] == chain["not_compared"] == chain["notes"] == []
    settings = chain["settings"]
    assert (settings["albedo_vis06"], settings["noise"], settings["thresholds"]["coms"]["ice_ir108"]) == (
        0.1,
        0.03,
        240,
    )
    assert chain["retrieval"] == this_version()
    (release,) = chain["releases"]
    assert (release["manifest_digest"], release["ok"]) == (small.manifest["manifest_digest"], True)

    text = run("lutgen", "show", product, "--store", store).out
    inputs = small.manifest["inputs"]
    links = [sha256(table), small.id, inputs["code"], inputs["sbdart"], sha256(small.folder / "runs.zip")]
    assert [text.index(link) for link in links] == sorted(text.index(link) for link in links)
    node = "band=vis06,phase=water,cer=8,cot=2,sza=20"
    assert "runs.zip: " in run("lutgen", "show", product, "--store", store, "--node", node).out

    elsewhere = run("lutgen", "show", product, "--store", tmp_path / "none")
    assert (elsewhere.status, "not in the store" in elsewhere.out, sha256(table) in elsewhere.out) == (0, True, True)


def test_a_csv_without_its_side_file_or_with_another(small, store, table, tmp_path):
    product = tmp_path / "out.csv"
    retrieve(table, small.folder, product)
    product.write_text(product.read_text().replace("water", "ice"))
    assert "out.csv has changed" in run("lutgen", "show", product, "--store", store).out
    (tmp_path / "out.csv.provenance.json").unlink()
    chain = run("lutgen", "show", product, "--store", store, "--json").json()
    assert (chain["inputs"], chain["releases"][0]["ok"]) == (None, True)
    assert "not beside" in chain["notes"][0]


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
def test_a_product_as_input_does_not_pass_on_its_provenance(small, copy, table, tmp_path, suffix):
    edit(copy, scaled)
    reseal(copy)
    first = tmp_path / "products" / f"first{suffix}"
    retrieve(table, copy, first, "--albedo", 0.1)
    for name in ("second.nc", "second.csv"):
        assert retrieve(first.parent, small.folder, tmp_path / name).status == 0
        chain = run("lutgen", "show", tmp_path / name, "--json").json()
        assert [entry[1:] for entry in files_of(chain)] == [(first.name, sha256(first))]
        assert chain["releases"][0]["manifest_digest"] == small.manifest["manifest_digest"]
        assert "albedo_vis06" not in chain["settings"]
    assert "manifest_digest" not in xr.load_dataset(tmp_path / "second.nc").variables
    with (tmp_path / "second.csv").open() as file:
        assert next(csv.reader(file))[-2:] == ["release_id", "manifest_digest"]


def test_python_says_what_it_cannot_know(small, table, tmp_path):
    def record(scene, release=small):
        return provenance(retrieval.retrieve_clouds(scene, release))

    scene = retrieval.read_pixels(table)
    assert (files_of(record(scene)), record(scene)["changed_after_reading"]) == (
        [("table", "in.csv", sha256(table))],
        [],
    )
    assert record(scene.assign(tpw=2.0).drop_vars("wv67"))["changed_after_reading"] == ["tpw", "wv67"]
    assert "vis06" in record(scene.chunk())["not_compared"]
    assert not record(scene, retrieval.open_release(small.folder, verify=False))["release_checked"]

    scene["vis06"].values[:] = 0.5
    joined = record(retrieval.add_ancillary(scene, pixels(tpw=2.0)))
    assert (joined["changed_after_reading"], files_of(joined)[1]) == (["vis06"], ("ancillary", None, None))

    assert files_of(record(pixels(**PIXEL))) == [("scene", None, None)]
    (again,) = record(retrieval.retrieve_clouds(scene, small))["inputs"]
    assert (again["sha256"], again["made_from"][0]["sha256"]) == (None, sha256(table))

    scene.to_netcdf(tmp_path / "saved.nc")
    (opened,) = record(xr.load_dataset(tmp_path / "saved.nc"))["inputs"]
    assert (opened["sha256"], "may have changed" in opened["note"]) == (sha256(tmp_path / "saved.nc"), True)


def test_composites_record_their_scenes_and_are_recorded(small, tmp_path):
    scenes = [tmp_path / f"{day}.nc" for day in (1, 2)]
    for day, path in enumerate(scenes, 1):
        fields = {name: (("y", "x"), np.full((2, 2), value + day / 100)) for name, value in PIXEL.items()}
        place = {"lat": (("y", "x"), np.zeros((2, 2))), "lon": (("y", "x"), np.zeros((2, 2)))}
        xr.Dataset(fields | place, {"time": np.datetime64(f"2020-06-0{day}T12:00")}).to_netcdf(path)
    clear = tmp_path / "clear.nc"
    assert run("retrieve", "composite", *scenes, "--lut", small.folder, "-o", clear).status == 0
    chain = run("lutgen", "show", clear, "--json").json()
    assert files_of(chain) == [("scene", path.name, sha256(path)) for path in scenes]
    assert (chain["settings"], chain["releases"][0]["id"]) == ({"slot_minutes": 60}, small.id)

    assert retrieve(scenes[0], small.folder, tmp_path / "out.nc", "--clear-sky", clear).status == 0
    record = provenance(xr.load_dataset(tmp_path / "out.nc"))
    assert (files_of(record)[1], record["changed_after_reading"]) == (("clear-sky", "clear.nc", sha256(clear)), [])


def test_a_product_of_the_first_version_says_what_it_lacks(tmp_path):
    with tarfile.open(Path(__file__).parents[2] / "data/format_1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    product, store = tmp_path / "product.nc", tmp_path / "store"
    chain = run("lutgen", "show", product, "--store", store, "--json").json()
    assert (chain["retrieval"]["version"], chain["settings"]["method"], chain["inputs"]) == ("0.1.0", "oe", None)
    assert {"the input files", "the manifest's digest", "the retrieval's commit"} <= set(chain["not_recorded"])
    assert "Not recorded: the input files" in run("lutgen", "show", product, "--store", store).out
    found = lutgen.verify(product, store=store)
    assert (found["ok"], "by id alone" in found["notes"][0]) == (True, True)
