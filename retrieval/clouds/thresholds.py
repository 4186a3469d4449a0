"""Every threshold of the cloud retrieval, as data. The defaults are the published values."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from retrieval.release.locate import Location
from retrieval.yamlfile import Settings, read_yaml, validate

Kelvin = Annotated[float, Field(ge=150, le=350)]


class PhaseTree(Settings):
    """Table 1 of the COMS cloud-phase ATBD (NMSC 2012), in K."""

    ice_ir108: Kelvin = 238
    ice_split_window: float = 4.5
    ice_wv67: Kelvin = 234
    mixed_ir108: Kelvin = 268
    mixed_wv67: Kelvin = 250
    water_ir108: Kelvin = 285
    water_wv67: Kelvin = 250
    # Not in the ATBD: a mixed or uncertain cloud with a colder top is retrieved as ice, any other as water.
    optical_ice_top: Kelvin = 253.15

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for band in ("ir108", "wv67"):
            if not getattr(self, f"ice_{band}") <= getattr(self, f"mixed_{band}") <= getattr(self, f"water_{band}"):
                raise ValueError(f"keep ice_{band} ≤ mixed_{band} ≤ water_{band}.")
        return self


class Mask(Settings):
    """Equation 2 of the COMS optical-thickness ATBD, after Rossow and Garder (1993)."""

    infrared: float = Field(12, gt=0)  # K
    visible_land: float = Field(0.06, gt=0)  # reflectance × cos(sza)
    visible_sea: float = Field(0.03, gt=0)


class Top(Settings):
    """When the ratio method is trusted. The ATBD prints no limits, so these are ours."""

    ratio_lowest_hpa: float = Field(600, gt=0)  # 6.7 µm sees nothing below
    ratio_signal: float = Field(2, ge=0)  # K by which both bands must be colder than they would otherwise be
    ratio_split_window: float = 1  # K: a smaller 10.8 − 12.0 µm difference marks an opaque cloud


class Thresholds(Settings):
    format_version: Literal[1] = 1
    coms: PhaseTree = PhaseTree()
    mask: Mask = Mask()
    top: Top = Top()
    provenance: dict[str, Any] = Field(default_factory=dict)


def read_thresholds(path: Location) -> Thresholds:
    return validate(Thresholds, read_yaml(Path(path)), path)
