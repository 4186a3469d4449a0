"""The store: cached work, and the releases that are published, verified and compared in it."""
