"""[definitions.NAME]: the two definitions of the option value."""
