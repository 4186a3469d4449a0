"""Weather centres' files: the real ones of the reference data, and files made here in the other layouts."""

import shutil

import dask
import numpy as np
import pytest
import xarray as xr
from support import PIXEL, run

from retrieval import InputError, add_ancillary, retrieve_clouds
from retrieval.clouds.quality import Status
from retrieval.inputs.weather import air
from retrieval.inputs.weather.models import ERA5

GFS = "gfs.t12z.pgrbf120.2p5deg.grib2"
MEXICO, LAKES = "ERA-5_2018_03_27_T13_00_00.nc", "ndrt_2020_weather_data_ERA5_new.nc"
ALPS = ["PLEV_202001.nc", "SURF_202001.nc"]
LEVELS = np.array([1000.0, 925, 850, 700, 500, 400, 300, 200, 100])
HEIGHTS = 44330.8 * (1 - (LEVELS / 1013.25) ** 0.190263)  # m, in the standard troposphere
START = np.datetime64("2020-01-04T00:00", "ns")
HOUR = np.timedelta64(60, "m")


def table(lat, lon, time, **others):
    columns = PIXEL | {"lat": lat, "lon": lon, "time": np.array(time, "datetime64[ns]")} | others
    values = np.broadcast_arrays(*map(np.atleast_1d, columns.values()))
    return xr.Dataset({name: ("pixel", column.copy()) for name, column in zip(columns, values, strict=True)})


def gfs_field(data, name, level_type):
    """By ecCodes alone, for each level."""
    import eccodes

    fields = {}
    with (data / "weather" / GFS).open("rb") as file:
        while message := eccodes.codes_grib_new_from_file(file):
            if (eccodes.codes_get(message, "shortName"), eccodes.codes_get(message, "typeOfLevel")) == (
                name,
                level_type,
            ):
                fields[eccodes.codes_get(message, "level")] = eccodes.codes_get_values(message).reshape(73, 144)
            eccodes.codes_release(message)
    return fields


@pytest.fixture(scope="module")
def gfs_nodes(data, tmp_path_factory):
    """Every node of the file, at the model's own elevation. And the folder of the copy that was read."""
    copy = shutil.copy(data / "weather" / GFS, tmp_path_factory.mktemp("gfs") / GFS)
    lat, lon = np.meshgrid(np.linspace(90, -90, 73), np.arange(144) * 2.5, indexing="ij")
    elevation = gfs_field(data, "orog", "surface")[0].ravel() / 1000
    return add_ancillary(table(lat.ravel(), lon.ravel(), "2011-01-15T12", elevation=elevation), copy), copy.parent


def test_gfs_gives_every_field_and_leaves_no_index(gfs_nodes, data):
    scene, folder = gfs_nodes
    assert [path.name for path in folder.iterdir()] == [GFS]
    for ours, theirs, level_type, scale in (
        ("surface_temperature", "t", "surface", 1),
        ("surface_pressure", "sp", "surface", 0.01),
        ("tpw", "pwat", "atmosphereSingleLayer", 0.1),
        ("ozone", "tozne", "atmosphereSingleLayer", 1),
    ):
        np.testing.assert_allclose(scene[ours], scale * gfs_field(data, theirs, level_type)[0].ravel(), rtol=1e-4)
    assert 5 < scene["wind_speed"].mean() < 8
    assert scene["snow"].where((scene.lat == 65) & (scene.lon == 100)).max() == 1  # Siberia in January
    assert scene["snow"].where(abs(scene.lat) < 10).max() == 0
    assert scene["humidity_profile"].notnull().all()  # though the file lacks it at 20 hPa


def test_gfs_humidity_adds_up_to_the_models_own_water_vapour(gfs_nodes, figure):
    scene, _ = gfs_nodes
    levels, ground = scene["pressure_level"].values, scene["surface_pressure"].values
    ratio = air.water_column(scene["humidity_profile"].values, levels, ground) / scene["tpw"].values
    figure(f"GFS's humidity profile over its own water vapour: median {np.median(ratio):.3f}")
    assert np.median(ratio) == pytest.approx(1, abs=0.02)


def test_relative_humidity_gives_era5s_own_specific_humidity(data, figure):
    file = xr.load_dataset(data / "weather" / MEXICO).sel(level=slice(200, 700)).transpose(..., "level")
    ours = air.specific_humidity(file["r"].values / 100, file["t"].values, file["level"].values, ERA5)
    error = np.median(np.abs(ours / file["q"].values - 1))
    figure(f"specific humidity from ERA5's relative, against its own: median error {error:.2%}")
    assert error < 0.01


@pytest.mark.parametrize(
    ("files", "lat", "lon", "time"),
    [
        ([GFS], 30.0, -140.0, "2011-01-15T12"),
        ([MEXICO], 16.0, -105.0, "2018-03-27T13"),
        ([LAKES], 32.0, -77.0, "2020-02-23T16"),
        (ALPS, 47.201, 9.542, "2020-01-15T12"),
    ],
)
def test_an_opaque_cloud_lies_where_the_files_profile_has_it(small, data, figure, files, lat, lon, time):
    """The cloud is as warm as the file's air at 500 hPa. The air above it dims 10.8 µm by a few tenths of a kelvin."""
    if files == [GFS]:
        kelvin = gfs_field(data, "t", "isobaricInhPa")[500][24, 88]
    else:
        with xr.open_dataset(data / "weather" / files[0]) as file:
            node = file["t"].sel(latitude=lat, longitude=lon, method="nearest")
            kelvin = node.sel({node.dims[0]: np.datetime64(time), node.dims[1]: 500}).item()
    scene = table(lat, lon, time, ir108=kelvin, ir120=kelvin).drop_vars("wv67", errors="ignore")
    product = retrieve_clouds(add_ancillary(scene, [data / "weather" / name for name in files]), small)
    figure(f"opaque cloud at 500 hPa in {files[0]}: {product['ctp'].item():.1f} hPa")
    assert product["ctp"].item() == pytest.approx(500, abs=10)


def test_the_command_takes_two_files_and_rows_outside_them_are_missing(small, data, tmp_path):
    times = ["2020-01-15T12:30", "2020-01-31T23:00", "2020-02-01T06:00", "2020-01-15T12:30"]
    table(47.0, [9.5, 9.5, 9.5, 11.0], times, ir108=262.0, ir120=262.0).to_netcdf(tmp_path / "in.nc")
    files = [part for name in ALPS for part in ("--ancillary", data / "weather" / name)]
    result = run("retrieve", "clouds", tmp_path / "in.nc", "--lut", small.folder, *files, "-o", tmp_path / "out.nc")
    assert result.status == 0, result.err
    assert "the air's at 2 m" in result.err
    product = xr.load_dataset(tmp_path / "out.nc")
    assert (product["status"] == Status.MISSING_INPUT).values.tolist() == [False, False, True, True]
    assert product["ctp"].notnull().values.tolist() == [True, True, False, False]


def test_era5_is_interpolated_as_xarray_does_it(data):
    random = np.random.default_rng(1)
    time = np.datetime64("2020-01-10", "ns") + random.uniform(0, 30, 20) * HOUR
    scene = table(random.uniform(46.5, 47.2, 20), random.uniform(9.3, 10.2, 20), time)
    file = xr.load_dataset(data / "weather" / ALPS[0])[["t", "q"]].sel(time=slice("2020-01-10", "2020-01-11"))
    expected = file.interp(latitude=scene.lat, longitude=scene.lon, time=scene.time).transpose("pixel", "level")
    found = add_ancillary(scene, data / "weather" / ALPS[0])
    np.testing.assert_allclose(found["temperature_profile"], expected["t"], atol=0.002)
    np.testing.assert_allclose(found["humidity_profile"], expected["q"], atol=1e-7)


def test_pressure_at_a_height_agrees_with_era5s_levels(data, figure):
    """From the model's ground, climb to the height at which it has 700 hPa."""
    levels, surface = (xr.load_dataset(data / "weather" / name).isel(time=slice(0, None, 24)) for name in ALPS)
    nodes = (levels["z"].sel(level=700) / 9806.65).to_dataframe().reset_index()
    scene = table(nodes["latitude"], nodes["longitude"], nodes["time"], elevation=nodes["z"])
    errors = [add_ancillary(scene, files)["surface_pressure"].values - 700 for files in ([levels, surface], surface)]
    with_profile, without = (np.sqrt(np.mean(error**2)) for error in errors)
    figure(f"pressure from ERA5's ground to 700 hPa: rms error {with_profile:.1f} hPa; {without:.1f} with no profile")
    assert np.abs(errors[0]).max() < 6
    assert with_profile < without < 6
    np.testing.assert_allclose(add_ancillary(scene, levels)["surface_pressure"], 700, atol=0.01)


def merra2(hours):
    """Three collections of a standard atmosphere that warms by 1 K an hour. Its ground is at 1 km."""
    grid = {"lat": [9.5, 10, 10.5], "lon": [-0.625, -5.9e-13, 0.625]}
    level = xr.DataArray(LEVELS, {"lev": ("lev", LEVELS, {"units": "hPa"})})

    def collection(hours, fields):
        warming = xr.DataArray(np.zeros((len(hours), 3, 3)), {"time": START + np.array(hours) * HOUR} | grid)
        variables = {}
        for name, (value, units) in fields.items():
            field = warming + value + (warming["time"] - START) / HOUR * (units == "K")
            variables[name] = field.transpose("time", ..., "lat", "lon").astype("f4").assign_attrs(units=units)
            variables[name].encoding["_FillValue"] = np.float32(1e15)
        return xr.Dataset(variables)

    aloft = level.where(level < 898.75)
    profiles = {"T": (288.15 * (aloft / 1013.25) ** 0.190263, "K"), "QV": (0.01 * (aloft / 1000) ** 3, "kg kg-1")}
    profiles["H"] = (HEIGHTS + 0 * aloft, "m")
    single = {"TS": (283, "K"), "PS": (89875, "Pa"), "TQV": (20, "kg m-2"), "TO3": (290, "Dobsons")}
    single |= {"U10M": (3, "m s-1"), "V10M": (-4, "m s-1"), "FRSNO": (0.25, "1")}
    constant = collection([-350_000], {"PHIS": (9806.65, "m+2 s-2")})
    return [collection(hours, profiles), collection(np.array(hours) + 0.5, single), constant]


def test_merra2_in_several_collections_and_days(tmp_path):
    parts = [*merra2([24, 27]), *merra2([18, 21])]
    paths = [tmp_path / f"{number}.nc4" for number in range(len(parts))]
    xr.save_mfdataset(parts, paths, engine="h5netcdf")
    scene = add_ancillary(table(10.2, 359.9, START + 23 * HOUR, elevation=[1.0, 0, 3], ozone=40.0), paths)
    pressures = 898.75 * (1 - 6.5 * np.array([0, -1, 2]) / (281.65 + 23)) ** 5.25588
    np.testing.assert_allclose(scene["surface_pressure"], pressures, atol=0.5)
    np.testing.assert_allclose(scene["temperature_profile"][1], (288.15 - 0.0065 * HEIGHTS + 23)[::-1], atol=0.8)
    expected = {"surface_temperature": 306, "tpw": 2, "ozone": 290, "wind_speed": 5, "snow": 0.25, "input_ozone": 40}
    assert {name: scene[name].values[0] for name in expected} == pytest.approx(expected, rel=1e-5)
    assert scene["tpw"][2] < scene["tpw"][0] < scene["tpw"][1]


def test_levels_alone_give_pressure_and_water_vapour():
    scene = add_ancillary(table(10, 0, START, elevation=2.0), merra2([0])[0])
    assert scene["surface_pressure"].item() == pytest.approx(794.95, abs=1)
    assert scene["tpw"].item() == pytest.approx(0.01 * 1e5 / 4 * 0.79495**4 / 98.0665, rel=0.05)  # ∫ q dp / g


def test_outside_the_times_there_is_no_value():
    file, hours = merra2([0, 6, 48])[1], np.array([-3, -2, 3.5, 9, 10, 46, 52, np.nan])
    found = add_ancillary(table(10, 0, START + hours * HOUR), file)["surface_temperature"]
    np.testing.assert_allclose(found - 283, [np.nan, 0.5, 3.5, 6.5, np.nan, 48.5, np.nan, np.nan], atol=1e-4)
    with pytest.raises(InputError, match=r"nearest time is 51\.5 h"):
        add_ancillary(table(10, 0, START + 100 * HOUR), file)
    with pytest.raises(InputError, match="several times"):
        add_ancillary(table(10, 0, START).drop_vars("time"), file)


def test_a_lazy_scene_stays_lazy_and_each_line_has_its_time():
    lat, lon = np.meshgrid([10.4, 10, 9.6], [-0.5, 0, 0.5, np.nan], indexing="ij")
    coords = {"lat": (("y", "x"), lat), "lon": (("y", "x"), lon), "time": ("y", START + np.arange(1, 4) * HOUR)}
    scene = xr.Dataset({"ir108": (("y", "x"), lat + 250)}, coords)
    chunked = scene.chunk(y=2, x=3).assign_coords(time=scene["time"].variable)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed too early")):
        lazy = add_ancillary(chunked, merra2([0, 3, 6]))
    assert lazy["temperature_profile"].chunks == ((2, 1), (3, 1), (LEVELS.size,))
    xr.testing.assert_identical(lazy.compute(), add_ancillary(scene, merra2([0, 3, 6])))
    np.testing.assert_allclose(lazy["surface_temperature"], np.array([[284], [285], [286]]) + 0 * lon, atol=1e-4)


def test_our_own_fields_go_before_the_models_and_an_elevation_serves_it():
    own = xr.Dataset({"tpw": 1.5, "elevation": ((), 3000.0, {"units": "m"})})
    scene = add_ancillary(table(10, 0, START), [own, *merra2([0])])
    assert (scene["tpw"].item(), scene["surface_pressure"].item()) == pytest.approx((1.5, 701.09), rel=2e-4)


def test_two_areas_each_serve_their_own_pixels():
    here = merra2([0])[1]
    there = here.assign(TO3=here["TO3"].copy(data=here["TO3"].values + 10)).assign_coords(lon=here["lon"] + 50)
    np.testing.assert_allclose(add_ancillary(table(10, [0, 25, 50], START), [here, there])["ozone"], [290, np.nan, 300])


def test_final_and_preliminary_era5_are_merged():
    skin = merra2([0, 1])[1]["TS"].rename("skt").rename(lat="latitude", lon="longitude")
    first = skin["time"] == skin["time"][0]
    mixed = xr.concat([skin.where(first), skin.where(~first)], "expver").to_dataset()
    assert add_ancillary(table(10, 0, START + HOUR), mixed)["surface_temperature"].item() == pytest.approx(284)


def test_era5_in_a_zip_archive(tmp_path):
    skin = merra2([0])[1]["TS"].rename(lat="latitude", lon="longitude", time="valid_time")
    (tmp_path / "parts").mkdir()
    skin.to_dataset(name="skt").to_netcdf(tmp_path / "parts/instant.nc", engine="h5netcdf")
    skin.to_dataset(name="tp").to_netcdf(tmp_path / "parts/accum.nc", engine="h5netcdf")
    archive = shutil.make_archive(tmp_path / "download", "zip", tmp_path / "parts")
    assert add_ancillary(table(10, 0, START), archive)["surface_temperature"].item() == 283.5


def write_era5_grib(path):
    """GRIB 1 with ECMWF's parameter numbers, at 00 and 06 UTC, over 10° S to 10° N and 10° W to 10° E."""
    import eccodes

    grid = {"Ni": 3, "Nj": 3, "iDirectionIncrementInDegrees": 10, "jDirectionIncrementInDegrees": 10}
    grid |= {"latitudeOfFirstGridPointInDegrees": 10, "latitudeOfLastGridPointInDegrees": -10}
    grid |= {"longitudeOfFirstGridPointInDegrees": -10, "longitudeOfLastGridPointInDegrees": 10}
    single = {"skt": 290, "sp": 101325, "z": 0, "tcwv": 30, "tco3": 0.006424, "10u": 6, "10v": 8, "sd": 0.003}
    fields = [("sfc", name, 0, value) for name, value in single.items()]
    for level in (200, 500, 1000):
        fields += [("pl", "t", level, 200 + level / 10), ("pl", "q", level, level * 1e-5)]
    with path.open("wb") as file:
        for hour in (0, 6):
            for kind, name, level, value in fields:
                message = eccodes.codes_grib_new_from_samples(f"regular_ll_{kind}_grib1")
                keys = grid | {"dataDate": 20200104, "dataTime": 100 * hour, "shortName": name, "level": level}
                for key, setting in (keys | {"bitsPerValue": 16}).items():
                    eccodes.codes_set(message, key, setting)
                eccodes.codes_set_values(message, value + (hour + np.arange(9.0)) * (name in ("skt", "t")))
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)


def test_era5_in_grib(tmp_path):
    write_era5_grib(tmp_path / "download")
    scene = add_ancillary(table(5, 355, START + 2 * HOUR, elevation=0.0), tmp_path / "download")
    expected = {"surface_temperature": 294, "surface_pressure": 1013.25, "tpw": 3, "ozone": 300}
    expected |= {"wind_speed": 10, "snow": 0.2}
    assert {name: scene[name].item() for name in expected} == pytest.approx(expected, rel=1e-3)
    np.testing.assert_allclose(scene["temperature_profile"], [[224, 254, 304]], atol=0.01)
    np.testing.assert_allclose(scene["humidity_profile"], [[0.002, 0.005, 0.01]], rtol=1e-4)

    (tmp_path / "cut").write_bytes((tmp_path / "download").read_bytes()[:-30])
    with pytest.raises(InputError, match="cut short"):
        add_ancillary(scene, tmp_path / "cut")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda file: file.assign_coords(lev=("lev", np.arange(1, 10), {"units": "layer"})), "not pressures"),
        (lambda file: file.assign_coords(lev=np.arange(129, 138)), "not pressures"),
        (lambda file: file.expand_dims(number=2), "one member"),
        (lambda file: file.assign(T=file["T"].assign_attrs(units="furlong")), "'T' cannot be used"),
        (lambda file: file.isel(lev=3), "none of the fields"),
    ],
)
def test_a_file_that_cannot_serve_is_refused_with_the_reason(change, words):
    with pytest.raises(InputError, match=words):
        add_ancillary(table(10, 0, START), change(merra2([0])[0]))
