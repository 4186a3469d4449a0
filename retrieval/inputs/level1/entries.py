"""Every reader that has an entry."""

from retrieval.inputs.level1 import geostationary
from retrieval.inputs.level1.entry import Entry

ENTRIES: dict[str, Entry] = {entry.reader: entry for entry in (*geostationary.ENTRIES,)}
