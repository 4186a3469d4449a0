"""The whole chain on one piece of a scene."""

from dataclasses import dataclass

import numpy as np

from retrieval.clouds import mask
from retrieval.clouds.forward.column import Atmosphere, Columns
from retrieval.clouds.optical.inverter import Inverter, Solution
from retrieval.clouds.phase import vote
from retrieval.clouds.phase.tree import coms_phase, optical_phase
from retrieval.clouds.quality import Status, cot_qc
from retrieval.clouds.thresholds import Thresholds
from retrieval.clouds.top import CloudTop, cloud_top
from retrieval.clouds.types import CloudType, cloud_type, water_path
from retrieval.flags import NONE, Phase
from retrieval.inputs.blocks import Pixels, only, spread
from retrieval.inputs.defaults import Defaults
from retrieval.inputs.screen import screen
from retrieval.release.gas import Gas

NIGHT_SZA = 90
_GROUND_SLACK_HPA = 20  # a given top this little below the ground lies on it
_WHEN_CLEAR = {  # the other results are NaN
    "cloud_mask": 0,
    "phase": Phase.CLEAR,
    "phase_qc": 0,
    "optical_phase": Phase.CLEAR,
    "cot_qc": 0,
    "top_method": NONE,
    "cloud_type": CloudType.CLEAR,
    "status": Status.CLEAR,
}


@dataclass(frozen=True)
class Chain:
    gas: Gas
    air: Atmosphere
    defaults: Defaults
    thresholds: Thresholds
    phase_method: str
    bands: tuple[str, str] | None  # None: the scene has no solar bands
    inverters: dict[str, dict[Phase, Inverter]]  # by absorbing band, the main one first
    computes_mask: bool
    profile_levels: int

    def __call__(self, pixels: Pixels) -> Pixels:
        impossible = screen(pixels)
        self.defaults.fill(pixels)
        if "ctp" in pixels:
            buried = pixels["ctp"] > pixels["surface_pressure"] + _GROUND_SLACK_HPA
            pixels["ctp"][buried], impossible["ctp"] = np.nan, buried | impossible.get("ctp", False)
        pixels["root_tpw"] = self.gas.root_tpw(pixels["tpw"], pixels["surface_pressure"])
        impossible["root_tpw"] = np.isnan(pixels["root_tpw"]) & np.isfinite(pixels["tpw"] + pixels["surface_pressure"])
        profile = [pixels[f"profile_{k}"] for k in range(self.profile_levels)]
        columns = Columns(
            self.air,
            pixels["vza"],
            pixels["root_tpw"],
            pixels["surface_pressure"],
            pixels["surface_temperature"],
            np.column_stack(profile) if profile else None,
        )
        cloudy = self._mask(pixels, columns)
        phase, phase_qc = self._phase(pixels, cloudy)
        chosen = np.flatnonzero(phase != Phase.CLEAR)
        faults = {"any": np.any(list(impossible.values()), axis=0), "ctp": impossible.get("ctp", False)}
        pixels |= {f"impossible_{name}": np.broadcast_to(where, phase.shape) for name, where in faults.items()}
        found = self._clouds(
            only(pixels, chosen), columns.only(chosen), cloudy[chosen], phase[chosen], phase_qc[chosen]
        )
        found = {
            name: spread(values, chosen, phase.size, _WHEN_CLEAR.get(name, np.nan)) for name, values in found.items()
        }
        if "ctp" in pixels:
            found["ctp"] = np.where(np.isnan(pixels["ctp"]), found["ctp"], pixels["ctp"])
        return found

    def _clouds(
        self, pixels: Pixels, columns: Columns, cloudy: np.ndarray, phase: np.ndarray, phase_qc: np.ndarray
    ) -> Pixels:
        """The results for pixels that are cloudy, or not known to be clear."""
        infrared = {
            name: values for name, values in pixels.items() if name not in ("ir108", "wv67") or name in self.air.planck
        }
        top = cloud_top(infrared, columns, self.air.bands, phase >= Phase.ICE, self.thresholds.top)
        # With no 10.8 µm band and no `ctp`, a cloud stays where the table has it.
        pixels["table_top"] = np.isnan(top.pressure) & ("ir108" not in infrared)
        table_phase = optical_phase(phase, top.temperature, self.thresholds.coms)
        ballots: Pixels = {}
        if self.phase_method == "modis-c6":
            ballots = self._vote(pixels, phase, columns, top)
            score = ballots["phase_score"]
            phase = np.select([score > 0, score < 0, score == 0], [Phase.WATER, Phase.ICE, Phase.UNCERTAIN], phase)
            table_phase = np.select([score >= 0, score < 0], [Phase.WATER, Phase.ICE], table_phase)
            phase_qc = np.where(np.isnan(score), phase_qc, 0)
        solution = self._optical(pixels, table_phase, columns, top, self.bands[1] if self.bands else "")
        invalid = pixels["impossible_ctp"] | (pixels["impossible_any"] & (solution.status == Status.MISSING_INPUT))
        status = np.select([pixels["sza"] >= NIGHT_SZA, invalid], [Status.NIGHT, Status.INVALID_INPUT], solution.status)
        good, outside = (status == Status.OK) | (status == Status.AZIMUTH_IGNORED), status == Status.OUTSIDE_TABLE
        cot, cer = np.where(good, solution.cot, np.nan), np.where(good, solution.cer, np.nan)
        has_top = (phase > Phase.CLEAR) | ((phase == NONE) & (cloudy == 1))
        ctp = np.where(has_top, top.pressure, np.nan)
        return ballots | {
            "cloud_mask": np.where(phase == NONE, cloudy, phase > Phase.CLEAR),
            "phase": phase,
            "phase_qc": phase_qc,
            "optical_phase": table_phase,
            "cot": cot,
            "cer": cer,
            "cwp": water_path(cot, cer, table_phase),
            "cot_uncertainty": np.where(good, solution.cot_uncertainty, np.nan),
            "cer_uncertainty": np.where(good, solution.cer_uncertainty, np.nan),
            "cot_qc": cot_qc(cot, cer, table_phase, pixels[f"albedo_{self.bands[0]}"] if self.bands else cot),
            "cot_nearest": np.where(outside, solution.cot, np.nan),
            "cer_nearest": np.where(outside, solution.cer, np.nan),
            "distance": np.where(good | outside, solution.distance, np.nan),
            "ctt": np.where(has_top, top.temperature, np.nan),
            "ctp": ctp,
            "top_method": np.where(has_top, top.method, NONE),
            "cloud_type": cloud_type(ctp, cot),
            "status": status,
        }

    def _mask(self, pixels: Pixels, columns: Columns) -> np.ndarray:
        if not self.computes_mask:
            return np.nan_to_num(pixels.get("cloud_mask", np.ones(pixels["sza"].shape)), nan=NONE)
        land = pixels.get("land", np.ones(pixels["sza"].shape))
        clear_window = pixels.get("clear_ir108")
        if clear_window is None:
            clear_window = self.air.bands["ir108"].brightness_temperature(columns.band("ir108").clear)
        visible = clear_visible = None
        if self.bands:
            visible, clear_visible = pixels[self.bands[0]], pixels.get(f"clear_{self.bands[0]}")
            if clear_visible is None:
                guessed = f"albedo_{self.bands[0]}" in self.defaults.words
                clear_visible = pixels[f"albedo_{self.bands[0]}"] + mask.CLEAR_AIR + mask.LAND_MARGIN * land * guessed
        return mask.isccp_mask(
            pixels["ir108"], clear_window, visible, clear_visible, pixels["sza"], land, self.thresholds.mask
        )

    def _phase(self, pixels: Pixels, cloudy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A `phase` in the input overrides the tree, and any mask but the user's own."""
        phase, qc = np.full(cloudy.shape, NONE, np.int8), np.zeros(cloudy.shape, np.uint8)
        if "ir108" in pixels:
            vapour = None if self.phase_method == "coms-base" else pixels.get("wv67")
            phase, qc = coms_phase(
                pixels["ir108"], pixels.get("ir120"), vapour, self.thresholds.coms, pixels.get("ir87")
            )
        phase, qc = np.select([cloudy == 1, cloudy == 0], [phase, Phase.CLEAR], NONE), np.where(cloudy == 1, qc, 0)
        if "phase" in pixels:
            forced = np.isfinite(pixels["phase"]) & ((cloudy != 0) | self.computes_mask)
            phase, qc = np.where(forced, pixels["phase"], phase), np.where(forced, 0, qc)
        return phase.astype(np.int8), qc

    def _vote(self, pixels: Pixels, tree: np.ndarray, columns: Columns, top: CloudTop) -> Pixels:
        """NaN where there is no vote: at night, for a given phase, or where the main bands allow no retrieval."""
        names = ["phase_score", *(f"vote_{test}" for test in vote.TESTS)]
        if not self.bands:
            return {name: np.full(tree.shape, np.nan) for name in names}
        free = (tree > Phase.CLEAR) & np.isnan(pixels.get("phase", np.nan))
        liquid, ice = (np.where(free, kind, NONE) for kind in (Phase.WATER, Phase.ICE))
        forced = {
            band: (self._optical(pixels, liquid, columns, top, band), self._optical(pixels, ice, columns, top, band))
            for band in self.inverters
        }
        cast = vote.votes(pixels, tree, top, forced, pixels[f"albedo_{self.bands[0]}"], self.thresholds.vote).values()
        voted = np.isfinite(forced[self.bands[1]][0].cot)
        return {name: np.where(voted, values, np.nan) for name, values in zip(names, [sum(cast), *cast], strict=True)}

    def _optical(self, pixels: Pixels, phase: np.ndarray, columns: Columns, top: CloudTop, band: str) -> Solution:
        inverters = self.inverters.get(band, {})
        lacks_table = (
            (phase > Phase.CLEAR) & np.all([phase != kind for kind in inverters], axis=0) & (self.bands is not None)
        )
        whole = Solution(
            np.where(lacks_table, Status.NO_TABLE, Status.MISSING_INPUT), *np.full((5, phase.size), np.nan, np.float32)
        )
        for kind, inverter in inverters.items():
            chosen = np.flatnonzero((phase == kind) & (pixels["sza"] < NIGHT_SZA))
            if chosen.size:
                solution = inverter.solve(pixels, chosen, columns, top)
                if chosen.size == phase.size:
                    return solution
                for target, values in zip(whole, solution, strict=True):
                    target[chosen] = values
        return whole
