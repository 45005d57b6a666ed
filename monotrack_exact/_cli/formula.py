"""``monotrack formula``."""

from typing import TYPE_CHECKING, Annotated

import typer

from .._errors import InputError
from .._wording import counted_from_one
from .flags import HiddenDampingFlag, HiddenDecayFlag, ModesFlag
from .running import Answer

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def formula(
    plant: "Plant",
    rates: Annotated[
        str | None, typer.Option(metavar="NAMES", help='Your own names for the rates, as a,b or "a,b;c".')
    ] = None,
    modes: ModesFlag = "1",
    at_once: Annotated[
        str | None, typer.Option(metavar="LIST", help="Outputs that must track at once: names, or positions from 1.")
    ] = None,
    common_rate: Annotated[bool, typer.Option("--common-rate", help="Give every mode the same rate.")] = False,
    hidden_poles: Annotated[
        str | None,
        typer.Option(metavar="LIST", help='The poles on R*: numbers and names, as -5,mu; or "symbolic".'),
    ] = None,
    free_gain: Annotated[
        bool, typer.Option("--free-gain", help="Keep the free matrix K symbolic, with its stability conditions.")
    ] = False,
    hidden_decay: HiddenDecayFlag = None,
    hidden_damping: HiddenDampingFlag = None,
    errors: Annotated[
        bool, typer.Option("--errors", help="Add the errors in closed form, and where they are monotonic.")
    ] = False,
    format: Annotated[
        str, typer.Option(metavar="text|latex|python|matlab|c", help="Print a report, equations or a function.")
    ] = "text",
) -> Answer:
    """Give the gains as proved formulas in the rates and the plant's parameters."""
    from .._api import formula as library
    from .._api.results.formula import read_format

    language = read_format(format)
    if errors and language != "text":
        raise InputError("--errors adds to the report and to --json, so leave out --format")
    result = library.formula(
        plant,
        rates=rates,
        modes=modes,
        at_once=counted_from_one(at_once),
        common_rate=common_rate,
        hidden_poles=hidden_poles,
        free_gain=free_gain,
        hidden_decay=hidden_decay,
        hidden_damping=hidden_damping,
    )
    if errors:
        return Answer(lambda: [*result._document(), *result._step().section()], lambda: result.to_dict(errors=True))
    return Answer(result._document if language == "text" else lambda: result.to_text(language), result.to_dict)
