"""The joint retrieval."""
