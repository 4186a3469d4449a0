"""The joint method against direct runs of SBDART and against NOAA. benchmarks/ has the long forms of both."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from simulated import joined, observe
from support import models_of, run

from lutgen.engines.cases import Cloud
from lutgen.engines.sbdart.decks import SUN_OFF
from lutgen.kinds.clouds.tables.training_air import air_of
from retrieval import read_pixels, retrieve_clouds
from retrieval.flags import as_words

EMISSIVE = ["swir37", "wv67", "ir87", "ir108", "ir120", "ir133"]
# No cloud has the table's top, depth or air. The second and the third are both near 255 K: only their optics differ.
CLOUDS = [
    ("tropical", Cloud("water", 9, 12, 1.4, 0.5)),
    ("midlatitude_winter", Cloud("water", 8, 20, 4.2, 0.6)),
    ("midlatitude_winter", Cloud("ice", 30, 15, 4.6, 1.5)),
    ("tropical", Cloud("ice", 22, 1.5, 13, 2)),
]
ALBEDO = {"vis08": 0.25, "swir37": 0.04}


def rows_of(product):
    words = {name: as_words(product[name]) for name in ("phase", "status")}
    return product.drop_dims("pressure_level", errors="ignore").to_dataframe().assign(**words)


def seen_by_sbdart(models, atmosphere, cloud, is_day):
    """Two views of a cloud, with its true air, but a ground that is said to be 2 K warmer and a tenth brighter."""
    column = models.column_of(atmosphere)
    profile, air = column.profile, air_of(column.profile)
    options = {"albedo": ALBEDO, "streams": 12, "ground": profile.temperature[0], "own_optics": True, "air": column}
    angles = (40 if is_day else SUN_OFF, [20, 50], [70])
    table = observe(models, cloud, EMISSIVE, *angles, wavelengths=7, **options)
    if is_day:
        table["vis08"] = observe(models, cloud, ["vis08"], *angles, wavelengths=2, **options)["vis08"]

    levels = np.array([10, 30, 70, *range(100, 1001, 50)], float)

    def on_levels(values):
        return ("pixel", "pressure_level"), np.tile(np.interp(levels, air.pressure[:, 0], values[:, 0]), (2, 1))

    table = table.assign(
        true_ctp=np.interp(cloud.top_km, profile.height, profile.pressure),
        true_cth=cloud.top_km,
        elevation=0.0,
        land=1,
        true_surface_temperature=table["surface_temperature"],
        albedo_vis08=1.1 * table["albedo_vis08"],
        surface_temperature=table["surface_temperature"] + 2,
        surface_pressure=profile.pressure[0],
        ozone=air.ozone_above[-1, 0],
        temperature_profile=on_levels(air.temperature),
        humidity_profile=on_levels(air.humidity),
    )
    return table.rename(phase="true_phase").assign_coords(pressure_level=levels)


@pytest.mark.parametrize("is_day", [True, False])
def test_clouds_in_other_air_get_their_phase_and_honest_errors(abi, is_day):
    models = models_of(abi)
    table = joined([seen_by_sbdart(models, *case, is_day) for case in CLOUDS])
    rows = rows_of(retrieve_clouds(table, abi, method="joint"))
    assert list(rows.phase) == list(rows.true_phase)
    miss = (rows.retrieved_surface_temperature - rows.true_surface_temperature).abs()
    assert (miss < 2 * rows.retrieved_surface_temperature_uncertainty).all()
    for name in ("cot", "cer", "ctp"):
        assert ((rows[name] - rows[f"true_{name}"]).abs() < 3 * rows[f"{name}_uncertainty"]).all(), name
    assert ((rows.cth - rows.true_cth).abs() < 1).all()  # km. The bands see into a cloud whose depth is not known
    if is_day:
        assert set(rows.status) == {"ok"}
        assert ((rows.cer / rows.true_cer - 1).abs() < 0.2)[rows.true_cot > 10].all()
        assert ((rows.cot / rows.true_cot - 1).abs() < 0.2).all()
    else:  # the infrared sees through the cirrus alone
        assert list(rows.status) == list(np.where(rows.true_cot > 10, "too_thick", "ok"))


def test_the_readmes_example_gets_its_true_phases(small, tmp_path):
    """Even with this coarse release, whose particles are not the example's and whose thickest cloud is too thin."""
    example = Path(__file__).parents[3] / "examples/simulated_pixels.csv"
    done = run("retrieve", "clouds", example, "--lut", small.folder, "--method", "joint", "-o", tmp_path / "out.csv")
    assert done.status == 0, done.err
    rows = pd.read_csv(tmp_path / "out.csv")
    assert list(rows.phase) == list(rows.true_phase)


def test_noaas_plain_cases(abi, data):
    """Thick clouds and clear sky over snow-free land, where NOAA's answer is hardly in doubt."""
    table = read_pixels(data / "pixels/goes16_noaa_full.csv").drop_vars("cloud_mask")
    rows = rows_of(retrieve_clouds(table, abi, method="joint")).query("albedo_vis06 < 0.3")
    clear = rows[(rows.ref_type == "clear") & (rows.ref_cloud_probability < 0.01)]
    assert (clear.phase == "clear").mean() > 0.9
    for kind in ("supercooled", "opaque_ice"):
        thick = rows[(rows.ref_type == kind) & (rows.ref_cot > 10)]
        assert (thick.phase == thick.ref_phase).mean() > 0.9
        assert thick.cot.notna().all()
