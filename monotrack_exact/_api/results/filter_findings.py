"""What `prefilter` has proved of its controller: how that is reported and saved, and how it is proved again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from flint import fmpq

from ..._algebra.numbers.decimals import decimal_text, round_significant
from ..._errors import InputError, located
from ..._formats.designs.exact_json import member
from ..._formats.values.entries import read_number
from ..._present.document import Document, Paragraph
from ..._present.reports.prefilter import (
    filter_promises,
    filter_report,
    other_references_sentence,
    sensitivity_report,
    step_data,
    varied_as_saved_text,
    varied_scope_text,
)
from ..._present.reports.requirements import requirements_data, typed_text
from ..._present.reports.worst_step import worst_step_report
from ..._synthesis.controller.design import ControllerDesign
from ..._verification.requirements.check import Requirements
from ..._verification.requirements.filter_check import FilterCheck
from ..._verification.requirements.speed_limit import SpeedLimit, is_proved
from ..arguments.common import whole_number
from ..arguments.ranges import read_range
from ..arguments.requirements import read_requirements

if TYPE_CHECKING:
    from ..._verification.worst_case.worst_step import StepStudy

KEY = "prefilter"
_TIME_DIGITS = 15
"""Enough to tell the samples of any period apart."""
_CONTINUOUS_DIGITS = 6


@dataclass(frozen=True)
class BoxClaim:
    """No output passes its reference by more than `overshoot` percent over these `ranges`, and no input is clamped.

    The `study` is the proof. It takes too long to repeat whenever a file is opened, so a reopened claim has none.
    """

    ranges: tuple[tuple[str, fmpq, fmpq], ...]
    overshoot: fmpq
    study: StepStudy | None = None

    @staticmethod
    def of(study: StepStudy, overshoot: fmpq) -> BoxClaim:
        ranges = tuple((name, low, high) for name, (low, high) in zip(study.uncertain.names, study.box, strict=True))
        return BoxClaim(ranges, overshoot, study)

    def data(self) -> dict[str, Any]:
        ranges = {name: [typed_text(low), typed_text(high)] for name, low, high in self.ranges}
        return {"ranges": ranges, "overshoot_percent": typed_text(self.overshoot)}


@dataclass(frozen=True, eq=False)
class PrefilterFindings:
    """Every requirement of the `check` is proved, and so is the `limit` of speed, which only a discrete plant has.

    If the input limits `are_limits_chosen`, the user gave none, and nothing is clamped.
    """

    check: FilterCheck
    limit: SpeedLimit | None
    are_limits_chosen: bool
    varied: BoxClaim | None = None

    def __reduce__(self) -> tuple[type[PrefilterFindings], tuple[Any, ...]]:
        check = self.check  # without the enclosures that it has kept
        fresh = FilterCheck(check.model, check.feedback, check.reference_filter, check.required)
        return PrefilterFindings, (fresh, self.limit, self.are_limits_chosen, self.varied)

    @property
    def settling_time(self) -> fmpq | None:
        time, model = self.check.settling_time, self.check.model
        if time is None:
            return None
        return (
            time * (model.period or 1) if model.system.discrete else round_significant(time, _CONTINUOUS_DIGITS, "up")
        )

    @property
    def least_settling_time(self) -> fmpq | None:
        return None if self.limit is None else self.limit.samples * (self.check.model.period or fmpq(1))

    def data(self) -> dict[str, Any]:
        certificate = None
        if self.limit:
            weights = [[index, sample, typed_text(weight)] for index, sample, weight in self.limit.weights]
            certificate = {"samples": self.limit.samples, "weights": weights}
        own = {
            "requirements": requirements_data(self.check.model, self.check.required),
            "input_limits_chosen": self.are_limits_chosen,
            **step_data(self.check),
            "varied": self.varied and self.varied.data(),
            "certificate": certificate,
        }
        times = {"settling_time": self.settling_time, "least_settling_time": self.least_settling_time}
        return {key: None if time is None else decimal_text(time, _TIME_DIGITS) for key, time in times.items()} | {
            KEY: own
        }

    def report(self) -> Document:
        document = filter_report(self.check, self.limit, self.are_limits_chosen)
        if self.varied is None:
            document += sensitivity_report(self.check)
        elif self.varied.study is None:
            document.append(Paragraph(varied_as_saved_text(self.varied.ranges, self.varied.overshoot)))
        else:
            document += [*worst_step_report(self.varied.study), Paragraph(varied_scope_text(self.check))]
        return [*document, Paragraph(other_references_sentence(self.check))]

    def promises(self) -> list[str]:
        return filter_promises(self.check)


def reopened_findings(data: Mapping[str, Any], design: ControllerDesign) -> PrefilterFindings | None:
    """Return what a saved controller claims of its filter, proved again, or None if it claims nothing."""
    if KEY not in data:
        return None
    with located(KEY):
        saved, model = member(data, KEY, dict), design.model
        stated = member(saved, "requirements", dict)
        required = read_requirements(model, *(stated.get(field.name) for field in fields(Requirements)))
        are_limits_chosen = member(saved, "input_limits_chosen", bool)
        _require_same_step(required, design, are_limits_chosen)
        assert design.reference_filter is not None
        check = FilterCheck(model, design.feedback, design.reference_filter, required)
        if check.unproved:
            raise InputError(f"the filtered step does not meet its {check.unproved}")
        limit = _read_limit(member(saved, "certificate", dict)) if model.system.discrete else None
        if limit and not is_proved(limit, model.system, required):
            raise InputError("certificate: it does not prove the least settling time")
        varied = None if saved.get("varied") is None else _read_varied(member(saved, "varied", dict))
    return PrefilterFindings(check, limit, are_limits_chosen, varied)


def _require_same_step(required: Requirements, design: ControllerDesign, are_limits_chosen: bool) -> None:
    """Refuse requirements that `prefilter` never writes, or that are not about the controller's own step and clamps."""
    if design.reference_filter is None or design.step is None:
        raise InputError("the controller has no filter, or no step")
    is_step_from_rest = required.x0.is_zero() and not required.reference.is_zero()
    if not is_step_from_rest or (required.x0, required.reference) != (design.step.x0, design.step.reference):
        raise InputError("requirements: the step is not the controller's own, from rest")
    if required.shape is None or required.input_limits is None or required.disk_margin is not None:
        raise InputError("requirements: expected a shape and input limits, and no disk margin")
    if design.feedback.limits != (None if are_limits_chosen else required.input_limits):
        raise InputError("requirements: the input limits are not those at which the controller clamps")


def _read_limit(saved: dict[str, Any]) -> SpeedLimit:
    with located("certificate"):
        weights = []
        for entry in member(saved, "weights", list):
            if not isinstance(entry, list) or len(entry) != len(("inequality", "sample", "weight")):
                raise InputError("each weight is a list of an inequality, a sample and a number")
            weights.append((_count(entry[0]), _count(entry[1]), read_number(entry[2])))
        return SpeedLimit(_count(saved.get("samples")), tuple(weights))


def _count(value: Any) -> int:
    if (number := whole_number(value)) is None:
        raise InputError("expected a whole number")
    return number


def _read_varied(saved: dict[str, Any]) -> BoxClaim:
    with located("varied"):
        ranges = tuple((name, *read_range(ends)) for name, ends in member(saved, "ranges", dict).items())
        return BoxClaim(ranges, read_number(member(saved, "overshoot_percent", str)))
