"""The ATBD's flat table (its Table 1) and the coefficients, as text."""

from pathlib import Path

import numpy as np
import pandas as pd

from retrieval.errors import InputError
from retrieval.release.reader import Release

SURFACES = (0.0, 0.5)  # the albedos of Land/Sea = 0 and 1


def write_flat_table(release: Release, phase: str, path: Path, raa: list[float] | None) -> None:
    """Reflected radiance at 1 AU, W m-2 sr-1 µm-1. There is an RAA column only if there are several azimuths."""
    table = release.table(f"cloud_{phase}")
    if unknown := set(raa or ()) - set(table["raa"].values):
        raise InputError(
            f"--raa {min(unknown):g} is not a node. The nodes are {', '.join(f'{x:g}' for x in table['raa'].values)}."
        )
    table = table.sel(raa=sorted(set(raa))) if raa else table
    names = {band: {"vis06": "Rad0.6", "swir37": "Rad3.7"}.get(band, f"Rad_{band}") for band in release.bands}
    with path.open("w", encoding="utf-8") as file:
        for flag, albedo in enumerate(SURFACES):
            for sza in table["sza"].values:
                at = table.sel(sza=sza)
                reflectance = at["reflectance"] + albedo * at["surface_coupling"] / (
                    1 - albedo * at["spherical_albedo"]
                )
                reflectance = reflectance.transpose("band", "vza", "raa", "cot", "cer")
                vza, azimuth, cot, cer = (
                    g.ravel() for g in np.meshgrid(*(at[d].values for d in reflectance.dims[1:]), indexing="ij")
                )
                columns = {"Land/Sea": flag, "SZA": sza, "VZA": vza} | (
                    {"RAA": azimuth} if table.sizes["raa"] > 1 else {}
                )
                for band, name in names.items():
                    columns[name] = (
                        reflectance.sel(band=band).values.ravel()
                        * release.solar_irradiance(band)
                        * np.cos(np.radians(sza))
                        / np.pi
                    )
                rows = pd.DataFrame(columns | {"COT": cot, "ER": cer})
                rows.to_csv(
                    file, sep="\t", index=False, header=file.tell() == 0, float_format="%.6g", lineterminator="\n"
                )


def coefficients_text(release: Release) -> str:
    table = release.table("coefficients")
    parts = [
        f"# lutgen release {release.label}, id {release.id}",
        "# Radiances are in W m-2 sr-1 um-1, at 1 AU. In the tables, "
        "Land/Sea 0 is a black surface and 1 is albedo 0.5.",
        "# Ground term: albedo * 2 * (radiance at Land/Sea 1 - radiance at Land/Sea 0)",
    ]
    sections = {
        "L3.7 = a L10.8^2 + b L10.8 + c, overall": ("thermal", "abc"),
        "The same by phase and view angle": ("thermal_split", "abc"),
        "Equation 1: L = a0 + a1 Lobs + a2 Lobs^2": ("albedo", ("a0", "a1", "a2")),
    }
    for title, (fit, names) in sections.items():
        if f"{fit}_range" in table:
            columns = {name: table[f"{fit}_{name}"] for name in names}
            columns |= {f"valid_{end}": table[f"{fit}_range"].sel(bound=end, drop=True) for end in ("low", "high")}
            columns["rms_residual"] = table[f"{fit}_residual"].sel(statistic="rms", drop=True)
            scalar = columns["rms_residual"].ndim == 0
            frame = pd.DataFrame(
                {name: [column.item()] if scalar else column.to_series() for name, column in columns.items()}
            )
            parts += [
                "",
                f"# {title}",
                frame.to_csv(sep="\t", index=not scalar, float_format="%.9g", lineterminator="\n").rstrip(),
            ]
    return "\n".join(parts) + "\n"
