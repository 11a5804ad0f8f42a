"""The report as one HTML file that needs no network."""

import base64
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

from bestand.reports.pages import Pages

if TYPE_CHECKING:
    from jinja2 import Template


def html_of(pages: Pages) -> str:
    return _template().render(pages)


@cache
def _template() -> "Template":
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["picture"] = _picture
    return environment.from_string(files("bestand.reports").joinpath("report.html.jinja").read_text(encoding="utf-8"))


def _picture(svg: str) -> str:
    """As an image, an SVG can run no script and its ids cannot clash."""
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()
