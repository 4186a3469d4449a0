"""Numbers and headings as text files spell them."""

import re

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eEdD][-+]?\d+)?%?")
_QUANTITY = re.compile(r"(?i)\d[ -]?([uµμn]m|microns?|cm\^?-1)(?![a-z])")


def number_in(cell: str) -> float | None:
    if not NUMBER.fullmatch(cell):
        return None
    return float(cell.lower().rstrip("%").replace(",", ".").replace("d", "e"))


def without_quantities(heading: str) -> str:
    """Words such as "at 4 cm-1" name no column's unit."""
    return _QUANTITY.sub("", heading)
