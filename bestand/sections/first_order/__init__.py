"""[first_order.NAME]: best estimates with safety loadings, which tariffs can name."""
