"""The deterministic projection of the portfolio, and its safety margins."""
