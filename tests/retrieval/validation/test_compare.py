"""Collocation and scores."""

import numpy as np
import pytest
import xarray as xr
from support import pixels, run

from retrieval.validation import scores
from retrieval.validation.clouds import compare_clouds
from retrieval.validation.collocate import Window, uniform_classes, uniform_values

NOON = np.datetime64("2020-01-01T12:00", "ns")


def test_finleys_tornado_forecasts():
    """The textbook table (Wilks 2006): PC 0.966, HSS 0.355, PSS 0.523."""
    counts = [2680, 23, 72, 28]
    found = scores.categorical(np.repeat([0, 0, 1, 1], counts), np.repeat([0, 1, 0, 1], counts), ["no", "yes"])
    np.testing.assert_allclose([found["pc"], found["hss"], found["pss"]], [0.966, 0.355, 0.523], atol=5e-4)


def test_collocation_in_space_and_time():
    minutes = np.array([-9, -7, 29, 31, 0, 0]) * np.timedelta64(1, "m")
    product = pixels(lat=np.arange(6.0), lon=179.99, time=NOON, cot=np.arange(6.0) + 1)
    reference = pixels(lat=np.array([0, 1, 2, 3, 4.03, 5.06]), lon=-179.99, time=NOON + minutes, cot=np.arange(6.0))
    for other in (reference, reference.isel(pixel=slice(1, None))):  # the smaller set asks, whichever it is
        comparison = compare_clouds(product, other, Window())
        assert sorted(comparison.pairs["cot"][1]) == [1, 2, 4]
        assert {"bias": 1, "rmse": 1, "r": pytest.approx(1)}.items() <= comparison.report["variables"]["cot"][
            "all"
        ].items()


def test_homogeneity_filters():
    image = np.ones((9, 9))
    image[4, 4:6] = 2
    assert (uniform_classes(image)[4, 3], uniform_classes(image)[4, 4]) == (True, False)
    assert (uniform_values(image)[4, 3], uniform_values(image)[4, 4], uniform_values(image)[0, 0]) == (
        True,
        False,
        True,
    )
    image[3, 4] = 2
    assert not uniform_classes(image)[4, 3]
    both = xr.Dataset({"cot": (("y", "x"), image)})
    counts = [
        compare_clouds(both, both, Window(), filtered).report["variables"]["cot"]["all"]["n"]
        for filtered in (True, False)
    ]
    assert counts == [78, 81]


def test_the_command_splits_scores_and_draws(tmp_path):
    (tmp_path / "p.csv").write_text(
        "lat,lon,sza,phase,cot\n10,0,20,water,11\n40,0,70,ice,22\n41,0,100,mixed,\n42,0,50,clear,\n"
    )
    (tmp_path / "r.csv").write_text(
        "lat,lon,ref_phase,ref_cot\n40,0,ice,20\n10,0,liquid,10\n41,0,ice,-999\n42,0,water,3\n"
    )
    found = run(
        "retrieve", "compare", tmp_path / "p.csv", tmp_path / "r.csv", "--json", "--plot", tmp_path / "c.png"
    ).json()["variables"]
    assert found["phase"]["all"]["phase_agreement"] == pytest.approx(2 / 3)
    assert found["phase"]["night"]["pc"] == 0
    assert [found["cot"][split]["bias"] for split in ("all", "latitude < 30", "ice", "cot >= 16", "sza 60-90")] == [
        1.5,
        1,
        2,
        2,
        2,
    ]
    assert (tmp_path / "c.png").exists()
    assert "product \\ reference" in run("retrieve", "compare", tmp_path / "p.csv", tmp_path / "r.csv").out
