"""The wait for the compiler: when it is announced, where its result is kept, and getting it out of the way."""

import gc
import importlib.util
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import event
from support import PIXEL, pixels, run

import retrieval
from retrieval.support import fused
from retrieval.support.compile_notice import watch_compiler

ROOT = Path(__file__).parents[3]
SOURCE = """
from retrieval.support.fused import fused_kernel, bare_step

@bare_step
def doubled(x):
    return 2 * max(x, 0.0)

@fused_kernel
def total(values):
    found = 0.0
    for value in values:
        found += doubled(value)
    return found
"""


@pytest.fixture
def new_run(tmp_path, monkeypatch, capsys):
    """Runs a kernel as a new process would, and returns what it said. Its package's folder takes no cache."""
    (tmp_path / "example.py").write_text(SOURCE)
    (tmp_path / "__pycache__").touch()  # a file in the folder's place stops even the superuser
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)

    def said(home):
        monkeypatch.setenv("HOME", str(home))
        monkeypatch.setattr(watch_compiler(), "has_spoken", False)
        spec = importlib.util.spec_from_file_location("retrieval.example", tmp_path / "example.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, spec.name, module)
        spec.loader.exec_module(module)
        assert module.total(np.array([1.0, -5, 2])) == 6
        assert gc.isenabled()
        return capsys.readouterr().err.splitlines()

    return said


def test_a_read_only_installation_compiles_once_and_says_so_once(new_run, tmp_path):
    (line,) = new_run(tmp_path / "home")
    assert line.startswith("compiling")
    assert "Later runs reuse" in line
    assert new_run(tmp_path / "home") == []


def test_with_no_folder_to_write_it_still_runs_and_names_the_remedy(new_run, tmp_path):
    (line,) = new_run(tmp_path / "example.py")
    assert "NUMBA_CACHE_DIR" in line


def test_the_pinned_numba_takes_the_short_way():
    assert any(
        f"numba=={major}.{minor}." in (ROOT / "constraints.txt").read_text() for major, minor in fused.KNOWN_NUMBA
    )


def test_after_retrieve_compile_a_retrieval_compiles_nothing(small):
    done = run("retrieve", "compile", "--lut", small.folder)
    assert done.status == 0, done.err
    assert done.err.splitlines()[-2:] == ["method joint is ready", "method oe is ready"]
    assert run("retrieve", "compile", "--lut", small.folder, "--method", "jiont").status == 2

    one = pixels(**PIXEL)
    day_and_night = pixels(**PIXEL | {"sza": [30.0, 120.0], "lat": 50.0, "lon": 8.0, "land": 1, "ozone": 320.0})
    with event.install_recorder("numba:compile") as compiled:
        for method in ("joint", "oe"):
            for scene in (one, day_and_night):
                assert retrieval.retrieve_clouds(scene, small, method=method)["cot"][0] > 0
    assert not compiled.buffer
