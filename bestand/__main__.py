"""`python -m bestand`."""

from bestand.study.cli import app

app(prog_name="bestand")
