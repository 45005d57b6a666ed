"""``monotrack family``."""

from typing import TYPE_CHECKING, Annotated

import typer

from .._wording import counted_from_one
from .flags import HiddenPolesFlag
from .running import Answer
from .symbolic_flag import SymbolicFlag

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def family(
    plant: "Plant",
    rates: Annotated[
        str | None, typer.Option(metavar="LIST", help="One number or name per output, as -1,a. [default: symbols]")
    ] = None,
    hidden_poles: HiddenPolesFlag = None,
    on_poles: Annotated[
        str | None, typer.Option("--K", metavar="LIST", help="Numbers for K, the parameters of the hidden poles.")
    ] = None,
    on_zeros: Annotated[
        str | None, typer.Option("--H", metavar="LIST", help="Numbers for H, the parameters of the stable zeros.")
    ] = None,
    on_outputs: Annotated[
        str | None, typer.Option("--k", metavar="LIST", help='Numbers for each output\'s k_j, as "1,0;1,0".')
    ] = None,
    psi: Annotated[
        str | None, typer.Option(metavar="LIST", help="The columns to keep, if there are too many, as z1,v1,v2.")
    ] = None,
    symbolic: SymbolicFlag = False,
) -> Answer:
    """Give the paper's gains F = W V^-1, in its parameters K, H, k_j and psi."""
    from .._api import family as library

    result = library.family(
        plant, rates, hidden_poles, K=on_poles, H=on_zeros, k=on_outputs, psi=counted_from_one(psi), symbolic=symbolic
    )
    return Answer(result._document, result.to_dict)
