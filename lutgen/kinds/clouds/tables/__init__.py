"""The tables of a release. Each module states its cases as stages, and assembles their results."""
