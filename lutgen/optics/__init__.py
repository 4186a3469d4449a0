"""Bulk optical properties of clouds of particles."""
