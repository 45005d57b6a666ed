"""Flags that several commands share. Their text goes to the library unparsed, so both read it alike."""

from typing import Annotated

import typer

RatesFlag = Annotated[
    str | None,
    typer.Option("--rates", metavar="LIST", help='One rate per output, as -1,-2; or several each, as "-1,-2;-3".'),
]
HiddenPolesFlag = Annotated[
    str | None,
    typer.Option("--hidden-poles", metavar="LIST", help="The poles on R*, which no output sees, as -5,-1+2j,-1-2j."),
]
ModesFlag = Annotated[
    str, typer.Option("--modes", metavar="COUNTS", help='The most modes per output: a count, a list, or "fewest".')
]
ReferenceFlag = Annotated[str | None, typer.Option("--reference", metavar="LIST", help="The value for each output.")]
StartFlag = Annotated[str | None, typer.Option("--x0", metavar="LIST", help="The initial state.")]
