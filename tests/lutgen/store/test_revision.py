"""The revision that lutgen reports from a checkout, a wheel and an sdist."""

import shutil
import subprocess
import sys
import tarfile
import zipfile

import pytest

from lutgen.store.identity import SOURCE_ROOT
from retrieval.support.version import VERSION, revision_of

UNKNOWN = {"commit": None, "modified": None}


def git(folder, *arguments):
    settings = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    return subprocess.check_output(["git", *settings, *arguments], cwd=folder, text=True).strip()


def commit_all(folder):
    git(folder, "init", "--quiet")
    git(folder, "add", ".")
    git(folder, "commit", "--quiet", "--message", "Start")
    return git(folder, "rev-parse", "HEAD")


@pytest.fixture
def source(tmp_path):
    """The least that can be packaged."""
    folder = tmp_path / "source"
    real = ["pyproject.toml", "scripts/stamp_revision.py", "retrieval/support/version.py", "lutgen/__init__.py"]
    empty = ["README.md", "Snakefile", "rtm_templates/a", "profiles/a", "luts/recipes/a", "luts/sensors/a"]
    for name in real + empty:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes((SOURCE_ROOT / name).read_bytes() if name in real else b"")
    return folder


def package(folder, kind):
    """Build a "wheel" or an "sdist" as pip does, and return the folder that it unpacks to."""
    code = f"import hatchling.build; print(hatchling.build.build_{kind}('dist'))"
    name = subprocess.check_output([sys.executable, "-B", "-c", code], cwd=folder, text=True).strip()
    assert name.startswith(f"lutgen-{VERSION}")
    target = folder.parent / kind
    if kind == "wheel":
        with zipfile.ZipFile(folder / "dist" / name) as archive:
            archive.extractall(target)
        return target
    with tarfile.open(folder / "dist" / name) as archive:
        archive.extractall(target, filter="data")
    return target / f"lutgen-{VERSION}"


def test_a_checkout_says_whether_it_was_modified(source):
    commit = commit_all(source)
    (source / "README.md").write_text("Other words.")
    assert revision_of(source) == {"commit": commit, "modified": False}
    (source / "lutgen/new.py").touch()
    assert revision_of(source) == {"commit": commit, "modified": True}


def test_the_users_own_repository_is_not_taken_for_lutgens(source, tmp_path, monkeypatch):
    commit_all(tmp_path)
    monkeypatch.setenv("GIT_DIR", str(tmp_path / ".git"))
    assert revision_of(source) == UNKNOWN
    shutil.copytree(source, tmp_path, dirs_exist_ok=True)
    assert revision_of(tmp_path) == UNKNOWN


def test_without_git_the_revision_is_unknown(source, monkeypatch):
    commit_all(source)
    monkeypatch.setenv("PATH", "")
    assert revision_of(source) == UNKNOWN


def test_a_wheel_keeps_the_revision(source):
    commit = commit_all(source)
    assert revision_of(package(source, "wheel")) == {"commit": commit, "modified": False}
    assert git(source, "status", "--porcelain") == "?? dist/"


def test_a_wheel_made_from_an_sdist_keeps_the_revision(source):
    commit = commit_all(source)
    (source / "Snakefile").write_text("# edited")
    assert revision_of(package(package(source, "sdist"), "wheel")) == {"commit": commit, "modified": True}
