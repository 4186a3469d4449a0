"""The forward model: what each band would see of a given cloud at a given pixel."""
