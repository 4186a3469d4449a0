"""pyspectral's HDF5 files: a group for each band, with a subgroup for each detector where there are several."""

from pathlib import Path

import h5py
import numpy as np

from lutgen.sensors.formats import Curve
from retrieval.errors import InputError


def read_curves(path: Path) -> list[Curve]:
    try:
        with h5py.File(path) as file:
            names = [name.decode() if isinstance(name, bytes) else str(name) for name in file.attrs["band_names"]]
            return [Curve(name, _detectors(file[name]), ("um",)) for name in names]
    except (KeyError, OSError) as error:
        raise InputError(f"not a pyspectral response file: {error}") from None


def _detectors(band: h5py.Group) -> list[np.ndarray]:
    curves = []
    for group in [band[name] for name in band if name.startswith("det-")] or [band]:
        wavelength = (group if "wavelength" in group else band)["wavelength"]
        micrometres = wavelength[:].astype(float) * (wavelength.attrs["scale"] / 1e-6)
        points = np.column_stack([micrometres, group["response"][:]])
        curves.append(points[np.isfinite(points).all(axis=1)])  # detectors are padded to one length with NaN
    return curves
