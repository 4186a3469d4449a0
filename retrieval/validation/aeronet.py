"""An aerosol product against AERONET, with the statistics of Kikuchi (2018), Appendix 5.1."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from retrieval.errors import InputError
from retrieval.files import read_text, require_file
from retrieval.inputs import conform
from retrieval.validation import scores
from retrieval.validation.clouds import Comparison, numeric
from retrieval.validation.collocate import flat, position_km

THICKNESSES = ("aot", "aot_pure", "aot_merged")
HALF_SCAN = np.timedelta64(5, "m")
_COLUMNS = {"AOD_500nm": "aot", "Site_Latitude(Degrees)": "lat", "Site_Longitude(Degrees)": "lon"}


def is_aeronet(path: Path) -> bool:
    require_file(path)
    with path.open("rb") as file:
        return b"AERONET" in file.read(400).replace(b"\0", b"")


def read_aeronet(path: Path) -> pd.DataFrame:
    """A version 3 direct-sun file, of one site or many. Rows with no thickness at 500 nm are dropped."""
    lines = read_text(path).split("\n")
    header = next((number for number, line in enumerate(lines[:20]) if "Date(dd:mm:yyyy)" in line), None)
    try:
        table = pd.read_csv(
            io.StringIO("\n".join(line for line in lines[header:] if not line.startswith("<"))), index_col=False
        )
        time = pd.to_datetime(table["Date(dd:mm:yyyy)"] + table["Time(hh:mm:ss)"], format="%d:%m:%Y%H:%M:%S")
        site = table["AERONET_Site" if "AERONET_Site" in table else "AERONET_Site_Name"]
        table = table[list(_COLUMNS)].rename(columns=_COLUMNS).astype(float).assign(time=time, site=site)
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"{path}: not an AERONET version 3 file of AOD with AOD_500nm: {error}") from None
    return table[table["aot"] > -900]


def _statistics(pairs: pd.DataFrame) -> dict[str, Any]:
    def of(rows: pd.DataFrame) -> dict[str, Any]:
        return scores.continuous(rows["ours"].to_numpy(), rows["theirs"].to_numpy())

    found, positive = of(pairs), pairs[pairs["theirs"] > 0]
    relative = 100 * (positive["ours"] / positive["theirs"] - 1)
    by_site = [r for _, rows in pairs.groupby("site") if (r := of(rows)["r"]) is not None]
    normalised = {"mne_percent": relative.abs().mean(), "mnb_percent": relative.mean()}
    return {key: found[key] for key in ("n", "r", "bias", "rmse")} | {
        **{name: float(value) if len(positive) else None for name, value in normalised.items()},
        "r_average_sites": float(np.mean(by_site)) if by_site else None,
    }


def compare_aeronet(product: xr.Dataset, stations: pd.DataFrame, km: float) -> Comparison:
    """For each scan, the pixel over a site against the mean of the site's readings during the scan's ten minutes."""
    conform.require(product, ("aot", "time", "lat", "lon"), "a comparison with AERONET")
    like, rows = product["aot"], []
    places, times = position_km(flat(product, "lat", like), flat(product, "lon", like)), flat(product, "time", like)
    values = {name: numeric(product, name, name).values.ravel() for name in THICKNESSES if name in product}
    for (site, lat, lon), readings in stations.groupby(["site", "lat", "lon"]):
        distance = np.linalg.norm(places - position_km(np.array([lat]), np.array([lon])), axis=1)
        near = np.flatnonzero(distance <= km)
        near = near[distance[near].argsort()]
        for pixel in near[np.unique(times[near], return_index=True)[1]]:
            during = readings[(readings["time"] - times[pixel]).abs() <= HALF_SCAN]["aot"]
            rows += [(name, site, own[pixel], during.mean()) for name, own in values.items()]
    pairs = pd.DataFrame(rows, columns=["name", "site", "ours", "theirs"]).dropna()
    if pairs.empty:
        raise InputError(f"no retrieval lies within {km:g} km and five minutes of an AERONET reading.")
    variables = {
        name: {"all": _statistics(own)} | {site: _statistics(rows) for site, rows in own.groupby("site")}
        for name, own in pairs.groupby("name")
    }
    how = {"collocation": f"within {km:g} km and ±5 min", "homogeneity_filters": "not applicable: AERONET"}
    plotted = {name: (own["ours"].to_numpy(), own["theirs"].to_numpy()) for name, own in pairs.groupby("name")}
    return Comparison({"pairs": int(pairs.groupby("name").size().max()), **how, "variables": variables}, plotted)
