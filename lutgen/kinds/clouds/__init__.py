"""Cloud releases: the tables, the fits made from them, and the checks of both."""
