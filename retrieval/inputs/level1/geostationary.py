"""The geostationary imagers."""

from retrieval.inputs.level1.entry import Entry

ENTRIES: tuple[Entry, ...] = ()
