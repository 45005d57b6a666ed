"""Renders a document as one HTML page that needs no network and no script, and a figure as SVG."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from xml.etree.ElementTree import Element, tostring

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..document import Document, Figure, Heading, Inline, Line, Math, inlines
from .drawing import HEIGHT, WIDTH, drawing
from .layout import parts, reflowed, typeset_width
from .terminal import line_text

_ROOM = 76
"""Digits to a line."""
_FUNCTIONS = ("ker", "dim", "det", "im", "card")


def render_html(document: Document) -> str:
    title = line_text(document[0].line) if document and isinstance(document[0], Heading) else "Monotonic tracking"
    return _templates().get_template("page.html.jinja").render(document=reflowed(document, _ROOM), title=title)


def render_svg(figure: Figure) -> str:
    template = _templates().get_template("figure.svg.jinja")
    return template.render(drawing=drawing(figure), title=line_text(figure.caption), width=WIDTH, height=HEIGHT)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.globals.update(glued=_glued, parts=partial(parts, room=_ROOM))
    environment.filters.update(mathml=_mathml, svg=lambda figure: Markup(render_svg(figure)))
    environment.tests["kind"] = lambda value, name: type(value).__name__ == name
    environment.tests["too_wide"] = lambda formula: typeset_width(formula) > _ROOM
    return environment


def _glued(line: Line) -> Iterator[tuple[Inline, str]]:
    """Pair each formula with the punctuation after it, which a browser would otherwise let start a line."""
    items = [*inlines(line), ""]
    for k in range(len(items) - 1):
        following, tail = items[k + 1], ""
        if isinstance(items[k], Math) and isinstance(following, str) and following.startswith(tuple(",.;:)")):
            tail, items[k + 1] = following[0], following[1:]
        yield items[k], tail


@lru_cache(maxsize=4096)
def _mathml(formula: Math) -> Markup:
    """Convert to a tree, and write that out: the converter's own serialiser would let a name become markup."""
    from latex2mathml.converter import convert_to_element

    if not formula.latex.strip():
        return Markup()
    root = convert_to_element(re.sub(r"\\mathrm(?=\{\w\})", r"\\text", formula.latex))  # else one letter stays slanted
    for element in root.iter():
        element.text = html.unescape(element.text or "")
    for parent in root.iter():
        _space_as_tex_does(parent)
    return Markup("".join(tostring(child, encoding="unicode", short_empty_elements=False) for child in root))


def _space_as_tex_does(parent: Element) -> None:
    for before, element in zip([None, *parent], parent, strict=False):
        if element.text in _FUNCTIONS:
            element.tag = "mo"
            element.attrib.update(lspace="0", rspace="0.17em")
        if element.text == "±":
            element.tag = "mo"
        if element.tag != "mo":
            continue
        if element.text in tuple("(){}[]"):
            tall = "fence" in element.attrib and any(
                parent.find(f".//{tag}") is not None for tag in ("mfrac", "mtable")
            )
            element.attrib.update(stretchy=str(tall).lower(), lspace="0", rspace="0")
        unary = element.text == "−" and before is not None and before.tag == "mo" and before.text not in tuple(")]}")
        if unary or len(parent) == 1 or element.text == "/":
            element.attrib.update(lspace="0", rspace="0")
