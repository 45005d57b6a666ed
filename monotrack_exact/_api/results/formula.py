"""What `formula` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..._algebra.functions.inequalities import Condition
from ..._codegen.formula import formula_code
from ..._codegen.program import LANGUAGES
from ..._errors import InputError
from ..._formats.designs.exact_json import decimal_rows
from ..._plant.model import Model
from ..._present.document import Document
from ..._present.reports.reasons import hidden_region_data
from ..._present.reports.where_hint import where_hint
from ..._synthesis.formula.errors import entry_names
from ..._synthesis.formula.records import Product, ProvedFormula
from ..._wording import listed, option, quoted
from ..arguments.symbols import read_symbolic_vector
from ..arguments.types import Number, Numbers, Rows
from .design import DEFAULT_DIGITS, Design
from .displayed import Displayed, Sympy, in_user_symbols, sympy_matrix
from .formula_values import design_from

if TYPE_CHECKING:
    from ..._present.reports.formula.errors import FormulaErrors, MonotonicRegion
    from ..._present.reports.formula.expressions import Expressions
    from ..._present.reports.formula.report import FormulaReport


@dataclass(frozen=True, repr=False)
class Formula(Displayed):
    """The law u = F x + G r, proved for all admissible rates that are not `excluded`, under the `conditions`.

    `formula` returns it. A rate is admissible if it is negative, or in [0, 1) in discrete time.

    Examples
    --------
    >>> formula = mt.formula(mt.example("four-state"))
    >>> formula.symbols
    (lambda1, lambda2)
    >>> formula.at([-1, -3]).modes
    ((-1,), (-3,))
    """

    _model: Model
    _proved: ProvedFormula

    def __hash__(self) -> int:
        return hash(self._proved.symbols)

    @property
    def F(self) -> Sympy:
        """The m×n feedback in lowest terms. The entries of a product form are functions, for `subs` and `evalf`."""
        return self._matrices[0]

    @property
    def G(self) -> Sympy:
        """The m×p feedforward."""
        return self._matrices[1]

    @property
    def symbols(self) -> tuple[Sympy, ...]:
        """The rates, in output order, followed by any symbolic hidden poles or entries of K."""
        return self._symbols(*self._proved.symbols.rates, *self._proved.symbols.hidden)

    @property
    def parameters(self) -> tuple[Sympy, ...]:
        """The plant's parameters that are neither derived from others nor fixed."""
        return self._symbols(*self._proved.symbols.parameters)

    @property
    def modes(self) -> tuple[tuple[Sympy, ...], ...]:
        """For each output the rates in its error, none if it tracks at once."""
        return tuple(self._symbols(*own) for own in self._proved.symbols.modes)

    @cached_property
    def excluded(self) -> tuple[Sympy, ...]:
        """The irreducible factors of F's denominators that hold a symbol, or the determinant of a product form."""
        from ..._algebra.symbolic import up_to_scale
        from ..._present.reports.formula.product import product_function

        if isinstance(self._proved.gain, Product):
            return (self._own(product_function(self._proved, "detM")),)
        return tuple(self._own(self._expressions.written_out(up_to_scale(factor))) for factor in self._proved.excluded)

    @cached_property
    def conditions(self) -> tuple[Sympy, ...]:
        """SymPy relations in the parameters and the hidden symbols, which keep F finite and the hidden modes stable."""
        return tuple(map(self._relation, self._proved.conditions))

    def _relation(self, condition: Condition) -> Sympy:
        return self._own(self._expressions.relation(condition))

    @property
    def solvable(self) -> bool:
        """True, since `formula` raises `Unsolvable` otherwise."""
        return True

    @property
    def definitions(self) -> list[dict[str, str]]:
        """The "name" and "value" of each part that `to_dict` names. In `F` and `G` the parts are written out."""
        return list(self.to_dict()["definitions"])

    @property
    def product(self) -> dict[str, Any] | None:
        """The matrices of F = F1 + W M⁻¹ L and G = U − F X as text, or None if the gain is in lowest terms."""
        return self.to_dict()["product"] if isinstance(self._proved.gain, Product) else None

    @property
    def hidden_region(self) -> dict[str, Any] | None:
        """The limits on the decay and the damping of hidden modes, or None if there are none."""
        region = self._proved.request.within
        return hidden_region_data(region) if region else None

    def at(self, rates: Rows, values: Mapping[Any, Number] | None = None) -> Design:
        """Return the formula's design at these rates, verified once more.

        Parameters
        ----------
        rates : numbers
            Laid out as in `design`, or one for each rate among `symbols`.
        values : mapping, optional
            A number for each hidden symbol, and for any parameter that is not to be nominal.

        Returns
        -------
        Design

        Raises
        ------
        Unsolvable
            If an excluded factor vanishes, and no design has these rates.
        InputError
            If a condition fails, or a factor vanishes although another formula has these rates. The message names it.
        """
        return design_from(self._model, self._proved, rates, values, lambda: self._report)

    def errors(self, x0: Numbers | None = None, reference: Numbers | None = None) -> tuple[Sympy, ...]:
        """Return each output's error y − r in closed form, as a SymPy expression in t.

        Parameters
        ----------
        x0, reference : numbers, names or SymPy expressions, optional
            By default they are symbols: x_0 for a state x, and r, or r_y for an output y if there are several.

        Returns
        -------
        tuple of SymPy expressions
            They hold where the formula does, and where the different rate symbols of an output differ in value.

        Raises
        ------
        InputError
            If it would pass the limit on its size.

        Notes
        -----
        For a repeated rate, repeat its name in `formula`. In discrete time t counts samples, and a repeated rate must
        not be 0. A name that the formula already uses gets an underscore, such as t_.

        Examples
        --------
        >>> mt.formula(mt.example("servo"), rates="a,b").errors(x0=[0, 0])
        (-a*r*exp(b*t)/(a - b) + b*r*exp(a*t)/(a - b),)
        """
        return tuple(map(self._in_full, self._step(x0, reference).errors()))

    def regions(self, x0: Numbers | None = None, reference: Numbers | None = None) -> tuple[MonotonicRegion, ...]:
        """Return, for each output, the starts and references from which its error is monotonic.

        Parameters
        ----------
        x0, reference : numbers, names or SymPy expressions, optional
            As in `errors`.

        Returns
        -------
        tuple of (condition, exact)
            `condition` is a SymPy relation, or a combination of them. With up to two modes it is `exact`. With more it
            is only sufficient, and covers most when the rates have their values in order, the fastest first.

        Raises
        ------
        InputError
            If it would pass the limit on its size.

        Examples
        --------
        >>> (region,) = mt.formula(mt.example("servo"), rates="a,a").regions(x0=[0, "v"], reference=[1])
        >>> region.condition, region.exact
        (v*(-a - v) >= 0, True)
        """
        regions = self._step(x0, reference).regions()
        return tuple(region._replace(condition=self._in_full(region.condition)) for region in regions)

    def _in_full(self, value: Sympy) -> Sympy:
        """Return an expression with its irrational parts, and any entries of a product, in place of their names."""
        from sympy import Symbol

        if names := entry_names(self._model, self._proved):
            value = value.xreplace(dict(zip(map(Symbol, names), (*self.F, *self.G), strict=True)))
        return self._own(self._expressions.written_out(value))

    def _step(self, x0: Numbers | None = None, reference: Numbers | None = None) -> FormulaErrors:
        from ..._present.reports.formula.errors import FormulaErrors

        start = read_symbolic_vector(x0, self._model.states, "x0")
        target = read_symbolic_vector(reference, self._model.outputs, "reference")
        return FormulaErrors(self._model, self._proved, start, target)

    def to_text(self, format: str = "text") -> str:
        """Return the formula as a report, as equations, or as the source of a function.

        Parameters
        ----------
        format : {"text", "latex", "python", "matlab", "c"}
            The function is `monotrack_gains`. It takes `symbols` and then `parameters`, computes in doubles, and
            lists the conditions without checking them.

        Returns
        -------
        str
        """
        language = read_format(format)
        if language in LANGUAGES:
            return formula_code(language, self._proved, self._model, self._report.notes())
        from ..._present.reports.formula.paper import formula_latex

        return formula_latex(self._report) if language == "latex" else repr(self)

    def to_dict(self, errors: bool = False) -> dict[str, Any]:
        """Return the formula as JSON data. SymPy parses each expression, given the names as symbols.

        Parameters
        ----------
        errors : bool
            Add "errors" and "regions", and under "time", "x0" and "reference" the names of their further symbols.
            If the gain is a product, they hold F1_2 for the entry of F in row 1 and column 2, and so on.
        """
        from ..._present.reports.formula.data import formula_data

        data = formula_data(self._report.short, self._expressions, lambda x: decimal_rows(x, 2 * DEFAULT_DIGITS))
        return data | self._step().data(self._expressions) if errors else data

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self._model, self._proved)

    @cached_property
    def _matrices(self) -> list[Sympy]:
        from ..._present.reports.formula.product import product_gains

        gain = self._proved.gain
        if isinstance(gain, Product):
            F, G = product_gains(self._proved, [gain.F1.shape, gain.U.shape])
        else:
            F, G = (self._expressions.written_out(sympy_matrix(x)) for x in (gain.F, gain.G))
        F, G = self._own(F), self._own(G)
        has_equalities = any(condition.relation == "==" for condition in self._proved.conditions)
        if self._proved.parts or isinstance(gain, Product) or has_equalities:
            # `verify` needs the conditions, and the irrational parts as they were before SymPy rearranged them.
            F.formula = Formula(self._model, self._proved)
        return [F, G]

    def _own(self, value: Sympy) -> Sympy:
        return in_user_symbols(value, self._model.user_symbols)

    def _symbols(self, *names: str) -> tuple[Sympy, ...]:
        from sympy import Symbol

        return tuple(self._own(Symbol(name)) for name in names)

    @cached_property
    def _expressions(self) -> Expressions:
        from ..._present.reports.formula.expressions import Expressions

        return Expressions(self._proved.names, self._proved.parts, self._model.nominal)

    @cached_property
    def _report(self) -> FormulaReport:
        from ..._present.reports.formula.report import FormulaReport
        from ..._present.reports.formula.short import ShortFormula

        return FormulaReport(ShortFormula(self._model, self._proved))

    def _document(self) -> Document:
        model = self._report.short.model
        return self._report.document() + (where_hint(model) if model.symbols else [])


def read_format(value: Any) -> str:
    formats = ("text", "latex", *LANGUAGES)
    if not isinstance(value, str) or value.lower() not in formats:
        raise InputError(f"{option('format')}: expected {listed(formats, 'or')}, not {quoted(value)}")
    return value.lower()
