"""What each band would see of one state: the signal, its slopes, and the error that is the band's alone.

The cloud is that of `forward.reflection` and `forward.emission`, over a floor: the ground, or a lower cloud. It is as
deep as the table's, unless the floor is nearer. A band's emission comes from the share d of that depth, which is the
table's `source_depth`. Sunlight turns back at the depth that the window band sees.
"""

from typing import NamedTuple

import numpy as np

from retrieval.clouds.forward.emission import emission
from retrieval.clouds.forward.interpolation import Sloped, emissive_optics, solar_optics, turn_to_cloud
from retrieval.clouds.forward.paths import DIFFUSE_AIR_MASS
from retrieval.clouds.forward.reflection import reflectance_parts
from retrieval.clouds.joint.state import (
    AIR_TEMPERATURE,
    CER,
    COT,
    FIRST_PATTERN,
    GLINT,
    HUMIDITY,
    OF_CER,
    OF_COT,
    OF_TOP,
    PATTERNS,
    SCATTERING,
    SURFACE_TEMPERATURE,
    TOP,
    TOP_SLOPE,
    Model,
    Scene,
)
from retrieval.clouds.joint.workspace import RESIDUAL, ROW, Place, Workspace, at_place, between, black_body, locate
from retrieval.support.compiled import Record, bare_step

# The share of a cloud's extinction that is diffracted so nearly forwards that it stays in the glint.
FORWARD_PEAK = 0.5
_DEPTH_WITHOUT_WINDOW = 0.25


class Cloud(NamedTuple):
    cot: float
    by_log_cot: float  # the slope of the tables' ln(cot + cot_offset) by ln(cot)
    top_hpa: float
    depth_hpa: float
    depth_by_top: float
    window_depth: Sloped  # d of the window band
    floor: Place
    floor_kelvin: float


class Part(NamedTuple):
    """The sunlight or the emission in a signal. Its slopes are by the tables' coordinates, by hPa and by the albedo."""

    value: float
    by_cot: float
    by_cer: float
    by_top: float
    by_albedo: float
    by_vapour: float
    variance: float  # from the gas and the cube


class Seen(NamedTuple):
    """What `evaluate` finds besides the signals."""

    top_kelvin: float
    top_kelvin_by_top: float  # by the z of TOP
    top_kelvin_by_air: float
    window_transmittance: float
    seen_below_top_hpa: float


@bare_step
def quantity(problem: Record, state: np.ndarray, element: int) -> float:
    """Of OF_COT, OF_CER or OF_TOP."""
    return problem.mean[element] + problem.sigma[element] * state[COT + element]


@bare_step
def _sun_depth(model: Model, scene: Scene, pixel: int, index: int, place: Place) -> tuple[float, float, float]:
    """The gas's two-way optical depth to a place, its slope by the pressure, and vapour's share in it."""
    depth, by_hpa = at_place(scene.air.sun_depth[model.bands[index].solar], pixel, place)
    return depth, by_hpa, model.vapour_share[index, place.level + 1]


@bare_step
def _sunlight(
    model: Model, scene: Scene, pixel: int, index: int, cloud: Cloud, albedo: float, vapour: float, work: Workspace
) -> Part:
    """As a reflectance. It also sets the band's slopes by GLINT, TOP_SLOPE and SCATTERING.

    With D the gas's two-way optical depth, down to where the light turns or to the floor, and m the air mass:

        R = (1 + slope · tan(sza)) exp(D_table − D) R₁ + exp(D_table − D) A C / (1 − A S) + glint · exp(−D − τ′ m)

    τ′ is the optical depth of the air and of the cloud without its forward peak. The air between cloud and floor
    scatters too. What there is of it beyond the table's brightens the floor, by k Δp P(Θ) (1 − A)² / (4 μ μ₀).
    """
    band, records, geometry = model.bands[index], work.records, scene.geometry[pixel]
    problem, state, path, constants = records.problem, records.trial, records.solar_path, model.constants[0]
    phase, scratch = model.phases[problem.phase], work.scratches[problem.phase]
    table, floor, air_mass = work.table_depth[problem.phase, band.solar], work.floor[index], scratch.angles.air_mass
    turning = cloud.window_depth

    # The gas and the air above the turning point.
    turning_hpa = cloud.top_hpa + turning.value * cloud.depth_hpa
    place = locate(scene.air, pixel, turning_hpa, records.ground_level)
    dry_depth, depth_by_hpa, share = _sun_depth(model, scene, pixel, index, place)
    moistening = max(1 + share * vapour, 0.0)
    depth, depth_by_hpa = dry_depth * moistening, depth_by_hpa * moistening
    table_depth_hpa = phase.table_base_hpa - phase.table_top_hpa
    lower_by_hpa = turning_hpa - (phase.table_top_hpa + turning.value * table_depth_hpa)
    unscattered = np.exp(-band.rayleigh_per_hpa * lower_by_hpa * air_mass)
    path.gas_to_cloud = np.exp(between(table.top, table.base, turning.value) - depth)
    path.rayleigh = (1 - unscattered) / air_mass

    # The floor.
    dry_floor_depth, _, floor_share = _sun_depth(model, scene, pixel, index, cloud.floor)
    floor_depth = dry_floor_depth * max(1 + floor_share * vapour, 0.0)
    cos_scattering = records.cos_scattering_angle
    air_albedo = band.rayleigh_per_hpa * 0.75 * (1 + cos_scattering**2) / (4 * geometry.cos_sza * geometry.cos_vza)
    more_air_hpa = problem.floor_hpa - phase.table_ground_hpa - lower_by_hpa
    path.albedo = albedo + air_albedo * more_air_hpa * (1 - albedo) ** 2
    path.gas_to_ground = np.exp(table.ground - floor_depth)
    beam = np.exp(
        -floor_depth - air_mass * ((1 - FORWARD_PEAK) * cloud.cot + band.rayleigh_per_hpa * problem.floor_hpa)
    )
    glint = beam * (floor.glint + floor.glint_sigma * state[GLINT])

    optics = solar_optics(model.tables[problem.phase], scratch, band.solar)
    own, by_rayleigh, ground = reflectance_parts(optics, path, air_mass)
    by_air_below = ground.by_albedo * air_albedo * (1 - albedo) ** 2
    by_air = by_rayleigh * unscattered * band.rayleigh_per_hpa - by_air_below
    by_hpa = by_air - own.value * depth_by_hpa
    by_turning = by_hpa * cloud.depth_hpa - by_air * table_depth_hpa + own.value * (table.base - table.top)

    slope_sigma = 0.0 if problem.is_clear else constants.top_slope * records.tan_sza
    lit = 1 + slope_sigma * state[TOP_SLOPE]
    by_cot = lit * own.by_cot + ground.by_cot
    by_scattering = phase.scattering_sigma * by_cot * cloud.by_log_cot
    per_reflectance, slopes = scene.measurements[pixel, index].per_reflectance, work.rows[index]
    slopes[GLINT] = per_reflectance * beam * floor.glint_sigma
    slopes[TOP_SLOPE] = per_reflectance * own.value * slope_sigma
    slopes[SCATTERING] = per_reflectance * by_scattering

    from_floor = ground.value + glint
    glint_by_cot = -glint * air_mass * (1 - FORWARD_PEAK) * (cloud.cot + model.tables[problem.phase].grid.cot_offset)
    gas_error = constants.solar_gas * (lit * own.value * depth + from_floor * floor_depth)
    return Part(
        lit * own.value + from_floor + by_scattering * state[SCATTERING],
        by_cot + glint_by_cot + lit * by_turning * turning.by_cot,
        lit * own.by_cer + ground.by_cer + lit * by_turning * turning.by_cer,
        lit * by_hpa * (1 + turning.value * cloud.depth_by_top),
        ground.by_albedo,
        -lit * own.value * dry_depth * share - from_floor * dry_floor_depth * floor_share,
        gas_error**2 + (band.cube_error[problem.phase] * (own.value + ground.value)) ** 2,
    )


class _Gas(NamedTuple):
    """The air above a place, in one emissive band. `warmth` and `vapour` are as in LEVEL."""

    transmittance: float
    transmittance_by_hpa: float
    transmittance_by_vapour: float
    above: float
    above_by_hpa: float
    above_by_vapour: float
    above_by_warmth: float


@bare_step
def _gas_above(levels: np.ndarray, band: int, place: Place, vapour: float, warmth: float) -> _Gas:
    upper, lower = levels[place.level, band], levels[place.level + 1, band]
    upper_transmittance = upper.transmittance + vapour * upper.transmittance_by_vapour
    lower_transmittance = lower.transmittance + vapour * lower.transmittance_by_vapour
    upper_above = upper.above + vapour * upper.above_by_vapour + warmth * upper.above_by_warmth
    lower_above = lower.above + vapour * lower.above_by_vapour + warmth * lower.above_by_warmth
    return _Gas(
        between(upper_transmittance, lower_transmittance, place.share),
        (lower_transmittance - upper_transmittance) * place.per_hpa,
        between(upper.transmittance_by_vapour, lower.transmittance_by_vapour, place.share),
        between(upper_above, lower_above, place.share),
        (lower_above - upper_above) * place.per_hpa,
        between(upper.above_by_vapour, lower.above_by_vapour, place.share),
        between(upper.above_by_warmth, lower.above_by_warmth, place.share),
    )


@bare_step
def _cloud_kelvin(scene: Scene, pixel: int, place: Place, warmth: float) -> tuple[float, float, float]:
    """A cloud's temperature, and its slopes by the pressure and by AIR_TEMPERATURE."""
    kelvin, by_hpa = at_place(scene.air.cloud_temperature, pixel, place)
    sigma, sigma_by_hpa = at_place(scene.air.temperature_sigma, pixel, place)
    return kelvin + sigma * warmth, by_hpa + sigma_by_hpa * warmth, sigma


@bare_step
def _emitted(
    model: Model, scene: Scene, pixel: int, index: int, cloud: Cloud, albedo: float, vapour: float, work: Workspace
) -> Part:
    """As a radiance. It also sets the band's slopes by SURFACE_TEMPERATURE and AIR_TEMPERATURE.

    Cloud and floor also reflect the glow of the air above them. Where it matters that air is thin, so it sends down
    what it sends up, over a diffuse path. A white surface returns 1.66 μ · transmittance · above to space.
    """
    band, records = model.bands[index].emissive, work.records
    problem, warmth, path = records.problem, records.trial[AIR_TEMPERATURE], records.emissive_path
    optics = emissive_optics(work.scratches[problem.phase], band)
    emissivity, transmittance, depth = optics.emissivity.value, optics.transmittance.value, optics.source_depth

    source = locate(scene.air, pixel, cloud.top_hpa + depth.value * cloud.depth_hpa, records.ground_level)
    kelvin, kelvin_by_hpa, kelvin_by_warmth = _cloud_kelvin(scene, pixel, source, warmth)
    body, body_by_kelvin = black_body(model.planck, band, kelvin)
    floor_body, floor_body_by_kelvin = black_body(model.planck, band, cloud.floor_kelvin)
    gas = _gas_above(work.levels, band, source, vapour, warmth)
    floor_gas = _gas_above(work.levels, band, cloud.floor, vapour, warmth)

    diffusivity = DIFFUSE_AIR_MASS * scene.geometry[pixel].cos_vza
    glow = diffusivity * gas.transmittance * gas.above
    floor_glow = diffusivity * floor_gas.transmittance * floor_gas.above
    path.air_above = gas.above + glow  # the three parts of (1 − ε − t) · glow are as in `add_reflected_glow`
    path.from_top = gas.transmittance - glow / body
    path.air_below = floor_gas.above - gas.above - glow + albedo * floor_glow * transmittance
    path.ground = floor_gas.transmittance * floor_body
    path.from_ground = floor_gas.transmittance
    reflected = max(1 - emissivity - transmittance, 0.0)
    signal = emission(optics, path, Sloped(body, 0.0, 0.0), albedo, reflected)

    by_above = 1 - transmittance + reflected * diffusivity * gas.transmittance
    by_transmittance = emissivity * body + reflected * diffusivity * gas.above
    by_kelvin = emissivity * (gas.transmittance + transmittance * albedo * floor_gas.transmittance) * body_by_kelvin
    by_hpa = by_above * gas.above_by_hpa + by_transmittance * gas.transmittance_by_hpa + by_kelvin * kelvin_by_hpa
    by_ground = transmittance * (1 - albedo) / (1 - albedo * reflected)
    mirrored = albedo * transmittance**2 * diffusivity
    by_floor_above = transmittance + mirrored * floor_gas.transmittance
    by_floor_transmittance = by_ground * floor_body + mirrored * floor_gas.above

    slopes = work.rows[index]
    slopes[SURFACE_TEMPERATURE] = (
        by_ground * floor_gas.transmittance * floor_body_by_kelvin * problem.floor_kelvin_sigma
    )
    slopes[AIR_TEMPERATURE] = (
        by_above * gas.above_by_warmth + by_floor_above * floor_gas.above_by_warmth + by_kelvin * kelvin_by_warmth
    )
    by_vapour = by_above * gas.above_by_vapour + by_transmittance * gas.transmittance_by_vapour
    by_vapour += by_floor_above * floor_gas.above_by_vapour + by_floor_transmittance * floor_gas.transmittance_by_vapour

    from_gas = 1 - between(gas.transmittance, floor_gas.transmittance, transmittance)
    gas_error = model.constants[0].gas_kelvin * from_gas * scene.measurements[pixel, index].per_kelvin
    return Part(
        signal.value,
        signal.by_cot + by_hpa * cloud.depth_hpa * depth.by_cot,
        signal.by_cer + by_hpa * cloud.depth_hpa * depth.by_cer,
        by_hpa * (1 + depth.value * cloud.depth_by_top),
        signal.by_albedo + floor_glow * transmittance**2,
        by_vapour,
        gas_error**2,
    )


@bare_step
def _added(total: Part, part: Part, scale: float) -> Part:
    return Part(
        total.value + scale * part.value,
        total.by_cot + scale * part.by_cot,
        total.by_cer + scale * part.by_cer,
        total.by_top + scale * part.by_top,
        total.by_albedo + scale * part.by_albedo,
        total.by_vapour + scale * part.by_vapour,
        total.variance + scale**2 * part.variance,
    )


@bare_step
def _fill_row(model: Model, scene: Scene, pixel: int, index: int, cloud: Cloud, work: Workspace) -> None:
    band, measurement, floor = model.bands[index], scene.measurements[pixel, index], work.floor[index]
    problem, state, constants = work.records.problem, work.records.trial, model.constants[0]
    phase, slopes = model.phases[problem.phase], work.rows[index]

    albedo = np.float64(floor.albedo)
    for pattern in range(PATTERNS):
        albedo += floor.patterns[pattern] * state[FIRST_PATTERN + pattern]
    is_possible = 0 <= albedo <= 1
    albedo = min(max(albedo, 0.0), 1.0)
    vapour_sigma = constants.humidity_sigma if band.humidity == HUMIDITY else constants.humidity_aloft_sigma
    vapour = vapour_sigma * state[band.humidity]

    total = Part(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    if measurement.per_reflectance > 0:
        sunlight = _sunlight(model, scene, pixel, index, cloud, albedo, vapour, work)
        total = _added(total, sunlight, np.float64(measurement.per_reflectance))
    if band.emissive >= 0:
        total = _added(total, _emitted(model, scene, pixel, index, cloud, albedo, vapour, work), 1.0)

    slopes[RESIDUAL] = measurement.signal - total.value
    slopes[band.humidity] = total.by_vapour * vapour_sigma
    if is_possible:
        for pattern in range(PATTERNS):
            slopes[FIRST_PATTERN + pattern] = total.by_albedo * floor.patterns[pattern]
    variance = measurement.variance + total.variance + (total.by_albedo * floor.sigma) ** 2
    if not problem.is_clear:
        by_log_cot = total.by_cot * cloud.by_log_cot
        slopes[COT] = by_log_cot * problem.sigma[OF_COT]
        slopes[CER] = total.by_cer * problem.sigma[OF_CER]
        slopes[TOP] = total.by_top * problem.sigma[OF_TOP]
        variance += (phase.thickness_sigma * by_log_cot) ** 2 + (phase.radius_sigma * total.by_cer) ** 2
    work.variances[index] = variance


@bare_step
def evaluate(model: Model, scene: Scene, pixel: int, work: Workspace) -> Seen:
    """Fill each band's row and variance, for the workspace's `problem`, `floor` and `trial` state."""
    records = work.records
    problem, state = records.problem, records.trial
    phase, tables, scratch = model.phases[problem.phase], model.tables[problem.phase], work.scratches[problem.phase]

    cot = 0.0 if problem.is_clear else np.exp(quantity(problem, state, OF_COT))
    turn_to_cloud(tables, scratch, np.log(cot + tables.grid.cot_offset), quantity(problem, state, OF_CER))
    window_depth, window_transmittance = Sloped(_DEPTH_WITHOUT_WINDOW, 0.0, 0.0), np.nan
    window = scene.pixels[pixel].window_band
    if window >= 0:
        optics = emissive_optics(scratch, model.bands[window].emissive)
        window_depth, window_transmittance = optics.source_depth, optics.transmittance.value

    top_hpa, depth_by_top = quantity(problem, state, OF_TOP), phase.table_base_hpa / phase.table_top_hpa - 1
    depth_hpa = top_hpa * depth_by_top
    if top_hpa + depth_hpa > problem.floor_hpa:
        depth_hpa, depth_by_top = problem.floor_hpa - top_hpa, -1.0
    cloud = Cloud(
        cot,
        cot / (cot + tables.grid.cot_offset),
        top_hpa,
        depth_hpa,
        depth_by_top,
        window_depth,
        locate(scene.air, pixel, problem.floor_hpa, records.ground_level),
        problem.floor_kelvin + problem.floor_kelvin_sigma * state[SURFACE_TEMPERATURE],
    )

    for index in range(model.bands.size):
        for column in range(ROW):
            work.rows[index, column] = 0
        if np.isnan(scene.measurements[pixel, index].signal):
            work.variances[index] = np.inf
        else:
            _fill_row(model, scene, pixel, index, cloud, work)

    top = locate(scene.air, pixel, top_hpa, records.ground_level)
    kelvin, by_hpa, by_warmth = _cloud_kelvin(scene, pixel, top, state[AIR_TEMPERATURE])
    return Seen(kelvin, by_hpa * problem.sigma[OF_TOP], by_warmth, window_transmittance, window_depth.value * depth_hpa)
