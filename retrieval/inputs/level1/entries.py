"""Every reader that has an entry."""

from retrieval.inputs.level1 import geostationary
from retrieval.inputs.level1.coms import reader as coms
from retrieval.inputs.level1.entry import Entry
from retrieval.inputs.level1.polar import avhrr, mersi, modis, viirs

ENTRIES: dict[str, Entry] = {
    entry.reader: entry
    for entry in (*geostationary.ENTRIES, coms.ENTRY, *modis.ENTRIES, *viirs.ENTRIES, *avhrr.ENTRIES, *mersi.ENTRIES)
}
