"""What a notebook shows of a release. No table is read for it, and all text is escaped: a release may be anyone's."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from retrieval.release.faults import known_faults

_CELL = 'style="text-align: left; vertical-align: top; white-space: pre-line; overflow-wrap: anywhere"'


def summary_html(label: str, folder: Path, manifest: Mapping[str, Any], tables: Sequence[str]) -> str:
    checks = [(name, check.get("status"), check.get("message")) for name, check in manifest["checks"].items()]
    warnings = [*known_faults(manifest), *manifest.get("warnings", ())]
    parts = [
        f"<p><strong>Release {escape(label)}</strong></p>",
        _table(_facts(folder, manifest, tables).items()),
        *(f"<p><strong>Warning:</strong> {escape(str(warning))}</p>" for warning in warnings),
    ]
    if checks:
        counts = Counter(status for _, status, _ in checks)
        tally = ", ".join(f"{count} {status}" for status, count in counts.items())
        parts.append(f"<details><summary>Checks: {escape(tally)}</summary>{_table(checks)}</details>")
    return "\n".join(["<div>", *parts, "</div>"])


def _facts(folder: Path, manifest: Mapping[str, Any], tables: Sequence[str]) -> dict[str, Any]:
    """Those that a kind of release lacks are left out."""
    facts = {
        "about": manifest.get("description"),
        "kind": manifest["kind"],
        "id": manifest["id"],
        "built": f"{manifest['created']} by {manifest.get('created_by')}",
    }
    if sensor := manifest.get("sensor"):
        facts["sensor"] = sensor["name"] + (" (nominal bands)" if sensor["nominal"] else "")
    facts["engine"] = manifest.get("engine")
    facts |= manifest.get("particles", {})
    facts |= {"tables": ", ".join(tables), "folder": folder}
    return {name: value for name, value in facts.items() if value}


def _table(rows: Iterable[Sequence[object]]) -> str:
    """The first cell of a row is its heading."""
    lines = []
    for heading, *cells in rows:
        values = "".join(f"<td {_CELL}>{escape(str(cell))}</td>" for cell in cells)
        lines.append(f'<tr><th style="text-align: left; vertical-align: top">{escape(str(heading))}</th>{values}</tr>')
    return "\n".join(["<table>", *lines, "</table>"])
