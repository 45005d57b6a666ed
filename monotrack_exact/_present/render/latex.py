"""Renders a document as one file that pdfLaTeX compiles, with standard packages only."""

from __future__ import annotations

from collections.abc import Sequence

from ..document import (
    Abreast,
    Block,
    Bullets,
    Cell,
    Code,
    Document,
    Equation,
    Figure,
    Heading,
    Inline,
    Line,
    Math,
    Paragraph,
    Point,
    Table,
    inlines,
)
from ..notation import equation_latex
from .drawing import WIDTH, drawing
from .latex_text import breakable, declarations, escaped, text_width
from .layout import equation_width, parts, reflowed, typeset_width
from .terminal import line_text

_ROOM = 84
"""Digits to a line. What is a little wider is scaled down."""
_WIDEST_SCALED = _ROOM * 3 // 2
_WIDEST_PART = _ROOM * 5 // 4
_WIDEST_INLINE = _ROOM * 3 // 4
_WIDEST_COLUMN = _ROOM * 2 // 3
_NARROWEST_COLUMN = _ROOM // 4
_COLUMN_GAP = 3
_TABLE_SHARE = 0.99
"""Of the line, so that rounding the columns' widths cannot overfill it."""

_MOST_ROWS = 24
_ONE_PAGE_ROWS, _ONE_PAGE_DIGITS = 16, 12 * _ROOM
"""A table up to this size is kept on one page."""
_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\usepackage{lmodern,textcomp,amsmath,amssymb,array,booktabs,longtable,graphicx,xcolor,pict2e}
\usepackage[a4paper,margin=25mm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6\baselineskip plus 2pt}
\setlength{\emergencystretch}{8em}
\setlength{\LTpre}{\parskip}
\setlength{\LTpost}{0pt}
\addtolength{\topskip}{0pt plus 8\baselineskip}
\renewcommand{\arraystretch}{1.25}
\tolerance=2000 \clubpenalty=10000 \widowpenalty=10000 \raggedbottom
% Shrinks a formula that is wider than the line.
\newsavebox{\formula}
\newcommand{\fit}[1]{\sbox{\formula}{$#1$}\leavevmode
  \ifdim\wd\formula>\linewidth\resizebox{\linewidth}{!}{\usebox{\formula}}\else\usebox{\formula}\fi}
\newenvironment{display}{\par\penalty5000\centering\lineskip=8pt\lineskiplimit=4pt}{\par\smallskip}"""


def render_latex(document: Document) -> str:
    """Return the whole file. Each further title starts a new page."""
    texts = []
    for position, block in enumerate(reflowed(document, _WIDEST_SCALED)):
        is_further_title = position > 0 and isinstance(block, Heading) and block.level == 1
        texts.append(f"\\clearpage\n{_block(block)}" if is_further_title else _block(block))
    body = "\n\n".join(text for text in texts if text)
    return f"{_PREAMBLE}\n{declarations(body)}\n\\begin{{document}}\n\n{body}\n\n\\end{{document}}\n"


def _block(block: Block) -> str:
    """Return a block's LaTeX, which is empty for one that only a notebook shows."""
    match block:
        case Heading(line, 1):
            return rf"{{\centering\LARGE\bfseries\boldmath {_line(line)}\par}}\medskip"
        case Heading(line, level):
            return rf"\{'sub' * min(level - 1, 2)}section*{{\boldmath {_line(line)}}}"
        case Paragraph(line):
            return _line(line)
        case Bullets(items, labels) if labels:  # \filbreak keeps the next problem on one page, if it can
            questions = (rf"\item[{{{escaped(label)}}}] {_line(x)}" for label, x in zip(labels, items, strict=True))
            return _within("itemize", r"\itemsep=2pt\parskip=0pt", *questions) + "\n\\filbreak"
        case Bullets(items):
            return _within("itemize", *(rf"\item {_line(item)}" for item in items)) if items else ""
        case Table():
            return _table(block)
        case Equation():
            return _equation(block)
        case Abreast(equations):
            if any(equation_width(e) > _ROOM or len(e.cells) > _MOST_ROWS for e in equations):
                return "\n\n".join(map(_equation, equations))
            return _within("display", "\\hskip 2.5em\n".join(map(_fitted, equations)))
        case Code(text):
            lines = (rf"\mbox{{}}{breakable(line)}\par" for line in text.splitlines())
            return _within("flushleft", r"\ttfamily\small\parskip=0pt", *lines)
        case Figure():
            caption = rf"\par\smallskip\small {_line(block.caption)}"
            return "\\penalty0\n" + _within(
                "display", r"\begin{minipage}{0.94\linewidth}\centering", _picture(block), caption, r"\end{minipage}"
            )
        case Cell():
            return ""


def _within(environment: str, *lines: str) -> str:
    return "\n".join([rf"\begin{{{environment}}}", *lines, rf"\end{{{environment}}}"])


def _line(line: Line) -> str:
    return "".join(map(_inline, inlines(line)))


def _inline(item: Inline) -> str:
    if isinstance(item, str):
        return escaped(item)
    if isinstance(item, Math) and _formula_width(item) <= _WIDEST_INLINE:
        return f"${item.latex}$" if item.latex else ""
    return rf"\texttt{{{breakable(item.text) if isinstance(item, Math) else escaped(item.text)}}}"


def _table(table: Table) -> str:
    """Return a table that fits the line, and that runs over pages if it is long."""
    if not table.rows:
        return ""
    rows = [*table.rows, table.header] if table.header else table.rows
    widths = [max(map(_width, column)) + _COLUMN_GAP for column in zip(*rows, strict=True)]
    if sum(widths) <= _ROOM:
        layout = "l" * len(widths)
    else:  # narrow columns keep about their width, and the wide ones share the rest
        shares = [min(width, _WIDEST_COLUMN) for width in widths]
        cell = r">{{\raggedright\arraybackslash}}p{{\dimexpr{:.3f}\linewidth-2\tabcolsep}}"
        layout = "".join(cell.format(_TABLE_SHARE * share / sum(shares)) for share in shares)
    head = [_row(table.header), r"\midrule"] if table.header else []
    body = [*map(_row, table.rows), r"\bottomrule"]
    if len(table.rows) * sum(widths) <= _ONE_PAGE_DIGITS and len(table.rows) <= _ONE_PAGE_ROWS:
        return _within("display", rf"\begin{{tabular}}{{{layout}}}\toprule", *head, *body, r"\end{tabular}")
    return "\n".join([rf"\begin{{longtable}}{{{layout}}}\toprule", *head, r"\endhead", *body, r"\end{longtable}"])


def _width(line: Line) -> int:
    return sum(_formula_width(x) if isinstance(x, Math) else text_width(line_text(x)) for x in inlines(line))


def _formula_width(formula: Math) -> int:
    return typeset_width(formula) + text_width(formula.latex) - len(formula.latex)


def _row(cells: Sequence[Line]) -> str:
    return " & ".join(map(_cell, cells)) + r" \\"


def _cell(cell: Line) -> str:
    if isinstance(cell, Math) and _NARROWEST_COLUMN < _formula_width(cell) <= _WIDEST_INLINE:
        return rf"\fit{{{cell.latex}}}"
    return _line(cell)


def _equation(equation: Equation) -> str:
    displays = []
    for note, piece in parts(equation, _WIDEST_PART, _MOST_ROWS):
        heading = rf"{{\footnotesize\itshape {note}}}\\*" + "\n" if note else ""
        displays.append(_within("display", heading + _fitted(piece)))
    return "\n\n".join(displays)


def _fitted(equation: Equation) -> str:
    style = "" if equation.cells else r"\displaystyle "
    return rf"\fit{{{style}{equation_latex(equation)}}}"


def _picture(figure: Figure) -> str:
    shapes, lines = drawing(figure), []
    for stroke in shapes.strokes:
        path = "".join(map(_point, stroke.points))
        lines.append(rf"\color[HTML]{{{stroke.colour}}}\linethickness{{{stroke.width}pt}}\polyline{path}")
    for ring in shapes.rings:
        command = r"\circle*" if ring.filled else r"\circle"
        circle = f"{command}{{{2 * ring.radius}}}"
        lines.append(rf"\color[HTML]{{{ring.colour}}}\linethickness{{1pt}}\put{_point(ring.centre)}{{{circle}}}")
    lines.append(r"\color{black}\footnotesize")
    for label in shapes.labels:
        side = {"start": "[l]", "middle": "", "end": "[r]"}[label.anchor]
        lines.append(rf"\put{_point(label.at)}{{\makebox(0,0){side}{{\strut {escaped(label.text)}}}}}")
    return "\n".join([rf"\begin{{picture}}({WIDTH},{shapes.height})", *lines, r"\end{picture}"])


def _point(point: Point) -> str:
    return f"({point[0]:.1f},{point[1]:.1f})"
