"""`python -m bestand`."""

from bestand.cli import app

app(prog_name="bestand")
