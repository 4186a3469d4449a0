"""What Streamer 3.1 cannot do. It answers most of these with a wrong number, so they are refused before any run."""

from collections.abc import Iterator, Sequence

import numpy as np

from lutgen.atmosphere import Profile
from lutgen.engines.cases import Sweep
from lutgen.engines.streamer import decks
from lutgen.engines.streamer.channels import Channel, read_channels
from lutgen.engines.templates import Templates
from lutgen.sensors.sensor import Sensor
from retrieval.errors import InputError
from retrieval.radiometry import Band

RADII_UM = {"water": (3, 55), "ice": (5, 90)}  # beyond these, its optics give errors of tens of kelvin
DEFAULT_RADII_UM = (8, 12, 20, 32)  # ice of 5 µm is allowed, but lies up to 18 K from SBDART at 3.7 µm
MAX_ANGLES, MAX_LOOP, MAX_CHANNEL, MAX_THICKNESS = 20, 100, 50, 999
MAX_LINE = 230  # characters; Streamer drops, with no message, what lies beyond about 240
_WITHOUT_CO2 = (2240, 2480)  # cm-1: its bands 103 to 105, which lack nearly all of the 4.3 µm absorption
_MAX_SHARE_WITHOUT_CO2 = 0.02  # a third of a response there costs 14 to 17 K, so this share costs about 1 K
_NOT_EMITTING = (2920, np.inf)  # cm-1
_MAX_SHARE_NOT_EMITTING = 0.05
_ANY_PROFILE = Profile(np.array([[0, 1013, 290, 10, 5e-5], [100, 3e-4, 210, 1e-9, 4e-11]]))  # to try a template with
_OLD_TEMPLATE = "Copy the built-in streamer/deck.j2 again, and repeat your changes in it."


def require_possible(sweeps: Sequence[Sweep], sensor: Sensor, templates: Templates, corrections: bool) -> list[str]:
    """Raise `InputError`, naming every obstacle. Without `corrections`, wrong answers are only returned as warnings."""
    obstacles = [obstacle for sweep in sweeps for obstacle in _cannot_run(sweep, sensor)]
    faults = [fault for sweep in sweeps for fault in _answers_wrongly(sweep, sensor)]
    if not obstacles:
        faults += [fault for sweep in sweeps for fault in _template_faults(sweep, sensor, templates)]
    if corrections:
        obstacles += faults
    if obstacles:
        heading = "Streamer cannot do this. Change what is named, or use thermal_engine: sbdart."
        raise InputError("\n  ".join([heading, *dict.fromkeys(obstacles)]))
    if corrections:
        return []
    uncorrected = (
        "streamer_corrections is false, as in a release of format 1: Streamer's temperatures may be wrong by 10 K "
        "or more. Build from your own recipe again to correct them."
    )
    return [uncorrected, *dict.fromkeys(faults)]


def _cannot_run(sweep: Sweep, sensor: Sensor) -> Iterator[str]:
    if sweep.atmosphere not in decks.PROFILES:
        yield f"atmosphere: with Streamer, choose from {', '.join(decks.PROFILES)}."
    if len(sweep.vza) > MAX_ANGLES:
        yield f"vza: Streamer takes up to {MAX_ANGLES} view angles, not {len(sweep.vza)}."
    for name, values in (("cer", sweep.cer), ("cot", sweep.cot), ("lower cot", sweep.lower_cot)):
        if len(values) > MAX_LOOP:
            yield f"{name}: Streamer takes up to {MAX_LOOP} values, not {len(values)}."
    if max(*sweep.cot, *sweep.lower_cot) > MAX_THICKNESS:
        yield f"cot: Streamer prints thicknesses up to {MAX_THICKNESS} only."
    for name in sweep.bands:
        if decks.channel_number(name, sensor) > MAX_CHANNEL:
            yield f"band {name}: Streamer has {MAX_CHANNEL} channels. List it among the sensor's first {MAX_CHANNEL}."
        try:
            Channel.of(sensor.bands[name], 1)
        except InputError as error:
            yield f"band {name}: {error}"


def _answers_wrongly(sweep: Sweep, sensor: Sensor) -> Iterator[str]:
    upper, *lower = sweep.clouds
    for phase, radii in [(upper.phase, sweep.cer), *((cloud.phase, [cloud.cer]) for cloud in lower)]:
        smallest, largest = RADII_UM[phase]
        if outside := [f"{radius:g}" for radius in radii if not smallest <= radius <= largest]:
            yield f"cer: Streamer's radii for {phase} span {smallest} to {largest} µm, not {', '.join(outside)}."
    if len(set(decks.view_cosines(sweep))) < len(sweep.vza):
        yield "vza: two view angles have the same cosine to four decimals, and Streamer's must differ."
    for name in sweep.bands:
        band = sensor.bands[name]
        if (share := _share_within(band, *_WITHOUT_CO2)) > _MAX_SHARE_WITHOUT_CO2:
            yield (
                f"band {name}: {share:.0%} of its response lies at 4.03 to 4.46 µm, where Streamer has almost no "
                "CO₂ absorption."
            )
        if (share := _share_within(band, *_NOT_EMITTING)) > _MAX_SHARE_NOT_EMITTING:
            yield f"band {name}: {share:.0%} of its response lies below 3.42 µm, where Streamer has no emission."


def _share_within(band: Band, low: float, high: float) -> float:
    """Of the response's area over wavenumber."""
    wavenumber, response = 1e4 / band.wavelength_um[::-1], band.response[::-1]
    samples = np.linspace(wavenumber[0], wavenumber[-1], 2001)
    weights = np.interp(samples, wavenumber, response)
    return float(weights[(samples >= low) & (samples < high)].sum() / weights.sum())


def _template_faults(sweep: Sweep, sensor: Sensor, templates: Templates) -> Iterator[str]:
    """A user's template, or an old release's, may lack what the built-in one does."""
    files = decks.render(templates, sweep, sensor, _ANY_PROFILE)
    isothermal = any(cloud.temperature is not None for cloud in sweep.clouds)
    if isothermal and files == decks.render(templates, sweep, sensor):
        yield (
            "templates: streamer/deck.j2 does not list `levels`, so only a cloud's top gets its temperature, "
            f"and results are up to 9 K off. {_OLD_TEMPLATE}"
        )
    if any(len(line.split(";")[0]) > MAX_LINE for line in files["case.inp"].splitlines()):
        yield f"templates: streamer/deck.j2 writes a line so long that Streamer would cut it. {_OLD_TEMPLATE}"
    try:
        channels = read_channels(files["bands.wts"])
    except InputError as error:
        yield str(error)
    else:
        for name in sweep.bands:
            if decks.channel_number(name, sensor) not in channels:
                yield f"templates: streamer/weights.j2 writes no channel for band {name}."
