"""The hourly combination, on simulated series."""

import numpy as np
import pytest
import xarray as xr
from support import run

from retrieval import combine_hourly, open_release
from retrieval.aerosol import series as walk
from retrieval.flags import as_words


def simulated(seed, shape=(11, 40, 40), degrees=0.021):
    rng, (t, y, x) = np.random.default_rng(seed), np.indices(shape)
    truth = 0.32 + 0.05 * np.sin(x / 14 + t / 25) * np.cos(y / 17)
    cloud, dims = np.zeros(shape), ("time", "y", "x")
    cloud[-2, 2, 3] = 1
    aot = np.where((cloud == 1) | (rng.uniform(size=shape) < 0.1), np.nan, truth + rng.normal(0, 0.03, shape))
    times = np.datetime64("2020-01-01T00:05", "ns") + np.arange(shape[0]) * np.timedelta64(10, "m")
    coords = {"time": times, "lat": (dims[1:], 30 + degrees * y[0]), "lon": (dims[1:], 140 + degrees * x[0])}
    return xr.Dataset(
        {"aot": (dims, aot), "cloud_mask": (dims, cloud), "truth": (dims, truth), "land": (dims[1:], 0 * x[0])}, coords
    )


@pytest.fixture(scope="module")
def learned(store, tmp_path_factory):
    path = tmp_path_factory.mktemp("series") / "series.nc"
    simulated(0).to_netcdf(path)
    result = run("lutgen", "train", "variability", path, "--store", store)
    assert result.status == 0, result.err
    return open_release(result.out.strip())


def test_the_learned_variability_is_that_of_the_noise(learned):
    table = learned.table("variability").sel(surface="sea", aot_class=0.4)
    np.testing.assert_allclose(
        [table["sigma"][1, 0], table["sigma"][0, 1], table["centre_sigma"]], 0.03 * np.sqrt(2), rtol=0.08
    )
    assert run("lutgen", "verify", learned.folder).status == 0
    assert "nothing was learned over land" in run("lutgen", "show", learned.folder).out


def test_contamination_is_removed_and_the_error_falls(learned, tmp_path, figure):
    series = simulated(1)
    planted = (np.random.default_rng(2).uniform(size=series["aot"].shape) < 0.03) & series["aot"].notnull().values
    series["aot"] = series["aot"] + 0.4 * planted
    files = [tmp_path / f"{t}.nc" for t in range(series.sizes["time"])]
    xr.save_mfdataset([series.isel(time=t) for t in range(len(files))], files)
    assert (
        run(
            "retrieve", "hourly", *files, "--lut", learned.folder, "-o", tmp_path / "h.nc", "--plot", tmp_path / "h.png"
        ).status
        == 0
    )
    chain = run("lutgen", "show", tmp_path / "h.nc", "--store", learned.folder.parents[1], "--json").json()
    assert [(entry["name"], len(entry["sha256"])) for entry in chain["inputs"]] == [(file.name, 64) for file in files]
    assert (chain["changed_after_reading"], chain["releases"][0]["ok"]) == ([], True)
    last, bad = xr.load_dataset(tmp_path / "h.nc").isel(time=-1), planted[-1]
    removed, kept = (
        np.isnan(last["aot_pure"].values[bad]).mean(),
        np.isfinite(last["aot_pure"].values[~bad & last["aot"].notnull()]).mean(),
    )
    rmse = [
        float(np.sqrt(((last[name] - series["truth"][-1]) ** 2).mean())) for name in ("aot", "aot_pure", "aot_merged")
    ]
    figure(
        "hourly: {:.0%} of planted removed, {:.1%} of clean kept; RMSE {:.3f}, pure {:.3f}, merged {:.3f}".format(
            removed, kept, *rmse
        )
    )
    assert min(removed, kept) > 0.97
    assert rmse[2] < rmse[1] / 2 < rmse[0] / 4


def test_the_compiled_filter_is_the_equations(learned, monkeypatch):
    """Across chunk edges, and with a scene missing."""
    monkeypatch.setattr(walk, "CHUNK", 5)
    series = simulated(3, (9, 9, 12), 0.04).drop_isel(time=4)
    series["aot"][-1, 6, 8] = 0.9
    product, table = combine_hourly(series, learned).compute(), learned.table("variability").sel(surface="sea")
    t, lat, lon = (
        series[name].broadcast_like(series["aot"]).transpose("time", "y", "x").values.ravel()
        for name in ("time", "lat", "lon")
    )
    lat, lon, aot = np.radians(lat), np.radians(lon), series["aot"].values.ravel()
    km = (
        2
        * 6371
        * np.arcsin(
            np.sqrt(
                np.sin((lat - lat[:, None]) / 2) ** 2
                + np.cos(lat) * np.cos(lat[:, None]) * np.sin((lon - lon[:, None]) / 2) ** 2
            )
        )
    )
    lag = ((t[:, None] - t) / np.timedelta64(10, "m")).astype(int)
    domain = (km <= 12.5) & (lag >= 0) & (lag <= 5)
    good = (aot >= 0) & ~(domain & (lag == 0) & (series["cloud_mask"].values.ravel() == 1)).any(axis=1)
    pure, error = np.full((2, aot.size), np.nan)
    for i in np.flatnonzero(good):
        own, others = table.isel(aot_class=min(np.searchsorted(walk.AOT_CLASSES, aot[i]), 12)), domain[i] & good
        others[i] = False
        accuracy = own["sigma"].values[np.ceil(km[i, others] / 2.5).astype(int), lag[i, others]] ** -2.0
        sigma = np.sqrt(float(own["centre_sigma"]) ** 2 + 1 / accuracy.sum())
        if (
            others.sum() >= 0.2 * (6 * (domain[i] & (lag[i] == 0)).sum() - 1)
            and aot[i] <= np.average(aot[others], weights=accuracy) + 2.58 * sigma
        ):
            pure[i], error[i] = aot[i], sigma
    weights = domain * np.nan_to_num(error**-2.0)
    with np.errstate(all="ignore"):
        merged = weights @ np.nan_to_num(pure) / weights.sum(axis=1)
        merged_error = np.where(np.isnan(merged), np.nan, weights.sum(axis=1) ** -0.5)
    for name, expected in (
        ("aot_pure", pure),
        ("aot_pure_uncertainty", error),
        ("aot_merged", merged),
        ("aot_merged_uncertainty", merged_error),
    ):
        np.testing.assert_allclose(product[name].values.ravel(), expected, rtol=1e-5)
    assert set(as_words(product["status"]).ravel()) == {
        "ok",
        "no_retrieval",
        "near_cloud",
        "few_neighbours",
        "contaminated",
    }
