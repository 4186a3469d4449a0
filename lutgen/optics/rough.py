"""Rough hexagonal ice, by the parameterisation of van Diedenhoven et al. (2014), J. Atmos. Sci. 71, 1763.

It holds in the shortwave only, and gives an albedo and an asymmetry but no phase function. The coefficients were
taken second-hand: they equal those in BioSNICAR's copy of the authors' script, but have not been checked against the
paper's tables. In C and Q, row j multiplies log10(aspect ratio)^j.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval, polyval2d

from lutgen.optics.crystal_phase import PhaseForm, raisanen, shaped_with_edge
from lutgen.optics.properties import Optics
from lutgen.optics.refractive import refractive_index

A = (0.457593, 20.9738)  # the albedo, against the absorption size parameter
B = (-0.822315, -1.20125, 0.996653)  # the asymmetry of diffraction, against the size parameter
P = (0.78055, 0.00510997, -0.0878268, 0.111549, -0.282453)  # the asymmetry of the rays, against the distortion
S = (1.00014, 0.666094, -0.535922, -11.7454, 72.36, -109.94)  # what absorption does to the rays' asymmetry
# What the aspect ratio does to the albedo: the height, width and centre of a log-normal bump.
C = {
    "plates": [
        [0.00052706, 0.309748, -2.58028],
        [0.00867596, -0.650188, -1.34949],
        [0.0382627, -0.198214, -0.674495],
        [0.0108558, -0.0356019, -0.141318],
    ],
    "columns": [
        [0.000125752, 0.387729, -2.384],
        [0.00797282, 0.456133, 1.29446],
        [0.001228, -0.137621, -1.05868],
        [0.000212673, 0.0364655, 0.339646],
    ],
}
# What the aspect ratio does to the rays' asymmetry. Column i multiplies the distortion^i.
Q = {
    "plates": [
        [-0.00133106, -0.000782076, 0.00205422],
        [0.0408343, -0.00162734, 0.0240927],
        [0.525289, 0.418336, -0.818352],
        [0.443151, 1.53726, -2.40399],
        [0.00852515, 1.88625, -2.64651],
        [-0.1231, 0.983854, -1.29188],
        [-0.0376917, 0.187708, -0.235359],
    ],
    "columns": [
        [-0.00189096, 0.00063743, 0.00157383],
        [0.00981029, 0.040922, 0.00908004],
        [0.732647, 0.0539796, -0.665773],
        [-1.59927, -0.50087, 1.86375],
        [1.54047, 0.692547, -2.0539],
        [-0.707187, -0.374173, 1.01287],
        [0.125276, 0.0721572, -0.186466],
    ],
}
E = {"plates": [0.9602505, 0.4291806], "columns": [0.94179149, -0.21600979]}  # what the real index does to it
U = {"plates": -0.213038, "columns": 0.204016}  # how the aspect ratio changes the effect of absorption
REFERENCE_INDEX = 1.3038
LONGEST_UM = 4.0  # a band centred beyond this gets ice spheres
RESONANCE_UM = (2.6, 3.2)  # and so does one centred here, where the real index swings from 0.95 to 1.65
EDGE = 1.9923861  # the extinction efficiency of a large sphere is 2 + EDGE x^(−2/3) (Nussenzveig and Wiscombe 1980)
_LARGEST_G = 0.999  # the fits exceed 1 for some smooth, flat or long crystals


def holds_at(wavelength: float) -> bool:
    return wavelength <= LONGEST_UM and not RESONANCE_UM[0] < wavelength < RESONANCE_UM[1]


def size_parameter(wavelengths: np.ndarray, cer: float, aspect_ratio: float) -> np.ndarray:
    """x = 2π √(A/π) / λ, of the hexagonal prism whose volume over mean projected area A is 4/3 `cer`.

    The aspect ratio is height over width.
    """
    volume, area = 3 * np.sqrt(3) * aspect_ratio, (3 * np.sqrt(3) + 12 * aspect_ratio) / 4  # for a side of 1
    side = 4 / 3 * cer * area / volume
    return 2 * np.pi * side * np.sqrt(area / np.pi) / wavelengths


def diffraction_asymmetry(wavelengths: np.ndarray, cer: float, aspect_ratio: float = 1) -> np.ndarray:
    return np.maximum(0.5, B[0] * size_parameter(wavelengths, cer, aspect_ratio) ** B[1] + B[2])


@dataclass(frozen=True)
class Rough:
    aspect_ratio: float
    distortion: float
    phase_form: PhaseForm = raisanen
    edge_effect: bool = True

    def knots(self, wavelengths: np.ndarray) -> np.ndarray:
        return wavelengths

    def optics(self, wavelengths: np.ndarray, cer: float) -> Optics:
        """Wavelengths and `cer` are in µm. Extinction is taken to be the same at all wavelengths."""
        g_peak = diffraction_asymmetry(wavelengths, cer, self.aspect_ratio)
        albedo, g = self._geometric(wavelengths, cer, g_peak)
        if self.edge_effect:
            edge = EDGE * size_parameter(wavelengths, cer, self.aspect_ratio) ** (-2 / 3)
            moments, phase = shaped_with_edge(self.phase_form, albedo, g, g_peak, edge)
        else:
            moments, phase = self.phase_form(albedo, g, g_peak)
        return Optics(np.ones(wavelengths.size), albedo, moments, phase)

    def _geometric(self, wavelengths: np.ndarray, cer: float, g_peak: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The albedo ω and the asymmetry g. Diffraction takes half the extinction, so

            g = ((2ω − 1) g_rays + g_peak) / 2ω

        where g_rays is corrected for the real index and for absorption.
        """
        shape = "columns" if self.aspect_ratio > 1 else "plates"
        log_ratio = np.log10(self.aspect_ratio)
        index = refractive_index("ice", wavelengths)
        absorption = index.imag * 4 / 3 * cer / wavelengths
        albedo = _albedo(absorption, shape, log_ratio)

        g_rays = 2 * (polyval(self.distortion, P) + polyval2d(log_ratio, self.distortion, np.array(Q[shape]))) - 1
        e = polyval(log_ratio, E[shape])
        for_index = np.abs((REFERENCE_INDEX - e) * (index.real + e) / ((REFERENCE_INDEX + e) * (index.real - e)))
        for_absorption = polyval(1 - albedo, S) * (1 + U[shape] * log_ratio * (albedo - 1))
        g = ((2 * albedo - 1) * g_rays * for_index * for_absorption + g_peak) / (2 * albedo)
        return albedo, np.minimum(g, _LARGEST_G)


def _albedo(absorption: np.ndarray, shape: str, log_ratio: float) -> np.ndarray:
    """ω = 1 − A₀ (1 − exp(−A₁ x)), plus a bump that is log-normal in x and depends on the aspect ratio.

    x is the absorption size parameter: the imaginary index times the volume, over projected area and wavelength.
    """
    height, width, centre = polyval(log_ratio, np.array(C[shape]))
    gaussian = np.exp(-((np.log(absorption) - centre) ** 2) / (2 * width**2))
    bump = gaussian / (np.sqrt(2 * np.pi) * width * absorption)
    return np.minimum(1 + A[0] * np.expm1(-A[1] * absorption) + height * bump, 1)
