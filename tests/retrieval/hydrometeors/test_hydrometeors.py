"""Radar and lidar types, on simulated profiles."""

import json

import numpy as np
import pytest
import xarray as xr
from support import run

from retrieval import InputError, open_release, retrieve_hydrometeors
from retrieval.flags import as_words
from retrieval.hydrometeors.kinds import Hydrometeor, Kind, continuity
from retrieval.hydrometeors.lidar import first_guess
from retrieval.hydrometeors.settings import LidarLimits
from retrieval.hydrometeors.synergy import TABLE

DIMS, HEIGHT = ("profile", "height"), 0.12 + 0.24 * np.arange(30)
W, ICE = "supercooled_water", ("ice_3d", "plate_2d", "ice_mixture")
TABLE_4_1 = {  # radar: with the lidar's water, three kinds of ice, and nothing
    W: (W, *ICE, W),
    "liquid_drizzle": ("water_and_liquid_drizzle", *ICE, "liquid_drizzle"),
    "rain": ("water_and_rain", *ICE, "rain"),
    "ice_3d": ("mixed_phase_cloud", *ICE, "ice_3d"),
    "plate_2d": ("mixed_phase_cloud", *ICE, "plate_2d"),
    "mixed_phase_drizzle": ("mixed_phase_cloud", *ICE, "mixed_phase_drizzle"),
    "snow": ("mixed_phase_cloud", *ICE, "snow"),
    "clear": (W, *ICE, "clear"),
}


@pytest.mark.parametrize("radar", TABLE_4_1)
@pytest.mark.parametrize("water", [W, "warm_water"])
def test_every_cell_of_table_4_1(radar, water):
    def code(word):
        return Hydrometeor[word.replace(W, water).upper()]

    assert [TABLE[code(radar), code(lidar)] for lidar in (W, *ICE, "clear")] == [
        code(cell) for cell in TABLE_4_1[radar]
    ]
    assert TABLE[code(radar), Hydrometeor.UNKNOWN] == code("unknown" if radar == "clear" else radar)


def test_the_lidar_boundaries():
    points = {
        (2.9, 0): "PLATE_2D",
        (3, 0): "ICE_MIXTURE",
        (10, 0.2): "ICE_MIXTURE",
        (10.1, 0.2): "ICE_3D",
        (19, 0.4): "UNKNOWN_1",
    }
    points |= {(20, 0.4): "ICE_3D", (20, 0.51): "WATER", (71, 1): "ICE_3D", (20, np.nan): "UNKNOWN_2"}
    assert [Kind(code).name for code in first_guess(*np.array(list(points)).T, LidarLimits())] == list(points.values())


def test_continuity_takes_the_majority_and_breaks_ties_towards_water():
    kinds = np.full((5, 3), Kind.ICE_3D)
    kinds[2, 1], kinds[0, 0] = Kind.WATER, Kind.CLEAR
    assert (continuity(kinds)[2, 1], continuity(kinds)[0, 0]) == (Kind.ICE_3D, Kind.CLEAR)
    assert continuity(np.array([[Kind.ICE_3D, Kind.WATER]])).tolist() == [[Kind.WATER] * 2]


def known_diagram(dbz, celsius):
    return np.select(
        [dbz >= 5, celsius >= -10, (celsius >= -20) & (dbz >= -15)],
        [Kind.PRECIPITATION, Kind.WATER, Kind.PLATE_2D],
        Kind.ICE_3D,
    )


def curtain(dbz, celsius, lidar):
    """What the lidar would measure in bins of these kinds."""
    x, depolarisation = (
        np.where(lidar == Kind.WATER, 0.8, 0.05),
        np.select([lidar == Kind.WATER, lidar == Kind.PLATE_2D], [15, 1], 35),
    )
    total = 1e-3 * 10 ** np.cumsum(x, axis=1)
    fields = {"reflectivity": dbz, "temperature": celsius + 273.15, "lidar_mask": np.isin(lidar, (1, 2, 3)).astype(int)}
    fields |= {"backscatter_total": total, "backscatter_perpendicular": total * depolarisation / (100 + depolarisation)}
    return xr.Dataset({name: (DIMS, values) for name, values in fields.items()}, {"height": HEIGHT})


@pytest.fixture(scope="module")
def diagram(store, tmp_path_factory):
    along, path = np.arange(6000)[:, None], tmp_path_factory.mktemp("radar") / "training.nc"
    dbz, celsius = np.broadcast_arrays(-30 + along / 120, 25 - 2.2 * np.arange(30) + 1.3 * np.sin(along / 4))
    curtain(dbz, celsius, known_diagram(dbz, celsius)).to_netcdf(path)
    result = run("lutgen", "train", "radar", path, "--store", store)
    assert result.status == 0, result.err
    return open_release(result.out.strip())


def test_training_recovers_a_known_diagram(diagram, figure):
    learned = diagram.table("radar_diagram")["kind"].sel(reflectivity=slice(-30, 20), celsius=slice(-38, 23))
    dbz, celsius = np.meshgrid(learned["reflectivity"], learned["celsius"], indexing="ij")
    truth = known_diagram(dbz, celsius)
    truth = np.select(
        [celsius >= 20, (truth == Kind.WATER) & (dbz >= -11.75)], [Kind.PRECIPITATION, Kind.DRIZZLE], truth
    )
    figure(f"radar diagram: {np.mean(learned.values == truth):.1%} of {truth.size} bins recovered")
    assert np.mean(learned.values == truth) > 0.98


def types(diagram, dbz, surface=12.0, **extra):
    dbz, celsius = np.broadcast_arrays(np.tile(dbz, (7, 1)), surface - 6.5 * HEIGHT)
    data = curtain(dbz, celsius, 0 * dbz).assign(extra).isel(height=slice(None, None, -1))
    return as_words(retrieve_hydrometeors(data, diagram)["radar_type"])[3]


def test_the_precipitation_correction(diagram):
    layer = np.where(HEIGHT < 3, -3.0, np.nan)
    assert types(diagram, layer)[3] == "liquid_drizzle"
    attenuated = types(diagram, layer, pia=6.0)  # rain after all, and snow down to +2 °C
    assert list(attenuated[[5, 6, 7]]) == ["rain", "snow", "snow"]
    assert types(diagram, np.where(HEIGHT < 1.2, -25.0, np.nan), surface=30)[2] == "warm_water"  # not rain
    assert types(diagram, np.where(HEIGHT < 1.2, -10.0, np.nan), surface=30)[2] == "rain"


def test_the_command(diagram, tmp_path):
    dbz, celsius = np.broadcast_arrays(np.linspace(-28, 12, 80)[:, None], 15 - 6.5 * HEIGHT)
    data = curtain(dbz, celsius, np.where(HEIGHT > 4, Kind.WATER, 0 * dbz)).assign(
        pressure=500.0, specific_humidity=1e-3
    )
    data.to_netcdf(tmp_path / "in.nc")
    result = run(
        "retrieve",
        "hydrometeors",
        tmp_path / "in.nc",
        "--lut",
        diagram.folder,
        "-o",
        tmp_path / "out.nc",
        "--errors",
        "--plot",
        tmp_path / "c.png",
    )
    product = xr.load_dataset(tmp_path / "out.nc")
    chain = run("lutgen", "show", tmp_path / "out.nc", "--store", diagram.folder.parents[1], "--json").json()
    assert ([entry["name"] for entry in chain["inputs"]], chain["changed_after_reading"]) == (["in.nc"], [])
    assert (chain["settings"]["error_analysis"], chain["releases"][0]["ok"]) == (True, True)
    assert "provisional" in result.err
    assert "provisional" in product.attrs["comment"]
    np.testing.assert_allclose(product["occurrence"].sum("type"), 1, rtol=1e-5)
    errors = json.loads(product.attrs["error_analysis_percent"])
    assert (errors["attenuation"], 0 < errors["temperature"][0] < errors["total"] + 5) == ([0, 0], True)
    at = product.sel(height=5.4, method="nearest").isel(
        profile=0
    )  # −20.1 °C, where ice saturates at 102.3 Pa (Murphy and Koop 2005)
    assert float(at["rh_ice"]) == pytest.approx(100 * 80.4 / 102.3, rel=0.01)
    with pytest.raises(InputError, match=r"temperature.*Give K"):
        retrieve_hydrometeors(data.assign(temperature=data["temperature"] - 273.15), diagram)
