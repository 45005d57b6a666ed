"""The flag of the commands that can keep a plant's parameters as symbols."""

from typing import Annotated

import typer

SymbolicFlag = Annotated[
    bool, typer.Option("--symbolic", help="Work in the plant's parameters, and state the conditions on them.")
]
