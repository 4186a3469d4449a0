"""What a quick-look shows."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex

from retrieval.clouds.quality import Status
from retrieval.clouds.quicklook import quicklook_figure
from retrieval.flags import Phase

STATUS = [Status.OK, Status.CLEAR, Status.OUTSIDE_TABLE, Status.NIGHT]


def product(method="oe", lon=(-124, -122, -120, -118)):
    """Three equal lines of four pixels."""
    value = [1, np.nan, np.nan, np.nan]
    line = {"status": STATUS, "phase": [Phase.ICE, Phase.CLEAR, Phase.WATER, Phase.ICE], "lon": lon}
    line |= {"cot": value, "cer": np.multiply(value, 20), "ctp": np.multiply(value, 300)}
    line |= {"sza": [30, 30, 30, 100], "vis06": [0.5] * 4, "swir37": [280] * 4, "ir108": [270] * 4}
    if method == "joint":
        line |= {"cloud_probability": [1, 0, 1, 1], "ice_probability": [1, 0, 0, 1], "multilayer": [1, 0, 0, 0]}
    data = xr.Dataset({name: (("y", "x"), np.tile(values, (3, 1))) for name, values in line.items()})
    return data.assign(lat=("y", [41.0, 38.0, 35.0])).assign_attrs(method=method)


def panels(data):
    return {axes.get_title(): axes for axes in quicklook_figure(data).axes if axes.get_title()}


def test_an_image_stands_beside_the_results_and_every_gap_has_its_own_colour():
    shown = panels(product())
    assert list(shown)[:3] == ["Day and night colours", "Brightness temperature, 11 µm (K)", "Phase"]
    gaps = shown["Optical thickness"].images[0]
    colours = gaps.to_rgba(gaps.get_array())[0]
    assert colours[0, 3] == 0
    assert len({to_hex(colour) for colour in colours[1:]}) == 3


@pytest.mark.parametrize(
    ("lon", "label"), [((-124, -122, -120, -118), "121°W"), ((-177, -179, 179, 177), "180°"), ((3, 1, -1, -3), "0°")]
)
def test_labels_stand_in_the_margins_and_east_is_right(lon, label):
    axes = panels(product(lon=lon))["Phase"]
    assert not axes.texts
    assert label in [text.get_text() for text in axes.get_xticklabels()]
    assert all(text.get_text().endswith("°N") for text in axes.get_yticklabels())
    assert axes.xaxis_inverted() == (lon[1] < lon[0])


def test_a_table_has_a_line_for_each_class():
    shown = panels(product("joint").isel(y=0))
    assert {"Probability of cloud", "Probability of ice", "Layers"} <= set(shown)
    words = {text.get_position()[1]: text.get_text() for text in shown["Phase"].get_yticklabels()}
    assert [words[code] for _, code in shown["Phase"].collections[0].get_offsets()] == ["ice", "clear", "water", "ice"]
