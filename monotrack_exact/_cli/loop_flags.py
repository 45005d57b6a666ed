"""The flags of the commands that take a gain or a compensator."""

from typing import Annotated

import typer

ReadsFlag = Annotated[
    str | None,
    typer.Option(
        "--reads",
        metavar="WHAT",
        help="What a compensator takes: error for u = C (r - y), output for u = r - C y, or both for u = C [r; y].",
    ),
]
ValuesFlag = Annotated[
    str | None,
    typer.Option("--values", metavar="LIST", help="Values for the symbols of a gain or a compensator, as kp=2,ki=1."),
]
