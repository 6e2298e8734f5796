"""A transfer function while it is being designed, before it is rounded to doubles."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Context, Decimal, localcontext

from filtgen.design.delay_lines import DelayLine, Terms
from filtgen.design.precise import DIGITS, TINY, Complex, Real, decimal, mp, precise, rounded_roots, to_db
from filtgen.design.stages import Average, CurveLimit, Design, Taps
from filtgen.spec.settings import MaskBand

Fir = tuple[Decimal, ...] | Average


@dataclass(frozen=True)
class Limit:
    """One side of a mask between two fractions of the sample rate, and the room the design leaves to it."""

    low: Real
    high: Real
    level_db: Real
    is_upper: bool
    room_db: Real


@dataclass(frozen=True)
class Transfer:
    """gain x z^-delay x prod(1 - zero/z) / prod(1 - pole/z) x the FIR stages x the delay lines."""

    zeros: tuple[Complex, ...] = ()
    poles: tuple[Complex, ...] = ()
    gain: Real = mp.one
    delay: int = 0
    fir: tuple[Fir, ...] = ()
    limits: tuple[Limit, ...] = ()
    summary: tuple[str, ...] = ()
    curves: tuple[CurveLimit, ...] = ()
    delay_lines: tuple[DelayLine, ...] = ()

    @property
    def integrates(self) -> bool:
        """Whether it has a pole at z = 1, so that its gain has no bound."""
        return any(map(is_at_one, self.poles))

    @property
    def title(self) -> str:
        """The summary as a part of another filter's."""
        return f"({'; then '.join(self.summary)})"

    def at(self, z: Complex) -> Complex:
        """The value at a point, which is exactly 0 at a null."""
        value = self.gain / z**self.delay * z ** (len(self.poles) - len(self.zeros))
        for zero in self.zeros:
            distance = z - zero
            value *= distance if abs(distance) > TINY else 0
        for stage in self.fir:
            value *= _fir_at(stage, 1 / z)
        for line in self.delay_lines:
            value *= _terms_at(line.b, z) / _terms_at(line.a, z)
        return value / mp.fprod(z - pole for pole in self.poles)

    def scaled(self, factor: Real) -> Transfer:
        """The filter times a constant, with its mask moved along."""
        limits = tuple(replace(limit, level_db=limit.level_db + to_db(factor)) for limit in self.limits)
        return replace(self, gain=self.gain * factor, limits=limits)

    def described(self, *summary: str) -> Transfer:
        """The same filter under another summary."""
        return replace(self, summary=summary)

    def cancelled(self) -> Transfer:
        """Without the poles and zeros that coincide."""
        _, zeros, poles = shared_roots(self.zeros, self.poles)
        return replace(self, zeros=zeros, poles=poles)

    def rounded(self) -> Design:
        """The design in doubles."""
        fir = [stage if isinstance(stage, Average) else Taps(tuple(map(float, stage))) for stage in self.fir]
        if self.delay:
            fir.append(Taps((0.0,) * self.delay + (1.0,)))
        bands: dict[tuple[float, float], MaskBand] = {}
        for limit in self.limits:
            edges, level = (float(limit.low), float(limit.high)), float(mp.nint(limit.level_db * 10**9)) / 1e9
            band = bands.get(edges, MaskBand(*edges))
            if limit.is_upper:
                bands[edges] = replace(band, max_db=level if band.max_db is None else min(level, band.max_db))
            else:
                bands[edges] = replace(band, min_db=level if band.min_db is None else max(level, band.min_db))
        return Design(
            zeros=rounded_roots(self.zeros),
            poles=rounded_roots(self.poles),
            gain=float(self.gain),
            fir=tuple(fir),
            mask=tuple(bands[edges] for edges in sorted(bands)),
            summary=self.summary,
            curves=self.curves,
            delay_lines=self.delay_lines,
        )


def is_at_one(root: Complex) -> bool:
    return bool(abs(root - 1) <= TINY)


def unrounded(design: Design) -> Transfer:
    """A design's doubles as precise numbers."""
    fir = tuple(
        stage if isinstance(stage, Average) else tuple(map(Decimal, stage.taps)) for stage in design.fir
    )
    zeros, poles = (tuple(map(mp.mpc, roots)) for roots in (design.zeros, design.poles))
    return Transfer(zeros, poles, mp.mpf(design.gain), fir=fir, delay_lines=design.delay_lines)


def _fir_at(stage: Fir, w: Complex) -> Complex:
    if isinstance(stage, Average):
        w = -w if stage.alternating else w
        value, scale = 1 if abs(w - 1) < TINY else (1 - w**stage.length) / (1 - w) / stage.length, 1
    else:
        x, y, p, q = decimal(mp.re(w)), decimal(mp.im(w)), Decimal(0), Decimal(0)
        with localcontext(Context(prec=DIGITS)):
            for tap in reversed(stage):
                p, q = p * x - q * y + tap, p * y + q * x
            # Taps printed from doubles leave this much at a null.
            value, scale = mp.mpc(precise(p), precise(q)), precise(sum(map(abs, stage))) * 2**-52 / TINY
    return value if abs(value) > TINY * scale else 0


def _terms_at(terms: Terms, z: Complex) -> Complex:
    value = mp.fsum(coefficient / z**delay for delay, coefficient in terms)
    return value if abs(value) > TINY else 0


def product(parts: Iterable[Transfer]) -> Transfer:
    """The parts in cascade. It keeps every part's limits, which need not hold for the whole."""
    whole = Transfer()
    for part in parts:
        whole = Transfer(
            whole.zeros + part.zeros,
            whole.poles + part.poles,
            whole.gain * part.gain,
            whole.delay + part.delay,
            whole.fir + part.fir,
            whole.limits + part.limits,
            whole.summary + part.summary,
            curves=whole.curves + part.curves,
            delay_lines=whole.delay_lines + part.delay_lines,
        )
    return whole


def from_factors(
    top: Iterable[tuple[Complex, Complex]], bottom: Iterable[tuple[Complex, Complex]], gain: Real = mp.one
) -> Transfer:
    """gain x prod(c0 + c1/z) over `top`, divided by the same over `bottom`, where no c0 may be 0."""
    zeros, poles, delay = [], [], 0
    for c0, c1 in top:
        if abs(c0) <= TINY * abs(c1):
            gain, delay = gain * c1, delay + 1
        else:
            gain *= c0
            zeros += [-c1 / c0] if abs(c1) > TINY * abs(c0) else []
    for c0, c1 in bottom:
        gain /= c0
        poles += [-c1 / c0] if abs(c1) > TINY * abs(c0) else []
    return Transfer(tuple(zeros), tuple(poles), mp.re(gain), delay)


def bilinear(zeros: list[Complex], poles: list[Complex], gain: Real = mp.one, scale: Real = 1) -> Transfer:
    """gain x prod(s - zero) / prod(s - pole) at s = scale (1 - 1/z)/(1 + 1/z), with no excess of zeros."""
    top, bottom = ([(scale - root, -scale - root) for root in roots] for roots in (zeros, poles))
    return from_factors(top + [(mp.one, mp.one)] * (len(poles) - len(zeros)), bottom, gain)


def shared_roots(left: Iterable[Complex], right: Iterable[Complex]) -> tuple[tuple[Complex, ...], ...]:
    """The roots in both, those only on the left, and those only on the right."""
    shared, only_left = [], []
    rest = [(complex(root), root) for root in right]
    for root in left:
        rough = complex(root)
        for index, (near, other) in enumerate(rest):
            if abs(near - rough) <= 1e-9 * abs(rough) and abs(other - root) <= TINY * abs(root):
                shared.append(rest.pop(index)[1])
                break
        else:
            only_left.append(root)
    return tuple(shared), tuple(only_left), tuple(root for _, root in rest)
