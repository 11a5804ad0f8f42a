"""[company]: the company model."""
