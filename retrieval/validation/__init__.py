"""Scoring a product against a reference."""
