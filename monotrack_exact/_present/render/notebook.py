"""Renders a document as a Jupyter notebook: a Markdown cell for each section, and a code cell for each `Cell`."""

from __future__ import annotations

from typing import Any

import nbformat

from ..document import Cell, Document, Heading
from .markdown import render_markdown

_METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python"},
}


def render_notebook(document: Document) -> str:
    sections: list[Document] = []
    for block in document:
        if not sections or isinstance(block, Heading | Cell) or isinstance(sections[-1][-1], Cell):
            sections.append([])
        sections[-1].append(block)
    v4: Any = nbformat.v4
    # The ids would otherwise be random.
    cells = [
        v4.new_code_cell(section[0].source, id=f"cell-{k}")
        if isinstance(section[0], Cell)
        else v4.new_markdown_cell(render_markdown(section, jupyter=True).rstrip(), id=f"cell-{k}")
        for k, section in enumerate(sections)
    ]
    return f"{v4.writes(v4.new_notebook(cells=cells, metadata=_METADATA))}\n"
