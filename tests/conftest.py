"""Releases that many tests share. Parallel workers build into one store, so each is built once."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import pytest
from hypothesis import settings
from support import ABI_SUBSET, MICRO, SMALL, write_yaml

import lutgen
import retrieval
from lutgen.engines.sbdart.model import plain_sbdart

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch):
    for name in ("LUTGEN_STORE", "LUTGEN_SBDART", "LUTGEN_STREAMER"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    if kept := os.environ.get("LUTGEN_TEST_STORE"):  # saves building the shared releases for every run
        return Path(kept).absolute()
    base = tmp_path_factory.getbasetemp()
    return (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "store"


@pytest.fixture(scope="session")
def build(store, tmp_path_factory):
    def built(recipe, **overrides):
        if isinstance(recipe, dict):
            recipe = write_yaml(tmp_path_factory.mktemp("recipe") / "recipe.yaml", recipe)
        return retrieval.open_release(lutgen.build(recipe, store, overrides=overrides, quiet=True))

    return built


@pytest.fixture(scope="session")
def small(build):
    """Real SBDART on a coarse grid."""
    return build(SMALL)


@pytest.fixture(scope="session")
def micro(build):
    return build(MICRO)


@pytest.fixture(scope="session")
def abi(build):
    """The default native grid and tolerances, with fewer bands, thermal nodes and samples."""
    return build("abi", **ABI_SUBSET)


@pytest.fixture(scope="session")
def sbdart():
    return plain_sbdart()


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("LUTGEN_REFERENCE_DATA")
    if not folder:
        pytest.skip("outside reference data: set LUTGEN_REFERENCE_DATA to its folder")
    return Path(folder).absolute()


@pytest.fixture
def figure(request):
    """Record a measured figure, which is printed after the tests. The docs quote these."""
    return lambda text: request.node.user_properties.append(("figure", text))


def pytest_terminal_summary(terminalreporter):
    reports = terminalreporter.getreports("passed") + terminalreporter.getreports("failed")
    figures = [text for report in sorted(reports, key=lambda r: r.nodeid) for _, text in report.user_properties]
    if figures:
        terminalreporter.section("measured")
        terminalreporter.line("\n".join(figures))
