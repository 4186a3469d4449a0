"""What differs between two releases, and what that does to a retrieval."""

from typing import Any

import numpy as np

from lutgen.audit.differences import between_tables
from lutgen.planning.checks import error_summary
from retrieval.clouds.forward.angles import pixel_geometry
from retrieval.clouds.optical.search import NO_WEIGHT, Prior, nearest_clouds
from retrieval.clouds.optical.two_bands import plain_observations, two_band_model
from retrieval.release.cube import AXES
from retrieval.release.reader import Release
from retrieval.roles import ABSORBING
from retrieval.support.yamlfile import read_yaml

CLOUDS = 2000
_USUAL = {"cer": (5, 50), "cot": (4, 64), "sza": (0, 70), "vza": (0, 70), "raa": (0, 180)}


def _flattened(data: Any, prefix: str = "") -> dict[str, Any]:
    if not isinstance(data, dict):
        return {prefix: data}
    return {
        key: leaf
        for name, value in data.items()
        for key, leaf in _flattened(value, f"{prefix}.{name}".lstrip(".")).items()
    }


def _unequal(one: dict[str, Any], other: dict[str, Any]) -> dict[str, list[Any]]:
    return {key: [one.get(key), other.get(key)] for key in one | other if one.get(key) != other.get(key)}


def _responses(first: Release, second: Release) -> dict[str, list[Any]]:
    """The centres, in µm, of the bands whose responses differ."""
    if not (first.has("sensor") and second.has("sensor")):
        return {}
    curves = [
        {role: (b.wavelength_um.tolist(), b.response.tolist()) for role, b in r.responses.items()}
        for r in (first, second)
    ]
    return {
        role: [round(r.responses[role].centre_um, 5) if role in r.responses else None for r in (first, second)]
        for role in _unequal(*curves)
    }


def _clouds(first: Release, second: Release, phase: str) -> dict[str, Any] | None:
    """Seeded clouds that both tables cover, and among them the usual ones, where there are any."""
    rng, points = np.random.default_rng(0), {}
    for axis in AXES:
        nodes = [release.table(f"cloud_{phase}")[axis].values for release in (first, second)]
        low, high = max(n[0] for n in nodes), min(n[-1] for n in nodes)
        if low > high:
            return None
        if max(low, _USUAL[axis][0]) < min(high, _USUAL[axis][1]):
            low, high = max(low, _USUAL[axis][0]), min(high, _USUAL[axis][1])
        points[axis] = (
            np.expm1(rng.uniform(np.log1p(low), np.log1p(high), CLOUDS))
            if axis in ("cer", "cot")
            else rng.uniform(low, high, CLOUDS)
        )
    return points


def invert_reflectances(
    release: Release, phase: str, bands: tuple[str, str], clouds: dict[str, Any], seen: np.ndarray
) -> np.ndarray:
    """[cloud] of `search.RESULT`, for reflectances `seen` as [cloud, band] over a black ground."""
    model = two_band_model(release, phase, bands)
    geometry = pixel_geometry(clouds["sza"], clouds["vza"], clouds["raa"])
    observations = plain_observations(geometry, list(seen.T), list(0.01 * np.abs(seen.T) + 1e-4))
    log_cot, log_cer = float(np.log(10 + model.tables.grid.cot_offset)), float(np.log(12))
    prior = Prior(log_cot, log_cer, NO_WEIGHT, NO_WEIGHT, albedo_sigma=0.0)
    return nearest_clouds(model, observations, np.arange(len(seen)), prior)


def _effect(first: Release, second: Release, phase: str) -> dict[str, Any]:
    """Reflectances simulated with the first release, over a black surface, and retrieved with each."""
    clouds, bands = _clouds(first, second, phase), [band for band in first.bands if band in second.bands]
    if clouds is None:
        return {"skipped": "the grids do not overlap"}
    seen = {band: [release.reflectance(band, phase, **clouds) for release in (first, second)] for band in bands}
    found: dict[str, Any] = {
        "reflectance": {band: error_summary((b - a) / np.maximum(a, 1e-4)) for band, (a, b) in seen.items()}
    }
    visible = next((band for band in ("vis06", "vis08") if band in bands), None)
    sizes = [release.table(f"cloud_{phase}").sizes[axis] for release in (first, second) for axis in ("cer", "cot")]
    for band in (band for band in ABSORBING if band in bands and visible and min(sizes) > 1):
        assert visible
        measured = np.column_stack([seen[visible][0], seen[band][0]])
        a, b = (invert_reflectances(release, phase, (visible, band), clouds, measured) for release in (first, second))
        both = (a["distance"] < 0.1) & (b["distance"] < 0.1) & (a["cot"] > 0)
        a, b = a[both], b[both]
        changes = {"cot": b["cot"].astype(float) / a["cot"] - 1, "cer": b["cer"].astype(float) - a["cer"]}
        found.setdefault("retrieved", {})[f"{visible}+{band}"] = {"outside_table": float(1 - both.mean())} | {
            name: error_summary(change) | {"shift": float(np.median(change))}
            for name, change in changes.items()
            if change.size
        }
    return found


def diff(first: Release, second: Release) -> dict[str, Any]:
    manifests, (tables, skipped) = (first.manifest, second.manifest), between_tables(first, second)
    return {
        "releases": [first.label, second.label],
        "same_id": first.id == second.id,
        "inputs": _unequal(*(manifest["inputs"] for manifest in manifests)),
        "recipe": _unequal(*(_flattened(read_yaml(release.folder / "recipe.yaml")) for release in (first, second))),
        "responses": _responses(first, second),
        "software": _unequal(*(manifest["software"] for manifest in manifests)),
        "only_in_one": sorted(set(manifests[0]["files"]) ^ set(manifests[1]["files"])),
        "tables": tables,
        "not_compared": skipped,
        "effect": {phase: _effect(first, second, phase) for phase in first.phases if phase in second.phases},
    }
