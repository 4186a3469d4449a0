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
    cer: Annotated[Nodes, axis(1, 128)]
    top_km: float = Field(gt=0, le=20)
    depth_km: float = Field(1, ge=0.01)
    effective_variance: float = Field(0.1, ge=0.01, le=0.3)  # mie
    aspect_ratio: float = Field(1, ge=0.02, le=50)  # rough
    distortion: float = Field(0.5, ge=0, le=0.8)  # rough
    phase_function: Literal["raisanen", "two_lobes"] = "raisanen"  # rough, and a table that has none of its own
    edge_effect: bool = True  # rough
    band_means: bool | None = None  # a table; by default its wavelengths decide

    @model_validator(mode="after")
    def _above_ground(self) -> Self:
        if self.depth_km > self.top_km:
            raise ValueError("depth_km puts the cloud's base below ground. Raise top_km or lower depth_km.")
        return self


class SbdartOptions(Settings):
    """For the solar decks of `engine: sbdart`."""

    corint: bool = True
    kdist: Literal[1, 2, 3] = 1
    wavelengths: int = Field(25, ge=2, le=1000)


class Checks(Settings):
    samples: int = Field(ge=5, le=10_000)
    sbdart_samples: int = Field(4, ge=1, le=1000)
    seed: int = Field(0, ge=0)


class Tolerances(Settings):
    """Relative errors, as fractions, beyond which a build is not published."""

    interpolation_median: float | None = Field(None, gt=0)
    interpolation_p95: float | None = Field(None, gt=0)
    interpolation_worst: float | None = Field(None, gt=0)
    sbdart_p95: float | None = Field(None, gt=0)


class AnyRecipe(Settings):
    """What the recipes of every kind of release have."""

    format_version: Literal[1] = 1
    name: Name
    description: str = ""
    templates: str | None = None
