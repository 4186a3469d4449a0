"""Engines turn physical cases into numbers. Only an engine knows its model's units, signs and files."""
