"""What is solved for, and the records that the kernels share.

Each element z of the state counts standard deviations from its prior: the quantity is mean + σ z.
Pressures are in hPa and temperatures in K. A signal is a reflectance, or beyond 3 µm a radiance in W m⁻² sr⁻¹ µm⁻¹.
The kernels take the bands in groups of sixteen, as `forward.vectors` says. A record "for each group" is `of_group`.
"""

from typing import NamedTuple

import numpy as np

# The elements of the state. First come those that only carry errors which the bands share.
DEPTH = 0  # the logarithm of the cloud's, from top to base
AIR_TEMPERATURE = 1
HUMIDITY = 2  # the logarithm of the vapour, as the window bands see it
HUMIDITY_ALOFT = 3  # and as the bands that vapour makes opaque see it
GLINT = 4
TOP_SLOPE = 5
SCATTERING = 6  # the thickness that sunlight meets, over the true one
FIRST_PATTERN, PATTERNS = 7, 3  # of the ground's albedo
BOUNDARY_LAYER = 10  # the temperature of a low cloud, which an inversion cuts off from the air above
SURFACE_TEMPERATURE = 11  # the last of these, so that the step gives its variance
COT, CER, TOP = 12, 13, 14  # ln(cot), ln(cer / µm) and the top's pressure
STATE_SIZE = 15
CLOUD_SIZE = 3  # an array for the cloud alone holds COT, CER and TOP, in this order
OF_COT, OF_CER, OF_TOP = range(CLOUD_SIZE)

# The hypotheses. The first two are also the indices of the phases' tables.
# Under an inversion two levels are equally warm. WATER is then at the lower, and WATER_ALOFT at the upper.
WATER, ICE, ICE_OVER_WATER, WATER_ALOFT, CLEAR = range(5)
HYPOTHESES = 5

BOUNDARY_LAYER_HPA, FREE_AIR_HPA = 200, 450  # above the ground. The one fades into the other, from about 2 to 5 km


def _record(dtype: type, *names: str) -> list[tuple[str, type]]:
    return [(name, dtype) for name in names]


BAND = np.dtype(
    [
        *_record(np.float32, "emits", "sees_vapour"),  # 1 or 0. The second chooses HUMIDITY_ALOFT over HUMIDITY
        ("rayleigh_per_hpa", np.float32),  # the optical depth; 0 if the tables do not give it
        ("cube_error", np.float32, (2,)),  # relative, for each phase
    ]
)
PHASE = np.dtype(
    [
        ("has_table", np.bool_),
        *_record(float, "table_top_hpa", "table_base_hpa", "table_ground_hpa"),
        *_record(float, "log_cot", "cot_sigma", "log_cer", "cer_sigma", "top", "top_sigma"),
        *_record(float, "depth_km", "depth_sigma", "diffuse_top"),
        *_record(float, "scattering_sigma", "radius_sigma", "thickness_sigma", "reflection_sigma"),
        *_record(float, "least_cot", "most_cot", "least_cer", "most_cer"),
    ],
    align=True,
)
CONSTANTS = np.dtype(  # from the settings of these names
    [
        *_record(float, "cloud_chance", "even_at", "phase_width", "given_top_hpa", "degrees_of_freedom"),
        *_record(float, "layer_chance", "least_upper_cot", "most_upper_cot", "lower_top", "gap_hpa"),
        *_record(float, "lower_temperature_sigma", "lower_albedo_sigma"),
        *_record(float, "humidity_sigma", "humidity_aloft_sigma", "gas_kelvin", "solar_gas", "top_slope"),
    ]
)


class Model(NamedTuple):
    """What all pixels share."""

    phases: np.ndarray  # [phase] of PHASE
    bands: np.ndarray  # [group] of BAND
    band_count: int
    constants: np.ndarray  # [1] of CONSTANTS
    planck: np.ndarray  # [temperature, band], at `radiometry.TEMPERATURES`
    vapour_share: np.ndarray  # [level, band]: d ln(the gas's optical depth) / d ln(vapour), above each level
    air_masses: np.ndarray
    table_depth: np.ndarray  # [phase, air mass, group] of TABLE_DEPTH


TABLE_DEPTH = np.dtype(_record(np.float32, "top", "base", "ground"))  # −ln(two-way transmittance) in the table's air
PIXEL = np.dtype(
    [
        ("allows", np.uint8, (HYPOTHESES,)),
        ("window_band", np.int64),  # the one that the first guess uses, or −1
        ("window_signal", np.float32),
        *_record(np.float32, "visible_signal", "visible_albedo", "visible_glint"),  # likewise; or a signal of NaN
        *_record(np.float32, "surface_temperature", "surface_temperature_sigma", "tropopause_hpa", "highest_hpa"),
        ("given_top_hpa", np.float32),  # or NaN
    ],
    align=True,
)
MEASUREMENT = np.dtype(  # of one band at one pixel
    [
        ("signal", np.float32),
        ("variance", np.float32),  # the instrument's part; 0 if the band does not serve
        ("per_reflectance", np.float32),  # the signal of a reflectance of 1; 0 without sunlight
        ("per_kelvin", np.float32),  # the change of the signal with its brightness temperature
    ]
)
FLOOR = np.dtype(  # of one band, for what lies under the cloud: the ground, or a lower cloud. See `GroundPrior`.
    [
        *_record(np.float32, "albedo", "sigma", "glint", "glint_narrow", "glint_wide", "glint_diffuse", "glint_sigma"),
        ("patterns", np.float32, (PATTERNS,)),
    ]
)


class Air(NamedTuple):
    """The columns of some pixels. Levels run from the top down, and end on the ground."""

    pressure: np.ndarray  # [pixel, level]
    temperature: np.ndarray
    temperature_sigma: np.ndarray
    cloud_temperature: np.ndarray  # of a cloud at the level
    amounts: np.ndarray  # [level, absorber, pixel]; empty without gases of the pixels' own. Then these two serve:
    root_tpw: np.ndarray  # [pixel]
    extra_ozone: np.ndarray  # [pixel]: DU beyond the release's


class Scene(NamedTuple):
    pixels: np.ndarray  # [pixel] of PIXEL
    geometry: np.ndarray  # [pixel] of GEOMETRY
    rounded_geometry: np.ndarray  # the same, as `rounded_geometry` gives it
    measurements: np.ndarray  # [pixel, group] of MEASUREMENT
    ground: np.ndarray  # [pixel, group] of FLOOR
    air: Air


_OF_CLOUD = (float, (CLOUD_SIZE,))
PROBLEM = np.dtype(  # one hypothesis at one pixel
    [
        ("phase", np.int64),
        ("is_clear", np.bool_),
        *((name, *_OF_CLOUD) for name in ("mean", "sigma", "least", "most", "start")),  # as quantities, not as z
        *_record(float, "floor_hpa", "floor_kelvin", "floor_kelvin_sigma"),
        ("chance", float),  # the hypothesis's prior
    ],
    align=True,
)
SOLUTION = np.dtype(
    [
        ("log_evidence", float),  # −∞ if the hypothesis was not tried
        ("cloud", *_OF_CLOUD),
        ("variance", *_OF_CLOUD),
        *_record(float, "cost", "top_kelvin"),
        *_record(float, "floor_kelvin", "floor_kelvin_variance"),  # of the ground, or of the lower cloud
        ("lower_cot", float),  # of the lower cloud, if there is one
        ("window_transmittance", float),  # the cloud's
        ("converged", np.bool_),
    ],
    align=True,
)
