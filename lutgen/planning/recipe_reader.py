"""Reading the files that a recipe names. Each kind's `files.py` says which, with the steps that are shared here."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lutgen import bundled
from lutgen.atmosphere import STANDARD, read_profile
from lutgen.engines.templates import read_templates
from lutgen.fields import ALL_BANDS
from lutgen.recipe.inputs import PROFILE_FILE, TEMPLATE_FOLDER
from lutgen.sensors.sensor import Sensor, load_sensor
from retrieval.errors import InputError, suggest
from retrieval.roles import EMISSIVE, REFLECTIVE, ROLES, SOLAR


@contextmanager
def blame(source: str, key: str) -> Iterator[None]:
    """Put the recipe and the key in front of any complaint about the input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {key}: {error}") from None


@dataclass
class RecipeReader:
    """Each step keeps a file's content, and points the recipe's key at the copy that the release will hold."""

    given: dict[str, Any]  # the recipe as the user wrote it
    recipe: dict[str, Any]  # validated, with its defaults filled in
    source: str  # where it came from, for messages
    folder_of: Callable[[str], Path]  # the folder that a key's path is relative to
    sensor: Sensor = field(default_factory=lambda: Sensor("none", {}))
    files: dict[str, bytes] = field(default_factory=dict)  # by their path in the release
    notes: list[str] = field(default_factory=list)

    def existing_file(self, key: str, name: str, built_in: Sequence[str]) -> Path:
        """For a key that takes either a path or one of the `built_in` words."""
        path = self.folder_of(key) / Path(name).expanduser()
        if not path.is_file():
            raise InputError(f"'{name}' is neither a file ({path.absolute()}) nor built in. {suggest(name, built_in)}")
        return path

    def read_sensor(self) -> None:
        with blame(self.source, "sensor"):
            self.sensor = load_sensor(bundled.find("sensor", self.recipe["sensor"], self.folder_of("sensor")))
        self.recipe["sensor"] = "sensor.nc"
        self.notes += self.sensor.notes

    def drop_absent_bands(self, with_emissive: bool = True) -> None:
        """Spell out `all`. Keep those of the recipe's `bands` that the sensor has, and note the others.

        `with_emissive` says whether a band that is both solar and emissive can have a cube.
        """
        emissive = [name for name, band in self.sensor.bands.items() if band.is_emissive]
        solar = [name for name, band in self.sensor.bands.items() if band.is_solar]
        if with_emissive:
            self.recipe["bands"] = self._listed_bands("bands", self.recipe["bands"], solar, SOLAR)
        else:
            reflective = [name for name in solar if name not in emissive]
            self.recipe["bands"] = self._listed_bands("bands", self.recipe["bands"], reflective, REFLECTIVE)
        if thermal := self.recipe.get("thermal"):
            thermal["bands"] = self._listed_bands("thermal.bands", thermal["bands"], emissive, EMISSIVE)

        present = [name for name in self.recipe["bands"] if name in self.sensor.bands]
        if not present:
            offered = ", ".join(self.sensor.bands)
            raise InputError(f"{self.source}: bands: sensor {self.sensor.name} has none of them. It has {offered}.")
        for name in self.recipe["bands"]:
            if name not in present:
                self.notes.append(f"{name} has no cube: the sensor lacks this band.")
        self.recipe["bands"] = present

    def _listed_bands(self, key: str, names: list[str], suitable: list[str], roles: Sequence[str]) -> list[str]:
        """Each name is one of the sensor's `suitable` bands, or one of the `roles`, which the sensor may lack."""
        if names == [ALL_BANDS]:
            return suitable
        for name in names:
            if name in suitable or name in roles:
                continue
            if name in self.sensor.bands or name in ROLES:
                offered = ", ".join(suitable or roles)
                raise InputError(f"{self.source}: {key}: {name} has the wrong wavelength here: choose from {offered}.")
            raise InputError(
                f"{self.source}: {key}: '{name}' is neither a band of sensor {self.sensor.name} nor a band role. "
                f"{suggest(name, suitable or roles)}"
            )
        return names

    def read_atmosphere(self, highest_cloud_km: float = 0) -> None:
        built_in = (*STANDARD, "none")
        if self.recipe["atmosphere"] in built_in:
            return
        with blame(self.source, "atmosphere"):
            profile = read_profile(self.existing_file("atmosphere", self.recipe["atmosphere"], built_in))
            profile.require_room_for(highest_cloud_km)
        if profile.ground_km:
            self.notes.append(
                f"the profile starts at {profile.ground_km:g} km, which is taken as the ground. "
                "All heights, top_km too, count from there."
            )
        self.files[PROFILE_FILE] = profile.to_text().encode()
        self.recipe["atmosphere"] = PROFILE_FILE

    def read_templates(self, *models: str) -> None:
        """The decks of these models: the built-in ones, with the user's in their place."""
        with blame(self.source, "templates"):
            templates = read_templates(bundled.ROOT / "rtm_templates")
            if self.recipe["templates"] is not None:
                templates |= read_templates(self.folder_of("templates") / self.recipe["templates"], known=templates)
        for name, text in templates.items():
            if name.split("/")[0] in models:
                self.files[f"{TEMPLATE_FOLDER}/{name}"] = text.encode()
        self.recipe["templates"] = TEMPLATE_FOLDER
