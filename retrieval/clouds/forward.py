"""The forward model of the inversion, compiled: two reflectances, and their slopes, for one cloud at one pixel.

A pixel's angles are fixed, so the cubes are first reduced to planes over radius and thickness, and only for the
radii that the search visits. The interpolation is the one of `retrieval.release.cube`.
"""

from typing import NamedTuple

import numpy as np

from retrieval.compiled import inline
from retrieval.release.reader import Release
from retrieval.release.stencil import first_node, stencil

# Columns of the array that describes the pixels. Pairs hold the visible band, then the absorbing one.
SZA, VZA, RAA, MEASURED, SIGMA, ALBEDO, GAS_CLOUD, GAS_GROUND = 0, 1, 2, 3, 5, 7, 9, 11
# For emission at 3.7 µm, as reflectance: the air above the cloud, the air below it, a black ground, and the
# factor from a black body's radiance at the cloud's top and at the ground.
AIR_ABOVE, AIR_BELOW, GROUND, FROM_TOP, FROM_GROUND = 13, 14, 15, 16, 17
# At 10.8 µm, as radiance at the cloud's top: what leaves it, what enters from below, and a black body at `ctt`.
WINDOW_UP, WINDOW_BELOW, WINDOW_PRIOR = 18, 19, 20
COLUMNS = 21
# What is interpolated, again in pairs; the last two pairs are emissivity and transmittance at 3.7 and 10.8 µm.
_MULTIPLE, _COUPLING, _SPHERICAL, _PHASE, _EXTINCTION, _SWIR, _WINDOW, QUANTITIES = 0, 2, 4, 6, 8, 10, 12, 14
_WINDOW_RADIANCES = np.linspace(0.2, 16.0, 2048)  # black bodies of about 165 to 335 K
_THIN = 1e-3  # the squared 10.8 µm emissivity below which `ctt` outweighs the radiance


class Tables(NamedTuple):
    log_cer: np.ndarray
    log_cot: np.ndarray
    cot_offset: float
    sza: np.ndarray
    vza: np.ndarray
    raa: np.ndarray
    angles: np.ndarray
    multiple: np.ndarray  # flat [sza, vza, raa, cer, cot, band]
    coupling: np.ndarray  # flat [sza, vza, cer, cot, band]
    spherical: np.ndarray  # flat [cer, cot, band]
    emission: np.ndarray  # flat [vza, cer, cot, 4]; empty if the cloud's emission is not modelled
    phase: np.ndarray  # [angle, cer, band]
    extinction: np.ndarray  # [cer, band]
    depth_above: np.ndarray  # [band]
    swir_radiance: np.ndarray  # of the black bodies of `_WINDOW_RADIANCES`
    linear_ground: bool  # the ATBD's ground term, in place of the exact one


def pack(lut: Release, phase: str, bands: tuple[str, str], emits: bool, linear_ground: bool) -> Tables:
    cubes = [lut.cube(band, phase) for band in bands]

    def paired(name: str, order: tuple[int, ...]) -> np.ndarray:
        return np.ascontiguousarray(np.stack([getattr(cube, name).transpose(order) for cube in cubes], axis=-1))

    emission, swir_radiance = np.empty(0, np.float32), np.empty(0)
    if emits:
        table = lut.table(f"cloud_{phase}").transpose("vza", "cer", "cot", ...)
        parts = [
            table[name].sel(emissive_band=b) for b in ("swir37", "ir108") for name in ("emissivity", "transmittance")
        ]
        emission = np.stack(parts, axis=-1).astype(np.float32).ravel()
        swir_radiance = lut.responses["swir37"].radiance(
            lut.responses["ir108"].brightness_temperature(_WINDOW_RADIANCES)
        )
    log_cer, log_cot, sza, vza, raa = cubes[0].axes
    return Tables(
        log_cer,
        log_cot,
        cubes[0].cot_offset,
        sza,
        vza,
        raa,
        cubes[0].angles,
        paired("multiple", (2, 3, 4, 0, 1)).ravel(),
        paired("coupling", (2, 3, 0, 1)).ravel(),
        paired("spherical_albedo", (0, 1)).ravel(),
        emission,
        paired("phase", (1, 0)),
        paired("extinction", (0,)),
        np.array([cube.depth_above for cube in cubes]),
        swir_radiance,
        linear_ground,
    )


class Scratch(NamedTuple):
    weights: np.ndarray  # [sza, vza, raa, cer, its slope, cot, its slope; 4]
    nodes: np.ndarray  # [sza, vza, raa; 4]
    reduced: np.ndarray  # the first radius that the planes hold, and the one after their last
    multiple: np.ndarray
    coupling: np.ndarray
    emission: np.ndarray
    phase: np.ndarray  # [cer, band]: the factor of single scattering that does not depend on thickness
    air_mass: np.ndarray
    values: np.ndarray  # [value, slope in log cot, slope in log cer; QUANTITIES]
    model: np.ndarray  # [value, slope in log cot, slope in log cer, slope in albedo; band]


def scratch(t: Tables) -> Scratch:
    plane = t.log_cer.size * t.log_cot.size
    multiple, coupling, emission = (np.zeros(width * plane, np.float32) for width in (2, 2, 4))
    return Scratch(
        np.zeros((7, 4)),
        np.zeros((3, 4), np.int64),
        np.zeros(2, np.int64),
        multiple,
        coupling,
        emission,
        np.zeros((t.log_cer.size, 2)),
        np.zeros(1),
        np.zeros((3, QUANTITIES)),
        np.zeros((4, 2)),
    )


@inline
def _corners(nodes: np.ndarray, x: float, s: Scratch, axis: int) -> None:
    first = stencil(nodes, x, s.weights[axis])
    for i in range(4):
        s.nodes[axis, i] = min(first + i, nodes.size - 1)  # a short axis repeats its last node, with weight 0


@inline
def set_geometry(t: Tables, s: Scratch, pixel: np.ndarray) -> None:
    _corners(t.sza, pixel[SZA], s, 0)
    _corners(t.vza, pixel[VZA], s, 1)
    _corners(t.raa, pixel[RAA], s, 2)
    s.reduced[0] = s.reduced[1] = 0
    sun, view = np.cos(np.radians(pixel[SZA])), np.cos(np.radians(pixel[VZA]))
    cosine = np.sqrt((1 - sun * sun) * (1 - view * view)) * np.cos(np.radians(pixel[RAA])) - sun * view
    angle = np.degrees(np.arccos(min(max(cosine, -1.0), 1.0)))
    k = min(max(np.searchsorted(t.angles, angle) - 1, 0), t.angles.size - 2)
    share = (angle - t.angles[k]) / (t.angles[k + 1] - t.angles[k])
    s.air_mass[0] = 1 / sun + 1 / view
    for b in range(2):
        scale = np.exp(-t.depth_above[b] * s.air_mass[0]) / (4 * (sun + view))
        for j in range(t.log_cer.size):
            s.phase[j, b] = scale * (t.phase[k, j, b] + share * (t.phase[k + 1, j, b] - t.phase[k, j, b]))


@inline
def _add_four(
    out: np.ndarray, table: np.ndarray, start: int, stop: int, base: int, s: Scratch, axis: int, weight: float
) -> None:
    """Add the four planes along an axis. Unsigned indices spare the test for negative ones, so this vectorises."""
    n, w = out.size, s.weights
    a, b = np.uint64((base + s.nodes[axis, 0]) * n), np.uint64((base + s.nodes[axis, 1]) * n)
    c, d = np.uint64((base + s.nodes[axis, 2]) * n), np.uint64((base + s.nodes[axis, 3]) * n)
    wa, wb = np.float32(weight * w[axis, 0]), np.float32(weight * w[axis, 1])
    wc, wd = np.float32(weight * w[axis, 2]), np.float32(weight * w[axis, 3])
    for i in range(np.uint64(start), np.uint64(stop)):
        out[i] += wa * table[a + i] + wb * table[b + i] + wc * table[c + i] + wd * table[d + i]


@inline
def _reduce(t: Tables, s: Scratch, first: int, last: int) -> None:
    """Make sure that the planes hold the radii from `first` up to `last`."""
    if s.reduced[0] == s.reduced[1] or (first < s.reduced[0] and last > s.reduced[1]):
        s.reduced[0], s.reduced[1] = first, last
    elif first < s.reduced[0]:
        last, s.reduced[0] = s.reduced[0], first
    elif last > s.reduced[1]:
        first, s.reduced[1] = s.reduced[1], last
    else:
        return
    start, stop = 2 * first * t.log_cot.size, 2 * last * t.log_cot.size
    for i in range(np.uint64(start), np.uint64(stop)):
        s.multiple[i] = s.coupling[i] = 0
    for i in range(min(4, t.sza.size)):
        row = s.nodes[0, i] * t.vza.size
        _add_four(s.coupling, t.coupling, start, stop, row, s, 1, s.weights[0, i])
        for j in range(min(4, t.vza.size)):
            base = (row + s.nodes[1, j]) * t.raa.size
            _add_four(s.multiple, t.multiple, start, stop, base, s, 2, s.weights[0, i] * s.weights[1, j])
    if t.emission.size:
        for i in range(np.uint64(2 * start), np.uint64(2 * stop)):
            s.emission[i] = 0
        _add_four(s.emission, t.emission, 2 * start, 2 * stop, 0, s, 1, 1.0)


@inline
def _weights_and_slopes(nodes: np.ndarray, x: float, w: np.ndarray, row: int) -> int:
    first, count = first_node(nodes, x), min(4, nodes.size)
    for i in range(count):
        value, slope, scale = 1.0, 0.0, 1.0
        for j in range(count):
            if j != i:
                slope = slope * (x - nodes[first + j]) + value
                value *= x - nodes[first + j]
                scale *= nodes[first + i] - nodes[first + j]
        w[row, i], w[row + 1, i] = value / scale, slope / scale
    return first


@inline
def _blend(t: Tables, s: Scratch, plane: np.ndarray, width: int, offset: int, cer: int, cot: int, into: int) -> None:
    """Interpolate one pair of quantities over radius and thickness."""
    w = s.weights
    value0 = value1 = by_cot0 = by_cot1 = by_cer0 = by_cer1 = 0.0
    for j in range(min(4, t.log_cer.size)):
        line0 = line1 = slope0 = slope1 = 0.0
        for i in range(min(4, t.log_cot.size)):
            at = np.uint64(((cer + j) * t.log_cot.size + cot + i) * width + offset)
            first, second = plane[at], plane[at + np.uint64(1)]
            line0, line1 = line0 + w[5, i] * first, line1 + w[5, i] * second
            slope0, slope1 = slope0 + w[6, i] * first, slope1 + w[6, i] * second
        value0, value1 = value0 + w[3, j] * line0, value1 + w[3, j] * line1
        by_cot0, by_cot1 = by_cot0 + w[3, j] * slope0, by_cot1 + w[3, j] * slope1
        by_cer0, by_cer1 = by_cer0 + w[4, j] * line0, by_cer1 + w[4, j] * line1
    s.values[0, into], s.values[1, into], s.values[2, into] = value0, by_cot0, by_cer0
    s.values[0, into + 1], s.values[1, into + 1], s.values[2, into + 1] = value1, by_cot1, by_cer1


@inline
def _reflect(t: Tables, s: Scratch, pixel: np.ndarray, b: int, cot: float) -> None:
    """gas (multiple + single) + gas′ A coupling / (1 − A S)."""
    v, albedo, air_mass = s.values, pixel[ALBEDO + b], s.air_mass[0]
    through = np.exp(-v[0, _EXTINCTION + b] * cot * air_mass)
    bounce = 0.5 if t.linear_ground else albedo
    factor = 1 / (1 - bounce * v[0, _SPHERICAL + b])
    ground = pixel[GAS_GROUND + b] * factor
    for d in range(3):
        cloud = v[d, _MULTIPLE + b] + v[d, _PHASE + b] * (1 - through)
        surface = v[d, _COUPLING + b]
        if d:
            deeper = v[0, _EXTINCTION + b] * (cot + t.cot_offset) if d == 1 else v[2, _EXTINCTION + b] * cot
            cloud += v[0, _PHASE + b] * through * air_mass * deeper
            surface += v[0, _COUPLING + b] * factor * bounce * v[d, _SPHERICAL + b]
        s.model[d, b] = pixel[GAS_CLOUD + b] * cloud + ground * albedo * surface
    s.model[3, b] = ground * v[0, _COUPLING + b] * (1.0 if t.linear_ground else factor)


@inline
def _emit(t: Tables, s: Scratch, pixel: np.ndarray) -> None:
    """Add the 3.7 µm emission of air, cloud and ground.

    The cloud's temperature is the one that, with this thickness and radius, gives the observed 10.8 µm radiance.
    """
    v, albedo = s.values, pixel[ALBEDO + 1]
    emissivity, own = v[0, _WINDOW], pixel[WINDOW_UP] - v[0, _WINDOW + 1] * pixel[WINDOW_BELOW]
    scale = 1 / (emissivity * emissivity + _THIN)
    window = (emissivity * own + _THIN * pixel[WINDOW_PRIOR]) * scale
    step = _WINDOW_RADIANCES[1] - _WINDOW_RADIANCES[0]
    position = (window - _WINDOW_RADIANCES[0]) / step
    inside = min(max(position, 0.0), t.swir_radiance.size - 1.001)
    k = int(inside)
    rise = t.swir_radiance[k + 1] - t.swir_radiance[k]
    body, steepness = t.swir_radiance[k] + (inside - k) * rise, rise / step if inside == position else 0.0
    reach = pixel[FROM_TOP] + v[0, _SWIR + 1] * albedo * pixel[FROM_GROUND]  # the ground mirrors the cloud's base
    below = pixel[AIR_BELOW] + (1 - albedo) * pixel[GROUND] / (1 - albedo * v[0, _SPHERICAL + 1])
    s.model[0, 1] += pixel[AIR_ABOVE] + v[0, _SWIR] * body * reach + v[0, _SWIR + 1] * below
    for d in range(1, 3):
        change = v[d, _WINDOW] * (own - 2 * emissivity * window) - emissivity * v[d, _WINDOW + 1] * pixel[WINDOW_BELOW]
        cloud = v[d, _SWIR] * body + v[0, _SWIR] * steepness * change * scale
        mirrored = v[0, _SWIR] * body * albedo * pixel[FROM_GROUND]
        s.model[d, 1] += cloud * reach + v[d, _SWIR + 1] * (below + mirrored)
    s.model[3, 1] += v[0, _SWIR + 1] * (v[0, _SWIR] * body * pixel[FROM_GROUND] - pixel[GROUND])


@inline
def evaluate(t: Tables, s: Scratch, pixel: np.ndarray, log_cot: float, log_cer: float) -> None:
    """Fill `s.model`. `log_cot` is log(cot + cot_offset)."""
    cer = _weights_and_slopes(t.log_cer, log_cer, s.weights, 3)
    cot = _weights_and_slopes(t.log_cot, log_cot, s.weights, 5)
    _reduce(t, s, cer, min(cer + 4, t.log_cer.size))
    _blend(t, s, s.multiple, 2, 0, cer, cot, _MULTIPLE)
    _blend(t, s, s.coupling, 2, 0, cer, cot, _COUPLING)
    _blend(t, s, t.spherical, 2, 0, cer, cot, _SPHERICAL)
    thickness = np.exp(log_cot) - t.cot_offset
    for b in range(2):
        phase = phase_slope = extinction = extinction_slope = 0.0
        for j in range(min(4, t.log_cer.size)):
            phase += s.weights[3, j] * s.phase[cer + j, b]
            phase_slope += s.weights[4, j] * s.phase[cer + j, b]
            extinction += s.weights[3, j] * t.extinction[cer + j, b]
            extinction_slope += s.weights[4, j] * t.extinction[cer + j, b]
        s.values[0, _PHASE + b], s.values[2, _PHASE + b] = phase, phase_slope
        s.values[0, _EXTINCTION + b], s.values[2, _EXTINCTION + b] = extinction, extinction_slope
        _reflect(t, s, pixel, b, thickness)
    if t.emission.size:
        _blend(t, s, s.emission, 4, 0, cer, cot, _SWIR)
        _blend(t, s, s.emission, 4, 2, cer, cot, _WINDOW)
        _emit(t, s, pixel)
