"""The regressions of the COMS optical-thickness ATBD, each scored on runs that it was not fitted to."""
