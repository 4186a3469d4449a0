"""Writes simulated_pixels.csv: clouds that lutgen's own engines simulate for COMS MI. They are not observations."""

from pathlib import Path

import numpy as np
import pandas as pd

from lutgen.engines.cases import Cloud, SolarCase, Sweep
from lutgen.engines.sbdart.decks import Spectrum
from lutgen.kinds.load import load_inputs
from lutgen.planning.models import Models

CLOUDS = [("water", 6, 8), ("water", 14, 11), ("water", 40, 17), ("ice", 8, 18), ("ice", 28, 30)]
INFRARED = ["swir37", "wv67", "ir108", "ir120"]

models, rows = Models(load_inputs("coms")), []
recipe, bands = models.inputs.recipe, models.inputs.sensor.bands
spectrum = Spectrum.of(bands["swir37"])
sunlight = spectrum.weights @ models.sbdart.sun(spectrum.wavelengths)
for number, (phase, cot, cer) in enumerate(CLOUDS):
    sza, vza, raa, albedo = 22 + 7 * number, 48 - 6 * number, 63 + 21 * number, 0.08
    cloud = Cloud(phase, cer, cot, recipe.particles[phase].top_km, 1)
    emitted = models.emit(Sweep(INFRARED, (cloud,), [cer], [cot], [vza], recipe.atmosphere, 8)).ravel()
    visible, swir = (
        models.solar.reflectance(SolarCase(band, phase, cer, [cot], [sza], [vza], [raa]), [ground]).item()
        for band, ground in (("vis06", albedo), ("swir37", 0))
    )
    emitted[0] += swir * sunlight * np.cos(np.radians(sza)) / np.pi
    seen = {
        role: bands[role].brightness_temperature(value).round(2) for role, value in zip(INFRARED, emitted, strict=True)
    }
    truth = {"true_phase": phase, "true_cot": cot, "true_cer": cer}
    rows.append(
        {"sza": sza, "vza": vza, "raa": raa, "vis06": round(visible, 4), **seen, "albedo_vis06": albedo, **truth}
    )

title = "# Simulated by lutgen (examples/simulate.py); not observations.\n"
Path(__file__).with_name("simulated_pixels.csv").write_text(title + pd.DataFrame(rows).to_csv(index=False))
