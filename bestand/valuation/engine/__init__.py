"""What the stochastic models share."""
