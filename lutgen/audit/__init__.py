"""Where a number came from, whether it comes out again, and how two releases differ."""
