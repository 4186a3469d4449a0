"""Recipes: what to build."""
