"""What each band would see of one state: the signal, its slopes, and the error that is the band's alone.

The cloud is that of `forward.reflection` and `forward.emission`, over a floor: the ground, or a lower cloud. It ends
at the floor, if that is nearer than its depth. A band's emission comes from the share d of its optical thickness, which
is the table's `source_depth`. That is the share d of its depth too, or √d if its extinction grows from nothing at the
top. Sunlight turns back at the depth that the window band sees.
"""

from typing import NamedTuple

import numpy as np

from retrieval.clouds.forward.emission import emission
from retrieval.clouds.forward.interpolation import (
    EmissiveOptics,
    Scratch,
    Sloped,
    emissive_optics,
    solar_optics,
    turn_to_cloud,
)
from retrieval.clouds.forward.paths import DIFFUSE_AIR_MASS
from retrieval.clouds.forward.reflection import reflectance_parts
from retrieval.clouds.joint.air import boundary_layer_share
from retrieval.clouds.joint.ground_glint import glint_through_cloud
from retrieval.clouds.joint.state import (
    AIR_TEMPERATURE,
    BOUNDARY_LAYER,
    BOUNDARY_LAYER_HPA,
    CER,
    COT,
    DEPTH,
    FIRST_PATTERN,
    FREE_AIR_HPA,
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
from retrieval.clouds.joint.workspace import (
    RESIDUAL,
    ROW,
    PhaseOptics,
    Place,
    Workspace,
    at_place,
    between,
    black_body,
    locate,
)
from retrieval.support.compiled import Record, bare_kernel, bare_step

_DEPTH_WITHOUT_WINDOW = 0.25
_SCALE_HEIGHT_KM = 7.3  # of the pressure, at 250 K
_HALF_OPAQUE_COT = 8  # about 4 / 3(1 − g): a cloud this thick turns back half of the diffuse light


class Level(NamedTuple):
    """A level within the cloud. The slopes of its pressure are by the tables' coordinates, the top and DEPTH."""

    place: Place
    hpa: float
    by_cot: float
    by_cer: float
    by_top: float
    by_depth: float


class Cloud(NamedTuple):
    cot: float
    by_log_cot: float  # the slope of the tables' ln(cot + cot_offset) by ln(cot)
    top_hpa: float
    depth_hpa: float
    depth_by_cot: float
    depth_by_top: float
    depth_by_depth: float  # by DEPTH
    base: Place
    floor: Place
    floor_kelvin: float


class Part(NamedTuple):
    """The sunlight or the emission in a signal. Its first slopes are as those of a `Level`."""

    value: float
    by_cot: float
    by_cer: float
    by_top: float
    by_depth: float
    by_albedo: float
    by_vapour: float
    variance: float  # from the gas and the cube


class Warmth(NamedTuple):
    """The cloud's temperature at one level."""

    kelvin: float
    by_hpa: float
    by_air: float  # by AIR_TEMPERATURE
    by_boundary_layer: float


class Seen(NamedTuple):
    """What `evaluate` finds besides the signals."""

    top: Warmth
    window_transmittance: float


@bare_step
def quantity(problem: Record, state: np.ndarray, element: int) -> float:
    """Of OF_COT, OF_CER or OF_TOP."""
    return problem.mean[element] + problem.sigma[element] * state[COT + element]


@bare_step
def _level_within(scene: Scene, pixel: int, cloud: Cloud, optical_share: Sloped, diffuse_top: float) -> Level:
    """The level below the share d of the optical thickness."""
    share = min(max(optical_share.value, 1e-4), 1.0)
    root = np.sqrt(share)
    by_share = cloud.depth_hpa * between(1.0, 0.5 / root, diffuse_top)
    share = between(share, root, diffuse_top)
    hpa = cloud.top_hpa + share * cloud.depth_hpa
    return Level(
        locate(scene.air, pixel, hpa, cloud.base.level + 1),
        hpa,
        by_share * optical_share.by_cot + share * cloud.depth_by_cot,
        by_share * optical_share.by_cer,
        1 + share * cloud.depth_by_top,
        share * cloud.depth_by_depth,
    )


class _SunPath(NamedTuple):
    """The gas's optical depth D from the sun to a place and back."""

    depth: float
    by_hpa: float
    by_vapour: float
    error: float  # relative, of exp(−D)


@bare_step
def _sun_path(model: Model, scene: Scene, pixel: int, index: int, place: Place, vapour: float) -> _SunPath:
    """An error x in D is one of exp(x) − 1 in the light. Where gas hides a surface, it may well show after all."""
    constants, share = model.constants[0], model.vapour_share[index, place.level + 1]
    depth, by_hpa = at_place(scene.air.sun_depth[model.bands[index].solar], pixel, place)
    root = max(1 + share * vapour / 2, 0.0)  # its square stands for exp(share · vapour)
    x = depth * root**2 * np.sqrt(constants.solar_gas**2 + (share * constants.humidity_aloft_sigma) ** 2)
    return _SunPath(depth * root**2, by_hpa * root**2, depth * root * share, x * (1 + x / 2 * (1 + x / 3)))


@bare_step
def _sunlight(
    model: Model,
    optics: PhaseOptics,
    scene: Scene,
    pixel: int,
    index: int,
    cloud: Cloud,
    turning: Level,
    turning_share: Sloped,
    albedo: float,
    vapour: float,
    work: Workspace,
) -> Part:
    """As a reflectance. It also sets the band's slopes by GLINT, TOP_SLOPE and SCATTERING.

    With D the gas's two-way optical depth, down to where the light turns or to the floor:

        R = (1 + slope · tan(sza) · opacity) exp(D_table − D) R₁ + exp(D_table − D) (A C / (1 − A S) + glint)

    A thin cloud's light does not depend on its slope; hence the opacity, cot / (cot + 8). The air between cloud and
    floor scatters too. What there is of it beyond the table's brightens the floor, by k Δp P(Θ) (1 − A)² / (4 μ μ₀).
    """
    band, records, geometry = model.bands[index], work.records, scene.geometry[pixel]
    problem, state, path = records.problem, records.trial, records.solar_path
    phase, air_mass = model.phases[problem.phase], optics.scratch.angles.air_mass
    table, floor = work.table_depth[problem.phase, band.solar], work.floor[index]

    # The gas and the air above the turning level.
    gas = _sun_path(model, scene, pixel, index, turning.place, vapour)
    table_depth_hpa = phase.table_base_hpa - phase.table_top_hpa
    lower_by_hpa = turning.hpa - (phase.table_top_hpa + turning_share.value * table_depth_hpa)
    unscattered = np.exp(-band.rayleigh_per_hpa * lower_by_hpa * air_mass)
    path.gas_to_cloud = np.exp(between(table.top, table.base, turning_share.value) - gas.depth)
    path.rayleigh = (1 - unscattered) / air_mass

    # The floor.
    floor_gas = _sun_path(model, scene, pixel, index, cloud.floor, vapour)
    rayleigh_phase = 0.75 * (1 + records.cos_scattering_angle**2)
    air_albedo = band.rayleigh_per_hpa * rayleigh_phase / (4 * geometry.cos_sza * geometry.cos_vza)
    more_air_hpa = problem.floor_hpa - phase.table_ground_hpa - lower_by_hpa
    path.albedo = albedo + air_albedo * more_air_hpa * (1 - albedo) ** 2
    path.gas_to_ground = to_floor = np.exp(table.ground - floor_gas.depth)

    solar = solar_optics(optics.tables, optics.scratch, band.solar)
    own, by_rayleigh, ground = reflectance_parts(solar, path, air_mass)
    clear_coupling = work.clear_coupling[problem.phase, band.solar]
    direct_glint = floor.glint + floor.glint_sigma * state[GLINT]
    glint = glint_through_cloud(
        direct_glint, floor.glint_blurred, solar.coupling, clear_coupling, solar.scattering_depth, air_mass
    )
    from_floor = ground.value + to_floor * glint.value

    # The cloud's slope and its particles.
    opacity = cloud.cot / (cloud.cot + _HALF_OPAQUE_COT)
    slope_sigma = model.constants[0].top_slope * records.tan_sza * opacity
    lit = 1 + slope_sigma * state[TOP_SLOPE]
    by_cot = lit * own.by_cot + ground.by_cot + to_floor * glint.by_cot
    by_scattering = phase.scattering_sigma * by_cot * cloud.by_log_cot
    if not problem.is_clear:
        by_cot += own.value * (lit - 1) * (1 - opacity) / cloud.by_log_cot

    per_reflectance, slopes = scene.measurements[pixel, index].per_reflectance, work.rows[index]
    beam = to_floor * clear_coupling * np.exp(-solar.scattering_depth.value * air_mass)
    slopes[GLINT] = per_reflectance * beam * floor.glint_sigma
    slopes[TOP_SLOPE] = per_reflectance * own.value * slope_sigma
    slopes[SCATTERING] = per_reflectance * by_scattering

    by_air = lit * by_rayleigh * unscattered * band.rayleigh_per_hpa - ground.by_albedo * air_albedo * (1 - albedo) ** 2
    by_hpa = by_air - lit * own.value * gas.by_hpa
    by_share = lit * own.value * (table.base - table.top) - by_air * table_depth_hpa
    by_cer = lit * own.by_cer + ground.by_cer + to_floor * glint.by_cer
    gas_error = own.value * gas.error + from_floor * floor_gas.error
    return Part(
        lit * own.value + from_floor + by_scattering * state[SCATTERING],
        by_cot + by_hpa * turning.by_cot + by_share * turning_share.by_cot,
        by_cer + by_hpa * turning.by_cer + by_share * turning_share.by_cer,
        by_hpa * turning.by_top,
        by_hpa * turning.by_depth,
        ground.by_albedo * (1 - 2 * air_albedo * more_air_hpa * (1 - albedo)),
        -lit * own.value * gas.by_vapour - from_floor * floor_gas.by_vapour,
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
def _cloud_warmth(scene: Scene, pixel: int, place: Place, hpa: float, state: np.ndarray) -> Warmth:
    kelvin, by_hpa = at_place(scene.air.cloud_temperature, pixel, place)
    sigma, sigma_by_hpa = at_place(scene.air.temperature_sigma, pixel, place)
    low = boundary_layer_share(scene.air.pressure[pixel, -1] - hpa)
    departure = between(state[AIR_TEMPERATURE], state[BOUNDARY_LAYER], low)
    by_hpa += sigma_by_hpa * departure
    if 0 < low < 1:
        by_hpa += sigma * (state[BOUNDARY_LAYER] - state[AIR_TEMPERATURE]) / (FREE_AIR_HPA - BOUNDARY_LAYER_HPA)
    return Warmth(kelvin + sigma * departure, by_hpa, sigma * (1 - low), sigma * low)


@bare_step
def _emitted(
    model: Model,
    scratch: Scratch,
    scene: Scene,
    pixel: int,
    index: int,
    cloud: Cloud,
    albedo: float,
    vapour: float,
    work: Workspace,
) -> Part:
    """As a radiance. It also sets the band's slopes by the three temperatures.

    Cloud and floor also reflect the glow of the air above them. Where it matters that air is thin, so it sends down
    what it sends up, over a diffuse path. A white surface returns 1.66 μ · transmittance · above to space.
    """
    band, records = model.bands[index].emissive, work.records
    problem, warmth, path = records.problem, records.trial[AIR_TEMPERATURE], records.emissive_path
    nothing = Sloped(0.0, 0.0, 0.0)
    optics = EmissiveOptics(emissivity=nothing, transmittance=Sloped(1.0, 0.0, 0.0), source_depth=nothing)
    if not problem.is_clear:
        optics = emissive_optics(scratch, band)
    emissivity, transmittance = optics.emissivity.value, optics.transmittance.value

    source = _level_within(scene, pixel, cloud, optics.source_depth, model.phases[problem.phase].diffuse_top)
    at_source = _cloud_warmth(scene, pixel, source.place, source.hpa, records.trial)
    body, body_by_kelvin = black_body(model.planck, band, at_source.kelvin)
    floor_body, floor_body_by_kelvin = black_body(model.planck, band, cloud.floor_kelvin)
    gas = _gas_above(work.levels, band, source.place, vapour, warmth)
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
    by_hpa = by_above * gas.above_by_hpa + by_transmittance * gas.transmittance_by_hpa + by_kelvin * at_source.by_hpa
    by_ground = transmittance * (1 - albedo) / (1 - albedo * reflected)
    mirrored = albedo * transmittance**2 * diffusivity
    by_floor_above = transmittance + mirrored * floor_gas.transmittance
    by_floor_transmittance = by_ground * floor_body + mirrored * floor_gas.above

    slopes = work.rows[index]
    slopes[SURFACE_TEMPERATURE] = (
        by_ground * floor_gas.transmittance * floor_body_by_kelvin * problem.floor_kelvin_sigma
    )
    slopes[AIR_TEMPERATURE] = (
        by_above * gas.above_by_warmth + by_floor_above * floor_gas.above_by_warmth + by_kelvin * at_source.by_air
    )
    slopes[BOUNDARY_LAYER] = by_kelvin * at_source.by_boundary_layer
    by_vapour = by_above * gas.above_by_vapour + by_transmittance * gas.transmittance_by_vapour
    by_vapour += by_floor_above * floor_gas.above_by_vapour + by_floor_transmittance * floor_gas.transmittance_by_vapour

    from_gas = 1 - between(gas.transmittance, floor_gas.transmittance, transmittance)
    gas_error = model.constants[0].gas_kelvin * from_gas * scene.measurements[pixel, index].per_kelvin
    return Part(
        signal.value,
        signal.by_cot + by_hpa * source.by_cot,
        signal.by_cer + by_hpa * source.by_cer,
        by_hpa * source.by_top,
        by_hpa * source.by_depth,
        signal.by_albedo + floor_glow * transmittance**2,
        by_vapour,
        gas_error**2 + (model.phases[problem.phase].reflection_sigma * reflected * body * gas.transmittance) ** 2,
    )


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
def _cloud_of(model: Model, scene: Scene, pixel: int, records: Record, cot_offset: float) -> Cloud:
    problem, state = records.problem, records.trial
    phase = model.phases[problem.phase]
    cot = 0.0 if problem.is_clear else np.exp(quantity(problem, state, OF_COT))
    top_hpa = quantity(problem, state, OF_TOP)
    depth_by_top = phase.depth_km * np.sqrt(cot) * np.exp(phase.depth_sigma * state[DEPTH]) / _SCALE_HEIGHT_KM
    depth_hpa = top_hpa * depth_by_top
    depth_by_depth = depth_hpa * phase.depth_sigma
    depth_by_cot = 0.0 if problem.is_clear else depth_hpa / 2 * (cot + cot_offset) / cot
    if top_hpa + depth_hpa > problem.floor_hpa:
        depth_hpa, depth_by_cot, depth_by_top, depth_by_depth = problem.floor_hpa - top_hpa, 0.0, -1.0, 0.0
    floor = locate(scene.air, pixel, problem.floor_hpa, records.ground_level)
    return Cloud(
        cot,
        cot / (cot + cot_offset),
        top_hpa,
        depth_hpa,
        depth_by_cot,
        depth_by_top,
        depth_by_depth,
        locate(scene.air, pixel, top_hpa + depth_hpa, floor.level + 1),
        floor,
        problem.floor_kelvin + problem.floor_kelvin_sigma * state[SURFACE_TEMPERATURE],
    )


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
    cloud = _cloud_of(model, scene, pixel, records, cot_offset)
    turn_to_cloud(optics.tables, optics.scratch, np.log(cloud.cot + cot_offset), quantity(problem, state, OF_CER))

    window_share, window_transmittance = Sloped(_DEPTH_WITHOUT_WINDOW, 0.0, 0.0), np.nan
    if scene.pixels[pixel].window_band >= 0:
        window = emissive_optics(optics.scratch, model.bands[scene.pixels[pixel].window_band].emissive)
        window_share, window_transmittance = window.source_depth, window.transmittance.value
    turning = _level_within(scene, pixel, cloud, window_share, model.phases[problem.phase].diffuse_top)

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
            part = _sunlight(model, optics, scene, pixel, index, cloud, turning, window_share, albedo, vapour, work)
            total = _added(total, part, np.float64(measurement.per_reflectance))
        if band.emissive >= 0:
            part = _emitted(model, optics.scratch, scene, pixel, index, cloud, albedo, vapour, work)
            total = _added(total, part, 1.0)

        _fill_row(model, index, measurement, total, cloud, work)
        slopes[band.humidity] = total.by_vapour * vapour_sigma
        if albedo == unbounded_albedo:
            for pattern in range(PATTERNS):
                slopes[FIRST_PATTERN + pattern] = total.by_albedo * work.floor[index].patterns[pattern]

    top = locate(scene.air, pixel, cloud.top_hpa, cloud.base.level + 1)
    return Seen(_cloud_warmth(scene, pixel, top, cloud.top_hpa, state), window_transmittance)
