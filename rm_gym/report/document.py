"""A self-contained HTML page of text, tables and figures."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2
from matplotlib.figure import Figure

from rm_gym.report.figures import render
from rm_gym.support.files import PathLike, write_text
from rm_gym.support.sheets import Sheet


class Picture(NamedTuple):
    source: str
    caption: str
    wide: bool


class Section(NamedTuple):
    heading: str
    text: str
    sheets: Sequence[Sheet] = ()
    pictures: Sequence[Picture] = ()
    points: Sequence[str] = ()


def picture(figure: Figure, caption: str) -> Picture:
    encoded = base64.b64encode(render(figure, "svg")).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", caption, figure.get_figwidth() > 7)


def write_page(
    path: PathLike, title: str, lead: str, sections: Sequence[Section], version: str
) -> None:
    source = (Path(__file__).parent / "templates" / "page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    write_text(path, template.render(title=title, lead=lead, sections=sections, version=version))
