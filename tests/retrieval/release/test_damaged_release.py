"""A release that was altered after it was published gives no retrieval, but can still be examined."""

import shutil

import pytest
import xarray as xr
from support import PIXEL, pixels, run

DAMAGE = {
    "scaled": lambda table: table.assign(reflectance=table["reflectance"] * 1.1),
    "transposed": lambda table: table.transpose(*reversed(list(table.dims))),
    "dropped": lambda table: table.drop_vars("reflectance"),
}


def damaged_copy(release, folder, how):
    shutil.copytree(release.folder, folder)
    path = folder / "cloud_water.nc"
    path.unlink()
    if how != "deleted":
        DAMAGE[how](xr.load_dataset(release.folder / path.name)).drop_encoding().to_netcdf(path)
    return folder


@pytest.mark.parametrize("how", [*DAMAGE, "deleted"])
def test_a_retrieval_refuses_an_altered_table(small, tmp_path, how):
    copy = damaged_copy(small, tmp_path / "copy", how)
    pixels(**PIXEL).to_pandas().to_csv(tmp_path / "in.csv", index=False)
    result = run("retrieve", "clouds", tmp_path / "in.csv", "--lut", copy, "-o", tmp_path / "out.csv")
    assert result.status == 2
    assert "cloud_water.nc" in result.err
    assert "lutgen verify" in result.err
    assert not (tmp_path / "out.csv").exists()


def test_the_audit_commands_open_an_altered_release(small, tmp_path):
    copy = damaged_copy(small, tmp_path / "copy", "scaled")
    assert run("lutgen", "show", copy).status == 0
    assert "changed: cloud_water.nc" in run("lutgen", "verify", copy).out
    tables = run("lutgen", "diff", small.folder, copy, "--json").json()["tables"]
    assert max(change["largest_relative"] for change in tables.values()) == pytest.approx(0.1, abs=0.01)
