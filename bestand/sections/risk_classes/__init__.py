"""The portfolio and its reserves by risk class."""
