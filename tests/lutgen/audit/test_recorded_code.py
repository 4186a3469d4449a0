"""Reproducing a release after the code has changed, with today's code and with its own."""

import json
import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from support import run

import lutgen
from lutgen import digest
from lutgen.audit import recorded
from lutgen.store.environment import parse_pins
from lutgen.store.identity import SOURCE_ROOT
from retrieval.release.locate import digest_of_manifest
from retrieval.support.version import version_in_words

# The command, with only the fetching taken out: the fresh environment is shown the libraries that are installed
# here. Its pip still runs, with no index, and fails unless they have the pinned versions.
WITHOUT_FETCHING = """
import os, sysconfig
import lutgen.cli
from lutgen.audit import recorded

def install(python, requirements, real=recorded.install_libraries):
    (folder,) = python.parents[1].glob("lib/python*/site-packages")
    (folder / "lent.pth").write_text(sysconfig.get_path("purelib"))
    os.environ["PIP_NO_INDEX"] = "1"
    real(python, requirements)

recorded.install_libraries = install
lutgen.cli.main()
"""


@pytest.fixture
def copy(micro, tmp_path):
    return shutil.copytree(micro.folder, tmp_path / "copy")


@pytest.fixture
def nothing_runs(monkeypatch):
    monkeypatch.setattr(recorded, "_run", lambda *arguments: pytest.fail(f"ran {arguments}"))


def reseal(folder, **software):
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["software"] |= software
    manifest["files"] = {name: digest.of_file(folder / name) for name in manifest["files"]}
    (folder / "manifest.json").write_text(json.dumps(manifest | {"manifest_digest": digest_of_manifest(manifest)}))


def edit(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def test_a_release_outlives_a_change_to_the_code(micro, tmp_path):
    source = tmp_path / "source"
    for name in ("lutgen", "retrieval", "rtm_templates"):
        shutil.copytree(SOURCE_ROOT / name, source / name)
    for name in ("Snakefile", "pyproject.toml"):
        shutil.copy(SOURCE_ROOT / name, source)
    edit(source / "lutgen/engines/sbdart/model.py", "np.pi * result.radiance", "3.11 * result.radiance")
    edit(source / "lutgen/atmosphere.py", '"""', '# A comment.\n"""Other words. ')

    def from_the_copy(*flags):
        program = ["-m", "lutgen"] if os.environ.get("LUTGEN_TEST_FETCH") else ["-c", WITHOUT_FETCHING]
        command = [sys.executable, *program, "reproduce", micro.folder, "--json", *flags]
        environment = os.environ | {"PYTHONPATH": str(source)}
        done = subprocess.run(command, cwd=source, env=environment, capture_output=True, text=True)
        assert done.stdout, done.stderr
        return done, json.loads(done.stdout)

    done, report = from_the_copy("--sample", "1")
    assert (done.returncode, report["same_id"], report["bit_identical"]) == (1, False, False)
    assert report["largest_difference"]["largest_relative"] == pytest.approx(0.01, rel=0.1)
    assert report["changed_source_files"] == {"lutgen/engines/sbdart/model.py": "changed"}
    assert "lutgen/engines/sbdart/model.py was changed" in report["likely_causes"]

    done, report = from_the_copy("--recorded-code")
    assert (done.returncode, report["same_id"], report["bit_identical"], report["scope"]) == (0, True, True, "all")
    assert "this runs code from micro@" in done.stderr


def test_changes_are_named_though_the_numbers_are_the_same(copy, nothing_runs):
    manifest = json.loads((copy / "manifest.json").read_text())
    manifest["code"]["files"]["lutgen/optics/mie.py"] = "0" * 64
    manifest["inputs"]["code"] = digest.of_data(manifest["code"]["files"])
    (copy / "manifest.json").write_text(json.dumps(manifest | {"id": digest.of_data(manifest["inputs"])}))
    (copy / "requirements.txt").write_text("llvmlite==0.1\nno-longer-used==2.0\n")
    reseal(copy)
    result = run("lutgen", "reproduce", copy, "--sample", 1)
    assert result.status == 0
    for words in (
        "bit-identical",
        "lutgen/optics/mie.py was changed",
        f"llvmlite was 0.1 and is {metadata.version('llvmlite')}",
        "no-longer-used was 2.0 and is absent",
    ):
        assert words in result.out


def test_the_function_returns_what_the_command_prints(micro, capsys):
    report = lutgen.reproduce(micro, sample=1, seed=3)
    assert capsys.readouterr().out == ""
    assert report == run("lutgen", "reproduce", micro.folder, "--sample", 1, "--seed", 3, "--json").json()
    assert (report["passed"], report["recorded_code"], report["changed_source_files"]) == (True, False, {})


@pytest.mark.parametrize("option", [{"sample": 0}, {"sample": 1.5}, {"seed": -1}, {"tolerance": float("nan")}])
def test_the_function_refuses_bad_options(micro, option):
    with pytest.raises(lutgen.InputError, match=next(iter(option))):
        lutgen.reproduce(micro, **option)


def test_the_pins_are_what_lutgen_requires_and_no_more(micro):
    pins = parse_pins((micro.folder / "requirements.txt").read_text(), "pins")
    assert {"numpy", "snakemake", "llvmlite", "markupsafe"} <= pins.keys()  # the last two only through others
    assert not {"lutgen", "pytest", "satpy"} & pins.keys()


def test_show_and_the_report_give_the_revision(micro):
    words = f"lutgen {version_in_words(micro.manifest['code'])}"
    assert words in run("lutgen", "show", micro.folder).out
    assert words in (micro.folder / "report.html").read_text("utf-8")
    assert str(SOURCE_ROOT) not in json.dumps(micro.manifest)


@pytest.mark.parametrize("name", ["source.zip", "requirements.txt"])
def test_edited_code_is_not_run(copy, nothing_runs, name):
    with (copy / name).open("ab") as file:
        file.write(b"other==1\n")
    result = run("lutgen", "reproduce", copy, "--recorded-code")
    assert (result.status, f"changed: {name}" in result.err) == (1, True)


@pytest.mark.parametrize("name", ["../outside.py", "{folder}/outside.py", "lutgen/../../outside.py"])
def test_a_path_that_leaves_the_source_is_refused(copy, nothing_runs, tmp_path, name):
    with zipfile.ZipFile(copy / "source.zip", "a") as archive:
        archive.writestr(name.format(folder=tmp_path), "")
    reseal(copy)
    result = run("lutgen", "reproduce", copy, "--recorded-code")
    assert (result.status, "not a plain path" in result.err) == (2, True)


@pytest.mark.parametrize(
    "line", ["--no-index", "-r more.txt", "numpy>=2", "numpy @ file:numpy", "./numpy", "numpy==2 --pre", "a==1.zip"]
)
def test_only_plain_pins_are_installed(copy, nothing_runs, line):
    (copy / "requirements.txt").write_text(f"scipy==1.13.0\n{line}\n")
    reseal(copy)
    result = run("lutgen", "reproduce", copy, "--recorded-code")
    assert (result.status, "line 2" in result.err) == (2, True)


def test_a_missing_python_is_explained(copy, nothing_runs):
    reseal(copy, python="3.99.1")
    result = run("lutgen", "reproduce", copy, "--recorded-code")
    assert (result.status, "no python3.99 is on the PATH" in result.err) == (2, True)


def test_a_release_of_format_1_has_no_code_to_run(tmp_path, nothing_runs):
    with tarfile.open(Path(__file__).parents[2] / "data/format_1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (manifest,) = tmp_path.rglob("tiny/v1/manifest.json")
    result = run("lutgen", "reproduce", manifest.parent, "--recorded-code")
    assert (result.status, "does not hold its code: it was built by lutgen 0.1.0" in result.err) == (2, True)
