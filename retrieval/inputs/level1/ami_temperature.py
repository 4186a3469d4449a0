"""AMI's brightness temperatures, by the Korea Meteorological Administration's own conversion.

    T_e = c₂ ν / ln(1 + c₁ ν³ / L)        T = a₀ + a₁ T_e + a₂ T_e²

L is the radiance per wavenumber, ν the band's central wavenumber, and a₀ to a₂ are in each file. satpy takes ν from
a rounded wavelength, which costs 0.1 to 0.2 K, and by default leaves out the second step.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from retrieval.radiometry import C1, C2

WAVENUMBERS = {  # cm-1, from KMA's GK-2A AMI conversion table, version 3.0
    "SW038": 2612.677,
    "WV063": 1617.609,
    "WV069": 1441.575,
    "WV073": 1365.250,
    "IR087": 1164.949,
    "IR096": 1039.960,
    "IR105": 966.153,
    "IR112": 891.713,
    "IR123": 810.609,
    "IR133": 753.591,
}
_C1 = C1 * 1e-13  # mW m-2 sr-1 cm4
_C2 = C2 * 1e-4  # cm K


def recalibrate(scan: Any, files: Sequence[Path]) -> None:
    """Replace the values of the loaded emissive bands."""
    from satpy import DataQuery

    for band in [band for band in scan.values() if band.attrs["name"] in WAVENUMBERS]:
        name = band.attrs["name"]
        with xr.open_dataset(next(path for path in files if f"_{name.lower()}_" in path.name)) as file:
            a0, a1, a2 = (float(file.attrs[f"Teff_to_Tbb_c{power}"]) for power in range(3))
        query = DataQuery(name=name, calibration="radiance")
        scan.load([query])
        radiance = scan[query].data
        radiance = np.where((radiance > 0) & np.isfinite(band.data), radiance, np.nan)  # only a first load is flagged

        effective = _C2 * WAVENUMBERS[name] / np.log1p(_C1 * WAVENUMBERS[name] ** 3 / radiance)
        band.data = a0 + a1 * effective + a2 * effective**2
