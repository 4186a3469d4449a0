"""What each band would see of one state: the signal, its slopes, and the error that is the band's alone."""

from typing import NamedTuple

import numpy as np

from retrieval.clouds.forward.interpolation import (
    Sloped,
    emissive_optics,
    turn_to_cloud,
)
from retrieval.clouds.joint.cloud import Cloud, Part, Warmth, cloud_of, cloud_warmth, level_within, quantity
from retrieval.clouds.joint.state import (
    CER,
    COT,
    DEPTH,
    FIRST_PATTERN,
    HUMIDITY,
    OF_CER,
    OF_COT,
    OF_TOP,
    PATTERNS,
    TOP,
    Model,
    Scene,
)
from retrieval.clouds.joint.sunlight import sunlight
from retrieval.clouds.joint.thermal import emitted
from retrieval.clouds.joint.workspace import (
    RESIDUAL,
    ROW,
    PhaseOptics,
    Workspace,
    locate,
)
from retrieval.support.compiled import Record, bare_kernel, bare_step

_DEPTH_WITHOUT_WINDOW = 0.25


class Seen(NamedTuple):
    """What `evaluate` finds besides the signals."""

    top: Warmth
    window_transmittance: float


@bare_step
def _added(total: Part, part: Part, scale: float) -> Part:
    return Part(
        total.value + scale * part.value,
        total.by_cot + scale * part.by_cot,
        total.by_cer + scale * part.by_cer,
        total.by_top + scale * part.by_top,
        total.by_depth + scale * part.by_depth,
        total.by_albedo + scale * part.by_albedo,
        total.by_vapour + scale * part.by_vapour,
        total.variance + scale**2 * part.variance,
    )


@bare_step
def _floor_albedo(floor: Record, state: np.ndarray) -> float:
    albedo = np.float64(floor.albedo)
    for pattern in range(PATTERNS):
        albedo += floor.patterns[pattern] * state[FIRST_PATTERN + pattern]
    return albedo


@bare_step
def _fill_row(model: Model, index: int, measurement: Record, total: Part, cloud: Cloud, work: Workspace) -> None:
    """The residual, the cloud's slopes, and the band's own variance."""
    problem, slopes = work.records.problem, work.rows[index]
    phase = model.phases[problem.phase]
    slopes[RESIDUAL] = measurement.signal - total.value
    variance = measurement.variance + total.variance + (total.by_albedo * work.floor[index].sigma) ** 2
    if not problem.is_clear:
        by_log_cot = total.by_cot * cloud.by_log_cot
        slopes[COT] = by_log_cot * problem.sigma[OF_COT]
        slopes[CER] = total.by_cer * problem.sigma[OF_CER]
        slopes[TOP] = total.by_top * problem.sigma[OF_TOP]
        slopes[DEPTH] = total.by_depth
        variance += (phase.thickness_sigma * by_log_cot) ** 2 + (phase.radius_sigma * total.by_cer) ** 2
    work.variances[index] = variance


@bare_kernel
def evaluate(model: Model, optics: PhaseOptics, scene: Scene, pixel: int, work: Workspace) -> Seen:
    """Fill each band's row and variance, for the workspace's `problem`, `floor` and `trial` state."""
    records, constants, cot_offset = work.records, model.constants[0], optics.tables.grid.cot_offset
    problem, state = records.problem, records.trial
    cloud = cloud_of(model, scene, pixel, records, cot_offset)
    turn_to_cloud(optics.tables, optics.scratch, np.log(cloud.cot + cot_offset), quantity(problem, state, OF_CER))

    window_share, window_transmittance = Sloped(_DEPTH_WITHOUT_WINDOW, 0.0, 0.0), np.nan
    if scene.pixels[pixel].window_band >= 0:
        window = emissive_optics(optics.scratch, model.bands[scene.pixels[pixel].window_band].emissive)
        window_share, window_transmittance = window.source_depth, window.transmittance.value
    turning = level_within(scene, pixel, cloud, window_share, model.phases[problem.phase].diffuse_top)

    for index in range(model.bands.size):
        band, measurement, slopes = model.bands[index], scene.measurements[pixel, index], work.rows[index]
        for column in range(ROW):
            slopes[column] = 0
        if np.isnan(measurement.signal):
            work.variances[index] = np.inf
            continue
        unbounded_albedo = _floor_albedo(work.floor[index], state)
        albedo = min(max(unbounded_albedo, 0.0), 1.0)
        vapour_sigma = constants.humidity_sigma if band.humidity == HUMIDITY else constants.humidity_aloft_sigma
        vapour = vapour_sigma * state[band.humidity]

        total = Part(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        if measurement.per_reflectance > 0:
            part = sunlight(model, optics, scene, pixel, index, cloud, turning, window_share, albedo, vapour, work)
            total = _added(total, part, np.float64(measurement.per_reflectance))
        if band.emissive >= 0:
            part = emitted(model, optics.scratch, scene, pixel, index, cloud, albedo, vapour, work)
            total = _added(total, part, 1.0)

        _fill_row(model, index, measurement, total, cloud, work)
        slopes[band.humidity] = total.by_vapour * vapour_sigma
        if albedo == unbounded_albedo:
            for pattern in range(PATTERNS):
                slopes[FIRST_PATTERN + pattern] = total.by_albedo * work.floor[index].patterns[pattern]

    top = locate(scene.air, pixel, cloud.top_hpa, cloud.base.level + 1)
    return Seen(cloud_warmth(scene, pixel, top, cloud.top_hpa, state), window_transmittance)
