"""A user's own table of bulk optics as a particle model, whatever file it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from lutgen.optics.by_angle import PhaseByAngle
from lutgen.optics.crystal_phase import PhaseForm, raisanen
from lutgen.optics.properties import MOMENTS, REFERENCE_UM, Optics, moments_of, phase_of
from lutgen.optics.rough import diffraction_asymmetry
from retrieval.errors import InputError
from retrieval.radiometry import Band

_VISIBLE_UM = (0.4, 0.9)  # where a band mean may stand for 0.55 µm: cloud extinction varies by a few per cent there
_NEAR = 0.01  # of a narrow band's centre: how far from it a band mean may be listed


@dataclass(frozen=True, eq=False)
class BulkTable:
    title: str
    medium: str
    radii: np.ndarray  # µm, increasing
    wavelengths: np.ndarray  # µm, increasing
    values: np.ndarray  # [radius, wavelength, (extinction, albedo, asymmetry, then the moments from 0 if given)]
    by_angle: PhaseByAngle | None = None
    band_means: bool = False  # each wavelength stands for a whole band, and nothing lies between them
    phase_form: PhaseForm = raisanen  # for a table with neither moments nor angles
    fixed_um: float | None = None  # the one entry that serves every wavelength, once a band is chosen

    @property
    def has_moments(self) -> bool:
        return self.values.shape[2] > 3

    @property
    def reference_um(self) -> float:
        """Where the optical thickness is defined."""
        return self._nearest(REFERENCE_UM) if self.band_means else REFERENCE_UM

    def for_band(self, band: Band) -> "BulkTable | None":
        """The table as it serves a band, or None if it does not reach that band."""
        if not self.band_means:
            return self if self._spans(band.wavelength_um[0], band.wavelength_um[-1]) else None
        nearest = self._nearest(band.centre_um)
        within = abs(nearest - band.centre_um) <= max(band.width_um / 2, _NEAR * band.centre_um)
        return replace(self, fixed_um=nearest) if within else None

    def require_cover(self, phase: str, cer: Sequence[float], bands: dict[str, Band]) -> None:
        if ("water" if phase == "ice" else "ice") in self.medium.lower() and phase not in self.medium.lower():
            raise InputError(f"the table is for {self.medium}, not {phase}.")
        if cer[0] < self.radii[0] - 1e-3 or cer[-1] > self.radii[-1] + 1e-3:
            raise InputError(
                f"the table spans radii of {self.radii[0]:g} to {self.radii[-1]:g} µm. "
                f"Keep particles.{phase}.cer within them."
            )
        if self.band_means:
            held = f"the table has band means at {', '.join(f'{um:.4g}' for um in self.wavelengths)} µm"
            has_reference = _VISIBLE_UM[0] <= self.reference_um <= _VISIBLE_UM[1]
        else:
            held = f"the table spans {self.wavelengths[0]:.4g} to {self.wavelengths[-1]:.4g} µm"
            has_reference = self._spans(REFERENCE_UM, REFERENCE_UM)
        if not has_reference:
            raise InputError(f"{held}, and misses 0.55 µm, where cot is defined.")
        for name, band in bands.items():
            if self.for_band(band) is None:
                raise InputError(
                    f"{held}, and misses {name} ({band.centre_um:.4g} µm). Take it out of bands, or use another table."
                )

    def knots(self, wavelengths: np.ndarray) -> np.ndarray:
        return wavelengths

    def optics(self, wavelengths: np.ndarray, cer: float) -> Optics:
        """Linear in wavelength, and a monotone cubic in log radius."""
        if self.fixed_um is not None:
            wavelengths = np.full(wavelengths.size, self.fixed_um)
        below, above, share = self._neighbours(np.append(wavelengths, self.reference_um))
        spectra = (1 - share) * self.values[:, below] + share * self.values[:, above]
        spectra[..., 0] /= spectra[:, -1:, 0]
        values = self._at_radius(spectra[:, :-1], cer)
        extinction, albedo, g, moments = values[:, 0], np.minimum(values[:, 1], 1), values[:, 2], values[:, 3:]

        if self.by_angle is not None:
            below, above, share = self._neighbours(wavelengths)
            phase = self._at_radius((1 - share) * self.by_angle.at(below) + share * self.by_angle.at(above), cer)
            return Optics(extinction, albedo, moments_of(phase), phase)
        if not self.has_moments:
            return Optics(extinction, albedo, *self.phase_form(albedo, g, diffraction_asymmetry(wavelengths, cer)))
        # What the last moment still holds is an unresolved forward peak, which the series must not try to draw.
        phase = phase_of(moments - moments[:, -1:])
        if phase.min() < 0:
            raise InputError(
                f"the Legendre moments of '{self.title}' give a negative phase function at {cer:g} µm. "
                "Give more moments, or the phase function by angle."
            )
        return Optics(extinction, albedo, np.pad(moments, ((0, 0), (0, MOMENTS)), "edge")[:, :MOMENTS], phase)

    def _nearest(self, wavelength: float) -> float:
        return float(self.wavelengths[np.abs(self.wavelengths - wavelength).argmin()])

    def _spans(self, shortest: float, longest: float) -> bool:
        return bool(shortest >= self.wavelengths[0] * (1 - 1e-6) and longest <= self.wavelengths[-1] * (1 + 1e-6))

    def _neighbours(self, wavelengths: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The entries on either side of each wavelength, and the share of the second."""
        position = np.interp(wavelengths, self.wavelengths, np.arange(self.wavelengths.size))
        below = position.astype(int)
        return below, np.minimum(below + 1, self.wavelengths.size - 1), (position - below)[:, None]

    def _at_radius(self, values: np.ndarray, cer: float) -> np.ndarray:
        return PchipInterpolator(np.log(self.radii), values)(np.log(cer)) if self.radii.size > 1 else values[0]
