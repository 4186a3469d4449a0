"""The libraries that a build runs with, as a list of exact versions."""

import re
import tomllib
from functools import cache
from importlib import metadata

from lutgen import bundled
from retrieval.errors import InputError

# A name and a version, and nothing else that pip would obey: no option, address, path or marker.
_PIN = re.compile(r"([A-Za-z0-9][A-Za-z0-9._-]*)==([0-9][A-Za-z0-9.+!_-]*)")
_ARCHIVES = (".whl", ".zip", ".tar", ".gz", ".tgz", ".bz2", ".tbz", ".xz", ".txz", ".lz", ".tlz", ".lzma")


@cache
def installed_libraries() -> dict[str, str]:
    """The version of each library that lutgen requires, and of those that they require in turn."""
    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name

    project = tomllib.loads((bundled.ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    waiting = [(line, "") for line in project["dependencies"]]  # a requirement, and the extra that it was listed for
    visited: set[tuple[str, str]] = set()
    versions: dict[str, str] = {}
    while waiting:
        line, listed_for = waiting.pop()
        requirement = Requirement(line)
        if requirement.marker and not requirement.marker.evaluate({"extra": listed_for}):
            continue
        name = canonicalize_name(requirement.name)
        for extra in ("", *requirement.extras):
            if (name, extra) in visited:
                continue
            visited.add((name, extra))
            try:
                library = metadata.distribution(name)
            except metadata.PackageNotFoundError:  # then the build does not use it
                break
            versions[name] = library.version
            waiting += [(line, extra) for line in library.requires or ()]
    return dict(sorted(versions.items()))


def installed_version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None


def format_pins(versions: dict[str, str]) -> str:
    return "".join(f"{name}=={version}\n" for name, version in versions.items())


def parse_pins(text: str, origin: str) -> dict[str, str]:
    """The reverse of `format_pins`. Any other line is refused."""
    versions = {}
    for number, line in enumerate(text.splitlines(), 1):
        pin = _PIN.fullmatch(line)
        if not pin or line.lower().endswith(_ARCHIVES):  # pip takes such a line for a file's name
            raise InputError(f"{origin}, line {number}: {line[:80]!r} is not of the form name==version.")
        versions[pin[1]] = pin[2]
    return versions
