"""A synthetic German insurer, and the example studies."""
