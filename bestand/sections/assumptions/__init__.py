"""[assumptions.NAME]: the best-estimate tables."""
