"""What `thermal_engine: streamer` changes in a cloud recipe."""

from typing import Any

from lutgen.engines.streamer.limits import DEFAULT_RADII_UM


def with_streamer_defaults(given: dict[str, Any]) -> dict[str, Any]:
    """The usual radii of thermal.nc start below Streamer's smallest, so it has its own."""
    thermal = given.get("thermal", {})
    if given.get("thermal_engine") != "streamer" or not isinstance(thermal, dict):
        return given
    return given | {"thermal": {"cer": DEFAULT_RADII_UM} | thermal}
