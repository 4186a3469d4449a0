"""COMS MI's HRIT and LRIT broadcasts. satpy has no reader for them, so this package is one."""
