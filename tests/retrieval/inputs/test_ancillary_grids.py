"""Ancillary fields with our own names: each pixel gets its own place and time, or nothing."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import run

from retrieval import InputError, add_ancillary, read_pixels

CASES = Path(__file__).parents[2] / "data/ancillary"
NOON = np.datetime64("2019-10-27T12:00", "ns")
HOUR = np.timedelta64(60, "m")


def rows(lon, lat=0.0, hours=0.0):
    lon, lat, hours = np.broadcast_arrays(np.atleast_1d(lon), lat, hours)
    return xr.Dataset({"lat": ("pixel", lat), "lon": ("pixel", lon), "time": ("pixel", NOON + hours * HOUR)})


def hourly(hours, time_name="time"):
    """The temperature is 280 K plus the hour."""
    coords = {time_name: NOON + np.array(hours) * HOUR, "lat": [-1.0, 1], "lon": [-1.0, 1]}
    values = 280.0 + np.array(hours)[:, None, None] + np.zeros((2, 2))
    return xr.DataArray(values, coords).to_dataset(name="surface_temperature")


def test_a_grid_across_greenwich_does_not_serve_california(small, tmp_path):
    arguments = ["--lut", small.folder, "--ancillary", CASES / "greenwich_0_360.nc", "-o", tmp_path / "out.csv"]
    result = run("retrieve", "clouds", CASES / "station_ca.csv", *arguments)
    assert result.status == 0, result.err
    assert pd.read_csv(tmp_path / "out.csv")["status"].tolist() == ["missing_input"]


@pytest.mark.parametrize("seed", range(40))
def test_a_regional_grid_serves_inside_its_area_only(seed):
    """Across 0° or 180° or neither, with grid and pixels in either spelling, and the nodes in any order."""
    random = np.random.default_rng(seed)
    step, count = random.choice([0.25, 0.625, 1, 2.5]), random.integers(2, 100)
    west = random.choice([0, 180, random.uniform(0, 360)]) - step * random.integers(count)
    start_of_grid, start_of_pixels = random.choice([-180, 0], 2)
    nodes = random.permutation(count)
    lons = (west + step * nodes - start_of_grid) % 360 + start_of_grid
    field = xr.DataArray(250.0 + np.tile(nodes, (2, 1)), {"lat": [1.0, -1], "lon": lons})

    cells = np.append(random.uniform(-1, count, 100), random.uniform(-1, 360 / step - 1, 100))
    scene = rows((west + step * cells - start_of_pixels) % 360 + start_of_pixels)
    inside = (cells >= -0.5) & (cells <= count - 0.5)

    nearest = add_ancillary(scene, field.to_dataset(name="surface_temperature"))["surface_temperature"]
    np.testing.assert_array_equal(nearest, np.where(inside, 250 + np.round(cells), np.nan))
    linear = add_ancillary(scene, field.assign_attrs(units="K").to_dataset(name="skt"))["surface_temperature"]
    np.testing.assert_allclose(linear, np.where(inside, 250 + cells.clip(0, count - 1), np.nan), atol=1e-3)


@pytest.mark.parametrize("lons", [np.arange(0, 360.0), np.arange(-180, 180.0), np.arange(361.0), np.arange(0.5, 360)])
def test_a_global_grid_has_no_seam(lons):
    def wave(lon):
        return 280 + 10 * np.sin(np.radians(lon + 30))

    lon = np.append(np.random.default_rng(0).uniform(-360, 360, 500), [-180, -0.2, 0, 179.8, 180, 359.8, 360])
    field = xr.DataArray(np.tile(wave(lons), (2, 1)), {"lat": [-1.0, 1], "lon": lons}, attrs={"units": "K"})
    for name, tolerance in (("skt", 0.001), ("surface_temperature", 0.09)):
        found = add_ancillary(rows(lon), field.to_dataset(name=name))["surface_temperature"]
        np.testing.assert_allclose(found, wave(lon), atol=tolerance)


def test_a_pixel_without_a_place_gets_nothing():
    scene = rows([0, np.nan, -720, 0], lat=[0, 0, 0, -999])
    np.testing.assert_array_equal(add_ancillary(scene, hourly([0]))["surface_temperature"], [280, *[np.nan] * 3])


def test_stale_weather_is_refused_for_a_table():
    with pytest.raises(InputError, match="7100 h from"):
        add_ancillary(read_pixels(CASES / "two_stations.csv"), CASES / "time_stale.nc")


@pytest.mark.parametrize("time_name", ["time", "valid_time", "Time", "date", "t"])
@pytest.mark.parametrize("count", [1, 3])
def test_stale_weather_is_refused_whatever_its_time_is_called(time_name, count):
    grid = hourly([-100], time_name)
    same_rows = rows(np.zeros(count), hours=-100).rename(time=time_name).assign(tpw=("pixel", np.ones(count)))
    for old in (grid, grid.squeeze(), same_rows):
        with pytest.raises(InputError, match="100 h from"):
            add_ancillary(rows(np.zeros(count)), old)


def test_a_forecast_holds_at_its_valid_time():
    forecast = hourly([0], "valid_time").squeeze().assign_coords(time=NOON - 120 * HOUR)
    assert add_ancillary(rows(0.0), forecast)["surface_temperature"].item() == 280


@pytest.mark.parametrize(("table", "file"), [("station_ca.nc", "valid_time_dim.nc"), ("two_stations.csv", "hourly.nc")])
def test_files_with_a_dimension_of_time_are_read(table, file):
    assert (add_ancillary(read_pixels(CASES / table), CASES / file)["surface_temperature"] == 272).all()


def test_each_row_gets_its_own_time():
    scene = rows(0.0, hours=np.array([0.2, 1.9, 0.7, 30, np.nan]))
    series = hourly([2, 0, 1])
    for file in (series, series.isel(lat=0, lon=0, drop=True)):
        for given in (scene, scene.chunk(pixel=2), scene.isel(pixel=slice(4)).swap_dims(pixel="time")):
            found = add_ancillary(given, file)["surface_temperature"]
            np.testing.assert_array_equal(found, [280, 282, 281, np.nan, np.nan][: found.size])
    with pytest.raises(InputError, match="several times"):
        add_ancillary(scene.drop_vars("time"), series)
