"""The working memory of one thread, and the part of it that is filled once for each pixel."""

from typing import NamedTuple

import numpy as np

from retrieval.clouds.forward.emission import EMISSIVE_PATH
from retrieval.clouds.forward.interpolation import Scratch, new_scratch
from retrieval.clouds.forward.reflection import SOLAR_PATH
from retrieval.clouds.forward.tables import Tables
from retrieval.clouds.forward.vector_sums import LANES
from retrieval.clouds.joint.state import CLOUD_SIZE, FLOOR, PROBLEM, STATE_SIZE, TABLE_DEPTH, Air, Model
from retrieval.radiometry import TEMPERATURES
from retrieval.release.gas import bracket
from retrieval.support.compiled import Record, bare_step

ROW = 2 * LANES  # the length of a row of slopes
RESIDUAL = STATE_SIZE  # the place in a row of the measured signal less the modelled one
_COLDEST, _KELVIN_STEP = float(TEMPERATURES[0]), float(TEMPERATURES[1] - TEMPERATURES[0])

LEVEL = np.dtype(  # of one emissive band. A slope is by the logarithm of the vapour, or by one σ of the air's warmth.
    [
        (name, np.float32)
        for name in ("transmittance", "transmittance_by_vapour", "above", "above_by_vapour", "above_by_warmth")
    ]
)
_RECORDS = np.dtype(
    [
        ("problem", PROBLEM),
        ("solar_path", SOLAR_PATH),
        ("emissive_path", EMISSIVE_PATH),
        ("ground_level", np.int64),  # the first level that lies on the ground
        ("tan_sza", float),
        ("cos_scattering_angle", float),
        ("second_top_hpa", float),  # a higher level that is as warm as the first guess of the top, or NaN
        ("lower_cot", float),  # the first guess of a lower cloud's
        *((name, float, (STATE_SIZE,)) for name in ("start", "state", "trial", "step", "eliminated")),
        ("per_pivot", np.float32, (STATE_SIZE,)),  # 1 / the diagonal of `Workspace.equations`
        ("covariance", float, (CLOUD_SIZE, CLOUD_SIZE)),  # of the cloud's z
        ("bounded_covariance", float, (CLOUD_SIZE, CLOUD_SIZE)),
        ("free_step", float, (CLOUD_SIZE,)),  # the cloud's, if it had no bounds
    ],
    align=True,
)


class PhaseOptics(NamedTuple):
    tables: Tables
    scratch: Scratch


class Workspace(NamedTuple):
    """A row is one band, and the last row is the phase's prior."""

    records: Record  # _RECORDS
    levels: np.ndarray  # [level, emissive band] of LEVEL
    table_depth: np.ndarray  # [phase, solar band] of TABLE_DEPTH, at the pixel's air mass
    floor: np.ndarray  # [band] of FLOOR
    rows: np.ndarray  # [row, ROW]: each signal's slopes by the state, and its residual
    equations: np.ndarray  # [element of the state, ROW]: the step's, each with its right side in place of a residual
    flat_rows: np.ndarray  # the memory of the rows and then of the equations
    row_starts: np.ndarray  # of each of them within it
    factors: np.ndarray  # of each of them in a sum
    clear_coupling: np.ndarray  # [phase, solar band]: the tables' surface coupling without a cloud
    variances: np.ndarray  # [row]; infinite for a band that does not serve
    weights: np.ndarray  # [row]


def new_optics(tables: Tables, is_sunlit: bool) -> PhaseOptics:
    """Without sunlight the solar tables are never read."""
    scratch = new_scratch(tables)
    return PhaseOptics(tables, scratch if is_sunlit else scratch._replace(solar_patches=scratch.solar_patches[:0]))


def new_workspace(model: Model, levels: int) -> Workspace:
    count = model.bands.size + 1
    memory = np.zeros((count + STATE_SIZE, ROW), np.float32)
    return Workspace(
        records=np.zeros(1, _RECORDS)[0],
        levels=np.zeros((levels, model.planck.shape[1]), LEVEL),
        table_depth=np.zeros(model.table_depth.shape[:2], TABLE_DEPTH),
        floor=np.zeros(model.bands.size, FLOOR),
        rows=memory[:count],
        equations=memory[count:],
        flat_rows=memory.ravel(),
        row_starts=ROW * np.arange(len(memory)),
        factors=np.zeros(len(memory), np.float32),
        clear_coupling=np.ones(model.table_depth.shape[:2]),
        variances=np.zeros(count),
        weights=np.zeros(count),
    )


@bare_step
def between(first: float, second: float, share: float) -> float:
    return first + share * (second - first)


@bare_step
def black_body(planck: np.ndarray, band: int, kelvin: float) -> tuple[float, float]:
    """An emissive band's radiance, and its slope by the temperature."""
    position = min(max((kelvin - _COLDEST) / _KELVIN_STEP, 0.0), len(planck) - 1.001)
    node = int(position)
    rise = planck[node + 1, band] - planck[node, band]
    return planck[node, band] + (position - node) * rise, rise / _KELVIN_STEP


@bare_step
def sum_column(model: Model, air: Air, pixel: int, work: Workspace) -> None:
    """Fill `levels` with the sum of `forward.column`, and with its slopes.

    More vapour deepens the gas's optical depth D = −ln t by its share s in it: dt / d ln(vapour) = −s D t.
    """
    ground = air.pressure.shape[1] - 1
    while air.pressure[pixel, ground - 1] >= air.pressure[pixel, -1]:
        ground -= 1
    work.records.ground_level = ground

    for index in range(model.bands.size):
        band = model.bands[index].emissive
        if band < 0:
            continue
        above = by_vapour = by_warmth = upper_by_vapour = upper_body = upper_warmth = 0.0
        upper = 1.0
        for level in range(ground + 1):
            lower = air.transmittance[band, pixel, level]
            lower_by_vapour = -model.vapour_share[index, level] * air.view_depth[band, pixel, level] * lower
            body, slope = black_body(model.planck, band, air.temperature[pixel, level])
            warmth = slope * air.temperature_sigma[pixel, level]
            if level == 0:
                upper_body, upper_warmth = body, warmth
            above += (upper - lower) * (upper_body + body) / 2
            by_vapour += (upper_by_vapour - lower_by_vapour) * (upper_body + body) / 2
            by_warmth += (upper - lower) * (upper_warmth + warmth) / 2
            summed = work.levels[level, band]
            summed.transmittance, summed.transmittance_by_vapour = lower, lower_by_vapour
            summed.above, summed.above_by_vapour, summed.above_by_warmth = above, by_vapour, by_warmth
            upper, upper_by_vapour, upper_body, upper_warmth = lower, lower_by_vapour, body, warmth


@bare_step
def turn_table_air(model: Model, air_mass: float, work: Workspace) -> None:
    """Fill `table_depth`."""
    node, share = bracket(model.air_masses, air_mass)
    for phase in range(len(work.table_depth)):
        for band in range(work.table_depth.shape[1]):
            shorter, longer = model.table_depth[phase, band, node], model.table_depth[phase, band, node + 1]
            depth = work.table_depth[phase, band]
            depth.top = between(shorter.top, longer.top, share)
            depth.base = between(shorter.base, longer.base, share)
            depth.ground = between(shorter.ground, longer.ground, share)


class Place(NamedTuple):
    """A pressure within a column."""

    level: int  # the one above it
    share: float  # of the one below
    per_hpa: float  # the slope of `share`


@bare_step
def locate(air: Air, pixel: int, hpa: float, lower_level: int) -> Place:
    """The search goes up from `lower_level`, which must not lie above the place."""
    level = lower_level - 1
    while level > 0 and air.pressure[pixel, level] > hpa:
        level -= 1
    per_hpa = 1 / (air.pressure[pixel, level + 1] - air.pressure[pixel, level])
    return Place(level, (hpa - air.pressure[pixel, level]) * per_hpa, per_hpa)


@bare_step
def at_place(values: np.ndarray, pixel: int, place: Place) -> tuple[float, float]:
    """Of [pixel, level]: the value, and its slope by the pressure."""
    upper, lower = values[pixel, place.level], values[pixel, place.level + 1]
    return between(upper, lower, place.share), (lower - upper) * place.per_hpa
