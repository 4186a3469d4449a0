"""Level-1 files, as a lazy scene on one grid and in our conventions. Each reader has one `Entry`."""

from retrieval.inputs.level1.grid import CHUNK
from retrieval.inputs.level1.scans import group_scans
from retrieval.inputs.level1.scene import read_scene

__all__ = ["CHUNK", "group_scans", "read_scene"]
