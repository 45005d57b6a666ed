"""`Verification`: what is proved of anyone's gain."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from ..._algebra.linear.matrix import Scalar
from ..._algebra.linear.rational import QQ
from ..._algebra.named_roots.product_form import RealMatrix
from ..._algebra.numbers.decimals import decimal_text
from ..._algebra.numbers.roots import Root
from ..._errors import InputError, Undecided
from ..._formats.designs.exact_json import decimal_rows
from ..._formats.storage.json_text import exact_rows
from ..._plant.model import Model
from ..._present.document import Code, Document, Paragraph
from ..._present.reports.plant import STABILITY_DOUBT, caveats, plant_summary
from ..._present.reports.reasons import obstruction_data
from ..._present.reports.verification import (
    counterexample_report,
    feedforward_text,
    mode_table,
    nearest_report,
    obstruction_report,
    opposite_stable_report,
    swapped_report,
    verdict_line,
)
from ..._synthesis.counts import verdict
from ..._synthesis.near.nearest import Nearest, nearest_design
from ..._synthesis.near.opposite import opposite_verdict
from ..._synthesis.obstruction import Obstruction
from ..._verification.analysis import LoopAnalysis, ReferenceStep
from ..._verification.bounds.straying import stray_bounds
from ..._verification.loop.gains import solvable_gain
from ..._verification.verdicts.feedforward import FeedforwardVerdict
from ..._verification.verdicts.identity import IdentityCheck
from ..._verification.verdicts.judgement import Judgement, stabilises
from .design import DEFAULT_DIGITS, Design
from .displayed import Identified, Sympy, comparable, in_user_symbols, sympy_matrix, sympy_value
from .refusal import require_unaffected_by_rounding
from .response import Response
from .rounding import bound_texts

PlotCommand: TypeAlias = Callable[[str | None, list[str]], str]
"""Writes the `response` command with these flags, for one output or, given None, for the plant as it is."""


class Counterexample(NamedTuple):
    """The name of an output, and a column x(0) − x_ss from which its error is not monotonic."""

    output: str
    state: Sympy


@dataclass(frozen=True, repr=False, eq=False)
class Verification(Identified):
    """What is proved of a gain. A verdict or a count that could not be proved is None."""

    _model: Model
    _letter: str
    _gain: RealMatrix | IdentityCheck
    _judgement: Judgement
    _feedforward: FeedforwardVerdict | None = None
    _left_out: tuple[str, ...] = ()
    _user_symbols: Mapping[str, object] = field(default_factory=dict)

    @property
    def _identity(self) -> tuple[object, ...]:
        gain = self._gain
        numbers = comparable(gain.gain.F if isinstance(gain, IdentityCheck) else gain)
        return self._model.system, self._model.outputs, numbers, self._has_wrong_G

    def __bool__(self) -> bool:
        """True if the gain is proved globally monotonic."""
        return bool(self.monotonic)

    @property
    def stable(self) -> bool | None:
        return self._judgement.stable

    @property
    def monotonic(self) -> bool | None:
        """Whether the loop is stable and every error is monotonic from every initial state. A wrong G fails too."""
        return False if self._has_wrong_G else self._judgement.monotonic

    @property
    def _has_wrong_G(self) -> bool:
        return self._feedforward is not None and self._feedforward.kind == "wrong"

    @property
    def feedforward(self) -> str | None:
        """Whether G is "exact", "rounded" to its digits, or "wrong". None if no G was judged."""
        return self._feedforward.kind if self._feedforward else None

    @property
    def mode_counts(self) -> tuple[int | None, ...]:
        return tuple(output.count for output in self._judgement.outputs)

    @property
    def modes(self) -> tuple[tuple[Sympy, ...] | None, ...]:
        """For each output the modes in its error, exactly and with repeats, or None where they are not listed."""
        return tuple(
            output.modes and tuple(in_user_symbols(sympy_value(mode), self._user_symbols) for mode in output.modes)
            for output in self._judgement.outputs
        )

    @property
    def counterexample(self) -> Counterexample | None:
        if (example := self._judgement.counterexample) is None:
            return None
        return Counterexample(self._model.outputs[example.output], sympy_matrix(example.state))

    @property
    def swapped(self) -> bool:
        """Whether the gain looks like a design with the opposite sign."""
        return self._opposite is not None

    @property
    def nearest(self) -> Design | None:
        """An exact design near a gain that fails, if one is found."""
        return Design(self._model, self._nearest.proof) if self._nearest else None

    @property
    def distance(self) -> Sympy | None:
        """No entry of `nearest.F` differs from the gain's by more."""
        return sympy_value(self._nearest.distance) if self._nearest else None

    @property
    def bounds(self) -> tuple[Sympy, ...] | None:
        """Under the gain, error j never strays from the modes of `nearest` by more than bounds[j] · |x(0) − x_ss|₂."""
        return tuple(map(sympy_value, self._bounds)) if self._bounds else None

    def plot(self, ax: Any = None) -> Any:
        """Draw the response from the counterexample, as `Response.plot` does, and return the axes."""

        if (example := self._judgement.counterexample) is None:
            raise InputError("there is no counterexample to draw")
        model = self._model.with_values(self._changed_parameters) if self._changed_parameters else self._model
        model = model.selected([example.output], range(model.system.m))
        gain = solvable_gain(model.system, self._gain.sample if isinstance(self._gain, IdentityCheck) else self._gain)
        return Response(LoopAnalysis(model, gain, ReferenceStep(example.state, QQ.zeros(1, 1)))).plot(ax)

    @property
    def _changed_parameters(self) -> dict[str, fmpq]:
        """The values of the plant's parameters at the counterexample, where they are not the nominal ones."""
        point = self._gain.point if isinstance(self._gain, IdentityCheck) else {}
        return {name: value for name, value in point.items() if self._model.nominal.get(name, value) != value}

    def to_dict(self) -> dict[str, Any]:
        outputs = self._judgement.outputs
        data = {
            "stable": self.stable,
            "monotonic": self.monotonic,
            "mode_counts": list(self.mode_counts),
            "modes": [None if o.modes is None else [self._text(mode) for mode in o.modes] for o in outputs],
            "counterexample": self._counterexample_data(),
            "swapped": self.swapped,
            "nearest": self._nearest_data(),
            "obstruction": self._obstruction and obstruction_data(self._model, self._obstruction),
            "has_fewest_modes": self._has_fewest_modes,
            "feedforward": self.feedforward,
            "dc_gain": self._feedforward and decimal_rows(self._feedforward.dc_gain, DEFAULT_DIGITS),
            "caveats": [*caveats(self._model, nominal=not self._covered_parameters), *self._left_out],
        }
        return data | self._identity_data(self._gain) if isinstance(self._gain, IdentityCheck) else data

    @property
    def _covered_parameters(self) -> tuple[str, ...]:
        return self._gain.parameters if isinstance(self._gain, IdentityCheck) else ()

    @cached_property
    def _nearest(self) -> Nearest | None:
        if isinstance(self._gain, IdentityCheck) or self._judgement.monotonic is not False:
            return None
        return nearest_design(self._model.structure, self._gain, self._judgement)

    @cached_property
    def _bounds(self) -> tuple[fmpq, ...] | None:
        if isinstance(self._gain, IdentityCheck) or self._nearest is None or not self.stable:
            return None
        return stray_bounds(self._model.system, self._gain, self._nearest.proof.modes)

    @cached_property
    def _opposite(self) -> bool | None:
        if self._judgement.monotonic is not False or self._covered_parameters:
            return None
        return opposite_verdict(self._model.structure, self._gain, self._judgement, bool(self.stable and self._nearest))

    @cached_property
    def _obstruction(self) -> Obstruction | None:
        """Why no gain at all can pass, if this one fails and that is proved."""
        if self._judgement.monotonic is not False:
            return None
        with suppress(Undecided):
            if found := verdict(self._model.structure).obstruction:
                require_unaffected_by_rounding(self._model, found)
            return found if found and found.reason in ("modes", "not_stabilizable") else None
        return None

    @property
    def _has_fewest_modes(self) -> bool | None:
        """No stable loop has fewer than q modes in its outputs together."""
        if not self._obstruction or not self.stable or None in self.mode_counts:
            return None
        return sum(count or 0 for count in self.mode_counts) == self._model.structure.visible_modes

    def _text(self, mode: Scalar) -> str:
        """A rational exactly, another number in decimals, and a function as SymPy reads it."""
        if not isinstance(mode, Root):
            from ..._present.notation.symbolic_notation import source

            return source(sympy_value(mode))
        if mode.rational is not None:
            return str(mode.rational)
        real, imaginary = (decimal_text(part, DEFAULT_DIGITS) for part in mode.rounded(DEFAULT_DIGITS))
        return real if mode.is_real else f"{real}{'' if imaginary.startswith('-') else '+'}{imaginary}j"

    def _counterexample_data(self) -> dict[str, Any] | None:
        if (example := self._judgement.counterexample) is None:
            return None
        data: dict[str, Any] = {"output": self._model.outputs[example.output], "state": exact_rows(example.state.T)[0]}
        if isinstance(self._gain, IdentityCheck):
            data["values"] = {name: str(value) for name, value in self._gain.point.items()}
        return data

    def _nearest_data(self) -> dict[str, Any] | None:
        if self._nearest is None:
            return None
        proof = self._nearest.proof
        rates = [[str(rate) for rate in own] for own in proof.modes]
        return {
            "rates": [own[0] for own in rates] if all(len(own) == 1 for own in rates) else rates,
            **({"F": exact_rows(proof.F.rational)} if proof.F.rational else {}),
            "F_decimal": decimal_rows(proof.F, DEFAULT_DIGITS),
            "distance": decimal_text(self._nearest.distance, DEFAULT_DIGITS),
            "bounds": bound_texts(self._bounds),
        }

    def _identity_data(self, check: IdentityCheck) -> dict[str, Any]:
        from ..._present.notation.symbolic_notation import source
        from ..._present.reports.identity import assumptions, relations

        mismatches = [
            {"output": self._model.outputs[each.output], "state": self._model.states[k], "value": self._text(value)}
            for each in check.mismatches
            for k, value in enumerate(each.residual.entries())
            if value
        ]
        symbols = check.gain.field.symbols
        return {
            "symbols": list(symbols),
            "assumptions": [source(each, symbols) for each in assumptions(check, self._model.system.discrete)],
            "conditions": [source(each, symbols) for each in relations(check.conditions)],
            "parameters": list(check.parameters),
            "parameter_conditions": [
                source(x, (*symbols, *check.parameters)) for x in relations(check.parameter_conditions)
            ],
            "mismatches": mismatches,
        }

    def _document(self, plot_command: PlotCommand | None = None) -> Document:
        model, example = self._model, self._judgement.counterexample
        swapped = [] if self._opposite is None else swapped_report(self._letter, self._opposite)
        context = obstruction_report(model, self._obstruction, self._has_fewest_modes) if self._obstruction else []
        seeing: Document = []
        if example:
            code = Code(self._command(plot_command), "console") if plot_command else Code("result.plot()", "python")
            seeing = [Paragraph("To see it:"), code]
        if isinstance(self._gain, IdentityCheck):
            from ..._present.reports.identity import identity_report

            report = [*identity_report(model, self._gain), *map(Paragraph, self._left_out)]
            return [plant_summary(model, nominal=False), *report, *seeing, *swapped, *context]
        if not swapped and self.stable is False and stabilises(model.system, -self._gain):
            swapped = opposite_stable_report(self._letter)
        document = [
            plant_summary(model),
            Paragraph(" ".join([*self._verdict(), *self._left_out])),
            mode_table(model, self._judgement),
            *swapped,
            *context,
        ]
        if self.stable is None and model.rounded_digits:
            document.append(Paragraph(f"The reason: {STABILITY_DOUBT}"))
        elif self.monotonic is None:
            document.append(Paragraph("Its number field is too large to compute in. Verify it in decimals instead."))
        if example:
            document += [*counterexample_report(model, example), *seeing]
        if self._nearest:
            document += nearest_report(model, self._nearest, self.stable, self._bounds)
        return document

    def _verdict(self) -> list[str]:
        """Return the sentences of the verdict on F, and on G if one was judged."""
        on_F = verdict_line(self._model, self._judgement) + "."
        if self._feedforward is None:
            return [on_F]
        on_G = feedforward_text(self._model, self._feedforward)
        if self._has_wrong_G and self._judgement.monotonic is not False:
            return ["FAIL.", on_G, "F alone passes." if self._judgement.monotonic else "F alone is undecided."]
        return [on_F, on_G]

    def _command(self, plot_command: PlotCommand) -> str:
        example = self._counterexample_data()
        assert example is not None
        # With the reference 0 the steady state is 0, whatever G is, so x(0) is the state itself.
        flags = ["--reference", "0", "--x0", ",".join(example["state"])]
        if values := {name: x for name, x in example.get("values", {}).items() if name not in self._model.nominal}:
            flags += ["--values", ",".join(f"{name}={value}" for name, value in values.items())]
        for name, value in self._changed_parameters.items():
            flags += ["--set", f"{name}={value}"]
        # A rounded gain strays too little to show on an axis that the other outputs share.
        return plot_command(example["output"] if self._model.system.p > 1 else None, flags)
