"""Writes simulated_pixels.csv: clouds that lutgen's own engines simulate for COMS MI. They are not observations.

The air and the particles are those of the recipe `coms`. No table is involved.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lutgen.engines.cases import Cloud, SolarCase
from lutgen.engines.native.referee import as_sbdart_takes, particle_layers
from lutgen.engines.sbdart.decks import SUN_OFF, Spectrum
from lutgen.kinds.load import load_inputs
from lutgen.planning.models import Models

CLOUDS = [("water", 6, 8), ("water", 14, 11), ("water", 40, 17), ("ice", 8, 18), ("ice", 28, 30)]  # cot, cer
ALBEDO = 0.08  # in the visible. In the infrared the ground is black


def brightness_temperature(models, role, cloud, sza, vza, raa):
    """From one run of SBDART, which is handed the recipe's particles."""
    band, column = models.inputs.sensor.bands[role], models.column.with_clouds([cloud])
    spectrum = Spectrum.of(band)
    optics = as_sbdart_takes(models.native.optics(role, cloud.phase, cloud.cer, spectrum.wavelengths))
    radiance = models.sbdart.radiance(
        spectrum,
        replace(column, clouds=()),
        column.profile.temperature[0],
        [vza],
        sza if band.is_solar else SUN_OFF,
        [raa],
        streams=16,
        particles=particle_layers(column, cloud.base_km, optics, cloud.cot),
    )
    return band.brightness_temperature(radiance).item()


def pixel(models, phase, cot, cer, sza, vza, raa):
    particles, air = models.inputs.recipe.particles[phase], models.column.profile
    cloud = Cloud(phase, cer, cot, particles.top_km, particles.depth_km)
    visible = models.solar.reflectance(SolarCase("vis06", phase, cer, [cot], [sza], [vza], [raa]), [ALBEDO])
    row = {"sza": sza, "vza": vza, "raa": raa, "vis06": round(visible.item(), 4)}
    for role in ("swir37", "wv67", "ir108", "ir120"):
        row[role] = round(brightness_temperature(models, role, cloud, sza, vza, raa), 2)
    top_hpa = round(np.interp(cloud.top_km, air.height, air.pressure))
    return row | {"albedo_vis06": ALBEDO, "true_phase": phase, "true_cot": cot, "true_cer": cer, "true_ctp": top_hpa}


if __name__ == "__main__":
    models = Models(load_inputs("coms"))
    rows = [pixel(models, *cloud, 22 + 4 * n, 38 - 5 * n, 63 + 21 * n) for n, cloud in enumerate(CLOUDS)]
    title = "# Simulated by lutgen (examples/simulate.py); not observations.\n"
    Path(__file__).with_name("simulated_pixels.csv").write_text(title + pd.DataFrame(rows).to_csv(index=False))
