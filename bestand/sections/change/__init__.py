"""The change from last year, for a study with `previous`."""
