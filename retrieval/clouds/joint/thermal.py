"""The emission that one band sees: `forward.emission`, through air that may be warmer or moister than was given."""

from typing import NamedTuple

import numpy as np

from retrieval.clouds.forward.emission import emission
from retrieval.clouds.forward.interpolation import (
    EmissiveOptics,
    Scratch,
    Sloped,
    emissive_optics,
)
from retrieval.clouds.forward.paths import DIFFUSE_AIR_MASS
from retrieval.clouds.joint.cloud import Cloud, Part, cloud_warmth, level_within
from retrieval.clouds.joint.state import (
    AIR_TEMPERATURE,
    BOUNDARY_LAYER,
    SURFACE_TEMPERATURE,
    Model,
    Scene,
)
from retrieval.clouds.joint.workspace import (
    Place,
    Workspace,
    between,
    black_body,
)
from retrieval.support.compiled import bare_step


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
def emitted(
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

    source = level_within(scene, pixel, cloud, optics.source_depth, model.phases[problem.phase].diffuse_top)
    at_source = cloud_warmth(scene, pixel, source.place, source.hpa, records.trial)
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
