"""Sun glint as the joint retrieval models it, against Eradiate's Cox-Munk surface under PythonicDISORT.

It needs `pip install eradiate-mitsuba PythonicDISORT`, and takes about a minute.

The reference is one layer of air over one of cloud, over the sea. Its surface and its solver are not ours. Both sides
are given our cloud optics and our refractive index of water. Our side takes the cloud over a Lambertian ground from the
same solver, where the retrieval has its tables. So what is compared is the sea's term alone.
"""

import warnings

from common import one_thread

one_thread()
import mitsuba  # noqa: E402
import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402
from PythonicDISORT import pydisort, subroutines  # noqa: E402

from lutgen.optics.mie import Mie  # noqa: E402
from lutgen.optics.rough import Rough  # noqa: E402
from lutgen.store.cache import Cache  # noqa: E402
from retrieval.clouds.forward.interpolation import Sloped  # noqa: E402
from retrieval.clouds.joint.ground import Ground, GroundPriors  # noqa: E402
from retrieval.clouds.joint.ground_glint import glint_through_cloud  # noqa: E402
from retrieval.sea import water_index  # noqa: E402

STREAMS, TABLE_STREAMS = 48, 32
COSINES = subroutines.Gauss_Legendre_quad(STREAMS // 2)[0]  # sun and view lie on the solver's own nodes
ZENITHS = np.degrees(np.arccos(COSINES))
AZIMUTHS = (np.arange(90) + 0.5) * np.pi / 90
VIEW_AZIMUTHS = AZIMUTHS[::4]
SUNS = [np.abs(ZENITHS - sza).argmin() for sza in (15, 35, 55)]
CASES = ((0.64, 0.0525, 5), (0.86, 0.016, 9), (1.61, 0.0013, 5), (3.9, 0.00004, 9))  # µm, Rayleigh depth, wind in m/s
THICKNESSES = (0, 0.2, 0.5, 1.5, 3)
CLEAN_SEA = GroundPriors.model_validate({"sea": {"colour": {1: 0}, "haze": {1: 0}}})  # as the reference's is


def outside_sea(wind_speed, index):
    """Eradiate's reflectance, as functions of the two cosines: one for each Fourier mode in azimuth."""
    surface = mitsuba.load_dict(
        {
            "type": "ocean_mishchenko",
            "wind_speed": float(wind_speed),
            "eta": index.real,
            "k": index.imag,
            "ext_ior": 1.0,
        }
    )
    hit, context, sines = mitsuba.SurfaceInteraction3f(), mitsuba.BSDFContext(), np.sqrt(1 - COSINES**2)
    reflectance = np.empty((COSINES.size, COSINES.size, AZIMUTHS.size))
    for view, sun, azimuth in np.ndindex(reflectance.shape):
        hit.wi = mitsuba.Vector3f(-sines[sun], 0, COSINES[sun])
        across = sines[view] * np.cos(AZIMUTHS[azimuth]), sines[view] * np.sin(AZIMUTHS[azimuth])
        value = surface.eval(context, hit, mitsuba.Vector3f(*across, COSINES[view]))[0]
        reflectance[view, sun, azimuth] = np.pi * value / COSINES[view]

    def nodes(cosines):
        return np.abs(COSINES[:, None] - cosines).argmin(axis=0)

    def mode(order):
        matrix = (reflectance * np.cos(order * AZIMUTHS)).mean(axis=-1) * (2 if order else 1)
        return lambda view, sun: matrix[np.ix_(nodes(view), nodes(sun))]

    return [mode(order) for order in range(STREAMS)]


def solve(rayleigh_depth, depth, albedo, moments, sun, ground):
    """The reflectance [view, azimuth] at the top."""
    air = np.zeros_like(moments)
    air[[0, 2]] = 1, 0.1
    *_, radiance = pydisort(
        np.cumsum([rayleigh_depth, max(depth, 1e-8)]),
        np.minimum([1, albedo], 1 - 1e-6),
        STREAMS,
        np.array([air, moments]),
        COSINES[sun],
        np.pi,
        0,
        f_arr=np.array([0, moments[STREAMS]]),
        NT_cor=True,
        BDRF_Fourier_modes=ground,
        cache_asso_leg="mu0",
    )
    return radiance(0, VIEW_AZIMUTHS)[: COSINES.size].ravel() / COSINES[sun]


def our_sea(wavelength, wind_speed, sun):
    vza, raa = (angles.ravel() for angles in np.meshgrid(ZENITHS, np.degrees(VIEW_AZIMUTHS), indexing="ij"))
    given = {"sza": ZENITHS[sun], "vza": vza, "raa": raa, "wind_speed": wind_speed, "land": 0}
    given |= {"surface_temperature": 290, "surface_pressure": 1013.25}
    pixels = {name: np.broadcast_to(values, vza.shape).astype(np.float32) for name, values in given.items()}
    return pixels, Ground(CLEAN_SEA, {"band": wavelength}, pixels).prior(pixels)


def compare(wavelength, rayleigh_depth, wind_speed, optics, sea, sun):
    pixels, prior = our_sea(wavelength, wind_speed, sun)
    air_mass = 1 / COSINES[sun] + 1 / np.cos(np.radians(pixels["vza"]))
    albedo, glint, blurred = prior.albedo[0], prior.glint[0], prior.glint_blurred[0]
    # A phase function cut off at 300 moments rings. Blurring it by a degree stops that.
    moments = optics.moments[0] * np.exp(-((np.arange(optics.moments.shape[1]) / 90) ** 2))

    for cot in THICKNESSES:
        layers = (rayleigh_depth, cot * optics.extinction[0], optics.albedo[0], moments, sun)
        reference, black, grey = (solve(*layers, ground) for ground in (sea, [], [0.05]))
        coupling = (grey - black) / 0.05  # bounces add under 1 % to it, and about as much over the sea
        if cot == 0:
            clear_coupling = coupling
        depth = cot * optics.extinction[0] * (1 - optics.albedo[0] * moments[TABLE_STREAMS])
        excess = glint_through_cloud.py_func(
            glint, blurred, Sloped(coupling, 0, 0), clear_coupling, Sloped(depth, 0, 0), air_mass
        )
        ours = black + albedo * coupling + excess.value
        rows = {"cot": cot, "µm": wavelength, "in_glint": albedo + glint > 0.05, "reference": reference, "ours": ours}
        yield pd.DataFrame(rows)[pixels["vza"] < 66]


def main():
    mitsuba.set_variant("scalar_mono_double")
    warnings.filterwarnings("ignore", module="PythonicDISORT")
    particles = {"water": (Mie("water", 0.1, Cache(None)), 8), "ice": (Rough(1, 0.5), 25)}
    tables = []
    for wavelength, rayleigh_depth, wind_speed in CASES:
        sea = outside_sea(wind_speed, water_index(wavelength))
        for phase, (model, cer) in particles.items():
            optics = model.optics(np.array([wavelength]), cer)
            for sun in SUNS:
                found = compare(wavelength, rayleigh_depth, wind_speed, optics, sea, sun)
                tables += [table.assign(phase=phase) for table in found]
    table = pd.concat(tables)
    table["percent"] = 100 * (table["ours"] / table["reference"] - 1).abs()
    table["difference"] = (table["ours"] - table["reference"]).abs()

    in_glint, beside = table[table["in_glint"]], table[~table["in_glint"]]
    cloudy = in_glint[in_glint["cot"] > 0]
    print("Where the glint is above 0.05: the error of the reflectance at the top, in percent")
    for rows, by in ((in_glint, "cot"), (cloudy, "µm"), (cloudy, "phase"), (cloudy, "in_glint")):
        print(rows.groupby(by)["percent"].describe(percentiles=[0.5, 0.9]).round(1).drop(columns=["std", "min"]), "\n")
    print("Beside the glint: the error as a reflectance")
    print(beside.groupby("cot")["difference"].describe(percentiles=[0.5, 0.9]).round(4).drop(columns=["std", "min"]))


if __name__ == "__main__":
    main()
