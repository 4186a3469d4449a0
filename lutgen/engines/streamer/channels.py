"""A sensor's band as a channel of Streamer, and the temperature that such a channel really saw.

Streamer solves fixed spectral bands. A channel is a weight w for each, and a central wavenumber ν. Streamer prints
the inverse Planck function, at ν, of the mean radiance Σ w L / Σ w Δν, where L is the radiance integrated over one
of its bands, and Δν is that band's width. So a black body does not read its own temperature: with ABI's centre,
one of 290 K reads 280 K, because the one band at 3.7 µm spans 2500 to 2920 cm-1 whatever the sensor.
"""

from dataclasses import dataclass, replace

import numpy as np

from retrieval.errors import InputError
from retrieval.radiometry import C2, TEMPERATURES, Band

# The edges in cm-1 of Streamer's bands 1 to 106, the last that emits.
EDGES = np.array(
    [(20 * n, 20 * n + 20) for n in range(1, 100)] + [(n, n + 80) for n in range(2000, 2480, 80)] + [(2500, 2920)]
)
MAX_BANDS = 24  # in one channel
BROAD_BAND = 106
BROAD_CENTRE = 2683  # cm-1: inverted here, a black body of 290 K reads 290 K in the broad band
_NEAR_CENTRE = 10  # cm-1, or about 1 K
_FAINT = 0.005  # a band of lower weight, at the edge of a response, is left out


@dataclass(frozen=True)
class Channel:
    number: int
    first: int  # of Streamer's bands, counted from 1
    last: int
    weights: list[float]
    wavenumber: float  # cm-1

    @classmethod
    def of(cls, band: Band, number: int) -> "Channel":
        """The mean response in each of Streamer's bands, and the response's own mean wavenumber."""
        wavenumber, response = 1e4 / band.wavelength_um[::-1], band.response[::-1]
        if wavenumber.size == 1:
            weights = np.array([low <= wavenumber[0] < high for low, high in EDGES], float)
            centre = wavenumber[0]
        else:
            samples = np.array([np.linspace(low, high, 401) for low, high in EDGES])
            weights = np.interp(samples, wavenumber, response, left=0, right=0).mean(axis=1)
            centre = np.trapezoid(response * wavenumber, wavenumber) / np.trapezoid(response, wavenumber)
        used = np.flatnonzero(weights >= _FAINT).tolist()
        if not used or used[-1] - used[0] >= MAX_BANDS:
            raise InputError(
                f"its response, at {band.centre_um:.2f} µm, does not fit into 1 to {MAX_BANDS} of Streamer's bands."
            )
        kept = weights[used[0] : used[-1] + 1].round(3).tolist()
        return cls(number, used[0] + 1, used[-1] + 1, kept, float(round(centre, 2)))

    def centred(self) -> "Channel":
        """With a central wavenumber that suits the broad band, so that the raw output reads true within about 1 K."""
        if self.last == BROAD_BAND and abs(self.wavenumber - BROAD_CENTRE) > _NEAR_CENTRE:
            return replace(self, wavenumber=BROAD_CENTRE)
        return self

    def printed_for(self, temperature: np.ndarray) -> np.ndarray:
        """What Streamer prints for black bodies, in K. The Planck function is ∝ ν³ / (exp(c₂ ν / T) − 1)."""
        c2 = C2 * 1e-4  # cm K
        low, high = EDGES[self.first - 1 : self.last].T
        nodes, node_weights = np.polynomial.legendre.leggauss(8)
        wavenumbers = (low[:, None] + np.outer(high - low, (nodes + 1) / 2)).ravel()
        shares = np.outer(np.array(self.weights) * (high - low), node_weights).ravel()
        spectra = wavenumbers**3 / np.expm1(c2 * wavenumbers / temperature[:, None])
        mean_radiance = spectra @ shares / shares.sum()
        return c2 * self.wavenumber / np.log1p(self.wavenumber**3 / mean_radiance)

    def brightness_temperature(self, printed: np.ndarray) -> np.ndarray:
        """The temperature of the black body for which Streamer would print the same."""
        return np.interp(printed, self.printed_for(TEMPERATURES), TEMPERATURES)


def read_channels(text: str) -> dict[int, Channel]:
    """By number, from a band-weights file. It is read back because a user's template may have changed the values."""
    _title, _, rest = text.partition("\n")
    words = [word for line in rest.splitlines() for word in line.split(";")[0].replace(",", " ").split()]
    channels = {}
    try:
        numbers = [float(word) for word in words]
        while len(numbers) > 1:
            number, first, last = map(int, numbers[:3])
            if not 1 <= first <= last <= BROAD_BAND:
                raise ValueError
            end = 3 + last - first + 1
            channels[number] = Channel(number, first, last, numbers[3:end], numbers[end])
            numbers = numbers[end + 1 :]
    except (ValueError, IndexError):
        raise InputError(
            "template streamer/weights.j2: after the title, each channel needs its number, its first and last band "
            f"(1 to {BROAD_BAND}), a weight for each band, and its central wavenumber."
        ) from None
    if any(numbers):
        raise InputError(
            "template streamer/weights.j2: with an altitude on the last line, Streamer takes the view angles for "
            "scan angles. Leave it out."
        )
    return channels
