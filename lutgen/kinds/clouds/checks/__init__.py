"""What every cloud build measures about its own tables."""
