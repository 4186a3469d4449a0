"""Builds: planning them, starting Snakemake, and the steps that its rules run."""
