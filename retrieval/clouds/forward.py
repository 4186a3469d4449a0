"""The forward model of the inversion, compiled: two reflectances, and their slopes, for one cloud at one pixel.

A pixel's angles are fixed, so the cubes are reduced over them once, for the patch of four radii by four
thicknesses that the search is in. The interpolation is the one of `retrieval.release.cube`.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from retrieval.clouds.lanes import LANES, sum_rows
from retrieval.compiled import inline
from retrieval.geometry import scattering_angle
from retrieval.release.reader import Release
from retrieval.release.stencil import first_node

# Columns of the array that describes the pixels. Pairs hold the visible band, then the absorbing one.
SZA, VZA, RAA, MEASURED, SIGMA, ALBEDO, GAS_CLOUD, GAS_GROUND = 0, 1, 2, 3, 5, 7, 9, 11
# For emission at 3.7 µm, as reflectance: the air above the cloud, the air below it, a black ground, and the
# factor from a black body's radiance at the cloud's top and at the ground.
AIR_ABOVE, AIR_BELOW, GROUND, FROM_TOP, FROM_GROUND = 13, 14, 15, 16, 17
# At 10.8 µm, as radiance at the cloud's top: what leaves it, what enters from below, and a black body at `ctt`.
WINDOW_UP, WINDOW_BELOW, WINDOW_PRIOR = 18, 19, 20
# From the cloud's top to its base: the relative change of each band's GAS_CLOUD, and of a black body at 3.7 µm.
GAS_INSIDE, WARMING = 21, 23
COS_SZA, COS_VZA, ANGLE, COLUMNS = 24, 25, 26, 27  # from `set_angles`
# What is interpolated, again in pairs. _SWIR and _WINDOW are emissivity and transmittance at 3.7 and 10.8 µm.
# _DEPTH is the share of the cloud's depth from which 10.8 µm comes, and how much deeper 3.7 µm starts.
_MULTIPLE, _COUPLING, _SPHERICAL, _SWIR, _WINDOW, _DEPTH, _PHASE, _EXTINCTION, QUANTITIES = range(0, 18, 2)
_WINDOW_START, _WINDOW_STEP, _PER_DEGREE = 0.2, 1 / 128, 8
_WINDOW_RADIANCES = _WINDOW_START + _WINDOW_STEP * np.arange(2048)  # black bodies of about 165 to 335 K
_THIN = 1e-3  # the squared 10.8 µm emissivity below which `ctt` outweighs the radiance


class Tables(NamedTuple):
    log_cer: np.ndarray
    log_cot: np.ndarray
    cubics: np.ndarray  # [cer, cot, sza, vza or raa; first node, power, node]
    cot_offset: float
    sza: np.ndarray
    vza: np.ndarray
    raa: np.ndarray
    angles: np.ndarray
    angle_index: np.ndarray  # the node of `angles` at or below each eighth of a degree
    multiple: np.ndarray  # flat [sza, vza, raa, cer, cot, band]
    coupling: np.ndarray  # flat [sza, vza, cer, cot, band]
    spherical: np.ndarray  # flat [cer, cot, band]
    swir: np.ndarray  # flat [vza, cer, cot, 2]; empty if the cloud's emission is not modelled
    window: np.ndarray  # likewise
    depth: np.ndarray  # flat [vza, cer, cot, 2]; empty if there is no 10.8 µm band
    phase: np.ndarray  # [angle, cer, band]
    extinction: np.ndarray  # [cer, band]
    depth_above: np.ndarray  # [band]
    swir_radiance: np.ndarray  # of the black bodies of `_WINDOW_RADIANCES`
    linear_ground: bool  # the ATBD's ground term, in place of the exact one


def _flat(values: np.ndarray) -> np.ndarray:
    """Padded, because a patch reads four thicknesses even from a shorter axis, and gives the excess no weight."""
    return np.pad(values.astype(np.float32).ravel(), (0, LANES))


def _cubics(axes: tuple[np.ndarray, ...]) -> np.ndarray:
    """The Lagrange weights, as polynomials in the distance from the first of their nodes."""
    found = np.zeros((len(axes), max(map(len, axes)), 4, 4))
    for nodes, cubics in zip(axes, found, strict=True):
        count = min(4, nodes.size)
        runs = np.lib.stride_tricks.sliding_window_view(nodes, count)
        cubics[: len(runs), :count, :count] = np.linalg.inv((runs - runs[:, :1])[..., None] ** np.arange(count))
    return found


def _source_depth(transmittance: np.ndarray, cot: np.ndarray) -> np.ndarray:
    """The mean depth from which a cloud's emission leaves it, as a share of its whole depth.

    The weight of a depth x is −dt/dx, so the mean is (∫ t dx − cot t) / (1 − t). Between nodes t is exponential.
    """
    t = np.clip(np.insert(transmittance.astype(float), 0, 1, axis=-1), 1e-12, 1)
    fall = -np.diff(np.log(t))
    integral = np.cumsum(np.diff(cot, prepend=0) * t[..., :-1] * exprel(-fall), axis=-1)
    lost = cot * (1 - t[..., 1:])
    return np.where(lost > 1e-6, (integral - cot * t[..., 1:]) / np.maximum(lost, 1e-6), 0.5)


@lru_cache(maxsize=8)
def pack(lut: Release, phase: str, bands: tuple[str, str], has_window: bool, linear_ground: bool) -> Tables:
    """`has_window`: 10.8 µm places the cloud, and with swir37 gives its emission."""
    cubes = [lut.cube(band, phase) for band in bands]

    def paired(name: str, order: tuple[int, ...]) -> np.ndarray:
        return np.ascontiguousarray(np.stack([getattr(cube, name).transpose(order) for cube in cubes], axis=-1))

    depth, swir_radiance = np.empty(0, np.float32), np.empty(0)
    emission = [depth, depth]
    table, emits = lut.table(f"cloud_{phase}").transpose("vza", "cer", "cot", ...), has_window and bands[1] == "swir37"
    if has_window:
        window, swir = (
            _source_depth(table["transmittance"].sel(emissive_band=band).values, table["cot"].values)
            for band in ("ir108", "swir37" if emits else "ir108")
        )
        depth = _flat(np.stack([window, swir - window], axis=-1))
    if emits:
        both = table[["emissivity", "transmittance"]].to_dataarray().transpose(..., "variable")
        emission = [_flat(both.sel(emissive_band=band).values) for band in ("swir37", "ir108")]
        swir_radiance = lut.responses["swir37"].radiance(
            lut.responses["ir108"].brightness_temperature(_WINDOW_RADIANCES)
        )
    log_cer, log_cot, sza, vza, raa = cubes[0].axes
    return Tables(
        log_cer,
        log_cot,
        _cubics(cubes[0].axes),
        cubes[0].cot_offset,
        sza,
        vza,
        raa,
        cubes[0].angles,
        np.searchsorted(cubes[0].angles[1:-1], np.arange(180 * _PER_DEGREE + 1) / _PER_DEGREE),
        _flat(paired("multiple", (2, 3, 4, 0, 1))),
        _flat(paired("coupling", (2, 3, 0, 1))),
        _flat(paired("spherical_albedo", (0, 1))),
        emission[0],
        emission[1],
        depth,
        paired("phase", (1, 0)),
        paired("extinction", (0,)),
        np.array([cube.depth_above for cube in cubes]),
        swir_radiance,
        linear_ground,
    )


def set_angles(rows: np.ndarray, sza: np.ndarray, vza: np.ndarray, raa: np.ndarray) -> None:
    """Fill the geometry into [COLUMNS, pixel]. NumPy's trigonometry is vectorised, and a kernel's is not."""
    rows[SZA], rows[VZA], rows[RAA] = sza, vza, raa
    rows[COS_SZA : COS_VZA + 1] = np.cos(np.radians(rows[: VZA + 1]))
    rows[ANGLE] = scattering_angle(rows[SZA], rows[VZA], rows[RAA])


def by_angles(rows: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Order the pixels so that each finds its part of the table in the processor's cache."""
    sza, vza, raa = (rows[axis, chosen].astype(np.uint16) // 5 for axis in (SZA, VZA, RAA))
    return chosen[np.argsort((sza * 19 + vza) * 37 + raa, kind="stable")]


class Scratch(NamedTuple):
    weights: np.ndarray  # [sza, vza, raa, cer, its slope, cot, its slope; 4]
    nodes: np.ndarray  # [sza, vza, raa; 4]
    state: np.ndarray  # the patch's first radius and first thickness, and the scattering angle's node
    offsets: np.ndarray  # the terms of the weighted sums: where each lies in its table
    shares: np.ndarray  # and its weight
    patch: np.ndarray  # flat [pair of quantities, 4 radii, 4 thicknesses, 2], then two working rows
    path: np.ndarray  # the air mass, and each band's weights of the phase function at that node and the next
    values: np.ndarray  # [value, slope in log cot, slope in log cer; QUANTITIES]
    model: np.ndarray  # [value, slope in log cot, slope in log cer, slope in albedo; band]
    pixel: np.ndarray  # [COLUMNS]
    result: np.ndarray  # for the search


_SIZE = 16  # the values of one quantity in the patch
_PATCH = _PHASE * _SIZE
# The terms of each weighted sum, in `offsets` and `shares`.
_BY_ANGLES, _BY_ZENITHS, _BY_VIEW, _WHOLE, _BY_RADIUS, _BY_RADIUS_SLOPE = pairwise((0, 64, 80, 84, 85, 89, 93))


def scratch() -> Scratch:
    offsets, shares = np.zeros(_BY_RADIUS_SLOPE[1], np.int64), np.ones(_BY_RADIUS_SLOPE[1], np.float32)
    offsets[_BY_RADIUS[0] :] = np.tile(LANES * np.arange(4), 2)
    return Scratch(
        np.zeros((7, 4)),
        np.zeros((3, 4), np.int64),
        np.zeros(3, np.int64),
        offsets,
        shares,
        np.zeros(_PATCH + 2 * LANES, np.float32),
        np.zeros(5),
        np.zeros((3, QUANTITIES)),
        np.zeros((4, 2)),
        *np.zeros((2, COLUMNS)),
    )


@inline
def _corners(t: Tables, nodes: np.ndarray, x: float, s: Scratch, axis: int) -> None:
    first = first_node(nodes, x)
    c, h = t.cubics[2 + axis, np.uint64(first)], x - nodes[np.uint64(first)]
    for i in range(4):
        s.weights[axis, i] = c[0, i] + h * (c[1, i] + h * (c[2, i] + h * c[3, i]))
        s.nodes[axis, i] = min(first + i, nodes.size - 1)  # a short axis repeats its last node, with weight 0


@inline
def set_geometry(t: Tables, s: Scratch, pixel: np.ndarray) -> None:
    _corners(t, t.sza, pixel[SZA], s, 0)
    _corners(t, t.vza, pixel[VZA], s, 1)
    _corners(t, t.raa, pixel[RAA], s, 2)
    plane, n, w = 2 * t.log_cer.size * t.log_cot.size, s.nodes, s.weights
    azimuths = (n[2, 0] * plane, n[2, 1] * plane, n[2, 2] * plane, n[2, 3] * plane)
    by_azimuth = (w[2, 0], w[2, 1], w[2, 2], w[2, 3])
    for j in range(4):
        s.offsets[_BY_VIEW[0] + j], s.shares[_BY_VIEW[0] + j] = n[1, j] * plane, w[1, j]
        for i in range(4):
            term, offset, weight = 4 * i + j, (n[0, i] * t.vza.size + n[1, j]) * plane, w[0, i] * w[1, j]
            s.offsets[_BY_ZENITHS[0] + term], s.shares[_BY_ZENITHS[0] + term] = offset, weight
            for k in range(4):
                s.offsets[4 * term + k], s.shares[4 * term + k] = (
                    offset * t.raa.size + azimuths[k],
                    weight * by_azimuth[k],
                )
    sun, view, angle = pixel[COS_SZA], pixel[COS_VZA], pixel[ANGLE]
    k = t.angle_index[int(angle * _PER_DEGREE)]
    while k < t.angles.size - 2 and t.angles[k + 1] < angle:
        k += 1
    share = (angle - t.angles[k]) / (t.angles[k + 1] - t.angles[k])
    s.state[0], s.state[2], s.path[0] = -1, k, 1 / sun + 1 / view
    for b in range(2):
        scale = np.exp(-t.depth_above[b] * s.path[0]) / (4 * (sun + view))
        s.path[1 + 2 * b], s.path[2 + 2 * b] = scale * (1 - share), scale * share


@inline
def _single(t: Tables, s: Scratch, cer: int, b: int) -> float:
    """The factor of single scattering that does not depend on thickness."""
    return s.path[1 + 2 * b] * t.phase[s.state[2], cer, b] + s.path[2 + 2 * b] * t.phase[s.state[2] + 1, cer, b]


@inline
def _sum(s: Scratch, at: int, table: np.ndarray, rows: tuple[int, ...], terms: tuple[int, int]) -> None:
    sum_rows(s.patch, at, table, rows, s.offsets, s.shares, terms)  # type: ignore[call-arg]


@inline
def _reduce(t: Tables, s: Scratch, cer: int, cot: int) -> None:
    """Interpolate the patch that starts at these nodes to the pixel's angles."""
    s.state[0], s.state[1] = cer, cot
    line, last = 2 * t.log_cot.size, t.log_cer.size - 1
    at = cer * line + 2 * cot
    rows = (at, at + line, at + line * min(2, last), at + line * min(3, last))
    _sum(s, _MULTIPLE * _SIZE, t.multiple, rows, _BY_ANGLES)
    _sum(s, _COUPLING * _SIZE, t.coupling, rows, _BY_ZENITHS)
    _sum(s, _SPHERICAL * _SIZE, t.spherical, rows, _WHOLE)
    if t.depth.size:
        _sum(s, _DEPTH * _SIZE, t.depth, rows, _BY_VIEW)
    if t.swir.size:
        _sum(s, _SWIR * _SIZE, t.swir, rows, _BY_VIEW)
        _sum(s, _WINDOW * _SIZE, t.window, rows, _BY_VIEW)


@inline
def _weights_and_slopes(nodes: np.ndarray, cubics: np.ndarray, x: float, w: np.ndarray, row: int) -> int:
    first = np.uint64(first_node(nodes, x))
    c, h = cubics[first], x - nodes[first]
    for i in range(4):
        w[row, i] = c[0, i] + h * (c[1, i] + h * (c[2, i] + h * c[3, i]))
        w[row + 1, i] = c[1, i] + h * (2 * c[2, i] + 3 * h * c[3, i])
    return np.int64(first)  # type: ignore[return-value]


@inline
def _blend(s: Scratch, pair: int) -> None:
    """Interpolate one pair of quantities within the patch."""
    w, lines = s.weights, _PATCH
    _sum(s, lines, s.patch, (pair * _SIZE,), _BY_RADIUS)
    _sum(s, lines + LANES, s.patch, (pair * _SIZE,), _BY_RADIUS_SLOPE)
    for b in range(2):
        value = by_cot = by_cer = 0.0
        for i in range(4):
            line, slope = s.patch[lines + 2 * i + b], s.patch[lines + LANES + 2 * i + b]
            value, by_cot, by_cer = value + w[5, i] * line, by_cot + w[6, i] * line, by_cer + w[5, i] * slope
        s.values[0, pair + b], s.values[1, pair + b], s.values[2, pair + b] = value, by_cot, by_cer


@inline
def _rough(t: Tables, s: Scratch, pixel: np.ndarray, planes: tuple[int, int], cer: int, cot: int, b: int) -> float:
    """The model at a node, from nearby angles and without the bounces between cloud and ground."""
    at = 2 * (cer * t.log_cot.size + cot) + b
    cloud = t.multiple[np.uint64(planes[0] + at)] + _single(t, s, cer, b)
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
    """gas (multiple + single) + gas′ A coupling / (1 − A S)."""
    v, albedo, air_mass = s.values, pixel[ALBEDO + b], s.path[0]
    through = np.exp(-v[0, _EXTINCTION + b] * cot * air_mass)
    bounce = 0.5 if t.linear_ground else albedo
    factor = 1 / (1 - bounce * v[0, _SPHERICAL + b])
    ground, gas = pixel[GAS_GROUND + b] * factor, 1 + pixel[GAS_INSIDE + b] * v[0, _DEPTH]
    black = v[0, _MULTIPLE + b] + v[0, _PHASE + b] * (1 - through)
    for d in range(3):
        cloud = (v[d, _MULTIPLE + b] + v[d, _PHASE + b] * (1 - through)) * gas
        surface = v[d, _COUPLING + b]
        if d:
            deeper = v[0, _EXTINCTION + b] * (cot + t.cot_offset) if d == 1 else v[2, _EXTINCTION + b] * cot
            cloud += v[0, _PHASE + b] * through * air_mass * deeper * gas + black * pixel[GAS_INSIDE + b] * v[d, _DEPTH]
            surface += v[0, _COUPLING + b] * factor * bounce * v[d, _SPHERICAL + b]
        s.model[d, b] = pixel[GAS_CLOUD + b] * cloud + ground * albedo * surface
    s.model[3, b] = ground * v[0, _COUPLING + b] * (1.0 if t.linear_ground else factor)


@inline
def _emit(t: Tables, s: Scratch, pixel: np.ndarray) -> None:
    """Add the 3.7 µm emission of air, cloud and ground.

    The cloud's temperature is the one that, with this thickness and radius, gives the observed 10.8 µm radiance.
    At 3.7 µm the cloud is clearer, so the emission starts deeper down, where it is warmer.
    """
    v, albedo = s.values, pixel[ALBEDO + 1]
    emissivity, own = v[0, _WINDOW], pixel[WINDOW_UP] - v[0, _WINDOW + 1] * pixel[WINDOW_BELOW]
    scale = 1 / (emissivity * emissivity + _THIN)
    window = (emissivity * own + _THIN * pixel[WINDOW_PRIOR]) * scale
    position = (window - _WINDOW_START) / _WINDOW_STEP
    inside = min(max(position, 0.0), t.swir_radiance.size - 1.001)
    k = int(inside)
    rise = t.swir_radiance[k + 1] - t.swir_radiance[k]
    body, steepness = t.swir_radiance[k] + (inside - k) * rise, rise / _WINDOW_STEP if inside == position else 0.0
    warmer = 1 + pixel[WARMING] * v[0, _DEPTH + 1]
    by_depth, body, steepness = body * pixel[WARMING], body * warmer, steepness * warmer
    reach = pixel[FROM_TOP] + v[0, _SWIR + 1] * albedo * pixel[FROM_GROUND]  # the ground mirrors the cloud's base
    below = pixel[AIR_BELOW] + (1 - albedo) * pixel[GROUND] / (1 - albedo * v[0, _SPHERICAL + 1])
    s.model[0, 1] += pixel[AIR_ABOVE] + v[0, _SWIR] * body * reach + v[0, _SWIR + 1] * below
    for d in range(1, 3):
        change = v[d, _WINDOW] * (own - 2 * emissivity * window) - emissivity * v[d, _WINDOW + 1] * pixel[WINDOW_BELOW]
        cloud = v[d, _SWIR] * body + v[0, _SWIR] * (steepness * change * scale + by_depth * v[d, _DEPTH + 1])
        mirrored = v[0, _SWIR] * body * albedo * pixel[FROM_GROUND]
        s.model[d, 1] += cloud * reach + v[d, _SWIR + 1] * (below + mirrored)
    s.model[3, 1] += v[0, _SWIR + 1] * (v[0, _SWIR] * body * pixel[FROM_GROUND] - pixel[GROUND])


@inline
def evaluate(t: Tables, s: Scratch, pixel: np.ndarray, log_cot: float, log_cer: float) -> None:
    """Fill `s.model`. `log_cot` is log(cot + cot_offset)."""
    cer = _weights_and_slopes(t.log_cer, t.cubics[0], log_cer, s.weights, 3)
    cot = _weights_and_slopes(t.log_cot, t.cubics[1], log_cot, s.weights, 5)
    if cer != s.state[0] or cot != s.state[1]:
        _reduce(t, s, cer, cot)
    for j in range(4):
        s.shares[_BY_RADIUS[0] + j], s.shares[_BY_RADIUS_SLOPE[0] + j] = s.weights[3, j], s.weights[4, j]
    _blend(s, _MULTIPLE)
    _blend(s, _COUPLING)
    _blend(s, _SPHERICAL)
    if t.depth.size:
        _blend(s, _DEPTH)
    thickness = np.exp(log_cot) - t.cot_offset
    for b in range(2):
        phase = phase_slope = extinction = extinction_slope = 0.0
        for j in range(min(4, t.log_cer.size)):
            single = _single(t, s, cer + j, b)
            phase, phase_slope = phase + s.weights[3, j] * single, phase_slope + s.weights[4, j] * single
            extinction += s.weights[3, j] * t.extinction[cer + j, b]
            extinction_slope += s.weights[4, j] * t.extinction[cer + j, b]
        s.values[0, _PHASE + b], s.values[2, _PHASE + b] = phase, phase_slope
        s.values[0, _EXTINCTION + b], s.values[2, _EXTINCTION + b] = extinction, extinction_slope
        _reflect(t, s, pixel, b, thickness)
    if t.swir.size:
        _blend(s, _SWIR)
        _blend(s, _WINDOW)
        _emit(t, s, pixel)
