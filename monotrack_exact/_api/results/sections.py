"""What a design says beyond its gain. A section is one class here, and one entry of `SECTIONS`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Generic, TypeVar

from flint import fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.numbers.decimals import decimal_text
from ..._algebra.numbers.stability_region import HiddenRegion
from ..._errors import InputError, located, notice
from ..._formats.designs.exact_json import decimal_rows, gain_data, member, mode_data, read_matrix
from ..._formats.designs.sampled_plant import origin_data
from ..._formats.designs.saved_file import Comparison
from ..._formats.plants.choices import names_text
from ..._formats.plants.mapping import model_to_mapping
from ..._formats.storage.versions import FORMAT_VERSION
from ..._formats.values.entries import read_number
from ..._geometry.confined import confined
from ..._plant.model import Model
from ..._present.document import Document, Paragraph, Table
from ..._present.reports.design import Precision, claim_report, gain_report, steady_state_report
from ..._present.reports.design_figures import figures_report
from ..._present.reports.optimum import optimum_report
from ..._present.reports.plant import plant_summary
from ..._present.reports.reasons import hidden_limits, hidden_region_data
from ..._present.reports.regions import shapes_data, start_report
from ..._present.reports.tuning import tuning_data, tuning_data_of_errors, tuning_report
from ..._present.reports.whole_step import between_samples_notes, between_samples_rows, jump_report
from ..._synthesis.optimal.outcome import DIGITS, Kind, Objective, Optimum, digits_of, measure
from ..._synthesis.start import Start
from ..._verification.analysis import LoopAnalysis, ReferenceStep
from ..._verification.proofs.certificate import Certificate
from ..._verification.proofs.hidden_modes import hides_within
from ..._verification.requirements.check import Requirement, RequirementCheck, Requirements
from ..._verification.requirements.design_figures import DesignFigures
from ..._verification.requirements.speed_limit import has_speed_limit
from ..._verification.response.cones import meets
from ..._verification.response.step_metrics import settling_time
from ..._wording import listed
from ..arguments.common import read_digits, read_goal, read_word
from ..arguments.requirements import read_hidden_region, read_requirements
from .regions import Regions
from .rounding import RoundingCost, rounding_cost

T = TypeVar("T")
_VERDICTS = Comparison(may_be_silent=True)
_FIGURES = Comparison(fmpq(1, 10**5), may_be_silent=True)
"""They are saved with six digits, of which the last may differ."""


@dataclass(frozen=True)
class Section(ABC, Generic[T]):
    """A part of a design's report and the `keys` of its JSON, built on demand from what was `found`."""

    keys: ClassVar[tuple[str, ...]] = ()
    leads: ClassVar[bool] = False
    """Whether an engineer acts on it, so that it stands before the gain."""
    model: Model
    proof: Certificate
    found: T

    @classmethod
    def proved_again(cls, model: Model, proof: Certificate, saved: dict[str, Any]) -> T:
        """Recover `found` from a saved design that has one of the keys. What is false there is an InputError."""
        raise NotImplementedError

    @abstractmethod
    def document(self) -> Document: ...

    def data(self) -> dict[str, Any]:
        return {}


class FiguresSection(Section[DesignFigures]):
    """The margin, the peak input and the overshoot between samples. They are not saved, but computed when shown."""

    leads = True

    def document(self) -> Document:
        return figures_report(self.found)


class Minimized(Section[tuple[Optimum, bool]]):
    """The outcome of a search, and whether it is only as saved: the plain design's value is not proved again."""

    keys = ("minimized",)

    @classmethod
    def proved_again(cls, model: Model, proof: Certificate, saved: dict[str, Any]) -> tuple[Optimum, bool]:
        """Return the saved optimum, with its value and its margin proved again, and its kind if that can be."""
        data = member(saved, "minimized", dict)
        with located("minimized"):
            objective = read_word(member(data, "objective", str), Objective, "objective")
            kind = read_word(member(data, "optimum", str), Kind, "optimum")
            before, after, margin = (
                None if data.get(key, "") is None else read_number(member(data, key, str))
                for key in ("before", "after", "margin")
            )
            value = digits_of(measure(proof, objective))
            if value != after and not (value and after and abs(value - after) * 10 ** (DIGITS - 1) <= value):
                raise InputError('"after" is not the value of this design')
            from ..._synthesis.optimal.search import Search

            region = HiddenWithin.proved_again(model, proof, saved) if "hidden_region" in saved else None
            structure = confined(model.structure, region) if region else model.structure
            search = Search(structure, proof, proof.modes, None, objective, margin)
            if margin is not None and not search.keeps_margin:
                raise InputError("the hidden poles are not within the margin")
        if kind != "local" and not search.is_settled(kind):
            notice(f'The file gives its optimum as "{kind}". That could not be proved again, and is not claimed.')
            kind = "local"
        return Optimum(objective, before, after, kind, margin), True

    def document(self) -> Document:
        optimum, is_as_saved = self.found
        document = list(optimum_report(optimum, self.model.system.discrete))
        if is_as_saved:
            document.append(Paragraph("That comparison is as saved: only this design's own value was proved again."))
        return document

    def data(self) -> dict[str, Any]:
        found = self.found[0]
        before, after = (None if x is None else decimal_text(x, DIGITS) for x in (found.before, found.after))
        margin = None if found.margin is None else str(found.margin)
        values = {"before": before, "after": after, "optimum": found.kind, "margin": margin}
        return {"minimized": {"objective": found.objective, **values}}


class Remarks(Section[Sequence[str]]):
    def document(self) -> Document:
        return list(map(Paragraph, self.found))


class RegionsSummary(Section[Regions]):
    keys = ("regions",)

    @classmethod
    def proved_again(cls, model: Model, proof: Certificate, saved: dict[str, Any]) -> Regions:
        regions, claimed = Regions(model, proof), member(saved, "regions", dict).get("outputs")
        verdicts = ("from_rest", "disturbed_by", "whole_region")  # inequalities are not unique, and are found anew
        if not _FIGURES.agrees(
            claimed, [{key: own[key] for key in verdicts} for own in regions._data(False)["outputs"]]
        ):
            raise InputError("regions: the verdicts are not those of the design")
        return regions

    def document(self) -> Document:
        return self.found._summary()

    def data(self) -> dict[str, Any]:
        return {"regions": self.found._data(with_cones=self.found._is_small)}


class SteadyState(Section[Matrix]):
    keys = ("reference", "x_ss", "u_ss")

    @classmethod
    def proved_again(cls, model: Model, proof: Certificate, saved: dict[str, Any]) -> Matrix:
        reference = _column(saved, "reference", model.system.p)
        if any(saved.get(key) != column for key, column in cls(model, proof, reference).data().items()):
            raise InputError("x_ss and u_ss are not the steady state for the reference")
        return reference

    def document(self) -> Document:
        return steady_state_report(self.model, self.proof, self.found)

    def data(self) -> dict[str, Any]:
        columns = self.found, *(matrix @ self.found for matrix in self.proof.steady_state)
        return {key: list(map(str, column.entries())) for key, column in zip(self.keys, columns, strict=True)}


class Started(Section[Start]):
    keys = ("start",)
    leads = True

    @classmethod
    def proved_again(cls, model: Model, proof: Certificate, saved: dict[str, Any]) -> Start:
        reference, x0 = _column(saved, "reference", model.system.p), _column(saved["start"], "x0", model.system.n)
        start = Start(x0, reference, read_goal(member(saved["start"], "shape", str)))
        if not start.holds(proof):
            raise InputError(f"start: the response from this x0 is not {start.goal}")
        proved, claimed = shapes_data(model, start.shapes(proof)), member(saved["start"], "outputs", list)
        if len(claimed) != len(proved) or not all(map(_VERDICTS.agrees, claimed, proved)):
            raise InputError("start: the verdicts are not those of the response")
        return start

    def document(self) -> Document:
        start = self.found
        shapes, analysis = start.shapes(self.proof), self.analysis
        document = start_report(self.model, start.x0, start.reference, start.goal, shapes, start.widened)
        if self.model.is_sampled:
            document[1:1] = [Table((), between_samples_rows(analysis)), *between_samples_notes(analysis)]
        return document

    @property
    def analysis(self) -> LoopAnalysis:
        return LoopAnalysis(self.model, self.proof.controller, ReferenceStep(self.found.x0, self.found.reference))

    def data(self) -> dict[str, Any]:
        start, outputs = self.found, shapes_data(self.model, self.found.shapes(self.proof))
        return {"start": {"x0": list(map(str, start.x0.entries())), "shape": start.goal, "outputs": outputs}}


class HiddenWithin(Section[HiddenRegion]):
    keys = ("hidden_region",)

    @classmethod
    def proved_again(cls, model: Model, proof: Certificate, saved: dict[str, Any]) -> HiddenRegion:
        region = read_hidden_region(model, *map(member(saved, "hidden_region", dict).get, ("decay", "damping")))
        if not hides_within(proof.loop, region):
            raise InputError("hidden_region: the design hides a mode outside it")
        return region

    def document(self) -> Document:
        if self.found.is_whole:
            return []
        return [Paragraph(f"Proved: every hidden mode is {hidden_limits(self.found)}.")]

    def data(self) -> dict[str, Any]:
        return {"hidden_region": hidden_region_data(self.found)}


class Tuned(Section[RequirementCheck]):
    keys = ("tuned",)
    leads = True

    @classmethod
    def proved_again(cls, model: Model, proof: Certificate, saved: dict[str, Any]) -> RequirementCheck:
        claimed = member(saved, "tuned", dict)
        with located("tuned"):
            stated = member(claimed, "requirements", dict)
            reached = RequirementCheck(
                model, proof, read_requirements(model, *(stated.get(x.name) for x in fields(Requirements)))
            )
            if reached.required.input_rate_limits:
                raise InputError("a design has no input_rate_limits")
            if unmet := _unmet_at_samples(reached):
                raise InputError(f"the design does not meet its {listed(unmet)}")
            reached = _with_least_time(reached, claimed.get("least_settling_time"))
            _check_figures(claimed, reached)
        return reached

    def document(self) -> Document:
        return tuning_report(self.found)

    def data(self) -> dict[str, Any]:
        return {"tuned": tuning_data(self.found)}


def _with_least_time(reached: RequirementCheck, claimed: Any) -> RequirementCheck:
    """Return the check with the limit of speed that a file claims, after proving that again."""
    if claimed is None:
        return reached
    from ..._synthesis.prefilter.least_time import is_too_soon

    system, required = reached.model.system, reached.required
    samples = int((read_number(claimed) / (reached.model.period or 1) + fmpq(1, 2)).floor())
    achieved = int(reached.settling_time or 0)
    is_proved = has_speed_limit(system, required) and (
        samples == 0 or (samples > 0 and is_too_soon(system, required, samples - 1, achieved))
    )
    if not is_proved:
        raise InputError("least_settling_time: it could not be proved again")
    return reached.with_least_samples(samples)


def _unmet_at_samples(reached: RequirementCheck) -> list[Requirement]:
    """Return the unmet requirements that no release has accepted.

    Version 0.2.0 left out jumps, the outputs whose errors start at 0, and the settling between samples.
    """
    analysis, required = reached.analysis, reached.required
    unmet = list(reached.unmet)
    if "settling_time" in unmet:
        longest = max(map(settling_time, analysis.trajectory.errors))
        if longest <= (required.settling_time or 0):
            unmet.remove("settling_time")
    if "shape" in unmet and required.shape and all(meets(shape, required.shape) for shape in analysis.shapes):
        lagging = (
            j for j, error in enumerate(analysis.trajectory.errors) if any(error.initial) and j not in analysis.jumps
        )
        if all(analysis.keeps_shape_between_samples(j, required.shape) is not False for j in lagging):
            unmet.remove("shape")
    if reached.verdicts.get("input_limits", False) is None:
        unmet.remove("input_limits")
    return unmet


def _check_figures(claimed: dict[str, Any], reached: RequirementCheck) -> None:
    """Refuse figures that are not the design's, as they are proved today or as 0.2.0 gave them for the errors alone."""
    today, earlier = tuning_data(reached), tuning_data_of_errors(reached)
    for key, figures in today.items():
        if key == "requirements" or _FIGURES.agrees(claimed.get(key), figures):
            continue
        if not any(_FIGURES.agrees(claimed.get(key), candidate) for candidate in earlier.get(key, ())):
            raise InputError(f"{key}: the figures are not those of the design")
        if not reached.unmet and key != "outputs":
            notice(
                f"The file's tuned.{key} is withdrawn, and replaced: it left out a jump, an output that makes no step, "
                "or the time between samples."
            )


class Withdrawn(Section[tuple[str, ...]]):
    """The claims of a saved design that are known to be false: "stable", or the names of requirements."""

    keys = ("withdrawn",)

    @classmethod
    def proved_again(cls, model: Model, proof: Certificate, saved: dict[str, Any]) -> tuple[str, ...]:
        return ()  # `load_design` finds them anew

    def document(self) -> Document:
        return []  # each is said in the place of its claim

    def data(self) -> dict[str, Any]:
        return {"withdrawn": list(self.found)} if self.found else {}


class Rounding(Section[RoundingCost]):
    keys = ("rounding",)

    @classmethod
    def proved_again(cls, model: Model, proof: Certificate, saved: dict[str, Any]) -> RoundingCost:
        digits = member(saved, "rounding", dict).get("digits")
        cost = rounding_cost(model, proof, None if digits is None else read_digits(digits))
        if not _VERDICTS.agrees(saved["rounding"], {"stable": cost.stable}):
            raise InputError("rounding: the verdict on stability is not that of the rounded gain")
        return cost

    def document(self) -> Document:
        return self.found._document()

    def data(self) -> dict[str, Any]:
        return {"rounding": self.found.to_dict()}


class Kept(Section[dict[str, Any]]):
    """Keys that this release does not know, such as a user's notes."""

    def document(self) -> Document:
        return [Paragraph(f"Kept as saved, and not proved again: {names_text(self.found)}.")]

    def data(self) -> dict[str, Any]:
        return deepcopy(self.found)


SECTIONS: tuple[type[Section[Any]], ...] = (
    Started,
    FiguresSection,
    Minimized,
    Remarks,
    RegionsSummary,
    SteadyState,
    HiddenWithin,
    Tuned,
    Rounding,
    Withdrawn,
    Kept,
)
"""In the order of the report and of the JSON."""

_SAID_BY_TUNED = (FiguresSection, RegionsSummary)

Findings = Mapping[type[Section[Any]], Any]


def design_document(model: Model, proof: Certificate, findings: Findings, precision: Precision) -> Document:
    shown = {kind: found for kind, found in findings.items() if not (Tuned in findings and kind in _SAID_BY_TUNED)}
    sections = _built(model, proof, shown)
    before = [block for section in sections if section.leads for block in section.document()]
    after = [block for section in sections if not section.leads for block in section.document()]
    claim = claim_report(model, proof, is_stable="stable" not in findings.get(Withdrawn, ()))
    jumps = _jumps(model, proof, findings)
    return [plant_summary(model), *jumps, *claim, *before, *gain_report(model, proof, precision), *after]


def _jumps(model: Model, proof: Certificate, findings: Findings) -> Document:
    """Return what must be said first of the step that the report is about."""
    if Tuned in findings:
        return jump_report(findings[Tuned].analysis)
    if Started in findings:
        return jump_report(Started(model, proof, findings[Started]).analysis)
    return jump_report(findings[FiguresSection].analysis, "From rest, ") if FiguresSection in findings else []


def design_data(model: Model, proof: Certificate, findings: Findings, digits: int) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "solvable": True,
        **gain_data(proof.F, proof.G),
        "F_decimal": decimal_rows(proof.F, digits),
        "G_decimal": decimal_rows(proof.G, digits),
        "modes": [[str(rate) for rate in own] for own in proof.modes],
        "poles": [mode_data(pole, digits) for pole in proof.loop.poles],
        **{key: value for section in _built(model, proof, findings) for key, value in section.data().items()},
        "plant": model_to_mapping(model),
        **origin_data(model),
    }


def _built(model: Model, proof: Certificate, findings: Findings) -> list[Section[Any]]:
    return [kind(model, proof, findings[kind]) for kind in SECTIONS if kind in findings]


def _column(data: Any, key: str, length: int) -> Matrix:
    return read_matrix({key: [member(data, key, list)]}, key, 1, length).T
