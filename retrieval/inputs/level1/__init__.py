"""Level-1 files, as a lazy scene on one grid and in our conventions. Each reader has one `Entry`."""

from retrieval.inputs.level1.scene import CHUNK, group_scans, read_scene

__all__ = ["CHUNK", "group_scans", "read_scene"]
