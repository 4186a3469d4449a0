"""What every kind of release builds with: stages, plans, the models of a job, and check results."""
