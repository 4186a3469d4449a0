"""One node of a table, with the decks and raw output behind it."""

import re
import zipfile
from typing import Any

import numpy as np
import xarray as xr

from retrieval.errors import InputError, suggest
from retrieval.release.reader import Release

_METHODS = {
    "sbdart": "Run 0 is over a black surface and run 1 over albedo 0.5. Reflectance is π times a radiance, over the "
    "fourth number of the first line.",
    "native": "The native engine solved this node from the atmosphere and sunlight that these decks print, and the "
    "particle model. `lutgen reproduce --sample` solves nodes again.",
    "emission": "Of the cloud alone. The native engine solves this from the particle model, with no deck.",
    "thermal": "The radiance is the printed one over the band's equivalent width.",
    "streamer": "Each row gives channel, radius and thickness, then the temperatures from the most slant view inward.",
    "aerosol": "The native engine solved this node from the atmosphere and sunlight that these decks print.",
}


def _parse(node: str) -> dict[str, str]:
    pairs = [part.partition("=") for part in re.split(r"[,\s]+", re.sub(r"\s*=\s*", "=", node.strip())) if part]
    if not pairs or not all(key and value for key, _, value in pairs):
        raise InputError(f"--node {node}: write KEY=VALUE pairs, such as band=vis06,phase=water,cer=8,cot=4,sza=30.")
    return {key: value for key, _, value in pairs}


def _on_node(table: xr.Dataset, key: str, text: str) -> str | float:
    if key not in table.dims:
        raise InputError(f"--node: '{key}' is not an axis of this table. {suggest(key, map(str, table.dims))}")
    nodes = table[key].values.tolist()
    if isinstance(nodes[0], str) and text in nodes:
        return text
    for value in nodes:
        if (
            re.fullmatch(r"\d+\.?\d*|\.\d+", text)
            and not isinstance(value, str)
            and np.isclose(value, float(text), rtol=1e-6)
        ):
            return value
    listing = ", ".join(value if isinstance(value, str) else f"{value:g}" for value in nodes)
    raise InputError(f"--node: {key}={text} is not a node. The nodes are {listing}.")


def _recipe_of_node(release: Release, given: dict[str, str]) -> tuple[str, str, tuple[str, ...], list[str]]:
    """The table, the method, the keys that fix its runs, and the folders of runs.zip that hold them."""
    if "cloud_temperature" in given or "ground_temperature" in given:
        keys = ("phase", "cer", "cot", "cloud_temperature", "ground_temperature")
        if "streamer" in release.manifest["models"]:
            outer = (keys[0], *keys[3:])
            return "thermal", "streamer", outer, ["thermal/" + ",".join(f"{key}={{{key}}}" for key in outer)]
        return "thermal", "thermal", ("band", *keys), ["thermal.{band}/" + ",".join(f"{key}={{{key}}}" for key in keys)]
    if release.has("aerosol"):
        return "aerosol", "aerosol", ("band",), ["optics/band={band}"]
    if "phase" not in given:
        raise InputError(f"--node: give the phase too: {' or '.join(release.phases) or 'this release has none'}.")
    phase = given.pop("phase")
    if "emissive_band" in given:
        folder = f"emission_{phase}/emissive_band={{emissive_band}},cer={{cer}}"
        return f"cloud_{phase}", "emission", ("emissive_band", "cer"), [folder]
    if release.manifest["engine"] == "sbdart":
        return (
            f"cloud_{phase}",
            "sbdart",
            ("band", "cer", "cot", "sza"),
            [f"cloud_{phase}.{{band}}/cer={{cer}},cot={{cot}},sza={{sza}}"],
        )
    return (
        f"cloud_{phase}",
        "native",
        ("band", "cer"),
        [f"optics_{phase}/band={{band}}", f"cloud_{phase}.{{band}}/cer={{cer}}"],
    )


def trace(release: Release, node: str) -> dict[str, Any]:
    given = _parse(node)
    name, method, needed, folders = _recipe_of_node(release, given)
    table = release.table(name)
    at = {key: _on_node(table, key, text) for key, text in given.items()}
    if absent := [key for key in needed if key not in at]:
        raise InputError(f"--node: give {', '.join(absent)} too.")
    labels = {key: value if isinstance(value, str) else f"{value:.9g}" for key, value in at.items()}
    prefixes = tuple(f"{folder.format(**labels)}/" for folder in folders)
    try:
        with zipfile.ZipFile(release.folder / "runs.zip") as runs:
            files = {file: runs.read(file).decode() for file in runs.namelist() if file.startswith(prefixes)}
    except zipfile.BadZipFile as error:
        raise InputError(f"runs.zip is damaged ({error}). Run `lutgen verify {release.folder}`.") from None
    values = {
        str(key): variable.item()
        if variable.size == 1
        else variable.values.tolist()
        if variable.size <= 100
        else f"over {', '.join(map(str, variable.dims))}"
        for key, variable in table.sel(at).data_vars.items()
        if ("emissive_band" if method == "emission" else "band") in table[key].dims
        and "single_scattering" not in str(key)
    }
    return {"table": f"{name}.nc", "node": at, "values": values, "method": _METHODS[method], "files": files}
