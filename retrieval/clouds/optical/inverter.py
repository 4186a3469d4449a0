"""Optical thickness and effective radius, for one phase and one pair of bands, by any of the methods."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from retrieval.clouds.forward import model as f
from retrieval.clouds.forward.column import Columns, at_level
from retrieval.clouds.forward.interpolation import scratch
from retrieval.clouds.forward.packing import pack
from retrieval.clouds.optical import inversion as i
from retrieval.clouds.optical.decoupling import AlbedoFit, ThermalFit
from retrieval.clouds.quality import Status
from retrieval.clouds.top import CloudTop, TopMethod
from retrieval.errors import InputError
from retrieval.inputs.blocks import Pixels, only
from retrieval.radiometry import C2
from retrieval.release.cube import SLACK
from retrieval.release.gas import Gas
from retrieval.release.reader import Release

METHODS = ("oe", "atbd", "atbd-eq1", "atbd-base")
AIR_FIELDS = {"ir108", "ctp", "tpw", "surface_pressure"}
PRIOR_COT, PRIOR_CER = 10.0, {"water": 12.0, "ice": 25.0}
PRIOR_SIGMA = (5.0, 2.0)  # of the logarithms: weak enough to matter only where the measurement says nothing
DIFFUSE_PATH = 1.66  # the air mass of diffuse light
NOISE_FLOOR = 0.0005  # reflectance
_OFF_EDGE, _OFF_FOLD = 0.1, 1.0  # distances, in σ, from which a pixel is outside the table


@dataclass(frozen=True)
class Errors:
    noise: float  # relative, of each measurement
    albedo: float


class Solution(NamedTuple):
    """The nearest cloud in the table, whatever the status."""

    status: np.ndarray
    cot: np.ndarray
    cer: np.ndarray
    cot_uncertainty: np.ndarray
    cer_uncertainty: np.ndarray
    distance: np.ndarray


class Inverter:
    def __init__(
        self, lut: Release, gas: Gas, phase: str, bands: tuple[str, str], method: str, errors: Errors, known: set[str]
    ) -> None:
        """`known` is what the scene and the release give of `AIR_FIELDS`. With none, the table's air stands."""
        self.gas, self.bands, self.method, self.errors = gas, bands, method, errors
        self.responses = lut.responses
        known = known if method == "oe" else set()
        self.moves_air = bool(known)
        self.tables = pack(
            lut, phase, bands, "ir108" in known, bool(known & {"ir108", "ctp"}), linear_ground=method != "oe"
        )
        if min(self.tables.log_cot.size, self.tables.log_cer.size) < 2:
            raise InputError(f"release {lut.label} has a single cot or cer for {phase}. A retrieval needs two or more.")
        cloud, air = lut.table(f"cloud_{phase}").attrs, lut.table("gas")
        self.table_top, self.depth_km = float(cloud["cloud_top_hpa"]), float(cloud["cloud_depth_km"])
        middle = np.interp(self.depth_km / 2 - cloud["cloud_top_km"], -air["height"].values, np.log(gas.pressure))
        self.table_middle = float(np.exp(middle))
        if self.tables.gain.size:
            self.rayleigh_per_hpa = (
                lut.table(f"cloud_{phase}")["rayleigh_optical_depth"].sel(band=list(bands)).values / gas.pressure[-1]
            )
        self.irradiance = lut.solar_irradiance(bands[1])
        self.thermal_fit = ThermalFit(lut, phase) if method in ("atbd", "atbd-eq1") and bands[1] == "swir37" else None
        self.albedo_fit = AlbedoFit(lut, bands[0]) if method == "atbd-eq1" else None
        stored = lut.manifest["checks"]["interpolation"]["errors"]
        self.table_error = [stored[band][phase]["rms"] for band in bands]
        weights = [sigma**-2 if method == "oe" else 1e-6 for sigma in PRIOR_SIGMA]
        start = float(np.log(PRIOR_COT + self.tables.cot_offset)), float(np.log(PRIOR_CER[phase]))
        self.prior = i.Prior(start[0], start[1], weights[0], weights[1], errors.albedo)

    def solve(self, pixels: Pixels, chosen: np.ndarray, columns: Columns, top: CloudTop) -> Solution:
        """Retrieve the pixels at the indices `chosen`."""
        t, own = self.tables, only(pixels, chosen)
        rows = np.zeros((f.COLUMNS, chosen.size), np.float32)
        raa = own["raa"] if t.raa.size > 1 else np.full(chosen.size, t.raa[0])
        f.set_angles(rows, own["sza"], own["vza"], raa)
        covered = np.all(
            [
                (x >= nodes[0] - SLACK) & (x <= nodes[-1] + SLACK)
                for x, nodes in zip(rows, (t.sza, t.vza, t.raa), strict=False)
            ],
            axis=0,
        )
        per_radiance = np.pi / (self.irradiance * own["sun_factor"] * rows[f.COS_SZA])
        self._measurements(rows, own, per_radiance)
        if self.moves_air:
            self._air(rows, own, top.pressure[chosen], top.method[chosen] == TopMethod.GIVEN)
        if t.swir.size:
            self._emission(rows, own, per_radiance, chosen, columns, top)
        complete = np.isfinite(rows.sum(axis=0))
        self._decouple(rows, own, per_radiance)
        fitted = np.isfinite(rows[f.MEASURED] + rows[f.MEASURED + 1])
        ready = covered & complete & fitted
        results = np.full((i.RESULTS, chosen.size), np.nan, np.float32)
        i.invert(t, scratch(f.COLUMNS), rows, f.by_angles(rows, np.flatnonzero(ready)), self.prior, results)
        off = results[i.DISTANCE] > np.where((results[i.ON_EDGE] == 1) | (self.method != "oe"), _OFF_EDGE, _OFF_FOLD)
        reasons = {
            Status.GEOMETRY_OUTSIDE_TABLE: ~covered & np.isfinite(rows[: f.RAA + 1].sum(axis=0)),
            Status.MISSING_INPUT: ~complete,
            Status.OUTSIDE_FIT: ~fitted,
            Status.OUTSIDE_TABLE: off,
            Status.NOT_CONVERGED: results[i.CONVERGED] != 1,
            Status.AZIMUTH_IGNORED: ~(np.abs(own["raa"] - raa) < 0.01),
        }
        return Solution(np.select(list(reasons.values()), list(reasons), Status.OK), *results[: i.DISTANCE + 1])

    def _measurements(self, rows: np.ndarray, own: Pixels, per_radiance: np.ndarray) -> None:
        for b, band in enumerate(self.bands):
            value = self.responses[band].radiance(own[band]) * per_radiance if band == "swir37" else own[band]
            rows[f.MEASURED + b] = value
            rows[f.SIGMA + b] = np.sqrt((self.errors.noise**2 + self.table_error[b] ** 2) * value**2 + NOISE_FLOOR**2)
            rows[f.ALBEDO + b] = 0 if self.method == "atbd-base" else own[f"albedo_{band}"]
            rows[f.GAS_CLOUD + b] = rows[f.GAS_GROUND + b] = 1
        if self.thermal_fit:
            rows[f.WINDOW_UP] = self.responses["ir108"].radiance(own["ir108"])

    def _decouple(self, rows: np.ndarray, own: Pixels, per_radiance: np.ndarray) -> None:
        if self.thermal_fit:
            rows[f.MEASURED + 1] -= self.thermal_fit.emission(rows[f.WINDOW_UP], own["vza"]) * per_radiance
        if self.albedo_fit:
            rows[f.MEASURED] = self.albedo_fit.over_black(rows[f.MEASURED], rows[f.ALBEDO], own["sza"])
            rows[f.ALBEDO] = 0

    def _air(self, rows: np.ndarray, own: Pixels, top: np.ndarray, given: np.ndarray) -> None:
        """Trade the table's gas and Rayleigh scattering, down to its cloud and its ground, for the pixel's.

        Sunlight turns back at about the depth that 10.8 µm comes from. A top that we found lies at that depth
        already. A given one is the true top, of a cloud as deep as the table's.
        """
        t, gas, air_mass = self.tables, self.gas, 1 / rows[f.COS_SZA] + 1 / rows[f.COS_VZA]
        top, ground = np.where(own["table_top"] == 1, self.table_top, top), own["surface_pressure"]
        paths = {f.GAS_CLOUD: (top, self.table_top), f.GAS_GROUND: (ground, gas.pressure[-1])}
        if t.depth.size:
            middle = np.where(given, np.minimum(top * self.table_middle / self.table_top, ground), top)
            paths[f.GAS_INSIDE] = middle, self.table_middle
        for b, band in enumerate(self.bands):
            for column, (actual, tabulated) in paths.items():
                rows[column + b] = gas.transmittance(band, air_mass, own["root_tpw"], actual, over=tabulated)
            if t.depth.size:
                rows[f.GAS_INSIDE + b] = 2 * (rows[f.GAS_INSIDE + b] / np.maximum(rows[f.GAS_CLOUD + b], 1e-12) - 1)
            if t.gain.size:
                kept = np.exp(self.rayleigh_per_hpa[b] * (self.table_top - top) * air_mass)
                rows[f.RAYLEIGH + b] = (1 - kept) / air_mass
                if t.depth.size:
                    further = middle - self.table_middle - (top - self.table_top)
                    rows[f.RAYLEIGH_INSIDE + b] = 2 * kept * self.rayleigh_per_hpa[b] * further

    def _emission(
        self,
        rows: np.ndarray,
        own: Pixels,
        per_radiance: np.ndarray,
        chosen: np.ndarray,
        columns: Columns,
        top: CloudTop,
    ) -> None:
        swir, window = columns.band("swir37"), columns.band("ir108")
        swir_above, swir_through, window_above, window_through = (
            at_level(values, top.level[chosen], chosen)
            for values in (swir.above, swir.transmittance, window.above, window.transmittance)
        )
        rows[f.AIR_ABOVE], rows[f.AIR_BELOW] = swir_above, swir.above[chosen, -1] - swir_above
        rows[f.GROUND], rows[f.FROM_TOP], rows[f.FROM_GROUND] = (
            swir.ground[chosen],
            swir_through,
            swir.transmittance[chosen, -1],
        )
        # The cloud reflects 1 − ε − t of the air's glow from above, which then crosses that air again.
        slant, pressure = 1 / rows[f.COS_VZA], top.pressure[chosen]
        returning = swir_through - self.gas.transmittance("swir37", slant + DIFFUSE_PATH, own["root_tpw"], pressure)
        glow = swir_above / np.maximum(1 - swir_through, 1e-3) * returning
        rows[f.AIR_ABOVE] += glow
        rows[f.AIR_BELOW] -= glow
        temperature, rise = top.temperature[chosen], columns.lapse_rate(top.level[chosen], chosen) * self.depth_km
        rows[f.FROM_TOP] -= glow / self.responses["swir37"].radiance(temperature)
        rows[f.WARMING] = C2 / self.responses["swir37"].centre_um * rise / temperature**2
        rows[f.AIR_ABOVE : f.FROM_GROUND + 1] *= per_radiance
        radiance = self.responses["ir108"].radiance
        rows[f.WINDOW_UP] = (radiance(own["ir108"]) - window_above) / window_through
        rows[f.WINDOW_BELOW] = (window.clear[chosen] - window_above) / window_through
        rows[f.WINDOW_PRIOR] = radiance(temperature)
