"""What it does to the reflectance when a cloud lies lower or higher in the scattering air than the table's.

With x more Rayleigh optical depth above the cloud and as much less below, and the air mass m = 1/μ + 1/μ₀,

    R′ = R + (G − m R) (1 − exp(−x m)) / m,   G = G₀ + G₁ cos φ + G₂ cos 2φ.

The gain G is the light that this air adds. It is smooth, because the air scatters in three Fourier modes only, so
two solves at the band's mean and few streams give it.
"""

from collections.abc import Sequence

import numpy as np

from lutgen.engines.native.band import Nodes
from lutgen.engines.native.solver import Air
from lutgen.optics.properties import Optics

STREAMS = 16
_MOVED = 0.5  # of the air below the cloud
_AZIMUTHS = (0.0, 90.0, 180.0)
_TO_MODES = np.linalg.inv(np.cos(np.outer(np.arange(3), np.radians(_AZIMUTHS))))


class Shift:
    """The band's mean air, as it is and with some of its Rayleigh scattering moved to just above the cloud."""

    def __init__(self, nodes: Nodes) -> None:
        columns = [air for air in nodes.air if air]
        weights = nodes.weights / nodes.weights.sum()
        cloud = columns[0].particle_layer  # layers count from the top
        rayleigh = weights @ [air.rayleigh for air in columns]
        # The gas of each layer is what attenuates as the band does, over a typical air mass of 3.
        reaching = weights @ np.exp(-3 * np.cumsum([air.gas for air in columns], axis=1))
        gas = np.maximum(np.diff(-np.log(np.maximum(reaching, 1e-30)) / 3, prepend=0), 0)

        has_air_below = rayleigh[cloud + 1 :].any()
        below = slice(cloud + 1 if has_air_below else cloud, None)  # a cloud on the ground gives up its own air
        self.depth = float(rayleigh.sum())
        self.moved = _MOVED * rayleigh[below].sum()
        shifted = rayleigh.copy()
        shifted[below] *= 1 - _MOVED
        shifted[cloud - 1] += self.moved

        self.wavelength = np.array([weights @ nodes.wavelengths])
        self._before = Nodes(self.wavelength, np.ones(1), [Air(rayleigh, gas, cloud)])
        self._after = Nodes(self.wavelength, np.ones(1), [Air(shifted, gas, cloud)])

    def gain(self, optics: Optics, cot: Sequence[float], sza: Sequence[float], vza: Sequence[float]) -> np.ndarray:
        """[cot, sza, vza, Fourier mode]. `optics` are at `wavelength`."""
        if not self.moved:
            return np.zeros((len(cot), len(sza), len(vza), len(_AZIMUTHS)))

        def reflectance(nodes: Nodes) -> np.ndarray:
            _, solution = next(nodes.solutions(optics, STREAMS, cot, (sza, vza, _AZIMUTHS)))
            return solution.reflectance

        before, after = reflectance(self._before), reflectance(self._after)
        air_mass = np.add.outer(1 / np.cos(np.radians(sza)), 1 / np.cos(np.radians(vza)))[..., None]
        return air_mass * (before - (after - before) / np.expm1(-self.moved * air_mass)) @ _TO_MODES
