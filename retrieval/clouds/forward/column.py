"""What an emissive band would see of a pixel's atmosphere: clear, or with an opaque cloud at each level."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import make_interp_spline

from retrieval.radiometry import TEMPERATURES
from retrieval.release.gas import Gas, bracket
from retrieval.release.reader import Release
from retrieval.roles import EMISSIVE
from retrieval.support.compiled import inline, kernel

HIGHEST_HPA = 70  # no cloud top is sought above
_SHIFT_ENDS_HPA = 200
_KM_PER_KELVIN, _DRY_ADIABAT = 0.02927, 9.8  # the scale height over temperature, and K/km
_T0, _STEP = float(TEMPERATURES[0]), float(TEMPERATURES[1] - TEMPERATURES[0])


@inline
def _planck(table: np.ndarray, temperature: float) -> float:
    position = min(max((temperature - _T0) / _STEP, 0.0), table.size - 1.001)
    i = int(position)
    return table[i] + (position - i) * (table[i + 1] - table[i])


@kernel
def _levels(
    pressure: np.ndarray, profile: np.ndarray, shift: bool, surface_pressure: np.ndarray, ground: np.ndarray
) -> np.ndarray:
    """[pressure or temperature, pixel, level]. Levels below a pixel's ground, and the last one, lie on it."""
    count = pressure.size
    out = np.empty((2, ground.size, count + 1), np.float32)
    for p in range(ground.size):
        row, bottom = p if profile.shape[0] > 1 else 0, surface_pressure[p]
        k, share = bracket(pressure, bottom)
        air = profile[row, k] + min(share, 1.0) * (profile[row, k + 1] - profile[row, k])
        slope = (ground[p] - air) / (bottom - _SHIFT_ENDS_HPA) if shift else 0.0
        for k in range(count + 1):
            above = k < count and pressure[k] < bottom
            level = pressure[k] if above else bottom
            out[0, p, k] = level
            out[1, p, k] = (profile[row, k] if above else air) + slope * max(level - _SHIFT_ENDS_HPA, 0.0)
    return out


@kernel
def _radiances(
    table: np.ndarray,
    axes: tuple[np.ndarray, np.ndarray, np.ndarray],
    planck: np.ndarray,
    levels: np.ndarray,
    air_mass: np.ndarray,
    root_tpw: np.ndarray,
) -> np.ndarray:
    """[transmittance, emission of the air above, or radiance of an opaque cloud; pixel; level]."""
    count = axes[2].size
    out = np.empty((3, air_mass.size, count + 1), np.float32)
    clear = np.empty(count)
    for p in range(air_mass.size):
        i, a = bracket(axes[0], air_mass[p])
        j, b = bracket(axes[1], root_tpw[p])
        for k in range(count):
            near = table[i, j, k] + b * (table[i, j + 1, k] - table[i, j, k])
            clear[k] = near + a * (table[i + 1, j, k] + b * (table[i + 1, j + 1, k] - table[i + 1, j, k]) - near)
        bottom = levels[0, p, count]
        k, share = bracket(axes[2], bottom)
        to_ground = max(clear[k] + share * (clear[k + 1] - clear[k]), 0.0)
        above, last, last_source = 0.0, 1.0, _planck(planck, levels[1, p, 0])
        for k in range(count + 1):
            through = clear[k] if levels[0, p, k] < bottom else to_ground
            source = _planck(planck, levels[1, p, k])
            above += (last - through) * (source + last_source) / 2
            last, last_source = through, source
            out[0, p, k], out[1, p, k], out[2, p, k] = through, above, above + through * source
    return out


@dataclass(frozen=True)
class BandColumn:
    transmittance: np.ndarray  # [pixel, level], to space
    above: np.ndarray
    opaque: np.ndarray
    ground: np.ndarray  # [pixel]: what a black ground sends to space

    @property
    def clear(self) -> np.ndarray:
        return self.above[:, -1] + self.ground


@kernel
def _at_level(values: np.ndarray, position: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    found = np.full(chosen.size, np.nan)
    for i, p in enumerate(chosen):
        if position[i] >= 0:
            k = min(int(position[i]), values.shape[1] - 2)
            found[i] = values[p, k] + (position[i] - k) * (values[p, k + 1] - values[p, k])
    return found


def at_level(values: np.ndarray, position: np.ndarray, chosen: np.ndarray | None = None) -> np.ndarray:
    """Interpolate [pixel, level] at a fractional level for each pixel, or each of the `chosen`."""
    return _at_level(values, position, np.arange(position.size) if chosen is None else chosen)


class Atmosphere:
    """The release's profile, or the user's levels with the release's above them."""

    def __init__(self, lut: Release, gas: Gas, user_levels: np.ndarray | None) -> None:
        self.shift = user_levels is None
        kept = (gas.pressure > 10) & (gas.pressure < (np.inf if user_levels is None else user_levels[0]))
        self.pressure = np.concatenate([gas.pressure[kept], [] if user_levels is None else user_levels])
        self.fixed = gas.temperature[kept]
        self.axes = (*gas.axes[:2], self.pressure)
        onto = make_interp_spline(gas.pressure, np.eye(gas.pressure.size), k=1)(self.pressure).T
        self.tables = {band: (table @ onto).astype(np.float32) for band, table in gas.tables.items()}
        self.bands = lut.responses
        self.planck = {band: lut.responses[band].radiance(TEMPERATURES) for band in gas.tables if band in EMISSIVE}

    def profile(self, user: np.ndarray | None) -> np.ndarray:
        """[pixel or 1, level]."""
        if user is None:
            return self.fixed[None]
        return np.hstack([np.broadcast_to(self.fixed, (len(user), self.fixed.size)), user])


class Columns:
    """The atmospheres of some pixels. The release's profile is shifted to meet the surface temperature."""

    def __init__(
        self,
        air: Atmosphere,
        vza: np.ndarray,
        root_tpw: np.ndarray,
        surface_pressure: np.ndarray,
        surface_temperature: np.ndarray,
        user_profile: np.ndarray | None,
    ) -> None:
        self._user_profile, self._profile = user_profile, air.profile(user_profile)
        self.known = np.isfinite(vza + root_tpw + surface_pressure + surface_temperature + self._profile.sum(axis=1))
        self._air, self._bands = air, dict[str, BandColumn]()
        self._given = (vza, root_tpw, surface_pressure, surface_temperature)

    def only(self, chosen: np.ndarray) -> "Columns":
        """Those of the pixels at these increasing indices. Nothing is computed for the others."""
        if chosen.size == self.known.size:
            return self
        vza, root_tpw, surface_pressure, surface_temperature = (values[chosen] for values in self._given)
        profile = None if self._user_profile is None else self._user_profile[chosen]
        return Columns(self._air, vza, root_tpw, surface_pressure, surface_temperature, profile)

    @cached_property
    def _filled(self) -> tuple[np.ndarray, ...]:
        """Harmless values stand in for missing ones, and `known` marks the results as void."""
        vza, root_tpw, bottom, ground = (
            np.where(self.known, x, fill).astype(float) for x, fill in zip(self._given, (0, 0, 1000, 280), strict=True)
        )
        levels = _levels(self._air.pressure, np.nan_to_num(self._profile, nan=280), self._air.shift, bottom, ground)
        return levels, np.minimum(1 / np.cos(np.radians(vza)), self._air.axes[0][-1]), root_tpw, ground

    @property
    def pressure(self) -> np.ndarray:
        return self._filled[0][0]

    @property
    def temperature(self) -> np.ndarray:
        return self._filled[0][1]

    def lapse_rate(self, level: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """K/km around a fractional level, within what a cloud can have: none to the dry adiabat's."""
        ends = [np.clip(level + step, 0, self.pressure.shape[1] - 1) for step in (-0.5, 0.5)]
        upper, lower = (at_level(self.pressure, end, chosen) for end in ends)
        cold, warm = (at_level(self.temperature, end, chosen) for end in ends)
        depth = _KM_PER_KELVIN * (cold + warm) * (lower - upper) / (lower + upper)
        return np.clip((warm - cold) / np.maximum(depth, 1e-3), 0, _DRY_ADIABAT)

    def band(self, role: str) -> BandColumn:
        if role not in self._bands:
            air, (levels, air_mass, root_tpw, surface) = self._air, self._filled
            through, above, opaque = _radiances(
                air.tables[role], air.axes, air.planck[role], levels, air_mass, root_tpw
            )
            ground = np.where(self.known, through[:, -1] * air.bands[role].radiance(surface), np.nan)
            self._bands[role] = BandColumn(through, above, opaque, ground)
        return self._bands[role]
