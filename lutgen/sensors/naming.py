"""Plain names for the bands that have no role."""

from collections.abc import Collection

from retrieval.roles import ROLES

# Each prefix, with the wavelength (µm) up to which it is used.
_PREFIXES = (("vis", 0.9), ("nir", 1.5), ("swir", 5.0), ("wv", 8.0), ("ir", float("inf")))


def plain_name(centre_um: float, taken: Collection[str] = ()) -> str:
    """A prefix and the centre in tenths of a µm, such as `ir104`.

    Hundredths are used below 1 µm (`nir091`), and where the tenths would give a role or a name that is taken.
    """
    prefix = next(prefix for prefix, limit in _PREFIXES if centre_um < limit)
    tenths, hundredths = f"{prefix}{centre_um * 10:.0f}", f"{prefix}{centre_um * 100:03.0f}"
    names = [hundredths] if centre_um < 1 else [tenths, hundredths]
    names += [f"{hundredths}_{number}" for number in range(2, len(taken) + 3)]
    return next(name for name in names if name not in ROLES and name not in taken)
