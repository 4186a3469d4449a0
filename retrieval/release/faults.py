"""Faults of earlier releases that were found after they were published, so that their manifests do not tell."""

from collections.abc import Mapping
from typing import Any

_UNCORRECTED_STREAMER = (
    "this release was made with Streamer in format 1, and its temperatures may be wrong by 10 K or more. They are not "
    "corrected for the width of Streamer's bands, its clouds are not isothermal, and the radii and bands that Streamer "
    "gets wrong were not refused. Build it again from your own recipe; see docs/streamer.md."
)


def known_faults(manifest: Mapping[str, Any]) -> list[str]:
    if manifest["format_version"] == 1 and "streamer" in manifest.get("models", {}):
        return [_UNCORRECTED_STREAMER]
    return []
