"""What a signal does in the long run: which mode dominates, and from when."""

from __future__ import annotations

from dataclasses import dataclass

from flint import arb, ctx, fmpq, fmpq_poly

from .._algebra.numbers.balls import precisions
from .._algebra.numbers.roots import Root, roots_of
from .._algebra.numbers.stability_region import Region, Side
from .._errors import Undecided
from .constants import strict_sign
from .enclosure import ModalTerm, first_regular_time, terms_of
from .signal import Signal

_MOST_BITS = 2**14
_MOST_DOUBLINGS = 2**13
_CLEAR_BITS = 32
"""A coefficient, or a gap between two rates, is clearly not zero once it has so many correct bits."""


@dataclass(frozen=True)
class Tail:
    """`mode` is real, and positive in discrete time. No mode outgrows it, and `ties` keep up with it.

    `sign` is that of its leading coefficient. The terms are known well enough at `bits` to show all this.
    """

    signal: Signal
    mode: Root
    sign: int
    ties: frozenset[Root]
    bits: int

    def horizon(self) -> fmpq | None:
        """Return a power of 2 from which on the signal has `sign` strictly, if one is found."""
        with ctx.workprec(self.bits):
            terms = terms_of(self.signal)
            top = next(term for term in terms if term.mode == self.mode)
            degree = self.signal.modes[self.mode] - 1
            rivals = [
                (c.abs_upper(), k - degree, self._gap(top, term))
                for term in terms
                for k, c in enumerate(term.amplitude.coeffs())
                if not (term.rate.imag.is_zero() and c.real * self.sign > 0)
            ]
            lead = top.amplitude[degree].abs_lower()
            if not sum((size for size, power, gap in rivals if not power and gap.is_zero()), arb(0)) < lead:
                return None
            time = time_scale(self.signal)
            for _ in range(_MOST_DOUBLINGS):
                t = arb(time)
                # t^power e^(−gap t) falls once gap · t ≥ power.
                falling = time >= first_regular_time(self.signal) and all(gap * t >= power for _, power, gap in rivals)
                if falling and sum((size * t**power * (-gap * t).exp() for size, power, gap in rivals), arb(0)) < lead:
                    return time
                time *= 2
        return None

    def _gap(self, top: ModalTerm, term: ModalTerm) -> arb:
        return arb(0) if term is top or term.mode in self.ties else (top.rate.real - term.rate.real).lower()


def time_scale(signal: Signal) -> fmpq:
    """Return a power of 2 within which even the fastest mode changes little, or one sample."""
    if signal.discrete:
        return fmpq(1)
    with ctx.workprec(64):
        speed = max((mode.ball().abs_upper() for mode in signal.modes), default=arb(0))
    mantissa, exponent = speed.man_exp()
    return fmpq(2) ** -int(exponent + mantissa.bit_length())


def tail_of(signal: Signal) -> Tail | None:
    """Return the dominant mode, or None if the signal is proved to take both signs for ever. May raise Undecided.

    A signal that keeps its sign has a real mode among its dominant ones (Pringsheim, Landau). The signal needs a mode
    other than the discrete 0.
    """
    for bits in precisions(limit=_MOST_BITS):
        with ctx.workprec(bits):
            terms = terms_of(signal)
            leading = [term.amplitude[signal.modes[term.mode] - 1] for term in terms]
            if not all(c.is_finite() and c.rel_accuracy_bits() > _CLEAR_BITS for c in leading):
                continue
            steady = [term for term in terms if term.rate.imag.is_zero()]
            if not steady or any(all(term.rate.real > other.rate.real for other in steady) for term in terms):
                return None
            top = max(steady, key=lambda term: term.rate.real.mid())
            gaps = {term.mode: top.rate.real - term.rate.real for term in terms if term is not top}
            close = frozenset(
                mode for mode, gap in gaps.items() if not (gap > 0 and gap.rel_accuracy_bits() > _CLEAR_BITS)
            )
            if all(_keeps_up(mode, top.mode, signal.discrete) for mode in close):
                if any(signal.modes[mode] > signal.modes[top.mode] for mode in close):
                    return None
                return Tail(signal, top.mode, strict_sign(leading[terms.index(top)].real) or 0, close, bits)
    raise Undecided("Could not tell which mode dominates a signal.")


def _keeps_up(mode: Root, real: Root, discrete: bool) -> bool:
    """Whether the two modes are proved to have the same real part, or modulus."""
    rate = real.rational
    if rate is None:
        return False
    moved = mode.polynomial(fmpq_poly([0, rate] if discrete else [rate, 1]))
    image = mode.ball() / rate if discrete else mode.ball() - rate
    region = Region.DISC if discrete else Region.HALF_PLANE
    return any(root.is_only_root_in(image) and region.side(root) is Side.BOUNDARY for root in roots_of(moved))
