"""From a sweep of thermal cases to Streamer's deck and band-weights file."""

from dataclasses import asdict, replace

import numpy as np

from lutgen.atmosphere import Profile
from lutgen.engines.cases import Cloud, Sweep
from lutgen.engines.runner import Files
from lutgen.engines.streamer.channels import Channel
from lutgen.engines.templates import Templates
from lutgen.sensors.sensor import Sensor

PROFILES = ("tropical", "midlatitude_summer", "midlatitude_winter", "subarctic_summer", "subarctic_winter")
FROM_PROFILE = -999
_PHASES = {"water": 0, "ice": 8}  # in the longwave Streamer has only spheres
_NO_CLOUD = Cloud("water", cer=10, cot=0, top_km=2, depth_km=1)


def channel_number(band: str, sensor: Sensor) -> int:
    """Channels are numbered by their place among the sensor's bands."""
    return list(sensor.bands).index(band) + 1


def view_cosines(sweep: Sweep) -> list[float]:
    """Streamer wants them rising."""
    return np.cos(np.radians(sweep.vza))[::-1].round(4).tolist()


def loops(sweep: Sweep, sensor: Sensor) -> dict[str, list[float]]:
    """Leftmost slowest."""
    varied: dict[str, list[float]] = {"channel": [channel_number(band, sensor) for band in sweep.bands]}
    if len(sweep.clouds) == 1 or len(sweep.cer) > 1 or sweep.cer[0] != sweep.clouds[0].cer:
        varied["cldre1(1)"] = list(sweep.cer)
    varied["cldtau(1)"] = list(sweep.cot)
    if len(sweep.clouds) > 1:
        varied["cldtau(2)"] = list(sweep.lower_cot)
    return varied


def clear_sky(sweep: Sweep) -> Sweep:
    """The same ground, air and views with no cloud. Its deck is the same whichever cloud the sweep had."""
    return replace(sweep, clouds=(_NO_CLOUD,), cer=[_NO_CLOUD.cer], cot=[0], lower_cot=[0])


def _levels(sweep: Sweep, profile: Profile) -> list[list[float]]:
    """Top first. Streamer gives a cloud's temperature to its top alone, so the levels must make it isothermal."""
    for cloud in sweep.clouds:
        if cloud.temperature is not None:
            profile = profile.with_layer(cloud.base_km, cloud.top_km, cloud.temperature)
    return profile.levels[::-1].tolist()


def render(
    templates: Templates, sweep: Sweep, sensor: Sensor, profile: Profile | None = None, centred: bool = True
) -> Files:
    """With a `profile`, the deck lists its levels. Without, Streamer takes its own standard atmosphere."""
    # Streamer derives the water content from thickness and depth, but wants a value: these are the ATBD's.
    content = {"water": 0.2, "ice": 0.07 if sweep.clouds[1:] else 0.02}
    clouds = [
        {
            "temperature": cloud.temperature or FROM_PROFILE,
            "top": cloud.top_km,
            "depth": cloud.depth_km,
            "cot": cloud.cot,
            "cer": cloud.cer,
            "phase": _PHASES[cloud.phase],
            "content": content[cloud.phase],
        }
        for cloud in sweep.clouds
    ]
    deck = templates.render(
        "streamer/deck.j2",
        streams=sweep.streams,
        profile=PROFILES.index(sweep.atmosphere) + 1,
        levels=_levels(sweep, profile) if profile else [],
        cosines=view_cosines(sweep),
        ground_temperature=sweep.ground_temperature or FROM_PROFILE,
        emissivity=sweep.ground_emissivity,
        clouds=clouds,
        loops=loops(sweep, sensor),
    )
    channels = [Channel.of(sensor.bands[band], channel_number(band, sensor)) for band in sweep.bands]
    if centred:
        channels = [channel.centred() for channel in channels]
    weights = templates.render("streamer/weights.j2", channels=[asdict(channel) for channel in channels])
    return {"case.inp": deck, "bands.wts": weights}
