"""Optical thickness and effective radius, by optimal estimation or by the ATBD's methods."""
