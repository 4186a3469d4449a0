"""From a sweep of thermal cases to Streamer's deck and band-weights file."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lutgen.engines.cases import Sweep
from lutgen.engines.runner import Files
from lutgen.engines.templates import Templates
from lutgen.sensors.sensor import Sensor
from retrieval.errors import InputError
from retrieval.radiometry import Band

PROFILES = ("tropical", "midlatitude_summer", "midlatitude_winter", "subarctic_summer", "subarctic_winter")
MAX_ANGLES, MAX_LOOP, MAX_BANDS = 20, 100, 24
FROM_PROFILE = -999
# The edges in cm-1 of Streamer's bands 1 to 106, the last that emits.
_EDGES = [(20 * n, 20 * n + 20) for n in range(1, 100)] + [(n, n + 80) for n in range(2000, 2480, 80)] + [(2500, 2920)]
_PHASES = {"water": 0, "ice": 8}  # in the longwave Streamer has only spheres
_FAINT = 0.005  # a band of lower weight, at the edge of a response, is left out


def channel(band: Band, number: int) -> dict[str, Any]:
    """The mean response in each of Streamer's bands, and the wavenumber at which it inverts the Planck function."""
    wavenumber, response = 1e4 / band.wavelength_um[::-1], band.response[::-1]
    if wavenumber.size == 1:
        weights, centre = np.array([low <= wavenumber[0] < high for low, high in _EDGES], float), wavenumber[0]
    else:
        samples = np.array([np.linspace(*edges, 401) for edges in _EDGES])
        weights = np.interp(samples, wavenumber, response, left=0, right=0).mean(axis=1)
        centre = np.trapezoid(response * wavenumber, wavenumber) / np.trapezoid(response, wavenumber)
    used = np.flatnonzero(weights >= _FAINT)
    if not used.size or used[-1] - used[0] >= MAX_BANDS:
        raise InputError(
            f"the band at {band.centre_um:.2f} µm does not fit into 1 to {MAX_BANDS} of Streamer's bands. Use SBDART."
        )
    kept = weights[used[0] : used[-1] + 1].round(3).tolist()
    return {
        "number": number,
        "first": used[0] + 1,
        "last": used[-1] + 1,
        "weights": kept,
        "wavenumber": round(centre, 2),
    }


def require_possible(atmosphere: str, vza: Sequence[float], *loops: Sequence[float]) -> None:
    if atmosphere not in PROFILES:
        raise InputError(
            f"atmosphere: with Streamer, choose from {', '.join(PROFILES)}; or use thermal_engine: sbdart."
        )
    if len(vza) > MAX_ANGLES or max(map(len, loops)) > MAX_LOOP or max(map(max, loops)) > 999:
        raise InputError(
            f"Streamer takes up to {MAX_ANGLES} view angles, and {MAX_LOOP} radii or thicknesses below 1000."
        )


def loops(sweep: Sweep, sensor: Sensor) -> dict[str, list[float]]:
    """Leftmost slowest. Channels are numbered by their place among the sensor's bands."""
    varied: dict[str, list[float]] = {"channel": [list(sensor.bands).index(role) + 1 for role in sweep.bands]}
    if len(sweep.clouds) == 1 or len(sweep.cer) > 1 or sweep.cer[0] != sweep.clouds[0].cer:
        varied["cldre1(1)"] = list(sweep.cer)
    varied["cldtau(1)"] = list(sweep.cot)
    if len(sweep.clouds) > 1:
        varied["cldtau(2)"] = list(sweep.lower_cot)
    return varied


def render(templates: Templates, sweep: Sweep, sensor: Sensor) -> Files:
    require_possible(sweep.atmosphere, sweep.vza, sweep.cer, sweep.cot, sweep.lower_cot)
    # Streamer derives the water content from thickness and depth, but wants a value: these are the ATBD's.
    content = {"water": 0.2, "ice": 0.07 if sweep.clouds[1:] else 0.02}
    clouds = [
        {"temperature": c.temperature or FROM_PROFILE, "top": c.top_km, "depth": c.depth_km, "cot": c.cot, "cer": c.cer}
        | {"phase": _PHASES[c.phase], "content": content[c.phase]}
        for c in sweep.clouds
    ]
    varied = loops(sweep, sensor)
    deck = templates.render(
        "streamer/deck.j2",
        streams=sweep.streams,
        profile=PROFILES.index(sweep.atmosphere) + 1,
        cosines=np.cos(np.radians(sweep.vza))[::-1].round(4).tolist(),
        ground_temperature=sweep.ground_temperature or FROM_PROFILE,
        emissivity=sweep.ground_emissivity,
        clouds=clouds,
        loops=varied,
    )
    channels = [channel(sensor.bands[role], int(n)) for role, n in zip(sweep.bands, varied["channel"], strict=True)]
    return {"case.inp": deck, "bands.wts": templates.render("streamer/weights.j2", channels=channels)}
