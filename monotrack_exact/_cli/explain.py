"""``monotrack explain``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError
from .flags import HiddenPolesFlag, ReferenceFlag, StartFlag
from .running import Answer
from .symbolic_flag import SymbolicFlag

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def explain(
    plant: "Plant",
    rates: Annotated[
        str | None,
        typer.Option(metavar="LIST", help='As in design. A rate may be a name, as in a,-2; "symbolic" names them all.'),
    ] = None,
    settling_time: Annotated[
        str | None, typer.Option(metavar="TIME", help="Choose rates for a step to settle to 2% in this time.")
    ] = None,
    hidden_poles: HiddenPolesFlag = None,
    x0: StartFlag = None,
    reference: ReferenceFlag = None,
    interactive: Annotated[
        bool, typer.Option("--interactive", help="With -o FILE.html, add sliders for the rates, and live plots.")
    ] = False,
    symbolic: SymbolicFlag = False,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write it as .html, .md, .tex or .ipynb.")
    ] = None,
) -> Answer:
    """Derive the design step by step, or show which condition fails."""
    from .._api import explain as library

    if output is not None:
        library.renderer_for(output, interactive)  # a wrong name should not cost the whole computation
    elif interactive:
        raise InputError("--interactive writes a web page, so name one: -o lesson.html")
    result = library.explain(
        plant,
        rates,
        settling_time=settling_time,
        hidden_poles=hidden_poles,
        x0=x0,
        reference=reference,
        interactive=interactive,
        symbolic=symbolic,
    )
    if output is None:
        return Answer(result._document, result.to_dict)
    if interactive:
        from .lesson import plant_source

        result = replace(result, _source=plant_source())
    result.save(output)
    return Answer(lambda: f"Wrote {output}", result.to_dict)
