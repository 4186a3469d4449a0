"""What the agency calls a band, where the header of its response file says so."""

import re

# The number that opens an NWP SAF file is RTTOV's, which is the agency's only for some imagers.
_PATTERNS = (
    (r"VIIRS ([MI]\d\d?|DNB)\b", "{}"),
    (r"FM\d (?:Extended )?((?:VIS|NIR|IR|WV)\d+\.\d|HRV)\b", "{}"),  # SEVIRI
    (r"(?<![A-Z])((?:VI|NR|SW|WV|IR)\d{3})(?!\d)", "{}"),  # AMI
    (r"_modis_0?(\d+)\.flt", "band {}"),
    (r"^ *(\d+), GOES.* ABI ", "band {}"),
    (r"(?i)\b(?:channel|band) (\d\d?[ab]?)(?![\w.])", "band {}"),
    (r"^ *([1245]) *,noaa_\d+_avhrr", "band {}"),  # its 3 may be 3A or 3B
)


def label_in(header: str) -> str:
    """Empty if the header names no band."""
    for pattern, form in _PATTERNS:
        if found := re.search(pattern, header):
            return form.format(found[1])
    return ""


def family_of(label: str) -> str:
    """The letter that marks a set of bands of one resolution, as in VIIRS's M5 and I1. Empty for other labels."""
    return label[0] if re.fullmatch(r"[MI]\d\d?", label) else ""
