"""The cubes at one pixel, compiled: every tabulated quantity, and its slopes, at any thickness and radius.

A pixel's angles are fixed, so the cubes are reduced over them once, for the patch of four radii by four
thicknesses that the search is in. The interpolation is the one of `retrieval.release.cube`.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from retrieval.clouds.forward.vector_sums import LANES, sum_rows
from retrieval.release.gas import bracket
from retrieval.release.stencil import first_node, stencil
from retrieval.support.compiled import inline

# What is interpolated, in pairs: most hold the visible band, then the absorbing one. SWIR and WINDOW are emissivity
# and transmittance at 3.7 and 10.8 µm. DEPTH is the share of the cloud's depth from which 10.8 µm comes, and how much
# deeper 3.7 µm starts.
MULTIPLE, COUPLING, SPHERICAL, SWIR, WINDOW, DEPTH, GAIN, PHASE, EXTINCTION, QUANTITIES = range(0, 20, 2)
PER_DEGREE = 8


class Tables(NamedTuple):
    log_cer: np.ndarray
    log_cot: np.ndarray
    cubics: np.ndarray  # [cer or cot, first node, power, node]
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
    gain: np.ndarray  # flat [sza, vza, Fourier mode, cer, cot, band], times μ μ₀; empty if the top is not moved
    phase: np.ndarray  # [angle, cer, band]
    extinction: np.ndarray  # [cer, band]
    depth_above: np.ndarray  # [band]
    swir_radiance: np.ndarray  # of the black bodies of `forward.WINDOW_RADIANCES`
    linear_ground: bool  # the ATBD's ground term, in place of the exact one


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
    pixel: np.ndarray  # one pixel's inputs
    result: np.ndarray  # and its results


_SIZE = 16  # the values of one quantity in the patch
_PATCH = PHASE * _SIZE
# The terms of each weighted sum, in `offsets` and `shares`.
_BY_ANGLES, _BY_ZENITHS, _BY_VIEW, _BY_MODES, _WHOLE, _BY_RADIUS, _BY_RADIUS_SLOPE = pairwise(
    (0, 64, 80, 84, 96, 97, 101, 105)
)


def scratch(columns: int) -> Scratch:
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
        *np.zeros((2, columns)),
    )


@inline
def _corners(nodes: np.ndarray, x: float, s: Scratch, axis: int) -> None:
    first = stencil(nodes, x, s.weights[axis])
    for i in range(4):
        s.nodes[axis, i] = min(first + i, nodes.size - 1)  # a short axis repeats its last node, with weight 0


@inline
def _set_gain(t: Tables, s: Scratch, sza: float, vza: float, azimuth: float, scale: float) -> None:
    """The gain is smooth, and only a correction, so it is interpolated linearly in the zeniths."""
    plane, term = 2 * t.log_cer.size * t.log_cot.size, _BY_MODES[0]
    i, a = bracket(t.sza, sza) if t.sza.size > 1 else (0, 0.0)
    j, b = bracket(t.vza, vza) if t.vza.size > 1 else (0, 0.0)
    for row, by_sun in ((i, 1 - a), (min(i + 1, t.sza.size - 1), a)):
        for column, by_view in ((j, 1 - b), (min(j + 1, t.vza.size - 1), b)):
            for mode, factor in enumerate((1.0, azimuth, 2 * azimuth * azimuth - 1)):
                s.offsets[term] = (3 * (row * t.vza.size + column) + mode) * plane
                s.shares[term], term = scale * by_sun * by_view * factor, term + 1


@inline
def set_geometry(t: Tables, s: Scratch, angles: tuple[float, ...], sun: float, view: float, azimuth: float) -> None:
    """`angles` are sza, vza, raa and the scattering angle; the others are the cosines of the first three."""
    sza, vza, raa, angle = angles
    _corners(t.sza, sza, s, 0)
    _corners(t.vza, vza, s, 1)
    _corners(t.raa, raa, s, 2)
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
    if t.gain.size:
        _set_gain(t, s, sza, vza, azimuth, 1 / (sun * view))
    k = t.angle_index[int(angle * PER_DEGREE)]
    while k < t.angles.size - 2 and t.angles[k + 1] < angle:
        k += 1
    share = (angle - t.angles[k]) / (t.angles[k + 1] - t.angles[k])
    s.state[0], s.state[2], s.path[0] = -1, k, 1 / sun + 1 / view
    for b in range(2):
        scale = np.exp(-t.depth_above[b] * s.path[0]) / (4 * (sun + view))
        s.path[1 + 2 * b], s.path[2 + 2 * b] = scale * (1 - share), scale * share


@inline
def single(t: Tables, s: Scratch, cer: int, b: int) -> float:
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
    _sum(s, MULTIPLE * _SIZE, t.multiple, rows, _BY_ANGLES)
    _sum(s, COUPLING * _SIZE, t.coupling, rows, _BY_ZENITHS)
    _sum(s, SPHERICAL * _SIZE, t.spherical, rows, _WHOLE)
    if t.depth.size:
        _sum(s, DEPTH * _SIZE, t.depth, rows, _BY_VIEW)
    if t.gain.size:
        _sum(s, GAIN * _SIZE, t.gain, rows, _BY_MODES)
    if t.swir.size:
        _sum(s, SWIR * _SIZE, t.swir, rows, _BY_VIEW)
        _sum(s, WINDOW * _SIZE, t.window, rows, _BY_VIEW)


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
def interpolate(t: Tables, s: Scratch, log_cot: float, log_cer: float) -> None:
    """Fill `s.values`."""
    cer = _weights_and_slopes(t.log_cer, t.cubics[0], log_cer, s.weights, 3)
    cot = _weights_and_slopes(t.log_cot, t.cubics[1], log_cot, s.weights, 5)
    if cer != s.state[0] or cot != s.state[1]:
        _reduce(t, s, cer, cot)
    for j in range(4):
        s.shares[_BY_RADIUS[0] + j], s.shares[_BY_RADIUS_SLOPE[0] + j] = s.weights[3, j], s.weights[4, j]
    _blend(s, MULTIPLE)
    _blend(s, COUPLING)
    _blend(s, SPHERICAL)
    if t.depth.size:
        _blend(s, DEPTH)
    if t.gain.size:
        _blend(s, GAIN)
    if t.swir.size:
        _blend(s, SWIR)
        _blend(s, WINDOW)
    for b in range(2):
        phase = phase_slope = extinction = extinction_slope = 0.0
        for j in range(min(4, t.log_cer.size)):
            once = single(t, s, cer + j, b)
            phase, phase_slope = phase + s.weights[3, j] * once, phase_slope + s.weights[4, j] * once
            extinction += s.weights[3, j] * t.extinction[cer + j, b]
            extinction_slope += s.weights[4, j] * t.extinction[cer + j, b]
        s.values[0, PHASE + b], s.values[2, PHASE + b] = phase, phase_slope
        s.values[0, EXTINCTION + b], s.values[2, EXTINCTION + b] = extinction, extinction_slope
