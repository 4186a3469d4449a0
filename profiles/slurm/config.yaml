# Snakemake's profile for `lutgen build --slurm`. To change it, copy this folder and pass `-- --profile FOLDER`.
# The store and the Python environment must be on a file system that all nodes share.
executor: slurm
jobs: 100
latency-wait: 60
default-resources:
  runtime: 30  # minutes
  # slurm_account: …
  # slurm_partition: …
set-resources:
  run_decks: {mem_mb: 600, runtime: 120}
  compute_optics: {mem_mb: 1000, runtime: 30}
  solve: {mem_mb: 1000, runtime: 120}
  assemble: {mem_mb: 4000, runtime: 120}
  archive_runs: {mem_mb: 4000, runtime: 120}
# Batches in one Slurm job. They run side by side on as many cores, and their memory adds up.
groups:
  run_decks: decks
  solve: solves
group-components:
  decks: 2
  solves: 2
