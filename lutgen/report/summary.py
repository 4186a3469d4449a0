"""What `show` and the report say about a release."""

from typing import Any

from lutgen.kinds.clouds.fits.coefficients import costs
from retrieval.release.faults import known_faults
from retrieval.release.reader import Release
from retrieval.support.version import version_in_words
from retrieval.support.yamlfile import read_yaml


def _emissive_bands(release: Release) -> list[str]:
    """Those that the cloud tables hold an emissivity for. sensor.nc tells, and is far quicker to open."""
    return [name for name, band in release.responses.items() if band.is_emissive] if release.phases else []


def summary(release: Release) -> dict[str, Any]:
    recipe = read_yaml(release.checked_file("recipe.yaml"))
    radii = {f"cer, {phase}": recipe["particles"][phase]["cer"] for phase in release.phases}
    extra = {
        "folder": str(release.folder),
        "recipe": recipe,
        "grid": radii | recipe.get("grid", {}),
        "fits": costs(release),
        "warnings": [*release.manifest["warnings"], *known_faults(release.manifest)],
        "emissive_bands": _emissive_bands(release),
    }
    return release.manifest | extra


def facts(overview: dict[str, Any]) -> dict[str, str]:
    """The headline facts of a `summary`. Those that a kind of release lacks are left out."""
    recipe = overview["recipe"]
    lines = {
        "release": f"{overview['name']}@v{overview['version']}" if "version" in overview else overview["name"],
        "about": overview["description"],
        "id": overview["id"],
        "digest": overview.get("manifest_digest"),
        "built": f"{overview['created']} by {overview['created_by']}, from {overview['runs']:,} runs",
    }
    code = overview.get("code") or {"version": overview["software"].get("lutgen", "of unknown version")}
    lines["code"] = f"lutgen {version_in_words(code)}"
    if sensor := overview.get("sensor"):
        lines["sensor"] = sensor["name"] + (" (nominal bands)" if sensor["nominal"] else "")
    lines["bands"] = ", ".join(recipe.get("bands", ()))
    lines["emissive"] = ", ".join(overview["emissive_bands"])
    if "streams" in recipe:
        lines["engine"] = f"{overview['engine']}, {recipe['streams']} streams"
    lines["thermal"] = recipe.get("thermal_engine")
    lines["atmosphere"] = recipe.get("atmosphere")
    return {name: value for name, value in (lines | overview["particles"]).items() if value}


def error_rows(overview: dict[str, Any]) -> list[tuple[Any, ...]]:
    return [
        (f"{name}, {band} {phase}", error["points"], *(f"{error[key]:.3%}" for key in ("median", "p95", "worst")))
        for name, check in overview["checks"].items()
        for band, phases in check.get("errors", {}).items()
        for phase, error in phases.items()
    ]
