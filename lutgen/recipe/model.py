"""The recipe for cloud tables: its keys, their defaults and their limits."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from lutgen.fields import Name, Nodes, PhaseName, RoleName, axis
from retrieval.roles import EMISSIVE, PHASES, SOLAR
from retrieval.support.yamlfile import Settings

PARTICLE_MODELS = ("sbdart", "mie", "rough")
SBDART_MAX_ANGLES = SBDART_MAX_STREAMS = 40

_ZENITHS = list(range(0, 81, 5))
_COARSE_ZENITHS = list(range(0, 81, 10))
# What a recipe leaves out depends on its engine: SBDART would take weeks over the native grid.
ENGINE_DEFAULTS: dict[str, dict[str, Any]] = {
    "native": {
        "streams": 32,
        "grid": {
            "cot": [0, 0.25, 0.5, 1, 1.5, 2.25, 3.25, 4.5, 6.5, 9, 13, 18, 25, 35, 50, 72, 105, 160],
            "sza": _ZENITHS,
            "vza": _ZENITHS,
            "raa": list(range(0, 181, 5)),
        },
        "water": {"model": "mie", "cer": [2, 2.5, 3, 3.5, 4.25, 5, 6, 7.5, 9.5, 12, 15, 19, 24, 30]},
        "ice": {"model": "rough", "cer": [5, 7, 10, 14, 19, 26, 35, 47, 64]},
        "checks": {"samples": 30},
    },
    "sbdart": {
        "streams": 20,
        "grid": {
            "cot": [0, 1, 2, 4, 8, 16, 32, 64, 128],
            "sza": _COARSE_ZENITHS,
            "vza": _COARSE_ZENITHS,
            "raa": list(range(0, 181, 15)),
        },
        "water": {"model": "sbdart", "cer": [2, 4, 8, 16, 32]},
        "ice": {"model": "sbdart", "cer": [4, 8, 16, 32, 64]},
        "checks": {"samples": 15},
    },
}
TOP_KM = {"water": 2, "ice": 10}


class Particles(Settings):
    model: str
    cer: Annotated[Nodes, axis(1, 128)]
    top_km: float = Field(gt=0, le=20)
    depth_km: float = Field(1, ge=0.01)
    effective_variance: float = Field(0.1, ge=0.01, le=0.3)  # mie
    aspect_ratio: float = Field(1, ge=0.02, le=50)  # rough
    distortion: float = Field(0.5, ge=0, le=0.8)  # rough

    @model_validator(mode="after")
    def _above_ground(self) -> Self:
        if self.depth_km > self.top_km:
            raise ValueError("depth_km puts the cloud's base below ground. Raise top_km or lower depth_km.")
        return self


class Grid(Settings):
    cot: Annotated[Nodes, axis(0, 1000)]
    sza: Annotated[Nodes, axis(0, 89)]
    vza: Annotated[Nodes, axis(0, 89)]
    raa: Annotated[Nodes, axis(0, 180)]


class Thermal(Settings):
    """The grid of thermal.nc. Thickness and radius span Figure 2 of the COMS optical-thickness ATBD."""

    bands: tuple[RoleName, ...] = ("swir37", "ir108")
    cer: Annotated[Nodes, axis(2, 128)] = (2, 5, 12, 32)
    cot: Annotated[Nodes, axis(0, 1000)] = (0, 1, 2, 4, 8, 16, 64)
    cloud_temperature: Annotated[Nodes, axis(170, 320)] = (210, 230, 250, 270, 290)
    ground_temperature: Annotated[Nodes, axis(200, 350)] = (275, 290, 305)
    vza: Annotated[Nodes, axis(0, 89)] = tuple(_COARSE_ZENITHS)
    streams: int = Field(8, ge=4, le=SBDART_MAX_STREAMS, multiple_of=2)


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


class Recipe(AnyRecipe):
    kind: Literal["clouds"] = "clouds"
    sensor: str
    engine: Literal["native", "sbdart"] = "native"
    thermal_engine: Literal["sbdart", "streamer"] = "sbdart"
    atmosphere: str = "midlatitude_summer"
    bands: tuple[RoleName, ...] = ("vis06", "swir37")
    streams: int = Field(ge=4, le=128, multiple_of=2)
    spectral_tolerance: float = Field(0.001, ge=0, le=0.05)
    particles: dict[PhaseName, Particles]
    grid: Grid
    thermal: Thermal = Thermal()
    sbdart: SbdartOptions = SbdartOptions()
    checks: Checks
    tolerances: Tolerances | None = None
    thresholds: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_engine_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
        defaults = ENGINE_DEFAULTS.get(str(given.get("engine", cls.model_fields["engine"].default)))
        defaults = defaults or ENGINE_DEFAULTS["native"]

        def over(base: dict[str, Any], value: Any) -> Any:
            return base | value if isinstance(value, dict) else value

        particles = given.get("particles", {phase: {} for phase in PHASES})
        if isinstance(particles, dict):
            particles = {
                phase: over(defaults[phase] | {"top_km": TOP_KM[phase]}, value) if phase in PHASES else value
                for phase, value in sorted(particles.items(), key=lambda item: item[0] != "water")
                if value is not None
            }
        filled = {key: over(defaults[key], given.get(key, {})) for key in ("grid", "checks")}
        return {"streams": defaults["streams"]} | given | filled | {"particles": particles}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.particles:
            raise ValueError("particles: name at least one of water and ice.")
        if not self.bands:
            raise ValueError("bands: name at least one band.")
        for key, roles, allowed in (("bands", self.bands, SOLAR), ("thermal.bands", self.thermal.bands, EMISSIVE)):
            if len(set(roles)) < len(roles) or not set(roles) <= set(allowed):
                raise ValueError(f"{key}: list each band once, and choose from {', '.join(allowed)}.")
        for phase, particles in self.particles.items():
            self._check_particles(f"particles.{phase}", phase, particles)
        by_sbdart = {"thermal.vza": self.thermal.vza}
        if self.engine == "sbdart":
            by_sbdart |= {"grid.vza": self.grid.vza, "grid.raa": self.grid.raa}
            if self.streams > SBDART_MAX_STREAMS:
                raise ValueError(f"streams: SBDART takes at most {SBDART_MAX_STREAMS}. Use fewer, or engine: native.")
            if self.atmosphere == "none":
                raise ValueError("atmosphere: 'none' needs engine: native. Change the engine, or name an atmosphere.")
        for key, nodes in by_sbdart.items():
            if len(nodes) > SBDART_MAX_ANGLES:
                raise ValueError(f"{key}: SBDART takes at most {SBDART_MAX_ANGLES} angles. Use fewer.")
        return self

    def _check_particles(self, key: str, phase: str, particles: Particles) -> None:
        if self.engine == "sbdart" and particles.model != "sbdart":
            raise ValueError(f"{key}.model: engine sbdart has only its own particles. Use 'sbdart', or engine: native.")
        if particles.model == "sbdart" and particles.cer[0] < 2:
            raise ValueError(f"{key}.cer: SBDART's particles span 2 to 128 µm. Start at 2.")
        if particles.model == "rough" and phase == "water":
            raise ValueError(f"{key}.model: 'rough' describes ice crystals. Use 'mie' for water.")
