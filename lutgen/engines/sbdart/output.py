"""Reading what SBDART prints. It exits with 0 after fatal errors, so shape and values are all checked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lutgen.engines.runner import Files, OutputError

# Fortran drops the E from an exponent of three digits.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[Ee]([-+]?\d+)|([-+]\d{3}))?")
_FATAL = re.compile(r"CHKIN --- Error|in error|NSTR dithering|ASYMTX|^ *Error", re.MULTILINE)
_FATAL_HINTS = ("rror", "NSTR", "ASYMTX")  # one is in each of those, and is far quicker to search long output for
_TERM = re.compile(r"^wl=\s*(\S+)\s+kd=\s*(\d+):\s*(\d+).*wt=\s*(\S+)\s*\n.*dtauc.*\n", re.MULTILINE)


# Where each quantity stands in a printed record, counted from 0.
_FLUX_RECORD = {"width": 2, "top_down": 3, "top_up": 4, "ground_down": 6, "ground_direct": 8}
_SUN_WAVELENGTH, _SUN_TOP_DOWN = 0, 2
_LAYER_RAYLEIGH, _LAYER_GAS = 5, 6
_CLOUD_WAVELENGTH, _CLOUD_OPTICS = 1, slice(3, 6)


def _printed(output: Files) -> str:
    text = output["stdout"]
    if "SBDART_WARNING.00" in output or (any(hint in text for hint in _FATAL_HINTS) and _FATAL.search(text)):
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
    """All integrated over the band, as printed: fluxes in W m-2, and radiances in W m-2 sr-1."""

    width: float  # µm, to four decimals only
    top_down: float
    top_up: float
    ground_down: float
    ground_direct: float
    radiance: np.ndarray  # [vza, raa]


def radiances(output: Files, vza: Sequence[float], raa: Sequence[float]) -> Radiances:
    """``iout=20``: nine fluxes, two counts, the azimuths, the zeniths, then the radiances."""
    angles = [len(raa), len(vza), *raa, *vza]
    first_angle = 9
    first_radiance = first_angle + len(angles)
    values = numbers(_printed(output), first_radiance + len(raa) * len(vza))
    if not np.allclose(values[first_angle:first_radiance], angles, rtol=1e-4, atol=1e-4):
        raise OutputError("it answered for other angles than were asked")
    fluxes = {name: values[place] for name, place in _FLUX_RECORD.items()}
    return Radiances(**fluxes, radiance=values[first_radiance:].reshape(len(vza), len(raa)))


def profile(output: Files) -> np.ndarray:
    """``idatm<0``: a count, then five numbers a level, from the ground up."""
    values = numbers(_printed(output))
    if values.size < 6 or values.size != 1 + 5 * values[0]:
        raise OutputError("it printed no complete profile")
    return values[1:].reshape(-1, 5)


def solar_spectrum(output: Files, wavelengths: np.ndarray) -> np.ndarray:
    """``iout=1``: a tag, a count, then eight numbers a wavelength."""
    rows = numbers(_printed(output).replace('"tbf', ""), 1 + 8 * wavelengths.size)[1:].reshape(-1, 8)
    _require_wavelengths(rows[:, _SUN_WAVELENGTH], wavelengths)
    irradiance = rows[:, _SUN_TOP_DOWN]
    if (irradiance <= 0).any():
        raise OutputError("the solar irradiance is not positive")
    return irradiance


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
    # After the preamble, five parts repeat: the four numbers of a heading, and the block of layers below it.
    parts = _TERM.split(_printed(output))
    headings, blocks = [part for place, part in enumerate(parts) if place % 5], parts[5::5]
    wavelength, term_number, term_count, weight = numbers(" ".join(headings)).reshape(-1, 4).T

    starts_wavelength = term_number == 1
    _require_wavelengths(wavelength[starts_wavelength], wavelengths)
    index = np.cumsum(starts_wavelength) - 1
    total_weight = np.bincount(index, weight)
    if not np.allclose(total_weight, 1, atol=1e-3) or (np.bincount(index) != term_count[starts_wavelength]).any():
        raise OutputError("some k-terms are missing")

    rows = np.array([numbers(block.split("-----")[0], 9 * layers) for block in blocks]).reshape(-1, layers, 9)
    rayleigh, gas = rows[:, :, _LAYER_RAYLEIGH], rows[:, :, _LAYER_GAS]
    if (rayleigh < -1e-12).any() or (gas < -1e-12).any():
        raise OutputError("an optical depth is negative")
    return Terms(index, weight / total_weight[index], rayleigh, np.maximum(gas, 0))


def cloud_optics(output: Files, wavelengths: np.ndarray) -> np.ndarray:
    """``idb(5)=1``: [wavelength, (optical depth, single-scattering albedo, asymmetry)]."""
    lines = re.findall(r"pmom\(6\)\s*\n(.*)\n", _printed(output))
    rows = numbers(" ".join(lines), 11 * wavelengths.size).reshape(-1, 11)
    _require_wavelengths(rows[:, _CLOUD_WAVELENGTH], wavelengths)
    return rows[:, _CLOUD_OPTICS]


def warnings(output: Files) -> list[str]:
    """The model's warnings, but for two that are expected: .06 (a temperature step) and .07 (`corint` off)."""
    names = [name for name in output if name.startswith("SBDART_WARNING") and name[-2:] not in ("06", "07")]
    return [f"SBDART: {output[name].strip().splitlines()[0]}" for name in names]
