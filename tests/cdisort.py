"""CDISORT, through nanodisort, on the layers that the native solver is given."""

import nanodisort
import numpy as np


def cdisort(air, albedo, moments, depth, streams, sza, vza, raa, surface=0.0):
    """Reflectance [vza, raa]. `air` is the solver's Air."""
    # CDISORT skips its intensity correction if the top layer absorbs so much that it drops those below it.
    rayleigh, gas, at = np.append(0, air.rayleigh), np.append(1e-12, air.gas), air.particle_layer + 1
    rayleigh[0] = 1e-12
    scattering = np.zeros((len(moments), rayleigh.size))
    scattering[0], scattering[2] = rayleigh, 0.1 * rayleigh
    scattering[:, at] += depth * albedo * moments
    total = rayleigh + gas
    total[at] += depth
    state = nanodisort.DisortState()
    state.nstr, state.nlyr, state.nmom = streams, total.size, len(moments) - 1
    state.ntau, state.numu, state.nphi = 1, len(vza), len(raa)
    state.usrtau = state.usrang = state.lamber = state.quiet = True
    state.intensity_correction = state.old_intensity_correction = True
    state.planck = state.onlyfl = False
    state.allocate()
    state.dtauc, state.ssalb = total, np.minimum(scattering[0] / total, 1)
    state.pmom = np.asfortranarray(scattering / scattering[0])
    state.utau, state.umu, state.phi = np.zeros(1), np.cos(np.radians(vza))[::-1].copy(), np.array(raa, float)
    state.umu0, state.phi0, state.fbeam, state.albedo, state.accur = np.cos(np.radians(sza)), 0.0, np.pi, surface, 0.0
    state.solve()
    return np.array(state.uu)[::-1, 0] / state.umu0
