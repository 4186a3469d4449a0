"""Roles are the band names that retrievals look for, so that one retrieval serves every sensor."""

from typing import NamedTuple


class Role(NamedTuple):
    """The band centres (µm) that can fill a role, and the one that is preferred among several."""

    low: float
    ideal: float
    high: float

    def takes(self, centre_um: float) -> bool:
        return self.low <= centre_um < self.high


ROLES = {
    "vis04": Role(0.43, 0.47, 0.495),
    "vis05": Role(0.495, 0.51, 0.57),
    "vis06": Role(0.57, 0.64, 0.76),
    "vis08": Role(0.78, 0.86, 0.89),
    "nir12": Role(1.20, 1.24, 1.30),
    "cirrus14": Role(1.34, 1.38, 1.42),
    "swir16": Role(1.55, 1.62, 1.70),
    "swir22": Role(2.05, 2.20, 2.35),
    "swir37": Role(3.50, 3.75, 4.00),
    "wv67": Role(6.10, 6.75, 7.10),
    "wv73": Role(7.10, 7.35, 7.60),
    "ir87": Role(8.30, 8.60, 8.90),
    "ir97": Role(9.40, 9.65, 9.90),
    "ir108": Role(10.20, 10.90, 11.60),
    "ir120": Role(11.50, 12.00, 12.60),  # a band centred at 11.5 to 11.6 µm can fill either window role
    "ir133": Role(13.00, 13.30, 13.60),
}
# Scenes hold these as brightness temperature,
EMISSIVE = ("swir37", "wv67", "wv73", "ir87", "ir97", "ir108", "ir120", "ir133")
REFLECTIVE = tuple(role for role in ROLES if role not in EMISSIVE)  # and these as reflectance
SOLAR = (*REFLECTIVE, "swir37")  # these can have a reflectance cube
ABSORBING = ("swir37", "swir22", "swir16")  # these tell the radius, in order of preference
PHASES = ("water", "ice")


def roles_of(centre_um: float) -> list[str]:
    """The roles that a band of this centre can fill, the nearest first."""
    fitting = [name for name, role in ROLES.items() if role.takes(centre_um)]
    return sorted(fitting, key=lambda name: abs(ROLES[name].ideal - centre_um))


def role_of(centre_um: float) -> str | None:
    return next(iter(roles_of(centre_um)), None)
