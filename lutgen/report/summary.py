"""What `show` and the report say about a release."""

from typing import Any

from lutgen.kinds.clouds.fits.coefficients import costs
from retrieval.release.reader import Release
from retrieval.support.yamlfile import read_yaml


def summary(release: Release) -> dict[str, Any]:
    recipe = read_yaml(release.folder / "recipe.yaml")
    radii = {f"cer, {phase}": recipe["particles"][phase]["cer"] for phase in release.phases}
    extra = {
        "folder": str(release.folder),
        "recipe": recipe,
        "grid": radii | recipe.get("grid", {}),
        "fits": costs(release),
    }
    return release.manifest | extra


def facts(found: dict[str, Any]) -> dict[str, str]:
    recipe, sensor = found["recipe"], found.get("sensor")
    lines = {
        "release": f"{found['name']}@v{found['version']}" if "version" in found else found["name"],
        "about": found["description"],
        "id": found["id"],
        "built": f"{found['created']} by {found['created_by']}, from {found['runs']:,} runs",
        "sensor": sensor and sensor["name"] + (" (nominal bands)" if sensor["nominal"] else ""),
        "bands": ", ".join(recipe.get("bands", ())),
        "engine": "streams" in recipe and f"{found['engine']}, {recipe['streams']} streams",
        "thermal": recipe.get("thermal_engine"),
        "atmosphere": recipe.get("atmosphere"),
    }
    return {name: value for name, value in (lines | found["particles"]).items() if value}


def error_rows(found: dict[str, Any]) -> list[tuple[Any, ...]]:
    return [
        (f"{name}, {band} {phase}", error["points"], *(f"{error[key]:.3%}" for key in ("median", "p95", "worst")))
        for name, check in found["checks"].items()
        for band, phases in check.get("errors", {}).items()
        for phase, error in phases.items()
    ]
