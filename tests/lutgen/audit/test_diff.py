"""`lutgen diff` shows what matters: by band, in kelvin, and in every method."""

import json
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import run

import lutgen
import retrieval
from lutgen.audit.by_band import _with_labelled_cases
from lutgen.audit.method_shifts import simulate
from lutgen.kinds.clouds.fits import thermal

WARMER_BY = 40.0  # K


def edited(release, folder, **tables):
    shutil.copytree(release.folder, folder, copy_function=shutil.copyfile)
    for name, table in tables.items():
        table.to_netcdf(folder / f"{name}.nc", engine="h5netcdf")
    return folder


@pytest.fixture(scope="module")
def hot_nodes(small, tmp_path_factory):
    """As with Streamer at radii outside its range: a few 3.7 µm nodes are far off, and the fit is made from them."""
    table = small.table("thermal").copy(deep=True)
    nodes = {"band": "swir37", "cot": 16, "cloud_temperature": 255}
    table["brightness_temperature"].loc[nodes] += WARMER_BY
    table["radiance"].loc[nodes] = small.responses["swir37"].radiance(table["brightness_temperature"].loc[nodes])
    folder = edited(small, tmp_path_factory.mktemp("hot") / "v1", thermal=table)

    held_out = {band: table["radiance"].sel(band=band).values.reshape(2, -1, 2) for band in ("swir37", "ir108")}
    fit = thermal.fit(retrieval.open_release(folder, verify=False), {"thermal_held_out": held_out})
    used = {name: values for name, values in fit.items() if name[-2:] in ("_a", "_b", "_c")}
    small.table("coefficients").assign(used).to_netcdf(folder / "coefficients.nc", engine="h5netcdf")
    return folder


def test_a_few_hot_nodes_show_in_kelvin_and_in_the_methods_that_use_the_fit(small, hot_nodes):
    found = lutgen.diff(small, hot_nodes)
    assert found["tables"]["thermal.nc: brightness_temperature"]["median_relative"] == 0  # most nodes agree
    rows = {row["variable"]: row for row in found["bands"]}
    assert {row["band"] for row in found["bands"] if row["table"] == "thermal.nc"} == {"swir37"}
    worst = rows["brightness_temperature"]
    assert (worst["measure"], worst["largest"]) == ("K", pytest.approx(WARMER_BY, abs=1e-3))
    assert (worst["nodes_beyond_notable"], worst["nodes"]) == (4, 36)
    assert (worst["at"]["cot"], worst["at"]["cloud_temperature"]) == (16, 255)
    assert rows["thermal fit"]["largest"] > 10
    assert "swir37: up to 40.00 K apart" in "\n".join(found["summary"][:3])

    for method in ("atbd", "atbd-eq1"):  # more emission is taken out, so less is reflected, as by larger drops
        assert found["methods"][method]["levels"]["middle"]["cer"]["shift"] > 1
        assert found["methods"][method]["levels"]["middle"]["lost"] > 0
    assert "  atbd-base, oe, joint: no change" in found["summary"]
    assert found == run("lutgen", "diff", small.folder, hot_nodes, "--json").json() == json.loads(json.dumps(found))


def test_emissivity_moves_the_temperatures_and_the_joint_top(small, tmp_path):
    ice = small.table("cloud_ice").copy(deep=True)
    ice["emissivity"] *= 0.9
    found = lutgen.diff(small, edited(small, tmp_path / "v1", cloud_ice=ice))
    window = found["signals"]["ir108"]
    assert window["levels"]["low"]["worst"] == 0
    assert -5 < window["levels"]["high"]["shift"] < -2  # by Wien's law, 10 % of an opaque cloud at 230 K is 4.2 K
    assert found["methods"]["joint"]["levels"]["high"]["ctp"]["shift"] > 5  # a warmer cloud must make up for it


def test_the_simulated_clouds_are_retrieved_as_they_were_made(abi):
    scenes = simulate(abi, abi)
    product = retrieval.retrieve_clouds(scenes.first, abi).to_dataframe().assign(level=scenes.levels)
    for _, clouds in product.query("true_cot > 8").groupby("level"):
        assert (clouds.cot / clouds.true_cot - 1).abs().median() < 0.05
        assert (clouds.cer / clouds.true_cer - 1).abs().median() < 0.1
        assert (clouds.ctp - clouds.true_ctp).abs().median() < 20


def test_equal_releases_load_no_retrieval(small):
    code = (
        "import sys, lutgen; found = lutgen.diff(sys.argv[1], sys.argv[1]);"
        "print(found['same_numbers'], 'retrieval.clouds.chain' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code, small.folder], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["True", "False"]


def test_a_method_that_cannot_run_is_named_with_the_reason(small, tmp_path):
    coefficients = small.table("coefficients")
    without_fit = coefficients.drop_vars([name for name in coefficients.data_vars if name.startswith("thermal")])
    found = lutgen.diff(small, edited(small, tmp_path / "v1", coefficients=without_fit))
    assert "with B, release small@v" in found["methods"]["atbd"]["skipped"]
    assert any(
        line.startswith("  atbd, atbd-eq1: not run") and "no 3.7 µm thermal fit" in line for line in found["summary"]
    )
    assert "levels" in found["methods"]["oe"]


def test_a_transposed_table_is_not_retrieved_with(small, tmp_path):
    turned = small.table("cloud_water").transpose("band", "cot", "cer", ...)
    found = lutgen.diff(small, edited(small, tmp_path / "v1", cloud_water=turned))
    assert found["not_compared"]["cloud_water.nc: reflectance"] == "the axes differ"
    assert "in B, cloud_water.nc has 'reflectance' over" in found["methods"]["joint"]["skipped"]
    assert found["damaged"] == [[], ["changed: cloud_water.nc"]]


def test_changed_source_files_are_named(micro, tmp_path):
    folder = edited(micro, tmp_path / "v1")
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["code"]["files"]["lutgen/optics/mie.py"] = "0" * 64
    (folder / "manifest.json").write_text(json.dumps(manifest))
    found = lutgen.diff(micro, folder)
    assert found["source_files"] == {"lutgen/optics/mie.py": "changed"}
    assert "Source files that differ: lutgen/optics/mie.py." in found["summary"]


def test_format_1_against_format_2(tmp_path):
    for name in ("format_1", "format_2"):
        with tarfile.open(Path(__file__).parents[2] / f"data/{name}.tar.xz") as archive:
            archive.extractall(tmp_path / name, filter="data")
    found = lutgen.diff(*(tmp_path / name / "store/tiny/v1" for name in ("format_1", "format_2")))
    assert found["not_compared"]["gas.nc: term_absorption"] == "only in B"
    assert found["methods"]["oe"]["levels"]["low"]["cot"]["points"] > 100


def test_a_studys_clouds_are_matched_by_what_they_are():
    cases = xr.Dataset(
        {"phase": ("cloud", ["water", "ice"]), "cot": ("cloud", [1.0, 2.0]), "kelvin": ("cloud", [280.0, 230.0])}
    )
    cases["kelvin"] = cases["kelvin"].expand_dims(vza=[0.0])
    whole, part = xr.align(_with_labelled_cases(cases), _with_labelled_cases(cases.isel(cloud=[1])))
    assert whole["cloud"].values.tolist() == ["ice cot 2"]
    np.testing.assert_array_equal(whole["kelvin"], part["kelvin"])


def test_the_page_stands_alone_and_escapes_its_text(small, hot_nodes, tmp_path):
    copy = shutil.copytree(hot_nodes, tmp_path / "v1")
    recipe = copy / "recipe.yaml"
    recipe.write_text(recipe.read_text().replace("<script>alert(1)</script>", "other"))
    assert run("lutgen", "diff", small.folder, copy, "--html", tmp_path / "diff.html").status == 0
    page = (tmp_path / "diff.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "40.00 K" in page
    assert page.count("src=") == page.count('src="data:image/png') == 2


def test_the_page_overwrites_neither_a_release_nor_a_table(small, tmp_path):
    for path in (small.folder / "report.html", tmp_path / "table.nc"):
        with pytest.raises(lutgen.InputError, match=path.name):
            lutgen.diff(small, small, html=path)
