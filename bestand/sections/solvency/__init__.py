"""[solvency]: the closed-form model."""
