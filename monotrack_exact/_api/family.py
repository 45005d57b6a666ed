"""`family`: the paper's own parameterisation of the gains."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import sympy
from flint import fmpq

from .._algebra.linear.matrix import Matrix
from .._algebra.numbers.decimals import exact_text
from .._errors import InputError, Unsolvable, located
from .._formats.values.entries import read_number
from .._plant.model import Model
from .._present.document import Document
from .._present.notation.symbolic_notation import source, source_rows
from .._present.render.terminal import line_text
from .._present.reports.family import family_report
from .._present.reports.subset_table import subset_data, violation
from .._synthesis.counts import counts_within
from .._synthesis.design import plan_for
from .._synthesis.formula.records import fresh
from .._synthesis.formula.scope import SymbolScope
from .._synthesis.formula.symbolic_structure import has_symbols
from .._synthesis.obstruction import require_tracking
from .._synthesis.paper.blocks import Block
from .._synthesis.paper.family import (
    LETTERS,
    MAX_FAMILY_STATES,
    PaperFamily,
    Parameters,
    column_labels,
    family_blocks,
    parameter_names,
    solve_family,
)
from .._synthesis.paper.in_parameters import family_in_parameters
from .._synthesis.paper.subsets import MAX_TABLE_OUTPUTS, SubsetTable, subset_table
from .._wording import counted, listed, option
from .arguments.common import read_poles, read_rates, read_signals
from .arguments.symbols import read_groups, read_named_rates, require_own_names, with_user_symbols
from .arguments.types import Numbers, PlantLike, Rows, Signals
from .results.displayed import Displayed, Sympy, in_user_symbols
from .results.plant import model_of
from .results.refusal import refusals_explained
from .results.symbolic import SymbolicWriter, scope_data


@dataclass(frozen=True, repr=False)
class Family(Displayed):
    """The gains F = W V⁻¹ of Theorems 2, 4 and 6. Each at which `determinant` is not zero is proved to be valid.

    `family` returns it.

    Examples
    --------
    >>> gains = mt.family(mt.example("running"), [-1, -2, -1], [-7])
    >>> gains.psi
    ('mu1', 'z1', 'v1', 'v2', 'v3')
    >>> (gains.F * gains.V - gains.W).applyfunc(lambda entry: entry.cancel()).is_zero_matrix
    True
    """

    _model: Model
    _family: PaperFamily
    _table: SubsetTable | None = field(compare=False)
    _symbolic: bool = False
    _scope: SymbolScope | None = field(default=None, compare=False)

    def __hash__(self) -> int:
        return hash(self._model)

    @property
    def solvable(self) -> bool:
        """True, since `family` raises `Unsolvable` otherwise."""
        return True

    @cached_property
    def F(self) -> Sympy:
        """The m×n feedback W V⁻¹, in lowest terms."""
        return self._matrix(self._family.F)

    def _matrix(self, value: Matrix) -> Sympy:
        return self._writer.matrix(value)

    @property
    def _writer(self) -> SymbolicWriter:
        return SymbolicWriter(replace(self._scope or SymbolScope(), user_symbols=self._model.user_symbols))

    @property
    def parameters(self) -> tuple[Sympy, ...]:
        """The plant's parameters that a symbolic family keeps as symbols."""
        return self._writer.parameters

    @property
    def conditions(self) -> tuple[Sympy, ...]:
        """SymPy relations in the `parameters`, under which the kernels are finite and the hidden zeros are stable."""
        return () if self._scope is None else self._writer.conditions

    @cached_property
    def V(self) -> Sympy:
        """The n×n matrix of the closed loop's eigenvectors, in the order of `psi`."""
        return self._matrix(self._family.side_by_side(self._family.kept)[0])

    @cached_property
    def W(self) -> Sympy:
        """The m×n matrix of the inputs that go with the columns of `V`."""
        return self._matrix(self._family.side_by_side(self._family.kept)[1])

    @cached_property
    def V_g(self) -> Sympy:
        """A basis of V*_g that starts with one of R*, for almost all K and H (Lemmas 2 and 3)."""
        hidden = range(len(self._family.blocks) - self._model.system.p)
        return self._matrix(self._family.side_by_side(hidden)[0])

    @cached_property
    def determinant(self) -> Sympy:
        """det V. Its zeros are the singular set."""
        return self._writer.value(self._family.determinant)

    @property
    def symbols(self) -> tuple[Sympy, ...]:
        """The symbols in V and W: K1_1, …, H1_1, …, k1_1, …, and then those among the rates."""
        return tuple(in_user_symbols(sympy.Symbol(name), self._model.user_symbols) for name in self._family.symbols)

    @property
    def psi(self) -> tuple[str, ...]:
        """The columns that are kept: mu1, … for hidden poles, z1, … for stable zeros, v1, … for outputs."""
        return self._family.psi

    @property
    def kernels(self) -> dict[str, Sympy]:
        """For each column, the matrix of n + m rows that its parameters multiply."""
        family = self._family
        kernels: dict[str, Sympy] = {}
        for block, labels in zip(family.blocks, family.labels, strict=True):
            whole = self._matrix(block.kernel)
            kernels |= {label: whole[:, k :: block.width] for k, label in enumerate(labels)}
        return kernels

    @property
    def subsets(self) -> list[dict[str, Any]] | None:
        """For each set of outputs, the dimension found and the one required. None for more than 8 outputs.

        In a symbolic family each also has "conditions", on the rates and the parameters, for the dimension to be that.
        """
        return None if self._table is None else subset_data(self._model, self._table)

    def to_dict(self) -> dict[str, Any]:
        """Return the family as JSON data, which is what ``monotrack family --json`` prints."""
        return {
            "solvable": self.solvable,
            "symbols": list(self._family.symbols),
            "subsets": self.subsets,
            "kernels": {label: source_rows(kernel) for label, kernel in self.kernels.items()},
            "psi": list(self.psi),
            "V": source_rows(self.V),
            "W": source_rows(self.W),
            "F": source_rows(self.F),
            "determinant": source(self.determinant),
            **(scope_data(self._scope) if self._symbolic else {}),
        }

    def _document(self) -> Document:
        return family_report(self._model, self._family, self._table, self._scope)


def family(
    plant: PlantLike,
    rates: Rows | None = None,
    hidden_poles: Numbers | None = None,
    *,
    K: Rows | None = None,
    H: Rows | None = None,
    k: Rows | None = None,
    psi: Signals | None = None,
    symbolic: bool = False,
) -> Family:
    """Return the paper's gains F = W V⁻¹ for one rate per output, or raise `Unsolvable` with the reason.

    Parameters
    ----------
    plant : Plant, or a system of python-control, SciPy or SymPy
    rates : numbers, names or SymPy symbols, optional
        One for each output. The default is lambda1, lambda2, ….
    hidden_poles : numbers, optional
        The μ_i on R*. The default is −1, −2, …, or 1/2, 1/3, … in discrete time, leaving out the zeros.
    K, H, k : numbers, optional
        The paper's parameters for the hidden poles, the stable zeros and the outputs: a list for each column, or one
        flat list. Those that are not given are symbols.
    psi : names or positions, optional
        The n columns to keep when there are more. The default is the first independent ones.
    symbolic : bool
        Keep the plant's parameters as symbols, with `conditions` on them. The stable zeros of one irreducible factor
        then share a group of real columns, as a complex pair does. A refusal is about the nominal plant.

    Returns
    -------
    Family

    Raises
    ------
    Unsolvable
        If no design has one mode per output, or none has these rates.
    InputError
        If the choices make V singular, or the plant has over 40 states, or F could have over 100,000 terms.

    Examples
    --------
    >>> plant = mt.example("running")
    >>> gains = mt.family(plant, [-1, -2, -1], [-7])
    >>> all(row["holds"] for row in gains.subsets)
    True
    >>> gains.F.shape
    (4, 5)
    """
    model = model_of(plant)
    if model.system.n > MAX_FAMILY_STATES:
        raise InputError(
            f"family is limited to {MAX_FAMILY_STATES} states, because it takes an eigenvector for each. "
            "design and formula take none."
        )
    named = _one_rate_each("symbolic" if rates is None else rates, model)
    keeps_symbols = symbolic and has_symbols(model)
    if keeps_symbols and rates is None:
        named = tuple(fresh(str(name), model.definitions) for name in named)
    if keeps_symbols:
        require_own_names([rate for rate in named if isinstance(rate, str)], model)
    poles = read_poles(hidden_poles, model)
    numbers = tuple(rate for rate in named if not isinstance(rate, str))
    table = _conditions(model, numbers if len(numbers) == len(named) else None)

    def choose(blocks: Sequence[Block]) -> tuple[Parameters, tuple[int, ...] | None]:
        names = [name for own in parameter_names(blocks) for name in own]
        if taken := [name for name in names if name in named]:
            raise InputError(f"{option('rates')}: {taken[0]} is a parameter of the family; use another name")
        if keeps_symbols and (taken := [name for name in names if name in model.symbols]):
            raise InputError(f"{taken[0]} is a parameter of both the plant and the family; rename the plant's")
        parameters = _read_parameters(blocks, {"K": K, "H": H, "k": k})
        return parameters, None if psi is None else _read_psi(psi, blocks, model.system.n)

    written = with_user_symbols(model, rates)
    if keeps_symbols:
        found, table, scope = family_in_parameters(model, named, poles, choose)
        return Family(written, found, table, True, scope)
    blocks = family_blocks(model.structure, named, poles)
    return Family(written, solve_family(model.system, blocks, *choose(blocks)), table, bool(symbolic))


def _one_rate_each(value: Any, model: Model) -> tuple[fmpq | str, ...]:
    if (named := read_named_rates(value, model)) is not None:
        return named
    rates = read_rates(value, model)
    if any(len(own) != 1 for own in rates):
        raise InputError(f"{option('rates')}: the paper's family has exactly one rate per output; design takes several")
    return tuple(own[0] for own in rates)


def _conditions(model: Model, rates: Sequence[fmpq] | None) -> SubsetTable | None:
    """Return the table if it holds. A refusal has design's reason, and the condition that fails."""
    structure, p = model.structure, model.system.p
    with refusals_explained(model):
        require_tracking(structure)
    table = subset_table(structure, rates) if p <= MAX_TABLE_OUTPUTS else None
    if table is not None and table.holds:
        return table
    failure = "" if table is None else "\n" + line_text(violation(model, table))
    try:
        with refusals_explained(model):
            counts_within(structure, [1] * p)
            if rates is not None:
                plan_for(structure, tuple((rate,) for rate in rates))
    except Unsolvable as refusal:
        raise Unsolvable(f"{refusal}{failure}", refusal.to_dict()["obstruction"]) from None
    if table is None:
        return None
    zeros = listed(dict.fromkeys(exact_text(rate) for rate in rates or () if not structure.zeros.polynomial(rate)))
    raise InputError(
        f"{option('rates')}: the paper's recipe has no gain here, because the plant has a zero at {zeros}. "
        f"A gain with a Jordan block exists, and design finds it.{failure}"
    )


def _read_parameters(blocks: Sequence[Block], given: dict[str, Any]) -> Parameters:
    parameters: list[tuple[str | fmpq, ...]] = list(parameter_names(blocks))
    for letter, value in given.items():
        if value is None:
            continue
        own = [i for i, block in enumerate(blocks) if LETTERS[block.kind] == letter]
        with located(option(letter)):
            numbers = iter(_read_numbers(value, [parameters[i] for i in own]))
        for i in own:
            parameters[i] = tuple(islice(numbers, len(parameters[i])))
    return tuple(parameters)


def _read_numbers(value: Any, names: Sequence[Sequence[object]]) -> list[fmpq]:
    """Read one flat list, or a list for each group of names."""
    groups, total = read_groups(value), sum(map(len, names))
    if list(map(len, groups)) not in ([total], list(map(len, names))):
        shape = "; ".join(", ".join(map(str, own)) for own in names)
        raise InputError(
            f"expected {counted(total, 'number')}, as {shape}" if names else "this plant has no such column"
        )
    return [read_number(item) for group in groups for item in group]


def _read_psi(value: Any, blocks: Sequence[Block], states: int) -> tuple[int, ...]:
    labels = column_labels(blocks)
    names = [label for own in labels for label in own]
    chosen = {names[i] for i in read_signals(value, names, "psi")}
    with located(option("psi")):
        if len(chosen) != states:
            raise InputError(f"keep {states} of the columns {listed(names)}, not {len(chosen)}")
        for own in labels:
            if not chosen.isdisjoint(own) and not chosen.issuperset(own):
                raise InputError(f"{listed(own)} stay or go together: alone, they are not eigenvectors")
    return tuple(i for i, own in enumerate(labels) if own[0] in chosen)
