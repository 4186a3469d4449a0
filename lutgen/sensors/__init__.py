"""Sensors: their bands, and the files that responses come in."""
