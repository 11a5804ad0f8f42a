"""The standard procedure (Standardverfahren) for the cost of options and guarantees."""
