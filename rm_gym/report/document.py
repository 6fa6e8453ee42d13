"""Writing an HTML page of text, tables and figures.

A page is a title, a lead paragraph and a list of sections. The figures are embedded in it, so it
is one file that needs no network. The template escapes all text, so a name never acts as markup.
"""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from rm_gym.report.figures import render
from rm_gym.support.files import PathLike, write_text
from rm_gym.support.sheets import Sheet

_TEMPLATE = Path(__file__).parent / "templates" / "page.html"
_COLUMN_INCHES = 7  # A wider figure gets the page's whole width.


class Picture(NamedTuple):
    """A figure that is ready to be embedded in a page."""

    source: str  # a data URL with the figure as SVG
    caption: str
    wide: bool  # whether it spans the page, instead of standing beside another


class Section(NamedTuple):
    """A part of a page. Under the heading come the text, the points, the tables and the figures."""

    heading: str
    text: str
    sheets: Sequence[Sheet] = ()
    pictures: Sequence[Picture] = ()
    points: Sequence[str] = ()  # shown as a bulleted list


def picture_of(figure: Figure, caption: str) -> Picture:
    """Render a figure for a page."""
    encoded = base64.b64encode(render(figure, "svg")).decode()
    return Picture(
        source=f"data:image/svg+xml;base64,{encoded}",
        caption=caption,
        wide=figure.get_figwidth() > _COLUMN_INCHES,
    )


def write_page(
    path: PathLike, title: str, lead: str, sections: Sequence[Section], version: str
) -> None:
    """Write a page that opens with the paragraph `lead`, and names rm-gym's `version` last."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True)
    template = environment.from_string(_TEMPLATE.read_text(encoding="utf-8"))
    write_text(path, template.render(title=title, lead=lead, sections=sections, version=version))
