"""Other people's settings, file systems and open files neither change a result nor end in a riddle."""

import errno
import fcntl
import os
import shutil
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import h5py
import pytest
import xarray as xr
from packaging.specifiers import SpecifierSet
from support import MICRO, PIXEL, pixels, run, write_yaml

import lutgen
import retrieval
from lutgen.workflow.scheduler import only_looks
from retrieval import InputError
from retrieval.inputs.weather.files import read_weather
from retrieval.support.netcdf import load_netcdf, write_netcdf

ROOT = Path(__file__).parents[1]
HELD = "is open for writing in another program.*Close it there"
ABI_NAME = "OR_ABI-L1b-RadM1-M6C07_G17_s20193002000275_e20193002000344_c20193002000390.nc"


@pytest.fixture
def recipe(tmp_path):
    return write_yaml(tmp_path / "micro.yaml", MICRO)


def profile(folder, **settings):
    folder.mkdir(parents=True)
    write_yaml(folder / "config.yaml", settings)
    return folder


def test_a_plain_build_ignores_the_users_snakemake_settings(micro, recipe, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "default").mkdir()
    profile(tmp_path / "profiles" / "default", executor="none-such")
    monkeypatch.setenv("SNAKEMAKE_PROFILE", str(profile(tmp_path / "cluster", executor="none-such")))
    monkeypatch.setenv("SNAKEMAKE_OUTPUT_CACHE", "/none/such")
    monkeypatch.setenv("SNAKEMAKE_CONDA_PREFIX", "/none/such")

    built = run("lutgen", "build", recipe, "--store", "store")
    assert (built.status, "SNAKEMAKE_PROFILE is ignored" in built.err) == (0, True), built.err
    release = retrieval.open_release(built.out.strip())
    assert release.id == micro.id
    xr.testing.assert_identical(release.table("cloud_water"), micro.table("cloud_water"))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [("--dry-r", True), ("-l", True), ("--dag=dot", True), ("-e dryrun", True), ("--help", True), ("-pk", False)],
)
def test_snakemakes_parser_decides_what_only_looks(arguments, expected):
    assert only_looks(arguments.split()) == expected


def test_no_arguments_cost_no_process_and_wrong_ones_are_named(monkeypatch):
    with pytest.raises(InputError, match="unrecognized arguments: --none-such"):
        only_looks(["--none-such"])
    monkeypatch.delattr(subprocess, "run")
    assert not only_looks([])


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [("-- -np", "lutgen.workflow.steps"), ("-- --profile mine", "dry-run"), ("--slurm -- -n", "runtime=120")],
)
def test_a_dry_run_shows_its_jobs_and_runs_none(arguments, shown, recipe, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "default").mkdir()
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "none-such")
    profile(tmp_path / "mine", **{"dry-run": True})

    looked = run("lutgen", "build", recipe, "--store", "store", *arguments.split())
    assert looked.status == 0, looked.err
    assert shown in "".join(capfd.readouterr())
    assert not (tmp_path / "store" / "micro").exists()
    assert not list(tmp_path.glob("store/.work/*/batches/*/*"))


def failing(code):
    def fail(*_arguments, **_options):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS])
def test_a_store_without_flock_names_the_remedy(code, recipe, tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "flock", failing(code))
    with pytest.raises(InputError, match=r"without locks.*local disk with --store"):
        lutgen.build(recipe, tmp_path / "store")


@pytest.mark.parametrize("code", [errno.EROFS, errno.EACCES])
def test_a_read_only_store_names_the_remedy_and_still_gives_what_it_has(code, micro, recipe, store, monkeypatch):
    monkeypatch.setattr(Path, "mkdir", failing(code))  # permissions would not stop root
    assert lutgen.build(recipe, store) == micro.folder
    with pytest.raises(InputError, match=r"read-only.*store of your own with --store"):
        lutgen.build(recipe, store, overrides={"name": "another"})


def test_a_colleagues_folder_in_the_store_is_refused_before_any_run(recipe, tmp_path, monkeypatch):
    theirs = tmp_path / "store" / "micro"
    theirs.mkdir(parents=True)
    monkeypatch.setattr(os, "access", lambda path, _mode: path != theirs)
    with pytest.raises(InputError, match="micro cannot be written to"):
        lutgen.build(recipe, theirs.parent)
    assert list(theirs.parent.iterdir()) == [theirs]


@contextmanager
def held(path, mode="r+"):
    """A second process has the file open through HDF5."""
    code = "import sys, h5py; file = h5py.File(*sys.argv[1:]); print('open', flush=True); sys.stdin.read()"
    with subprocess.Popen(
        [sys.executable, "-c", code, path, mode], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        assert holder.stdout.readline() == b"open\n"
        yield


@pytest.fixture
def scene(tmp_path):
    write_netcdf(pixels(**PIXEL), tmp_path / "scene.nc")
    return tmp_path / "scene.nc"


def test_every_reader_names_a_file_that_is_being_written(scene):
    level1 = scene.rename(scene.with_name(ABI_NAME))
    readers = (
        retrieval.read_pixels,
        lambda path: read_weather(path, "weather", ()),
        lambda p: retrieval.read_scene([p]),
    )
    with held(level1):
        for read in readers:
            with pytest.raises(InputError, match=f"{ABI_NAME} {HELD}"):
                read(level1)


def test_a_held_table_is_not_called_damaged(micro, tmp_path):
    table = shutil.copytree(micro.folder, tmp_path / "copy") / "cloud_water.nc"
    table.chmod(0o644)
    with held(table), pytest.raises(InputError, match=HELD):
        retrieval.open_release(table.parent).table("cloud_water")


def test_the_command_refuses_a_held_input_or_output_and_keeps_it(micro, scene, tmp_path):
    output = Path(shutil.copy(scene, tmp_path / "clouds.nc"))
    for path in (scene, output):
        with held(path):
            refused = run("retrieve", "clouds", scene, "--lut", micro.folder, "-o", output)
        assert (refused.status, f"{path} is open for writing" in refused.err) == (2, True), refused.err
    assert "ir108" in load_netcdf(output)


def test_another_reader_or_our_own_writer_is_no_obstacle(scene):
    with h5py.File(scene, "r+"):
        assert load_netcdf(scene)["sza"] == PIXEL["sza"]
    with held(scene, "r"):
        write_netcdf(load_netcdf(scene).assign(more=1), scene)
    assert "more" in load_netcdf(scene)


def test_netcdf_on_a_file_system_without_flock_names_hdf5s_switch(scene, monkeypatch):
    monkeypatch.setattr(h5py.h5f, "open", failing(errno.ENOLCK))
    monkeypatch.setattr(h5py.h5f, "create", failing(errno.ENOLCK))
    with pytest.raises(InputError, match="HDF5_USE_FILE_LOCKING=FALSE"):
        load_netcdf(scene)
    with pytest.raises(InputError, match=r"new\.nc .*HDF5_USE_FILE_LOCKING=FALSE"):
        write_netcdf(pixels(**PIXEL), scene.with_name("new.nc"))


def make(folder, *arguments):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, folder)
    return subprocess.run(["make", *arguments], cwd=folder, capture_output=True, text=True, env={"PATH": os.defpath})


def test_each_make_target_installs_what_it_needs(tmp_path):
    for target, wanted in (("luts", "."), ("slurm-luts", "'.[slurm]'"), ("test", "'.[dev,satpy,slurm]'")):
        lines = make(tmp_path, "--dry-run", target).stdout.splitlines()
        assert [line.split()[-1] for line in lines if "pip install" in line] == [wanted]


@pytest.mark.parametrize("minor", [10, 11, 13, 14])
def test_the_makefile_takes_the_pythons_that_the_package_does(minor, tmp_path):
    python = tmp_path / "python"  # claims a version, and makes no environment
    python.write_text(
        f"#!{sys.executable}\nimport sys\nsys.version_info = (3, {minor})\n"
        "if sys.argv[1] == '-c':\n    exec(sys.argv[2])\n"
    )
    python.chmod(0o755)
    made = make(tmp_path, ".venv/bin/pip", f"PYTHON={python}")
    allowed = f"3.{minor}" in SpecifierSet(
        tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"]
    )
    assert (made.returncode == 0) == allowed
    assert (f"is 3.{minor}. Name another" in made.stderr) != allowed
