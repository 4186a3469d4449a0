"""Products in other people's software: their place on the Earth, their rounding and their conventions."""

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.warp
import rioxarray
import satpy
import xarray as xr
from cf_checker import require_cf
from support import PIXEL, pixels

from retrieval import retrieve_clouds
from retrieval.products.write import write_product

NAME = "test-imager-clouds-20200601120000-20200601121000.nc"
GEOSTATIONARY = pyproj.CRS("+proj=geos +h=35785831 +lon_0=128.2 +ellps=WGS84")
X, Y = -200e3 + 4e3 * np.arange(8), 3600e3 - 4e3 * np.arange(6)


def projected_scene():
    """Every pixel has its own 10.8 µm temperature, so that a flip shows."""
    to_degrees = pyproj.Transformer.from_crs(GEOSTATIONARY, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(*np.meshgrid(X, Y))
    images = {name: (("y", "x"), np.full(lat.shape, value, np.float32)) for name, value in PIXEL.items()}
    images["ir108"] = (("y", "x"), 230 + np.arange(48, dtype=np.float32).reshape(6, 8))
    coords = {
        "x": ("x", X, {"standard_name": "projection_x_coordinate", "units": "m"}),
        "y": ("y", Y, {"standard_name": "projection_y_coordinate", "units": "m"}),
        "crs": ((), np.int32(0), GEOSTATIONARY.to_cf()),
        "lat": (("y", "x"), lat),
        "lon": (("y", "x"), lon),
        "time": ("y", np.datetime64("2020-06-01T12:00", "ns") + np.arange(6) * np.timedelta64(1, "s")),
    }
    return xr.Dataset(images, coords).assign(land=0)


def written(scene, release, folder, **options):
    write_product(retrieve_clouds(scene, release), folder / NAME, **options)
    return folder / NAME


def in_satpy(path):
    scan = satpy.Scene([str(path)], reader="satpy_cf_nc")
    scan.load(["ir108"])
    return scan["ir108"]


@pytest.mark.parametrize("step", [1, -1], ids=["north-west first", "south-east first"])
def test_a_projected_product_lies_in_its_place(small, tmp_path, step):
    scene = projected_scene().isel(x=slice(None, None, step), y=slice(None, None, step))
    path = written(scene, small, tmp_path)
    lon, lat, expected = (scene[name].values.ravel() for name in ("lon", "lat", "ir108"))

    with rasterio.open(f"netcdf:{path}:ir108") as raster:
        x, y = rasterio.warp.transform("EPSG:4326", raster.crs, lon, lat)
        np.testing.assert_array_equal(np.ravel(list(raster.sample(zip(x, y, strict=True)))), expected)
        assert raster.transform.e < 0  # north is up

    with xr.open_dataset(path, decode_coords="all") as product:
        assert product["cot"].rio.crs == rioxarray.crs.crs_from_user_input(GEOSTATIONARY)
        rows, columns = rasterio.transform.rowcol(product.rio.transform(), x, y)
        np.testing.assert_array_equal(product["ir108"].values[rows, columns], expected)
        assert product["ir108"].rio.reproject("EPSG:4326").max() > 270
        np.testing.assert_array_equal(product["line_time"], scene["time"])

    image = in_satpy(path)
    columns, rows = image.attrs["area"].get_array_indices_from_lonlat(lon, lat)
    np.testing.assert_array_equal(image.values[rows, columns], expected)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_swath_is_placed_by_its_latitudes_and_longitudes(small, tmp_path):
    scene = projected_scene().drop_vars(["x", "y", "crs"])
    path = written(scene, small, tmp_path)
    inner = scene.isel(x=slice(1, -1), y=slice(1, -1))
    grid = rasterio.Affine(0.002, 0, float(scene["lon"].min()), 0, -0.002, float(scene["lat"].max()))
    warped = np.full((500, 500), np.nan, np.float32)
    with rasterio.open(f"netcdf:{path}:ir108") as raster:
        band = rasterio.band(raster, 1)
        rasterio.warp.reproject(band, warped, src_crs="EPSG:4326", dst_crs="EPSG:4326", dst_transform=grid)
    places = rasterio.transform.rowcol(grid, inner["lon"].values.ravel(), inner["lat"].values.ravel())
    np.testing.assert_array_equal(warped[places], inner["ir108"].values.ravel())
    np.testing.assert_allclose(in_satpy(path).attrs["area"].get_lonlats()[1], scene["lat"], atol=1e-4)


def test_a_grid_of_latitude_and_longitude_gets_a_reference_system(small, tmp_path):
    scene = projected_scene().drop_vars(["x", "y", "crs", "lat", "lon", "time"]).rename(x="lon", y="lat")
    path = written(scene.assign_coords(lat=np.arange(6.0), lon=np.arange(8.0)), small, tmp_path)
    with rasterio.open(f"netcdf:{path}:ir108") as raster:
        assert raster.crs.is_geographic
        assert next(raster.sample([(2, 1)])) == 240


def test_a_projected_product_passes_the_cf_checker(small, tmp_path):
    require_cf(written(projected_scene(), small, tmp_path))


def test_rounding_stays_within_what_the_file_states(small, tmp_path):
    scene, random = projected_scene(), np.random.default_rng(0)
    scene["vis06"] += random.uniform(0, 0.2, (6, 8))
    scene["ir108"] = 270 + 0 * scene["ir108"] + random.uniform(0, 5, (6, 8))
    scene["mine"] = scene["vis06"] / 3
    product = retrieve_clouds(scene.assign(cloud_mask=1), small)
    before = product.copy(deep=True)
    write_product(product, tmp_path / "rounded.nc")
    write_product(product, tmp_path / "exact.nc", exact=True)
    xr.testing.assert_identical(product, before)
    rounded, exact = (xr.load_dataset(tmp_path / name) for name in ("rounded.nc", "exact.nc"))

    assert set(rounded.variables) == {*product.variables, "line_time"}
    assert 0 < abs(rounded["ir108"] - product["ir108"]).max() <= 1 / 64
    assert "1/32" in rounded["ir108"].attrs["rounding"]
    for name in ("vis06", "cot", "cer"):
        assert 0 < abs(rounded[name] / product[name] - 1).max() <= 1 / 1024
        assert "1 part in 1024" in rounded[name].attrs["rounding"]
        np.testing.assert_array_equal(rounded[name].isnull(), product[name].isnull())
        np.testing.assert_array_equal(exact[name], product[name])
    np.testing.assert_array_equal(rounded["mine"], product["mine"])


def test_a_table_stays_exact(small, tmp_path):
    product = retrieve_clouds(pixels(**PIXEL | {"vis06": [0.4123457, 0.5123457], "ir108": 278.00123}), small)
    write_product(product, tmp_path / "table.nc")
    xr.testing.assert_equal(
        xr.load_dataset(tmp_path / "table.nc")[["vis06", "ir108", "cot"]], product[["vis06", "ir108", "cot"]]
    )


def test_only_interpolated_profiles_are_left_out(small, tmp_path):
    product = retrieve_clouds(projected_scene(), small).assign_coords(pressure_level=[1000.0, 500.0])
    dims, values = ("y", "x", "pressure_level"), np.full((6, 8, 2), 250.0)
    write_product(product.assign(temperature_profile=(dims, values)), tmp_path / "own.nc")
    assert xr.load_dataset(tmp_path / "own.nc")["temperature_profile"].shape == values.shape
    write_product(
        product.assign(temperature_profile=(dims, values, {"interpolated_from": "era5.nc"})), tmp_path / "weather.nc"
    )
    stored = xr.load_dataset(tmp_path / "weather.nc")
    assert "pressure_level" not in stored.dims
    assert stored.attrs["profiles_not_stored"] == "temperature_profile from era5.nc"
