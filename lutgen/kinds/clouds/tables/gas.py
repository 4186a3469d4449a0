"""gas.nc: band transmittance from each level to space, summed over SBDART's k-terms.

    T(p, m, w) = Σ weight · exp(−m τ(p, w))

Terms are weighted by the response and the sun's spectrum; beyond 4 µm, by the Planck function at 260 K instead.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lutgen.engines.cases import Arrays
from lutgen.engines.sbdart.decks import Spectrum
from lutgen.planning.models import Models
from lutgen.planning.stage import Results, Stage
from lutgen.planning.variables import dataset
from retrieval.radiometry import planck
from retrieval.roles import SOLAR

if TYPE_CHECKING:
    import xarray as xr

# In cm, about even in the square root. High ground, which has a small share of a profile's water, needs the last ones.
TPW = (0.0, 0.1, 0.4, 1.0, 1.9, 3.1, 4.8, 7.0, 11.0, 20.0, 34.0, 55.0)
AIR_MASS = tuple(np.round(np.geomspace(1, 128, 43), 4))


def stages(bands: Sequence[str], has_air: bool) -> list[Stage]:
    return [
        Stage("atmosphere", {}, _atmosphere, seconds=0.01),
        Stage("gas", {"band": bands, "tpw": TPW}, _transmittance, seconds=0.06, runs=int(has_air)),
    ]


def _atmosphere(models: Models) -> Arrays:
    profile = models.read_column().profile
    return {"levels": profile.levels, "water_above": profile.water_above}


def _transmittance(models: Models, band: str, tpw: float) -> Arrays:
    if not models.has_air:
        return {"transmittance": np.ones((len(models.column.profile.levels), len(AIR_MASS)))}
    spectrum = Spectrum.of(models.inputs.sensor.bands[band])
    wavelengths = spectrum.wavelengths
    terms = models.sbdart.terms(wavelengths, models.column, tpw)
    with models.sbdart.runner.unrecorded():
        source = models.sbdart.sun(wavelengths) if band in SOLAR else planck(wavelengths, 260)
    weights = (spectrum.weights * source)[terms.index] * terms.weight
    depth = np.cumsum(terms.gas, axis=1)
    return {"transmittance": np.tensordot(weights / weights.sum(), np.exp(-depth[:, :, None] * AIR_MASS), 1)}


def assemble(bands: Sequence[str], atmosphere: str, results: Results) -> "xr.Dataset":
    height, pressure, temperature = results["atmosphere"]["levels"][::-1, :3].T
    transmittance = results["gas"]["transmittance"].transpose(0, 3, 1, 2).astype(np.float32)
    water = results["atmosphere"]["water_above"][::-1]
    variables = {
        "water_vapour_above": ("pressure", water),
        "gas_transmittance": (("band", "air_mass", "tpw", "pressure"), transmittance),
        "height": ("pressure", height),
        "temperature": ("pressure", temperature),
    }
    coords = {"band": bands, "pressure": pressure, "air_mass": AIR_MASS, "tpw": TPW}
    return dataset("Gas transmittance", variables, coords, atmosphere=atmosphere, reference_tpw_cm=float(water[-1]))
