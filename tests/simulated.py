"""Pixels from direct runs of real SBDART, with emission on. No table is involved."""

from dataclasses import replace

import numpy as np
import xarray as xr
from support import pixels

from lutgen.engines.native.referee import as_sbdart_takes, particle_layers
from lutgen.engines.sbdart.decks import Spectrum
from retrieval.roles import EMISSIVE


def observe(
    models, cloud, bands, sza, vza, raa, albedo, streams, wavelengths, ground=294.0, own_optics=False, air=None
):
    """One pixel for each view. With `own_optics` the cloud has the release's particles, not SBDART's.

    `air` is a column to use in place of the release's.
    """
    grid = np.meshgrid(vza, raa, indexing="ij")
    seen = {"sza": sza, "vza": grid[0].ravel(), "raa": grid[1].ravel(), "surface_temperature": ground}
    for role in bands:
        band, column = models.inputs.sensor.bands[role], (air or models.column).with_clouds([cloud])
        spectrum = Spectrum.of(band, wavelengths)
        options = {"streams": streams, "albedo": albedo.get(role, 0)}
        if own_optics:
            optics = as_sbdart_takes(models.native.model(role, cloud.phase).optics(spectrum.wavelengths, cloud.cer))
            options["particles"] = particle_layers(column, cloud.base_km, optics, cloud.cot)
            column = replace(column, clouds=())
        if role in EMISSIVE:
            radiance = models.sbdart.radiance(
                spectrum, column, ground, vza, sza if role == "swir37" else 95, raa, **options
            )
            seen[role] = band.brightness_temperature(radiance).ravel()
        else:
            seen[role] = models.sbdart.reflect(spectrum, column, sza, vza, raa, **options).reflectance.ravel()
    truth = {"phase": cloud.phase, "true_cot": cloud.cot, "true_cer": cloud.cer}
    return pixels(**seen, **truth, **{f"albedo_{role}": value for role, value in albedo.items()})


def joined(tables):
    return xr.concat(tables, "pixel", data_vars="all")


def errors(product):
    """Relative in thickness and in µm in radius; infinite where there is no retrieval."""
    misses = (product["cot"] / product["true_cot"] - 1, product["cer"] - product["true_cer"])
    return [np.nan_to_num(miss.values, nan=np.inf) for miss in misses]
