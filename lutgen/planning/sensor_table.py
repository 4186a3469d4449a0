"""sensor.nc: the responses that were used, and each band's solar irradiance."""

import json
from typing import TYPE_CHECKING

import numpy as np

from lutgen.engines.cases import Arrays
from lutgen.engines.sbdart.decks import Spectrum
from lutgen.planning.models import Models
from lutgen.planning.stage import Results, Stage
from lutgen.planning.variables import dataset
from lutgen.sensors.sensor import Sensor

if TYPE_CHECKING:
    import xarray as xr


def stages(sensor: Sensor) -> list[Stage]:
    return [Stage("sun", {"band": list(sensor.bands)}, _irradiance, seconds=0.03)]


def _irradiance(models: Models, band: str) -> Arrays:
    spectrum = Spectrum.of(models.inputs.sensor.bands[band])
    return {"irradiance": spectrum.weights @ models.sbdart.sun(spectrum.wavelengths)}


def assemble(sensor: Sensor, results: Results) -> "xr.Dataset":
    bands = sensor.bands.values()
    variables = {
        "wavelength": ("point", np.concatenate([band.wavelength_um for band in bands])),
        "response": ("point", np.concatenate([band.response for band in bands])),
        "point_count": ("band", np.array([band.response.size for band in bands], np.int32)),
        "centre": ("band", [band.centre_um for band in bands]),
        "width": ("band", [band.width_um for band in bands]),
        "solar_irradiance": ("band", results["sun"]["irradiance"]),
    }
    attrs = {"sensor": sensor.name, "responses": "nominal" if sensor.nominal else "as given"}
    if sensor.labels:
        attrs["band_labels"] = json.dumps(sensor.labels)
    return dataset("Spectral responses", variables, {"band": list(sensor.bands)}, **attrs)
