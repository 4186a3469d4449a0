"""Tables that are learned from observations.

The observations are too large to keep, so a release keeps the sums and counts that they reduce to, with the digest
of every file, and is built and reproduced from those.
"""
