"""The native engine with aerosol for particles: the fine fraction takes the radius's place, and `aot` that of `cot`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lutgen.engines.cases import Cloud
from lutgen.engines.native.engine import NativeEngine
from lutgen.engines.sbdart.decks import Column
from lutgen.kinds.aerosol.recipe import AerosolRecipe, Mode
from lutgen.optics.mie import Spheres, sparse_knots
from lutgen.optics.properties import Optics, ParticleModel, moments_of
from lutgen.store.cache import Cache

REFERENCE_UM = 0.5
KIND = "aerosol"


def _area(mode: Mode) -> Callable[[np.ndarray], np.ndarray]:
    return lambda radius: np.exp(-0.5 * (np.log(radius / mode.radius_um) / np.log(mode.sigma)) ** 2) / radius


class Bimodal:
    def __init__(self, recipe: AerosolRecipe, cache: Cache) -> None:
        self.modes, self.spheres = (recipe.fine, recipe.coarse), Spheres(cache)

    def knots(self, wavelengths: np.ndarray) -> np.ndarray:
        return sparse_knots(wavelengths, 0.02)

    def optics(self, wavelengths: np.ndarray, cer: float) -> Optics:
        extinction: Any = 0
        scattering, phase = extinction, extinction
        for share, mode in zip((cer, 1 - cer), self.modes, strict=True):
            found = [
                self.spheres.average(complex(*mode.refractive_index), w, _area(mode))
                for w in (REFERENCE_UM, *wavelengths)
            ]
            own = {name: np.array([f[name] for f in found[1:]]) for name in found[0]}
            scale = share / found[0]["extinction"]
            extinction, scattering = extinction + scale * own["extinction"], scattering + scale * own["scattering"]
            phase = phase + scale * own["scattering"][:, None] * own["phase"]
        phase = phase / scattering[:, None]
        return Optics(extinction, np.minimum(scattering / extinction, 1), moments_of(phase), phase)


class AerosolEngine(NativeEngine):
    def _model(self, band: str, phase: str) -> ParticleModel:
        return Bimodal(self.recipe, self.store)

    def column(self, phase: str, cer: float = 0, cot: float = 0) -> Column | None:
        return self._column and self._column.with_clouds(
            [Cloud(KIND, cer, cot, self.recipe.top_km, self.recipe.top_km)]
        )

    def guide_radii(self, band: str, phase: str) -> np.ndarray:
        return np.array([0.0, 1.0])
