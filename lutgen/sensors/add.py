"""From response files to a sensor file: each band gets its role from its measured centre."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from lutgen.sensors.responses import CLEAN_MARK, Response, read_responses
from lutgen.sensors.sensor import SensorFile
from retrieval.errors import InputError, suggest
from retrieval.roles import ROLES, role_of
from retrieval.support.files import write_atomically
from retrieval.support.yamlfile import dump_yaml, validate


@dataclass(frozen=True)
class Assignment:
    response: Response
    role: str | None  # None if the band is left out
    reason: str


def assign(files: Sequence[Path], unit: str | None, preferred_um: Mapping[str, float]) -> list[Assignment]:
    """Where several bands fit a role, the one nearest its ideal centre, or the preferred one, gets it."""
    for role in preferred_um:
        if role not in ROLES:
            raise InputError(f"--prefer: '{role}' is not a band role. {suggest(role, ROLES)}")
        if role_of(preferred_um[role]) != role:
            raise InputError(f"--prefer: {role} takes centres of {ROLES[role].low:g} to {ROLES[role].high:g} µm.")
    responses = sorted(
        (response for file in files for response in read_responses(file, unit)), key=lambda r: r.band.centre_um
    )
    assignments = []
    for response in responses:
        fitting = role_of(response.band.centre_um)
        if fitting is None:
            assignments.append(Assignment(response, None, "no role at this wavelength"))
            continue
        target = preferred_um.get(fitting, ROLES[fitting].ideal)
        rivals = [other for other in responses if role_of(other.band.centre_um) == fitting]
        best = min(rivals, key=lambda other: abs(other.band.centre_um - target))
        if best is response:
            assignments.append(
                Assignment(response, fitting, f"of {len(rivals)}, the nearest to {target:g} µm" if rivals[1:] else "")
            )
        else:
            assignments.append(
                Assignment(
                    response,
                    None,
                    f"{fitting} goes to {best.label}; --prefer {fitting}={response.band.centre_um:.3f} takes this",
                )
            )
    if not any(assignment.role for assignment in assignments):
        centres = ", ".join(f"{response.band.centre_um:.3f}" for response in responses)
        raise InputError(f"no band has a role: they are centred at {centres} µm. Check the unit.")
    return assignments


def write_sensor(name: str, assignments: Sequence[Assignment], path: Path, overwrite: bool) -> None:
    """The cleaned responses go into a folder beside the file, so that the two can be moved together."""
    chosen = {assignment.role: assignment.response for assignment in assignments if assignment.role}
    bands = {
        role: {"srf": f"{path.stem}-responses/{role}.txt", "label": response.label} for role, response in chosen.items()
    }
    content = {"format_version": 1, "name": name, "bands": bands}
    validate(SensorFile, content, path)
    for target in (path, *(path.parent / band["srf"] for band in bands.values())):
        if target.exists() and not overwrite:
            raise InputError(f"{target} exists. Give --force to replace it.")
    for role, response in chosen.items():
        rows = (
            f"{x!r} {y!r}"
            for x, y in zip(response.band.wavelength_um.tolist(), response.band.response.tolist(), strict=True)
        )
        write_atomically(path.parent / bands[role]["srf"], "\n".join([CLEAN_MARK, "wavelength_um response", *rows, ""]))
    write_atomically(path, dump_yaml(content))
