"""Joining results to a scene, writing them and drawing them."""
