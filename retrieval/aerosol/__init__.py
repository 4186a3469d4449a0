"""Aerosol optical thickness from an imager, and its hourly combination (Kikuchi 2018)."""
