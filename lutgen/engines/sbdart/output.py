"""Reading what SBDART prints. It exits with 0 after fatal errors, so shape and values are all checked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lutgen.engines.runner import Files, OutputError

# Fortran drops the E from an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[Ee]([-+]?\d+)|([-+]\d{3}))?")
_FATAL = re.compile(r"CHKIN --- Error|in error|NSTR dithering|ASYMTX|^ *Error", re.MULTILINE)
_TERM = re.compile(r"^wl=\s*(\S+)\s+kd=\s*(\d+):\s*(\d+).*wt=\s*(\S+)\s*\n.*dtauc.*\n", re.MULTILINE)


def _printed(output: Files) -> str:
    text = output["stdout"]
    if "SBDART_WARNING.00" in output or _FATAL.search(text):
        raise OutputError("it reported a fatal error")
    if not text.endswith("\n"):
        raise OutputError("its output is empty or cut short, as it is when the disk is full")
    return text


def numbers(text: str, count: int | None = None) -> np.ndarray:
    tokens = text.split()
    try:
        values = np.array(tokens, float)
    except ValueError:
        values = np.array([_fortran_number(token) for token in tokens])
    if not np.isfinite(values).all():
        raise OutputError("it printed NaN or Infinity")
    if count is not None and values.size != count:
        raise OutputError(f"it printed {values.size} numbers where {count} were expected")
    return values


def _fortran_number(token: str) -> float:
    match = _NUMBER.fullmatch(token)
    if not match:
        raise OutputError("a number overflowed its field" if "*" in token else f"it printed {token!r} for a number")
    return float(f"{match[1]}e{match[2] or match[3] or 0}")


@dataclass(frozen=True)
class Radiances:
    """All integrated over the band, as printed."""

    width: float  # µm, to four decimals only
    top_down: float
    top_up: float
    ground_down: float
    ground_direct: float
    radiance: np.ndarray  # [vza, raa]


def radiances(output: Files, vza: Sequence[float], raa: Sequence[float]) -> Radiances:
    """``iout=20``: nine fluxes, two counts, the azimuths, the zeniths, then the radiances."""
    angles = [len(raa), len(vza), *raa, *vza]
    values = numbers(_printed(output), 9 + len(angles) + len(raa) * len(vza))
    if not np.allclose(values[9 : 9 + len(angles)], angles, rtol=1e-4, atol=1e-4):
        raise OutputError("it answered for other angles than were asked")
    return Radiances(
        values[2], values[3], values[4], values[6], values[8], values[9 + len(angles) :].reshape(len(vza), len(raa))
    )


def profile(output: Files) -> np.ndarray:
    """``idatm<0``: a count, then five numbers a level, from the ground up."""
    values = numbers(_printed(output))
    if values.size < 6 or values.size != 1 + 5 * values[0]:
        raise OutputError("it printed no complete profile")
    return values[1:].reshape(-1, 5)


def solar_spectrum(output: Files, wavelengths: np.ndarray) -> np.ndarray:
    """``iout=1``: a tag, a count, then eight numbers a wavelength."""
    rows = numbers(_printed(output).replace('"tbf', ""), 1 + 8 * wavelengths.size)[1:].reshape(-1, 8)
    _require_wavelengths(rows[:, 0], wavelengths)
    if (rows[:, 2] <= 0).any():
        raise OutputError("the solar irradiance is not positive")
    return rows[:, 2]


def _require_wavelengths(printed: np.ndarray, wanted: np.ndarray) -> None:
    if printed.size != wanted.size or not np.allclose(printed, wanted, rtol=0, atol=6e-4):
        raise OutputError("it answered for other wavelengths than were asked")


@dataclass(frozen=True)
class Terms:
    """The k-terms of every wavelength. Layers run from the top down; layer i rests on level i, counted likewise."""

    index: np.ndarray  # [term], into the wavelengths
    weight: np.ndarray  # [term], of sum 1 at each wavelength
    rayleigh: np.ndarray  # [term, layer]
    gas: np.ndarray  # [term, layer]


def terms(output: Files, wavelengths: np.ndarray, layers: int) -> Terms:
    """``idb(9)=1``: a heading for each term, nine numbers a layer, and the column sums below a rule."""
    parts = _TERM.split(_printed(output))
    headings = numbers(" ".join(part for i, part in enumerate(parts) if i % 5)).reshape(-1, 4)
    first = headings[:, 1] == 1
    _require_wavelengths(headings[first, 0], wavelengths)
    index = np.cumsum(first) - 1
    totals = np.bincount(index, headings[:, 3])
    if not np.allclose(totals, 1, atol=1e-3) or (np.bincount(index) != headings[first, 2]).any():
        raise OutputError("some k-terms are missing")
    rows = np.array([numbers(block.split("-----")[0], 9 * layers) for block in parts[5::5]]).reshape(-1, layers, 9)
    if (rows[:, :, 5:7] < -1e-12).any():
        raise OutputError("an optical depth is negative")
    return Terms(index, headings[:, 3] / totals[index], rows[:, :, 5], np.maximum(rows[:, :, 6], 0))


def cloud_optics(output: Files, wavelengths: np.ndarray) -> np.ndarray:
    """``idb(5)=1``: [wavelength, (optical depth, single-scattering albedo, asymmetry)]."""
    lines = re.findall(r"pmom\(6\)\s*\n(.*)\n", _printed(output))
    rows = numbers(" ".join(lines), 11 * wavelengths.size).reshape(-1, 11)
    _require_wavelengths(rows[:, 1], wavelengths)
    return rows[:, 3:6]


def warnings(output: Files) -> list[str]:
    """The model's warnings, but for two that are expected: .06 (a temperature step) and .07 (`corint` off)."""
    names = [name for name in output if name.startswith("SBDART_WARNING") and name[-2:] not in ("06", "07")]
    return [f"SBDART: {output[name].strip().splitlines()[0]}" for name in names]
