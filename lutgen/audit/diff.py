"""What differs between two releases, and what that does to a retrieval."""

from pathlib import Path
from typing import Any

import numpy as np

from lutgen.audit.by_band import Gap, describe, gaps_by_band
from lutgen.audit.differences import between_tables, has_sound_table
from lutgen.report.diff_words import headline
from lutgen.store.source import changed_source_files
from lutgen.store.verify import changed_files
from retrieval.errors import InputError
from retrieval.release.layout import layout_fault
from retrieval.release.locate import Location
from retrieval.release.reader import Release, open_release
from retrieval.roles import ABSORBING
from retrieval.support.files import write_atomically
from retrieval.support.version import version_in_words
from retrieval.support.yamlfile import read_yaml

METHODS = ("atbd", "atbd-eq1", "atbd-base", "oe", "joint")
_THRESHOLDS = "inputs/thresholds.yaml"
Changes = dict[str, dict[str, np.ndarray]]  # by method: each pixel's shifts, and its `level`


def diff(
    first: Release | Location,
    second: Release | Location,
    *,
    store: Location | None = None,
    html: Location | None = None,
) -> dict[str, Any]:
    """Say which inputs of two releases differ, how far the numbers moved, and what that does to each cloud method.

    Each release is a name, a folder or a `Release`. Returns what ``lutgen diff --json`` prints: `summary` holds the few
    lines that matter, `bands` the differences by band, and `methods` the shifts of the second release (B) against the
    first (A). `html` names a file in which to draw them.
    """
    folders = (given.folder if isinstance(given, Release) else given for given in (first, second))
    a, b = (open_release(folder, store, verify=False) for folder in folders)  # either may be a damaged copy
    if html is not None:
        _require_page_name(Path(html), (a, b))
    tables, not_compared = between_tables(a, b)
    gaps = gaps_by_band(a, b)
    found: dict[str, Any] = {
        "releases": [a.label, b.label],
        "same_id": a.id == b.id,
        "kinds": [a.manifest["kind"], b.manifest["kind"]],
        "damaged": [changed_files(release.folder, release.manifest) for release in (a, b)],
        "same_numbers": _same_numbers(a, b),
        "inputs": _unequal(a.manifest["inputs"], b.manifest["inputs"]),
        "recipe": _unequal(*(_flattened(read_yaml(release.folder / "recipe.yaml")) for release in (a, b))),
        "responses": _responses(a, b),
        "software": _unequal(a.manifest["software"], b.manifest["software"]),
        "revisions": [_revision(a), _revision(b)],
        "source_files": changed_source_files(a.manifest, b.manifest),
        "only_in_one": sorted(set(a.manifest["files"]) ^ set(b.manifest["files"])),
        "tables": tables,
        "bands": [describe(gap) for gap in gaps],
        "not_compared": not_compared,
    }
    effects, changes = _effects(a, b, found["same_numbers"])
    found |= effects
    found = {"summary": headline(found)} | found
    if html is not None:
        _write_page(Path(html), found, gaps, changes)
    return found


def _require_page_name(path: Path, releases: tuple[Release, Release]) -> None:
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"{path}: the page needs a file name that ends in .html.")
    for release in releases:
        if path.resolve().is_relative_to(release.folder.resolve()):
            raise InputError(f"{path} lies inside release {release.label}, which must not change. Name another place.")


def _write_page(path: Path, found: dict[str, Any], gaps: list[Gap], changes: Changes) -> None:
    from lutgen.report.diff_page import diff_page

    write_atomically(path, diff_page(found, [(gap.first, gap.second) for gap in gaps], changes))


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


def _revision(release: Release) -> str | None:
    return version_in_words(release.manifest["code"]) if "code" in release.manifest else None


def _responses(first: Release, second: Release) -> dict[str, list[Any]]:
    """The centres, in µm, of the bands whose responses differ."""
    if not all(has_sound_table(release, "sensor") for release in (first, second)):
        return {}
    curves = [
        {role: (b.wavelength_um.tolist(), b.response.tolist()) for role, b in r.responses.items()}
        for r in (first, second)
    ]
    return {
        role: [round(r.responses[role].centre_um, 5) if role in r.responses else None for r in (first, second)]
        for role in _unequal(*curves)
    }


def _same_numbers(first: Release, second: Release) -> bool:
    """Whether all that a retrieval reads is equal. The ids cannot say: an edited copy keeps its id."""

    def settings(release: Release) -> list[Any]:
        thresholds = release.folder / _THRESHOLDS
        numeric_attributes = {
            (table, name): value
            for table in release.table_names
            for name, value in release.table(table).attrs.items()
            if isinstance(value, float)
        }
        return [
            sorted(release.table_names),
            numeric_attributes,
            release.manifest["checks"].get("interpolation", {}).get("errors"),  # these weigh the bands
            thresholds.read_bytes() if thresholds.is_file() else None,
        ]

    if settings(first) != settings(second):
        return False
    return all(first.table(name).equals(second.table(name)) for name in first.table_names)


def _effects(first: Release, second: Release, same_numbers: bool) -> tuple[dict[str, Any], Changes]:
    """The keys `effect`, `signals` and `methods`."""
    phases = [phase for phase in first.phases if phase in second.phases]
    if same_numbers and phases and not _layout_fault(first):
        return _not_run("the releases hold the same numbers.", {phase: _no_effect(first) for phase in phases}), {}
    if reason := _why_not_retrieved(first, second):
        return _not_run(reason, {phase: {"skipped": reason} for phase in phases}), {}

    from lutgen.audit import method_shifts as shifts
    from lutgen.audit.reflectance_effect import reflectance_effect

    effect = {phase: reflectance_effect(first, second, phase) for phase in phases}
    try:
        scenes = shifts.simulate(first, second)
    except InputError as error:
        return _not_run(str(error), effect), {}

    methods, changes = {}, {}
    for method in METHODS:
        try:
            products = shifts.retrieve_with_each(scenes, first, second, method)
        except InputError as error:
            methods[method] = {"skipped": str(error)}
            continue
        methods[method] = shifts.method_shifts(scenes.levels, *products)
        changes[method] = shifts.changes(*products) | {"level": scenes.levels}
    return {"effect": effect, "signals": shifts.signal_shifts(scenes, first), "methods": methods}, changes


def _not_run(reason: str, effect: dict[str, Any]) -> dict[str, Any]:
    return {"effect": effect, "signals": {}, "methods": {method: {"skipped": reason} for method in METHODS}}


def _no_effect(release: Release) -> dict[str, Any]:
    """`effect` for one phase of equal tables. Nothing can shift, so no cloud is tried, and `points` is 0."""
    none = {"points": 0, "median": 0.0, "p95": 0.0, "worst": 0.0}
    effect: dict[str, Any] = {"reflectance": {band: dict(none) for band in release.bands}}
    visible = next((band for band in ("vis06", "vis08") if band in release.bands), None)
    for band in ABSORBING:
        if visible and band in release.bands:
            unshifted = {"outside_table": 0.0, "cot": none | {"shift": 0.0}, "cer": none | {"shift": 0.0}}
            effect.setdefault("retrieved", {})[f"{visible}+{band}"] = unshifted
    return effect


def _why_not_retrieved(first: Release, second: Release) -> str | None:
    for side, release in (("A", first), ("B", second)):
        if not release.phases:
            return f"{side} is a release of kind {release.manifest['kind']}, with no cloud tables."
        if fault := _layout_fault(release):
            return f"in {side}, {fault}."
    return None


def _layout_fault(release: Release) -> str | None:
    for name in release.table_names:
        if fault := layout_fault(name, release.table(name), release.manifest):
            return f"{name}.nc {fault}"
    return None
