"""The files that were read."""
