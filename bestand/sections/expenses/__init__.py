"""[expenses]: the best-estimate unit costs."""
