"""Faults that the response from a given start has under every controller that tracks."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from flint import arb_mat, fmpq

from ..._algebra.linear.matrix import Matrix
from ..._algebra.numbers.balls import refine
from ..._algebra.numbers.roots import Root
from ..._algebra.numbers.stability_region import Side
from ..._geometry.structure import Structure
from ..._geometry.system import System
from .cones import Goal

_SIGN_DIGITS = 3
"""Any number of significant digits shows the sign of a root."""


@dataclass(frozen=True)
class Forced:
    """One of `outputs` must undershoot because of `zero`, or it "leaves", "recedes" from or "crosses" its target."""

    outputs: tuple[int, ...]
    fault: Literal["undershoots", "leaves", "recedes", "crosses"]
    zero: Root | None = None


def forced_fault(structure: Structure, x0: Matrix, r: Matrix, goal: Goal, with_jumps: bool = False) -> Forced | None:
    """Return a proof that a plant that can track cannot give this response the shape, if one of these two applies.

    A zero z with the output direction η gives Σ η y(t) z^−t = 0 from rest, or the like integral. If z is real and
    beyond DC, and the terms of η r have one sign, some output must take the sign opposite to its reference; without
    feedthrough it starts at 0, so it undershoots. So does one with feedthrough, if the shape is `with_jumps`. And
    until the input reaches an output, the output moves as the initial state dictates.
    """
    system = structure.system
    for j in range(system.p):
        if fault := _early_fault(errors_before_input(system, j, x0, r[j, 0]), system.discrete, goal):
            return Forced((j,), fault)
    if goal == "monotonic" and x0.is_zero() and structure.zeros.unstable_factors:
        starting_at_zero = [j for j in range(system.p) if with_jumps or system.D.row(j).is_zero()]
        groups = [[j] for j in starting_at_zero if r[j, 0]]
        if len(starting_at_zero) > 1:
            groups.append(starting_at_zero)
        for outputs in groups:
            if forced := _forced_undershoot(structure, outputs, r):
                return forced
    return None


def _forced_undershoot(structure: Structure, outputs: list[int], r: Matrix) -> Forced | None:
    """Return the undershoot that a real zero of these outputs forces on one of them, in a step from rest."""
    for mode in structure.of_outputs(outputs).zeros.unstable:
        is_beyond_dc = mode.root.is_real and mode.side is Side.OUTSIDE and mode.root.rounded(_SIGN_DIGITS)[0] > 0
        if is_beyond_dc:
            direction = _direction(structure, outputs, mode.root)
            if len({sign * r[j, 0] > 0 for j, sign in direction.items() if r[j, 0]}) == 1:
                return Forced(tuple(direction), "undershoots", mode.root)
    return None


def _direction(structure: Structure, outputs: list[int], zero: Root) -> dict[int, int]:
    """Return a least set of outputs that has this real zero, each with its sign in the one direction that is left."""
    for j in outputs[::-1]:
        fewer = [i for i in outputs if i != j]
        if fewer and not structure.of_outputs(fewer).zeros.polynomial % zero.polynomial:
            outputs = fewer
    system = structure.system.with_outputs(outputs)
    constant, slope = system.pencil(0), system.pencil(1) - system.pencil(0)

    def signs() -> list[int] | None:
        *rows, last = (constant.enclosed() + slope.enclosed() * zero.ball().real).tolist()
        others = arb_mat(rows)
        weights = (others * others.transpose()).solve(others * arb_mat([last]).transpose(), nonstop=True)
        of_outputs = weights.entries()[system.n :]
        if any(not (weight > 0 or weight < 0) for weight in of_outputs):
            return None
        return [*(-1 if weight > 0 else 1 for weight in of_outputs), 1]

    if len(outputs) == 1:
        return {outputs[0]: 1}
    return dict(zip(outputs, refine(signs, "find the direction of a zero"), strict=True))


def errors_before_input(system: System, output: int, x0: Matrix, reference: fmpq) -> list[fmpq]:
    """Return the derivatives at 0, or the samples, of the error that no input can change."""
    errors: list[fmpq] = []
    row, on_input = system.C.row(output), system.D.row(output)
    while on_input.is_zero() and len(errors) < system.n:
        is_derivative = bool(errors) and not system.discrete
        errors.append((row @ x0)[0, 0] - (0 if is_derivative else reference))
        row, on_input = row @ system.A, row @ system.B
    return errors


def _early_fault(errors: list[fmpq], discrete: bool, goal: Goal) -> Literal["leaves", "recedes", "crosses"] | None:
    if not any(errors):
        return None
    first, *later = errors
    if not first:
        return "leaves"
    if discrete and any(first * error < 0 for error in later):
        return "crosses"
    if discrete:
        steps = [after - before for before, after in pairwise(errors)]
    else:  # the first derivative that is not zero says which way the error sets off
        steps = [derivative for derivative in later if derivative][:1]
    return "recedes" if goal == "monotonic" and any(first * step > 0 for step in steps) else None
