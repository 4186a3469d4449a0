"""Is a release still what was published?"""

from pathlib import Path
from typing import Any

from lutgen import digest
from lutgen.store.identity import recipe_digest, release_id
from lutgen.store.publish import files_in
from retrieval.errors import InputError
from retrieval.release.locate import DamagedManifestError, digest_of_manifest, read_manifest, versions
from retrieval.support.terminal import say


def changed_files(folder: Path, manifest: dict[str, Any]) -> list[str]:
    present, listed = files_in(folder), manifest["files"]
    problems = [f"missing: {name}" for name in listed if name not in present]
    for name in listed.keys() & present.keys():
        if not present[name].is_file() or digest.of_file(present[name]) != listed[name]:
            problems.append(f"changed: {name}")
    if manifest.get("manifest_digest") != digest_of_manifest(manifest):
        problems.append("changed: manifest.json")
    return sorted(problems)


def _stored_inputs(folder: Path, listed: dict[str, str]) -> dict[str, str]:
    """The digests of those inputs that the release holds itself."""
    from lutgen.sensors.sensor import load_sensor
    from retrieval.support.yamlfile import read_yaml

    found = {
        name: digest.of_file(path)
        for name, path in files_in(folder).items()
        if name.startswith("inputs/") and name in listed
    }
    found["recipe"] = recipe_digest(read_yaml(folder / "recipe.yaml"))
    if (folder / "sensor.nc").exists():
        found["responses"] = digest.of_data(load_sensor(folder / "sensor.nc").responses())
    return found


def verify(folder: Path) -> list[str]:
    """Every problem found; none if the release is intact."""
    try:
        manifest = read_manifest(folder)
    except DamagedManifestError as error:
        return [f"changed: manifest.json ({error})"]
    problems = changed_files(folder, manifest)
    problems += [f"extra: {name}" for name in files_in(folder) if name not in manifest["files"]]
    if release_id(manifest["inputs"]) != manifest["id"]:
        problems.append("id: it does not follow from the inputs that the manifest lists")
    if "code" in manifest and digest.of_data(manifest["code"].get("files")) != manifest["inputs"].get("code"):
        problems.append("id: it does not follow from the source files that the manifest lists")
    try:
        stored = _stored_inputs(folder, manifest["files"])
    except (InputError, OSError, TypeError, AttributeError) as error:
        return [*problems, f"id: the stored inputs cannot be read: {error}"]
    wrong = [name for name, value in stored.items() if manifest["inputs"].get(name) != value]
    return problems + [f"id: it does not follow from the stored {name}" for name in wrong]


def find_built(family: Path, wanted: str) -> Path | None:
    """The newest intact version of a name that has an id."""
    for folder in reversed(versions(family)):
        try:
            manifest = read_manifest(folder)
        except InputError as error:
            say(f"warning: {error}")
            continue
        if manifest["id"] == wanted:
            if not (problems := changed_files(folder, manifest)):
                return folder
            say(f"warning: {folder} has this id but is damaged ({problems[0]}), so it is not used.")
    return None
