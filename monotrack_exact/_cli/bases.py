"""``monotrack bases``."""

from typing import TYPE_CHECKING, Any

from .running import Answer
from .symbolic_flag import SymbolicFlag

if TYPE_CHECKING:
    from .._api.results.plant import Plant


def bases(plant: "Plant", symbolic: SymbolicFlag = False) -> Answer:
    """Give least-degree bases of the kernel of the pencil, and of the pencil without each output."""
    from .._api.bases import all_bases
    from .._api.results.plant import model_of
    from .._api.results.symbolic import scope_data
    from .._present.reports.bases import bases_data, bases_report

    model = model_of(plant)
    found, scope = all_bases(model, symbolic)

    def data() -> dict[str, Any]:
        return bases_data(model, found, scope) | (scope_data(scope) if symbolic else {})

    return Answer(lambda: bases_report(model, found, scope), data)
