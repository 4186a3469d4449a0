"""gas.nc, ready to be asked for a pixel's own pressure, path and gases."""

import numpy as np
import xarray as xr

from retrieval.release.absorbers import Absorber, Terms
from retrieval.release.reader import Release
from retrieval.support.compiled import inline
from retrieval.support.fused import bare_step, fused_kernel


@inline
def bracket(nodes: np.ndarray, x: float) -> tuple[int, float]:
    """The interval of increasing nodes that holds x, and the share of its upper node."""
    i = 0
    for k in range(1, nodes.size - 1):
        i += nodes[k] <= x
    return i, (x - nodes[i]) / (nodes[i + 1] - nodes[i])


@bare_step
def _step_to(nodes: np.ndarray, x: float, i: int) -> tuple[int, float]:
    """As `bracket`, from the last pixel's interval, which is usually this one's too."""
    while i > 0 and x < nodes[i]:
        i -= 1
    while i < nodes.size - 2 and x >= nodes[i + 1]:
        i += 1
    return i, (x - nodes[i]) / (nodes[i + 1] - nodes[i])


@fused_kernel
def _fill_transmittance(
    table: np.ndarray,
    axes: tuple[np.ndarray, ...],
    air_mass: np.ndarray,
    root_tpw: np.ndarray,
    pressure: np.ndarray,
    divisor: np.ndarray,
    result: np.ndarray,
) -> None:
    """Over `divisor`, which is given at each air mass."""
    i = j = k = 0
    for p in range(result.size):
        i, a = _step_to(axes[0], air_mass[p], i)
        j, b = _step_to(axes[1], root_tpw[p], j)
        k, c = _step_to(axes[2], pressure[p], k)
        total = 0.0
        for di in range(2):
            for dj in range(2):
                weight = (a if di else 1 - a) * (b if dj else 1 - b)
                total += weight * ((1 - c) * table[i + di, j + dj, k] + c * table[i + di, j + dj, k + 1])
        result[p] = (0.0 if total < 0 else total) / max(divisor[i] + a * (divisor[i + 1] - divisor[i]), 1e-12)


class Gas:
    """`transmittance` is of the release's atmosphere with its vapour scaled. `terms` serve for any other air.

    The table is linear in air mass, in the root of the water vapour, and in pressure, which runs on below the lowest
    level. A release of format 1, or one without an atmosphere, has no terms.
    """

    def __init__(self, lut: Release) -> None:
        table = lut.table("gas")
        self.pressure, self.temperature, self.water_above = (
            np.array(table[name].values, float) for name in ("pressure", "temperature", "water_vapour_above")
        )
        self.reference_tpw = float(table.attrs["reference_tpw_cm"])
        self.axes = (np.array(table["air_mass"].values, float), np.sqrt(table["tpw"].values), self.pressure)
        values = table["gas_transmittance"].transpose("band", "air_mass", "tpw", "pressure")
        self.tables = {str(band): np.ascontiguousarray(values.sel(band=band).values) for band in table["band"].values}

        self.terms: dict[tuple[str, str], Terms] = {}  # by band and source
        if "term_absorption" in table:
            self._read_terms(table)

    def _read_terms(self, table: xr.Dataset) -> None:
        weight = table["term_weight"].values.astype(np.float32)
        for band, by_source in zip(table["band"].values, table["term_absorption"].values, strict=True):
            for source, absorption in zip(table["source"].values, by_source, strict=True):
                self.terms[str(band), str(source)] = Terms(weight, absorption)
        columns = (
            table[name].values.tolist() for name in ("absorber_gas", "pressure_exponent", "temperature_exponent")
        )
        self.absorbers = [Absorber(*row) for row in zip(*columns, strict=True)]
        self.humidity, self.ozone_profiles = table["humidity"].values, table["ozone_above"]
        self.reference_ozone = float(table.attrs["reference_ozone_du"])

    def humidity_at(self, pressure: np.ndarray) -> np.ndarray:
        """The specific humidity of the release's atmosphere, in kg/kg."""
        return np.interp(pressure, self.pressure, self.humidity)

    def root_tpw(self, tpw: np.ndarray, surface_pressure: np.ndarray) -> np.ndarray:
        """The root of the table's water vapour that leaves `tpw` above a pixel's ground. NaN beyond the table."""
        share = np.interp(surface_pressure, self.pressure, self.water_above) / self.reference_tpw
        root = np.sqrt(tpw / share)
        return np.where(root <= self.axes[1][-1], root, np.nan)

    def transmittance(
        self,
        band: str,
        air_mass: np.ndarray,
        root_tpw: np.ndarray | float,
        pressure: np.ndarray | float,
        over: float | None = None,
    ) -> np.ndarray:
        """With `over`, relative to that from this pressure in the release's own atmosphere. NaN gives NaN."""
        divisor = np.ones(self.axes[0].size, np.float32)
        if over is not None:
            divisor = self.transmittance(band, self.axes[0], np.sqrt(self.reference_tpw), over)
        path = [np.array(values, np.float32) for values in np.broadcast_arrays(air_mass, root_tpw, pressure)]
        result = np.empty(path[0].size, np.float32)
        _fill_transmittance(self.tables[band], self.axes, path[0], path[1], path[2], divisor, result)
        return result
