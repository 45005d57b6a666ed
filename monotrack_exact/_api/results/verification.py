"""`Verification`: what is proved of anyone's gain."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from flint import fmpq

from ..._algebra.functions.rational_functions import RationalFunction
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
    scope_of_claim,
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
from ..._verification.verdicts.counterexample import NonMonotonicStart
from ..._verification.verdicts.feedforward import FeedforwardVerdict, has_tracking_feedforward
from ..._verification.verdicts.identity import IdentityCheck
from ..._verification.verdicts.judgement import Judgement, judge, stabilises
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
    """What is proved of a state feedback. `verify` returns it, and it is true if the gain passes.

    Notes
    -----
    A verdict or a count that could not be proved is None.

    Examples
    --------
    >>> result = mt.verify(mt.example("servo"), [[-2, -2]])
    >>> bool(result), result.stable, result.modes
    (False, True, ((-1, -2),))
    >>> result.counterexample.state.T
    Matrix([[0, 1]])
    """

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
        claim = tuple(output.claim for output in self._judgement.outputs)
        return self._model.system, self._model.outputs, numbers, self._has_wrong_G, claim

    def __bool__(self) -> bool:
        """True if the gain is proved to pass."""
        return bool(self.passed)

    @property
    def passed(self) -> bool | None:
        """Whether the claimed `rates` hold in a stable loop that tracks, or without a claim, `monotonic`."""
        return False if self._has_wrong_G or self._cannot_track else self._judgement.passes

    @property
    def rates(self) -> tuple[tuple[Sympy, ...], ...] | None:
        """For each output the modes that it was claimed to have, or None if no claim was made."""
        if not self._judgement.has_claim:
            return None
        return tuple(
            tuple(in_user_symbols(sympy_value(rate), self._user_symbols) for rate in output.claim or ())
            for output in self._judgement.outputs
        )

    @property
    def has_rates(self) -> tuple[bool | None, ...] | None:
        """For each output whether it has exactly the claimed `rates`, or None if no claim was made."""
        return tuple(output.is_as_claimed for output in self._judgement.outputs) if self._judgement.has_claim else None

    @cached_property
    def _cannot_track(self) -> bool:
        """Whether a claim fails since no G at all tracks on this plant."""
        return self._judgement.has_claim and not has_tracking_feedforward(self._model)

    @property
    def _is_not_monotonic_as_required(self) -> bool:
        """Whether F fails, and is not globally monotonic. Only then is there more to say of it."""
        return self._judgement.passes is False and self._judgement.monotonic is False

    @property
    def stable(self) -> bool | None:
        """Whether every pole of the loop is stable."""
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
        """For each output the number of modes in its error, with repeats."""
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
        """An `output`, and a `state` x(0) − x_ss from which its error is not monotonic."""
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

    @property
    def obstruction(self) -> dict[str, Any] | None:
        """Why no gain at all can pass on this plant, if this one fails and that is proved."""
        return obstruction_data(self._model, self._obstruction) if self._obstruction else None

    @property
    def has_fewest_modes(self) -> bool | None:
        """Where there is an `obstruction`, whether this gain has as few modes in all as any stable loop."""
        if not self._obstruction or not self.stable or None in self.mode_counts:
            return None
        return sum(count or 0 for count in self.mode_counts) == self._model.structure.visible_modes

    @property
    def dc_gain(self) -> Sympy | None:
        """The matrix M for which y tends to M r, if a G was judged. It is rounded if the gain is irrational."""
        return sympy_matrix(self._feedforward.dc_gain) if self._feedforward else None

    @property
    def caveats(self) -> list[str]:
        """A sentence for each part of the plant or the gain that the proof leaves out."""
        return [*caveats(self._model, nominal=not self.parameters), *self._left_out]

    @property
    def symbols(self) -> tuple[str, ...]:
        """The names of the gain's symbols."""
        return self._check.gain.field.symbols if self._check else ()

    @property
    def parameters(self) -> tuple[str, ...]:
        """The plant's parameters that the identity of a gain with symbols covers."""
        return self._check.parameters if self._check else ()

    @property
    def assumptions(self) -> tuple[Sympy, ...]:
        """The relations that the verdict takes for granted of the symbols that are rates."""
        if self._check is None:
            return ()
        from ..._present.reports.identity import assumptions

        found = assumptions(self._check, self._model.system.discrete)
        return tuple(in_user_symbols(relation, self._user_symbols) for relation in found)

    @property
    def conditions(self) -> tuple[Sympy, ...]:
        """The relations in the symbols under which an undecided gain passes."""
        return self._relations(self._check.conditions) if self._check else ()

    @property
    def parameter_conditions(self) -> tuple[Sympy, ...]:
        """The relations under which the gain passes at other values of the `parameters` than the nominal ones."""
        return self._relations(self._check.parameter_conditions) if self._check else ()

    @property
    def mismatches(self) -> list[dict[str, str]]:
        """The `output`, `state` and `value` of each entry of the identity that should vanish, and does not."""
        return [
            {"output": self._model.outputs[each.output], "state": self._model.states[k], "value": self._text(value)}
            for each in (self._check.mismatches if self._check else ())
            for k, value in enumerate(each.residual.entries())
            if value
        ]

    @property
    def _check(self) -> IdentityCheck | None:
        """The check of a gain with symbols."""
        return self._gain if isinstance(self._gain, IdentityCheck) else None

    def _relations(self, conditions: Sequence[tuple[RationalFunction, bool]]) -> tuple[Sympy, ...]:
        from ..._present.reports.identity import relations

        return tuple(in_user_symbols(relation, self._user_symbols) for relation in relations(conditions))

    def plot(self, ax: Any = None) -> Any:
        """Draw the response from the counterexample.

        Parameters
        ----------
        ax : Matplotlib axes, optional
            As for `Response.plot`.

        Returns
        -------
        The axes.

        Raises
        ------
        InputError
            If there is no counterexample.
        """
        if (example := self._judgement.counterexample) is None:
            raise InputError("there is no counterexample to draw")
        model = self._model.with_values(self._changed_parameters) if self._changed_parameters else self._model
        model = model.selected([example.output], range(model.system.m))
        gain = solvable_gain(model.system, self._gain.sample if isinstance(self._gain, IdentityCheck) else self._gain)
        return Response(LoopAnalysis(model, gain, ReferenceStep(example.state, QQ.zeros(1, 1)))).plot(ax)

    @property
    def _changed_parameters(self) -> dict[str, fmpq]:
        """The values of the plant's parameters at the counterexample, where they are not the nominal ones."""
        point = self._check.point if self._check else {}
        return {name: value for name, value in point.items() if self._model.nominal.get(name, value) != value}

    def to_dict(self) -> dict[str, Any]:
        """Return the result as data, as the command prints it with ``--json``."""
        outputs = self._judgement.outputs
        data = {
            "passed": self.passed,
            "stable": self.stable,
            "monotonic": self.monotonic,
            "mode_counts": list(self.mode_counts),
            "modes": [None if o.modes is None else [self._text(mode) for mode in o.modes] for o in outputs],
            "rates": [list(map(self._text, o.claim or ())) for o in outputs] if self.has_rates else None,
            "has_rates": list(self.has_rates) if self.has_rates else None,
            "counterexample": self._counterexample_data(),
            "swapped": self.swapped,
            "nearest": self._nearest_data(),
            "obstruction": self.obstruction,
            "has_fewest_modes": self.has_fewest_modes,
            "feedforward": self.feedforward,
            "dc_gain": self._dc_gain_data(),
            "caveats": self.caveats,
        }
        return data | self._identity_data(self._check) if self._check else data

    @cached_property
    def _nearest(self) -> Nearest | None:
        if isinstance(self._gain, IdentityCheck) or not self._is_not_monotonic_as_required:
            return None
        return nearest_design(self._model.structure, self._gain, self._judgement)

    @cached_property
    def _bounds(self) -> tuple[fmpq, ...] | None:
        if isinstance(self._gain, IdentityCheck) or self._nearest is None or not self.stable:
            return None
        return stray_bounds(self._model.system, self._gain, self._nearest.proof.modes)

    @cached_property
    def _opposite(self) -> bool | None:
        """True if the gain with the opposite sign passes, False if it is near a design, and else None."""
        if self._judgement.passes is not False or self.parameters:
            return None
        if self._judgement.has_claim:
            return True if self._opposite_meets_claim() else None
        return opposite_verdict(self._model.structure, self._gain, self._judgement, bool(self.stable and self._nearest))

    def _opposite_meets_claim(self) -> bool:
        if isinstance(self._gain, IdentityCheck):
            return False
        rates = tuple(output.claim or () for output in self._judgement.outputs)
        return bool(judge(self._model.system, -self._gain, rates).passes)

    @cached_property
    def _obstruction(self) -> Obstruction | None:
        """Why no gain at all can pass, if this one fails and that is proved."""
        if self._judgement.monotonic is not False or self._judgement.has_claim:
            return None
        with suppress(Undecided):
            if found := verdict(self._model.structure).obstruction:
                require_unaffected_by_rounding(self._model, found)
            return found if found and found.reason in ("modes", "not_stabilizable") else None
        return None

    def _text(self, mode: Scalar) -> str:
        """Return a rational exactly, another number in decimals, and a function as SymPy reads it."""
        if isinstance(mode, fmpq):
            return str(mode)
        if not isinstance(mode, Root):
            from ..._present.notation.symbolic_notation import source

            return source(sympy_value(mode))
        if mode.rational is not None:
            return str(mode.rational)
        real, imaginary = (decimal_text(part, DEFAULT_DIGITS) for part in mode.rounded(DEFAULT_DIGITS))
        if mode.is_real:
            return real
        return f"{real}{imaginary}j" if imaginary.startswith("-") else f"{real}+{imaginary}j"

    def _dc_gain_data(self) -> list[list[str]] | None:
        if self._feedforward is None:
            return None
        dc_gain = self._feedforward.dc_gain
        if dc_gain.field.is_rational:
            return decimal_rows(dc_gain, DEFAULT_DIGITS)
        return [list(map(self._text, row)) for row in dc_gain.tolist()]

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

        symbols = self.symbols
        return {
            "symbols": list(symbols),
            "assumptions": [source(each, symbols) for each in assumptions(check, self._model.system.discrete)],
            "conditions": [source(each, symbols) for each in relations(check.conditions)],
            "parameters": list(check.parameters),
            "parameter_conditions": [
                source(x, (*symbols, *check.parameters)) for x in relations(check.parameter_conditions)
            ],
            "mismatches": self.mismatches,
        }

    def _document(self, plot_command: PlotCommand | None = None) -> Document:
        if isinstance(self._gain, IdentityCheck):
            return self._identity_document(self._gain, plot_command)
        model, example = self._model, self._shown_counterexample
        on_sign = self._swapped_report()
        if not on_sign and self.stable is False and stabilises(model.system, -self._gain):
            on_sign = opposite_stable_report(self._letter)
        document = [
            Paragraph(" ".join([*self._verdict(), *self._left_out])),
            plant_summary(model),
            mode_table(model, self._judgement),
            *on_sign,
            *self._obstruction_report(),
        ]
        if doubt := self._reason_for_doubt():
            document.append(Paragraph(doubt))
        if example:
            document += [*counterexample_report(model, example), *self._how_to_see_it(plot_command)]
        if self._nearest:
            document += nearest_report(model, self._nearest, self.stable, self._bounds)
        return document

    def _reason_for_doubt(self) -> str:
        """Return why a gain without symbols is undecided, or nothing if it is not."""
        if self.stable is None and self._model.rounded_digits:
            return f"The reason: {STABILITY_DOUBT}"
        if self.passed is None:
            return "Its number field is too large to compute in. Verify it in decimals instead."
        return ""

    def _identity_document(self, check: IdentityCheck, plot_command: PlotCommand | None) -> Document:
        from ..._present.reports.identity import identity_report, identity_verdict

        if self.passed is False and self._judgement.passes is not False:
            opening: Document = [Paragraph(" ".join(self._verdict()))]
        else:
            opening = identity_verdict(self._model, check)
            if self._feedforward:
                opening.append(Paragraph(feedforward_text(self._model, self._feedforward)))
        return [
            *opening,
            *map(Paragraph, self._left_out),
            plant_summary(self._model, nominal=False),
            *identity_report(self._model, check, self._shown_counterexample),
            *self._how_to_see_it(plot_command),
            *self._swapped_report(),
            *self._obstruction_report(),
        ]

    def _swapped_report(self) -> Document:
        return [] if self._opposite is None else swapped_report(self._letter, self._opposite)

    def _obstruction_report(self) -> Document:
        return obstruction_report(self._model, self._obstruction, self.has_fewest_modes) if self._obstruction else []

    @property
    def _shown_counterexample(self) -> NonMonotonicStart | None:
        """A claim of several modes is no claim of monotonicity, so a report on it needs no counterexample."""
        claims = (output.claim or () for output in self._judgement.outputs)
        return None if any(len(claim) > 1 for claim in claims) else self._judgement.counterexample

    def _how_to_see_it(self, plot_command: PlotCommand | None) -> Document:
        if self._shown_counterexample is None:
            return []
        code = Code(self._command(plot_command), "console") if plot_command else Code("result.plot()", "python")
        return [Paragraph("To see it:"), code]

    def _verdict(self) -> list[str]:
        """Return the sentences of the verdict on F, and on G if one was judged."""
        model, on_F = self._model, self._judgement.passes
        on_G = [feedforward_text(model, self._feedforward)] if self._feedforward else []
        if self._cannot_track:
            on_G = ["No G can make y track every reference on this plant."]
        if self.passed is False and on_F is not False:
            return ["FAIL.", *on_G, "F alone passes." if on_F else "F alone is undecided."]
        if on_F and self._judgement.has_claim and not on_G and not self._left_out:
            on_G = ["No G was given, and one that tracks exists."]
        return [verdict_line(model, self._judgement) + ".", *on_G, *scope_of_claim(self._judgement)]

    def _command(self, plot_command: PlotCommand) -> str:
        """Return the command that draws the counterexample."""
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
