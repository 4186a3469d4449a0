"""The MODIS Collection 6 phase vote (Marchant et al. 2016). Positive is liquid, negative ice, zero undetermined."""

from collections.abc import Mapping

import numpy as np

from retrieval.clouds.optical.inverter import Solution
from retrieval.clouds.quality import Status
from retrieval.clouds.thresholds import Vote
from retrieval.clouds.top import CloudTop, TopMethod
from retrieval.flags import Phase
from retrieval.inputs.blocks import Pixels
from retrieval.roles import ABSORBING

TESTS = ("infrared", "top", "cirrus", *ABSORBING, "cold")
Forced = Mapping[str, tuple[Solution, Solution]]  # band → retrieved as liquid, and as ice; the main band first


def _infrared(pixels: Pixels, tree: np.ndarray, settings: Vote) -> np.ndarray:
    """+1, −1 or 0, by the bispectral test where there is an 8.7 µm band and by the COMS tree elsewhere."""
    by_tree = np.select([tree == Phase.WATER, tree == Phase.ICE], [1, -1], 0)
    if "ir87" not in pixels:
        return by_tree
    limits, window, difference = settings.infrared, pixels["ir108"], pixels["ir87"] - pixels["ir108"]
    ice = (window <= limits.ice_ir108) | (difference >= limits.ice_ir87)
    water = (difference < limits.water_ir87) | ((window > limits.warm_ir108) & (difference <= limits.warm_ir87))
    return np.select([np.isnan(difference), ice, water], [by_tree, -1, 1], 0)


def _good(solution: Solution) -> np.ndarray:
    return (solution.status == Status.OK) | (solution.status == Status.AZIMUTH_IGNORED)


def _radius(band: str, liquid: Solution, ice: Solution, pixels: Pixels, settings: Vote) -> np.ndarray:
    lower, upper = settings.radius_limits[band]
    uppers = np.where(
        pixels.get("heterogeneity", 0) >= settings.heterogeneous_from, settings.heterogeneous_upper, upper
    )
    by_radius = np.select([ice.cer > uppers, ice.cer < lower], [-1, 1], 0)
    by_nearest = (liquid.cer < settings.nearest_liquid_below).astype(int) - (ice.cer > settings.nearest_ice_above)
    outside = (liquid.status == Status.OUTSIDE_TABLE) & (ice.status == Status.OUTSIDE_TABLE)
    return np.select([_good(ice), _good(liquid), outside], [by_radius, 1, by_nearest], 0)


def votes(
    pixels: Pixels, tree: np.ndarray, top: CloudTop, forced: Forced, albedo: np.ndarray, settings: Vote
) -> Pixels:
    """Each test's vote. A test whose bands are absent votes 0."""
    weights, (liquid, ice), temperature = settings.weights, next(iter(forced.values())), top.temperature
    infrared, thick = _infrared(pixels, tree, settings), liquid.cot > settings.thick_from
    found: Pixels = {name: np.zeros(tree.shape) for name in TESTS}
    found["infrared"] = weights.infrared * infrared
    found["top"] = np.select(
        [temperature < settings.cold_top, temperature >= settings.warm_top, temperature > settings.mild_top],
        [-weights.cold_top, np.where(thick, *weights.warm_top), np.where(thick, *weights.mild_top)],
    )
    if "cirrus14" in pixels:
        found["cirrus"] = -weights.cirrus * (
            (pixels["cirrus14"] > settings.cirrus_reflectance) & (ice.cot < settings.thick_from)
        )
    for band, pair in forced.items():
        twice = 2 if band == "swir22" and "swir16" not in forced else 1
        found[band] = twice * weights.radius * _radius(band, *pair, pixels, settings)
    if "nir12" in pixels:
        snow = (albedo >= settings.snow_albedo) & (liquid.cot < settings.snow_thinner_than)
        for band in ABSORBING:
            low, high = settings.snow_ratios.get(band, (0, 0))
            ratio = (
                pixels[band] / pixels["nir12"] if band in pixels and band in settings.snow_ratios else np.nan * albedo
            )
            found[band] = np.where(
                snow, weights.radius * np.select([ratio < low, ratio > high], [-1, 1], 0), found[band]
            )
    score = np.sum(list(found.values()), axis=0)
    cold, says_ice = (temperature < settings.cold_top) & (top.method == TopMethod.RATIO), infrared < 0
    overruled = np.where(ice.cot > settings.very_thick_from, cold | says_ice, cold & says_ice)
    found["cold"] = -weights.cold_check * (overruled & ((score == 0) | (score == 1)))
    return found
