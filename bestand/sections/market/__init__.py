"""[market]: the curve and the scenarios."""
