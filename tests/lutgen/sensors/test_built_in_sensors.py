"""The built-in sensors against the measured responses, and their recipes."""

import numpy as np
import pytest
from measured_bands import SOURCES, measured_bands

from lutgen import bundled
from lutgen.kinds.load import load_inputs
from lutgen.sensors.flat import flat_limits
from lutgen.sensors.sensor import load_sensor
from retrieval.radiometry import Band


def test_the_flat_band_of_a_triangle():
    """A triangle of half-width a has the variance a² / 6, so its flat band is a √2 wide."""
    triangle = Band(np.array([3.0, 4.0, 5.0]), np.array([0.0, 1.0, 0.0]))
    assert flat_limits(triangle) == pytest.approx((4 - 0.5**0.5, 4 + 0.5**0.5), abs=1e-5)


@pytest.mark.parametrize("name", SOURCES)
def test_the_edges_follow_from_the_measured_responses(name, data):
    built_in = load_sensor(bundled.built_in("sensor")[name]).bands
    for band, measured in measured_bands(name, data).items():
        assert built_in[band].wavelength_um == pytest.approx(flat_limits(measured), abs=6e-5), band


@pytest.mark.parametrize("name", bundled.built_in("sensor"))
def test_every_sensor_has_a_recipe_with_its_cloud_bands(name):
    inputs = load_inputs(name)
    assert (inputs.recipe.name, inputs.sensor.name) == (name, name)
    wanted = {"vis06", "vis08", "cirrus14", "swir16", "swir22", "swir37"}
    assert set(inputs.recipe.bands) == wanted & set(inputs.sensor.bands)
