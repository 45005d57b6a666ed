"""Guesses which subspace a rounded gain was meant to hide, and describes it exactly.

A gain with q visible modes hides V*_g. One with more leaves some stable zeros visible, or a part of R*. A part of R* is
made visible by adding to the plant, as further outputs, some of the gain's own rows h (A + BF)^k.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import comb

from flint import fmpq

from ..._algebra.linear.krylov import apply_polynomial
from ..._algebra.linear.matrix import Matrix, vstack
from ..._algebra.linear.rational import QQ, squared_norm
from ..._algebra.linear.subspace import Subspace
from ..._algebra.named_roots.root_rows import RootRows, left_eigenrows
from ..._algebra.numbers.roots import Root
from ..._geometry.quotient import Motions, Quotient
from ..._geometry.structure import Structure
from ..._verification.verdicts.judgement import krylov_rows
from ..selection import Link


@dataclass(frozen=True, eq=False)
class HidingGuess:
    """The subspace ker `rows`. Each (j, k) of `added` is a last output of `structure`: output j's k-th derivative."""

    structure: Structure
    rows: RootRows
    quotient: Quotient
    added: tuple[tuple[int, int], ...] = ()
    _known: dict[Link, Motions] = field(default_factory=dict)

    def motion(self, link: Link) -> Motions:
        """The Taylor coefficient, of order `link.depth`, of the motion that excites one output and its derivatives."""
        if link not in self._known:
            output, rate, depth = link
            first = self.structure.system.p - len(self.added)
            weights = {output: fmpq(int(depth == 0))}
            for i, (j, k) in enumerate(self.added):
                if j == output and k >= depth:
                    weights[first + i] = comb(k, depth) * rate ** (k - depth)
            parts, mix = self.quotient.motions(rate, list(weights)), list(weights.values())
            if depth:
                before = self.quotient.continued(rate, self.motion(link._replace(depth=depth - 1)))
                parts, mix = Motions.joined(parts, before), [*mix, fmpq(1)]
            column = QQ.matrix(len(mix), 1, mix)
            self._known[link] = Motions(parts.V @ column, parts.W @ column)
        return self._known[link]


def hidings(structure: Structure, F: Matrix, counts: Sequence[int]) -> Iterator[HidingGuess]:
    """Yield subspaces of codimension sum(counts), at least q, that F may have been meant to hide."""
    if sum(counts) == structure.visible_modes:
        yield HidingGuess(structure, structure.v_star_g_rows, structure.quotient)
        return
    loop = structure.system.with_feedback(F)
    labels = [(j, k) for j, count in enumerate(counts) for k in range(count)]
    seen = vstack(*(krylov_rows(loop.C.row(j), loop.A, count) for j, count in enumerate(counts)))
    added: tuple[tuple[int, int], ...] = ()
    while structure.right_invertible and structure.v_star.codimension <= len(labels):
        rows = _visible_rows(structure, seen)
        if rows is not None:
            hidden = Subspace.kernel_of(rows.closure()).well_conditioned()
            yield HidingGuess(structure, rows, Quotient(structure.system, hidden, structure.steering_inputs), added)
        on_r_star = seen @ structure.r_star.basis
        if on_r_star.is_zero():
            return
        best = max(range(seen.nrows), key=lambda i: squared_norm(on_r_star.row(i)) / squared_norm(seen.row(i)))
        system, added = structure.system, (*added, labels[best])
        C, D = vstack(system.C, seen.row(best)), vstack(system.D, QQ.zeros(1, system.m))
        structure = Structure(replace(system, C=C, D=D))


def _visible_rows(structure: Structure, seen: Matrix) -> RootRows | None:
    """Return as many rows as `seen` has, whose kernel is V* without the zeros that `seen` most nearly observes."""
    Z, zeros, wanted = structure.zero_map, structure.zeros, seen.nrows - structure.v_star.codimension
    if wanted > Z.nrows:
        return None
    visible = _visible_zeros(structure, seen, wanted) if wanted else Counter()
    rational, blocks = [QQ.zeros(0, Z.nrows)], []
    for first in (mode for mode in zeros.modes if mode.root.index == 0):
        roots = tuple(root for root in first.root.siblings() if visible[root])
        if len(roots) == first.root.degree:
            factor = first.root.polynomial ** visible[first.root]
            rational.append(apply_polynomial(QQ.identity(Z.nrows), factor.coeffs(), Z).left_kernel())
        elif roots:
            blocks.append(left_eigenrows(Z, zeros.polynomial, roots, first.multiplicity))
    on_zeros = RootRows(vstack(*rational), tuple(blocks)) @ structure.zero_coordinates
    rows = RootRows(vstack(structure.v_star.equations, on_zeros.rational), on_zeros.blocks)
    return rows if rows.nrows == seen.nrows and all(visible[root.conjugate] for root in rows.roots) else None


def _visible_zeros(structure: Structure, seen: Matrix, wanted: int) -> Counter[Root]:
    """Return the zeros nearest to the eigenvalues of Z on the `wanted` directions of V*/R* that `seen` sees best."""
    import numpy as np

    from ..._algebra.floats import proposing, to_floats

    basis, roots = structure.v_star.basis, [mode.root for mode in structure.zeros.modes]
    lifted = basis @ (structure.zero_coordinates @ basis).divide(QQ.identity(structure.zero_map.nrows))
    with proposing():
        scaled = to_floats(seen @ lifted) / np.linalg.norm(to_floats(seen), axis=1, keepdims=True)
        best = np.linalg.svd(scaled)[2][:wanted]
        points = np.array([complex(*map(float, root.rounded(17))) for root in roots])
        eigenvalues = np.linalg.eigvals(best @ to_floats(structure.zero_map) @ best.T)
        return Counter(roots[int(np.argmin(np.abs(points - value)))] for value in eigenvalues)
    return Counter()
