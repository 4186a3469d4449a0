"""Finding and reading releases."""
