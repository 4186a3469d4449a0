"""Files, YAML, netCDF, the terminal, progress and compiling: nothing here knows about clouds."""
