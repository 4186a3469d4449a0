"""How far retrievals shift when clouds seen through measured responses are retrieved with the built-in flat bands.

    LUTGEN_REFERENCE_DATA=FOLDER python benchmarks/built_in_bands.py [STORE]

The native solver gives each cloud's spectrum once, with every k-term of SBDART's gases, over a black surface.
Every band, measured or flat, is a weighted mean of those spectra. At 3.7 µm the signal is the brightness temperature
of sunlight plus emission, as a level-1 file gives it; the column emits at the cloud's temperature, by Kirchhoff's law.
Flat bands of equal area are shown for comparison.
"""

import os
import sys
from itertools import product
from pathlib import Path

from common import one_thread

one_thread()
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import numpy as np  # noqa: E402
from measured_bands import SOURCES, measured_bands  # noqa: E402
from scipy.interpolate import RectBivariateSpline  # noqa: E402
from scipy.optimize import least_squares  # noqa: E402

from lutgen import bundled  # noqa: E402
from lutgen.engines.sbdart.decks import Spectrum  # noqa: E402
from lutgen.kinds.load import load_inputs  # noqa: E402
from lutgen.planning.models import Models  # noqa: E402
from lutgen.sensors.sensor import load_sensor  # noqa: E402
from lutgen.store.cache import Cache  # noqa: E402
from retrieval.radiometry import Band, planck  # noqa: E402

STREAMS = 8
# The clouds lie on the inner nodes; the outer ones give the retrieval room.
THICKNESSES = (3, 6, 12, 24, 48)
RADII = {"water": (5, 8, 12, 17, 23), "ice": (12, 20, 30, 42, 60)}
ZENITHS, AZIMUTH = (25, 55), 110  # of both the sun and the view
CLOUD_TEMPERATURES = {"water": 285, "ice": 235}
# The wavelengths (µm) at which spectra are solved.
WINDOWS = {
    "vis": np.linspace(0.45, 1.1, 261),
    "swir16": np.linspace(1.48, 1.8, 81),
    "swir22": np.linspace(2.0, 2.4, 81),
    "swir37": np.linspace(3.2, 4.6, 101),
}


class Spectra:
    """One phase's clouds in one window: reflectance and emissivity, [wavelength, cer, cot, sza, vza]."""

    def __init__(self, engine, phase, window):
        self.wavelengths, self.temperature = WINDOWS[window], CLOUD_TEMPERATURES[phase]
        self.emits, self.sun = window == "swir37", engine.sbdart.sun(self.wavelengths)
        nodes = engine.all_terms(Spectrum(self.wavelengths, np.ones(self.wavelengths.size)), phase)
        positions = np.searchsorted(self.wavelengths, nodes.wavelengths)
        shares = nodes.weights / np.bincount(positions, nodes.weights)[positions]  # of each k-term in its wavelength
        shape = (self.wavelengths.size, len(RADII[phase]), len(THICKNESSES), len(ZENITHS), len(ZENITHS))
        self.reflectance, self.emissivity = np.zeros(shape), np.zeros(shape)
        model = engine.model("vis06" if window == "vis" else window, phase)
        knots = self.wavelengths[:: 52 if window == "vis" else 4]
        for index, cer in enumerate(RADII[phase]):
            optics = model.optics(knots, cer).interpolated(knots, nodes.wavelengths)
            solutions = nodes.solutions(optics, STREAMS, THICKNESSES, (ZENITHS, ZENITHS, [AZIMUTH]))
            for position, share, (_, solution) in zip(positions, shares, solutions, strict=True):
                self.reflectance[position, index] += share * solution.reflectance[..., 0]
                self.emissivity[position, index] += share * (1 - solution.plane_albedo[:, None, :])

    def signal(self, band):
        """What the band measures, [cer, cot, sza, vza]: reflectance, or brightness temperature in units of 100 K."""
        weights = band.weights_on(self.wavelengths)
        reflected = np.tensordot(weights * self.sun, self.reflectance, 1)
        if not self.emits:
            return reflected / (weights @ self.sun)
        emitted = np.tensordot(weights * planck(self.wavelengths, self.temperature), self.emissivity, 1)
        return band.brightness_temperature(emitted + reflected * np.cos(np.radians(ZENITHS))[:, None] / np.pi) / 100


def retrieved(tables, observed, radii, guess):
    """The radius and thickness at which two tables, [cer, cot], give the observed signals."""
    splines = [RectBivariateSpline(np.log(radii), np.log(THICKNESSES), table) for table in tables]
    fit = least_squares(lambda state: [spline.ev(*state) for spline in splines] - observed, np.log(guess), gtol=1e-12)
    return np.exp(fit.x)


def median_shifts(measured, flat, radii):
    """The medians of the absolute shifts in thickness (%) and radius (µm). Signals are [band, cer, cot, sza, vza]."""
    shifts = []
    for cer, cot, sza, vza in product((1, 2, 3), (1, 2, 3), range(len(ZENITHS)), range(len(ZENITHS))):
        truth = (radii[cer], THICKNESSES[cot])
        radius, thickness = retrieved(flat[..., sza, vza], measured[:, cer, cot, sza, vza], radii, truth)
        shifts.append((100 * (thickness / truth[1] - 1), radius - truth[0]))
    return np.median(np.abs(shifts), axis=0)


def of_equal_area(band):
    return Band(band.centre_um + band.width_um * np.array([-0.5, 0.5]), np.ones(2))


def main():
    data = Path(os.environ["LUTGEN_REFERENCE_DATA"])
    cache = Cache(Path(sys.argv[1]) / ".cache" if sys.argv[1:] else None)
    engine = Models(load_inputs("abi"), cache=cache).solar
    spectra = {(phase, window): Spectra(engine, phase, window) for phase in RADII for window in WINDOWS}
    print(f"{'':31}built in          equal area")
    for name in SOURCES:
        measured, built_in = measured_bands(name, data), load_sensor(bundled.built_in("sensor")[name]).bands
        equal_area = {role: of_equal_area(band) for role, band in measured.items()}
        for visible, absorbing, phase in product(("vis06", "vis08"), ("swir16", "swir22", "swir37"), RADII):
            if visible not in measured or absorbing not in measured:
                continue
            seen, *tables = (
                np.array(
                    [spectra[phase, "vis"].signal(bands[visible]), spectra[phase, absorbing].signal(bands[absorbing])]
                )
                for bands in (measured, built_in, equal_area)
            )
            shifts = [median_shifts(seen, table, RADII[phase]) for table in tables]
            figures = "    ".join(f"{cot:4.2f} % {cer:4.2f} µm" for cot, cer in shifts)
            print(f"{name:8} {visible}+{absorbing} {phase:6}   {figures}")


if __name__ == "__main__":
    main()
