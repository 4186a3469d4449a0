"""A page of sections, each of paragraphs, tables, pictures and listings. All text is escaped."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment
from matplotlib.figure import Figure


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Picture(NamedTuple):
    png: str
    caption: str


class Listing(NamedTuple):
    text: str


Block = str | Table | Picture | Listing


def picture(figure: Figure, caption: str) -> Picture:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=90)
    return Picture(base64.b64encode(buffer.getvalue()).decode(), caption)


def page(title: str, sections: Mapping[str, Sequence[Block]]) -> str:
    source = Path(__file__).with_name("page.html.j2").read_text("utf-8")
    template = Environment(autoescape=True, trim_blocks=True).from_string(source)
    return template.render(title=title, sections={heading: blocks for heading, blocks in sections.items() if blocks})
