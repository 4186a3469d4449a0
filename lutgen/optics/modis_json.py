"""NASA's MODIS Collection 6 optics (Platnick et al. 2017), in the JSON files of the VISTA-C project.

A folder has `grid_ice.json` with the angles, and a file such as `ice_modis_b7.json` for each band. Water's files
say `liquid`. A release keeps them as one file in libRadtran's layout.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from retrieval.errors import InputError
from retrieval.support.files import require_file

_FAMILIES = {"water": "liquid", "ice": "ice"}
_DENSITY = {"water": 1.0, "ice": 0.917}  # g/cm³
_MAX_MB = 50


def as_netcdf(folder: Path, phase: str) -> bytes:
    family = _FAMILIES[phase]
    paths = sorted(folder.glob(f"{family}_*.json"))
    if not paths:
        raise InputError(f"{folder} is a folder with no band files such as {family}_modis_b1.json. Name a file.")
    angles = _read(folder / f"grid_{family}.json", "ang_deg")["ang_deg"]
    bands = [_read(path, "wavelength_um", "cer_um", "qext", "ssa", "g", "pf") for path in paths]
    radii = bands[0]["cer_um"]
    for path, band in zip(paths, bands, strict=True):
        shapes = [band[key].shape for key in ("wavelength_um", "qext", "ssa", "g", "pf")]
        if shapes != [(), radii.shape, radii.shape, radii.shape, (radii.size, angles.size)]:
            raise InputError(f"{path}: does not match the radii of {paths[0].name}, or the grid's angles.")
        if not np.array_equal(band["cer_um"], radii):
            raise InputError(f"{path}: has other radii than {paths[0].name}.")

    def stacked(key: str) -> np.ndarray:
        return np.array([band[key] for band in bands])

    entry = ("nlam", "nreff")
    variables = {
        "wavelen": ("nlam", stacked("wavelength_um")),
        "reff": ("nreff", radii),
        "ext": (entry, 750 * stacked("qext") / (_DENSITY[phase] * radii)),  # 3 Q / (4 ρ r), in km⁻¹ per g/m³
        "ssa": (entry, stacked("ssa")),
        "gg": (entry, stacked("g")),
        "theta": ((*entry, "nthetamax"), np.broadcast_to(angles, stacked("pf").shape)),
        "phase": ((*entry, "nthetamax"), 2 * stacked("pf")),
    }
    attrs = {"title": ", ".join(path.stem for path in paths), "medium": phase, "band_means": 1}
    return bytes(xr.Dataset(variables, attrs=attrs).to_netcdf(engine="scipy"))


def _read(path: Path, *keys: str) -> dict[str, np.ndarray]:
    require_file(path, _MAX_MB)
    try:
        content: Any = json.loads(path.read_bytes())
        return {key: np.array(content[key], float) for key in keys}
    except KeyError as error:
        raise InputError(f"{path}: {error} is missing.") from None
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path}: cannot be read as JSON with numbers for {', '.join(keys)}: {error}") from None
