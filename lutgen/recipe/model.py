"""The parts of a recipe that several kinds of release share, or that an engine reads."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from lutgen.fields import Name, Nodes, axis
from retrieval.support.yamlfile import Settings

PARTICLE_MODELS = ("sbdart", "mie", "rough")
SBDART_MAX_ANGLES = SBDART_MAX_STREAMS = 40


class Particles(Settings):
    """One phase's cloud. `model` is one of `PARTICLE_MODELS`, or the path of a table of optics."""

    model: str
    """The particles' optics: `mie`, `rough` (ice only), `sbdart`, or the path of a table of optics."""
    cer: Annotated[Nodes, axis(1, 128)]
    """Nodes of effective radius, in µm. For a table of optics, the default is the table's own radii."""
    top_km: float = Field(gt=0, le=20)
    """Height of the cloud's top above the ground. The cloud is one uniform layer, exactly there."""
    depth_km: float = Field(1, ge=0.01)
    """Distance from the cloud's top to its base."""
    effective_variance: float = Field(0.1, ge=0.01, le=0.3)
    """For `mie`: the width of the gamma distribution of sizes."""
    aspect_ratio: float = Field(1, ge=0.02, le=50)
    """For `rough`: a crystal's length over its width."""
    distortion: float = Field(0.5, ge=0, le=0.8)
    """For `rough`: how rough a crystal's faces are. 0 is smooth."""
    phase_function: Literal["raisanen", "two_lobes"] = "raisanen"
    """For `rough`, and for a table that has no phase function. Releases of format 1 used `two_lobes`."""
    edge_effect: bool = True
    """For `rough`: whether light bent at a crystal's edge shapes the phase function."""
    band_means: bool | None = None
    """For a table: whether each of its wavelengths stands for a whole band. By default their spacing decides."""

    @model_validator(mode="after")
    def _above_ground(self) -> Self:
        if self.depth_km > self.top_km:
            raise ValueError("depth_km puts the cloud's base below ground. Raise top_km or lower depth_km.")
        return self


class SbdartOptions(Settings):
    """For the solar decks of `engine: sbdart`."""

    corint: bool = True
    """SBDART's CORINT: whether radiances get the intensity correction."""
    kdist: Literal[1, 2, 3] = 1
    """SBDART's KDIST: its treatment of gas absorption."""
    wavelengths: int = Field(25, ge=2, le=1000)
    """The most wavelengths at which one band is run."""


class Checks(Settings):
    samples: int = Field(ge=5, le=10_000)
    """Random points between the nodes at which interpolation is checked, for each band and phase."""
    sbdart_samples: int = Field(4, ge=1, le=1000)
    """Random cases that are compared with SBDART, for each band and phase."""
    seed: int = Field(0, ge=0)
    """The seed from which the points are drawn."""


class Tolerances(Settings):
    """Relative errors, as fractions, beyond which a build is not published."""

    interpolation_median: float | None = Field(None, gt=0)
    """The limit of the median error of interpolation."""
    interpolation_p95: float | None = Field(None, gt=0)
    """The limit of its 95th percentile."""
    interpolation_worst: float | None = Field(None, gt=0)
    """The limit of its largest value."""
    sbdart_p95: float | None = Field(None, gt=0)
    """The limit of the 95th percentile of the difference from SBDART's reflectance."""


class AnyRecipe(Settings):
    """What the recipes of every kind of release have."""

    format_version: Literal[1] = 1
    """The version of this file's format."""
    name: Name
    """The release's name, and so its folder: letters, digits, `.`, `_` and `-`."""
    description: str = ""
    """Free text."""
    templates: str | None = None
    """A folder whose files, such as `sbdart/radiance.j2`, replace those of `rtm_templates/`."""
