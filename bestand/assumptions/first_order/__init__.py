"""First-order tables (Rechnungsgrundlagen 1. Ordnung): a best estimate with safety loadings, by sex or unisex."""
