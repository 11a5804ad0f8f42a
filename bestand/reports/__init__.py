"""Results → a content model → HTML. Computes nothing. Internal."""
