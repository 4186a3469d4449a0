"""The forward model of the inversion, compiled: two reflectances, and their slopes, for one cloud at one pixel."""

import numpy as np

from retrieval.clouds.forward.interpolation import (
    COUPLING,
    DEPTH,
    EXTINCTION,
    GAIN,
    MULTIPLE,
    PHASE,
    SPHERICAL,
    SWIR,
    WINDOW,
    Scratch,
    Tables,
    interpolate,
    set_geometry,
    single,
)
from retrieval.geometry import scattering_angle
from retrieval.release.stencil import first_node
from retrieval.support.compiled import inline

# Columns of the array that describes the pixels. Pairs hold the visible band, then the absorbing one.
SZA, VZA, RAA, MEASURED, SIGMA, ALBEDO, GAS_CLOUD, GAS_GROUND = 0, 1, 2, 3, 5, 7, 9, 11
# For emission at 3.7 µm, as reflectance: the air above the cloud, the air below it, a black ground, and the
# factor from a black body's radiance at the cloud's top and at the ground.
AIR_ABOVE, AIR_BELOW, GROUND, FROM_TOP, FROM_GROUND = 13, 14, 15, 16, 17
# At 10.8 µm, as radiance at the cloud's top: what leaves it, what enters from below, and a black body at `ctt`.
WINDOW_UP, WINDOW_BELOW, WINDOW_PRIOR = 18, 19, 20
# From the cloud's top to its base: the relative change of each band's GAS_CLOUD, and of a black body at 3.7 µm.
GAS_INSIDE, WARMING = 21, 23
# The Rayleigh optical depth above the cloud beyond the table's, as attenuated, and its change from top to base.
RAYLEIGH, RAYLEIGH_INSIDE = 24, 26
COS_SZA, COS_VZA, COS_RAA, ANGLE, COLUMNS = range(28, 33)  # from `set_angles`
_WINDOW_START, _WINDOW_STEP = 0.2, 1 / 128
WINDOW_RADIANCES = _WINDOW_START + _WINDOW_STEP * np.arange(2048)  # black bodies of about 165 to 335 K
_THIN = 1e-3  # the squared 10.8 µm emissivity below which `ctt` outweighs the radiance


def set_angles(rows: np.ndarray, sza: np.ndarray, vza: np.ndarray, raa: np.ndarray) -> None:
    """Fill the geometry into [COLUMNS, pixel]. NumPy's trigonometry is vectorised, and a kernel's is not."""
    rows[SZA], rows[VZA], rows[RAA] = sza, vza, raa
    rows[COS_SZA : COS_RAA + 1] = np.cos(np.radians(rows[: RAA + 1]))
    rows[ANGLE] = scattering_angle(rows[SZA], rows[VZA], rows[RAA])


def by_angles(rows: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Order the pixels so that each finds its part of the table in the processor's cache."""
    sza, vza, raa = (rows[axis, chosen].astype(np.uint16) // 5 for axis in (SZA, VZA, RAA))
    return chosen[np.argsort((sza * 19 + vza) * 37 + raa, kind="stable")]


@inline
def start(t: Tables, s: Scratch, pixel: np.ndarray) -> None:
    """Turn to a new pixel."""
    set_geometry(
        t, s, (pixel[SZA], pixel[VZA], pixel[RAA], pixel[ANGLE]), pixel[COS_SZA], pixel[COS_VZA], pixel[COS_RAA]
    )


@inline
def _rough(t: Tables, s: Scratch, pixel: np.ndarray, planes: tuple[int, int], cer: int, cot: int, b: int) -> float:
    """The model at a node, from nearby angles and without the bounces between cloud and ground."""
    at = 2 * (cer * t.log_cot.size + cot) + b
    cloud = t.multiple[np.uint64(planes[0] + at)] + single(t, s, cer, b)
    return (
        pixel[GAS_CLOUD + b] * cloud + pixel[GAS_GROUND + b] * pixel[ALBEDO + b] * t.coupling[np.uint64(planes[1] + at)]
    )


@inline
def first_guess(t: Tables, s: Scratch, pixel: np.ndarray, log_cer: float) -> tuple[float, float]:
    """Bisect the nodes for thickness, then walk them from the large end for radius. It only saves steps."""
    sza, vza, raa = (
        s.nodes[0, np.argmax(s.weights[0])],
        s.nodes[1, np.argmax(s.weights[1])],
        s.nodes[2, np.argmax(s.weights[2])],
    )
    plane, angles = 2 * t.log_cer.size * t.log_cot.size, sza * t.vza.size + vza
    planes, cer = ((angles * t.raa.size + raa) * plane, angles * plane), first_node(t.log_cer, log_cer) + 1
    cot, upper = 0, t.log_cot.size - 1
    while upper - cot > 1:
        middle = (cot + upper) // 2
        cot, upper = (cot, middle) if _rough(t, s, pixel, planes, cer, middle, 0) > pixel[MEASURED] else (middle, upper)
    thin, thick = _rough(t, s, pixel, planes, cer, cot, 0), _rough(t, s, pixel, planes, cer, cot + 1, 0)
    share = min(max((pixel[MEASURED] - thin) / max(thick - thin, 1e-6), 0.0), 1.0)
    log_cot, reflected = t.log_cot[cot] + share * (t.log_cot[cot + 1] - t.log_cot[cot]), pixel[MEASURED + 1]
    if t.swir.size:
        k = int(min(max((pixel[WINDOW_UP] - _WINDOW_START) / _WINDOW_STEP, 0.0), t.swir_radiance.size - 1.0))
        reflected -= pixel[AIR_ABOVE] + 0.8 * pixel[FROM_TOP] * t.swir_radiance[k]
    larger = np.inf
    for cer in range(t.log_cer.size - 1, -1, -1):
        here = (1 - share) * _rough(t, s, pixel, planes, cer, cot, 1) + share * _rough(
            t, s, pixel, planes, cer, cot + 1, 1
        )
        if larger < reflected <= here:
            return log_cot, t.log_cer[cer] + (here - reflected) / (here - larger) * (
                t.log_cer[cer + 1] - t.log_cer[cer]
            )
        larger = here
    return log_cot, log_cer


@inline
def _reflect(t: Tables, s: Scratch, pixel: np.ndarray, b: int, cot: float) -> None:
    """gas (R + air (gain − m R)) + gas′ A coupling / (1 − A S), where R = multiple + single."""
    v, albedo, air_mass = s.values, pixel[ALBEDO + b], s.path[0]
    through = np.exp(-v[0, EXTINCTION + b] * cot * air_mass)
    bounce = 0.5 if t.linear_ground else albedo
    factor = 1 / (1 - bounce * v[0, SPHERICAL + b])
    ground, gas = pixel[GAS_GROUND + b] * factor, 1 + pixel[GAS_INSIDE + b] * v[0, DEPTH]
    air = pixel[RAYLEIGH + b] + pixel[RAYLEIGH_INSIDE + b] * v[0, DEPTH]
    black = v[0, MULTIPLE + b] + v[0, PHASE + b] * (1 - through)
    by_air = v[0, GAIN + b] - air_mass * black
    by_depth = (black + air * by_air) * pixel[GAS_INSIDE + b] + gas * by_air * pixel[RAYLEIGH_INSIDE + b]
    for d in range(3):
        cloud, surface, moved = v[d, MULTIPLE + b] + v[d, PHASE + b] * (1 - through), v[d, COUPLING + b], 0.0
        if d:
            deeper = v[0, EXTINCTION + b] * (cot + t.cot_offset) if d == 1 else v[2, EXTINCTION + b] * cot
            cloud += v[0, PHASE + b] * through * air_mass * deeper
            surface += v[0, COUPLING + b] * factor * bounce * v[d, SPHERICAL + b]
            moved = by_depth * v[d, DEPTH]
        cloud += air * (v[d, GAIN + b] - air_mass * cloud)
        s.model[d, b] = pixel[GAS_CLOUD + b] * (gas * cloud + moved) + ground * albedo * surface
    s.model[3, b] = ground * v[0, COUPLING + b] * (1.0 if t.linear_ground else factor)


@inline
def _emit(t: Tables, s: Scratch, pixel: np.ndarray) -> None:
    """Add the 3.7 µm emission of air, cloud and ground.

    The cloud's temperature is the one that, with this thickness and radius, gives the observed 10.8 µm radiance.
    At 3.7 µm the cloud is clearer, so the emission starts deeper down, where it is warmer.
    """
    v, albedo = s.values, pixel[ALBEDO + 1]
    emissivity, own = v[0, WINDOW], pixel[WINDOW_UP] - v[0, WINDOW + 1] * pixel[WINDOW_BELOW]
    scale = 1 / (emissivity * emissivity + _THIN)
    window = (emissivity * own + _THIN * pixel[WINDOW_PRIOR]) * scale
    position = (window - _WINDOW_START) / _WINDOW_STEP
    inside = min(max(position, 0.0), t.swir_radiance.size - 1.001)
    k = int(inside)
    rise = t.swir_radiance[k + 1] - t.swir_radiance[k]
    body, steepness = t.swir_radiance[k] + (inside - k) * rise, rise / _WINDOW_STEP if inside == position else 0.0
    warmer = 1 + pixel[WARMING] * v[0, DEPTH + 1]
    by_depth, body, steepness = body * pixel[WARMING], body * warmer, steepness * warmer
    reach = pixel[FROM_TOP] + v[0, SWIR + 1] * albedo * pixel[FROM_GROUND]  # the ground mirrors the cloud's base
    below = pixel[AIR_BELOW] + (1 - albedo) * pixel[GROUND] / (1 - albedo * v[0, SPHERICAL + 1])
    s.model[0, 1] += pixel[AIR_ABOVE] + v[0, SWIR] * body * reach + v[0, SWIR + 1] * below
    for d in range(1, 3):
        change = v[d, WINDOW] * (own - 2 * emissivity * window) - emissivity * v[d, WINDOW + 1] * pixel[WINDOW_BELOW]
        cloud = v[d, SWIR] * body + v[0, SWIR] * (steepness * change * scale + by_depth * v[d, DEPTH + 1])
        mirrored = v[0, SWIR] * body * albedo * pixel[FROM_GROUND]
        s.model[d, 1] += cloud * reach + v[d, SWIR + 1] * (below + mirrored)
    s.model[3, 1] += v[0, SWIR + 1] * (v[0, SWIR] * body * pixel[FROM_GROUND] - pixel[GROUND])


@inline
def evaluate(t: Tables, s: Scratch, pixel: np.ndarray, log_cot: float, log_cer: float) -> None:
    """Fill `s.model`. `log_cot` is log(cot + cot_offset)."""
    interpolate(t, s, log_cot, log_cer)
    thickness = np.exp(log_cot) - t.cot_offset
    for b in range(2):
        _reflect(t, s, pixel, b, thickness)
    if t.swir.size:
        _emit(t, s, pixel)
