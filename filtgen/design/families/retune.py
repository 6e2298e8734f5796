"""Moving a digital low-pass to another cutoff by an all-pass substitution (Constantinides, 1970)."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

from pydantic import Field

from filtgen.design.families.cascade import in_cascade
from filtgen.design.family import BAND_NAMES, Context, DesignError, Family, LowOrHigh
from filtgen.design.polynomials import exact_roots, trimmed
from filtgen.design.precise import Real, mp, on_circle, precise
from filtgen.design.sparse import with_roots
from filtgen.design.stages import Average
from filtgen.design.sums import alternated, numerator_order
from filtgen.design.transfer import Fir, Limit, Transfer, from_factors, product
from filtgen.spec.fields import Frequency
from filtgen.spec.limits import MAX_ORDER
from filtgen.spec.toplevel import Filters


class Retune(Family):
    """A low-pass of the same shape at another cutoff, or the high-pass of that shape."""

    of: Filters = Field(description="The low-pass to start from")
    old: Frequency = Field(alias="from", description="The cutoff of that low-pass")
    new: Frequency = Field(alias="to", description="The new cutoff")
    band: LowOrHigh = Field("lowpass", description="The band of the result")

    def design(self, context: Context) -> Transfer:
        inner = with_roots(in_cascade(context.members), "retune")
        if inner.integrates:
            raise DesignError("retune needs a low-pass under of, and this filter has an integrator", "of")
        if abs(inner.at(mp.one)) <= abs(inner.at(-mp.one)) * (1 + 1e-9):
            raise DesignError(
                "retune needs a low-pass under of; this filter's gain does not fall from DC", "of"
            )
        # 1/z becomes sign (1/z + a)/(1 + a/z).
        sign, wave = (1, mp.sinpi) if self.band == "lowpass" else (-1, mp.cospi)
        difference, total = wave(precise(self.old - self.new)), wave(precise(self.old + self.new))
        a = -(difference / total if sign > 0 else total / difference)
        if a:
            if (order := numerator_order(inner)) > MAX_ORDER:
                message = f"retune gives each tap a pole: order {order} is above the limit of {MAX_ORDER}"
                raise DesignError(message, "of")
            transfer = _substituted(product([replace(inner, fir=()), *map(_factored, inner.fir)]), sign, a)
        else:
            stages = inner.fir if sign > 0 else tuple(map(_mirrored, inner.fir))
            transfer = replace(_substituted(inner, sign, a), fir=stages)
        summary = (
            f"{inner.title} retuned from {context.hz(self.old)} to a {BAND_NAMES[self.band]} "
            f"at {context.hz(self.new)}"
        )
        return replace(
            transfer, limits=tuple(_moved(limit, sign, a) for limit in inner.limits), summary=(summary,)
        )


def _substituted(inner: Transfer, sign: int, a: Real) -> Transfer:
    top, bottom = (
        [(1 - sign * root * a, a - sign * root) for root in roots] for roots in (inner.zeros, inner.poles)
    )
    top += [(sign * a, mp.mpf(sign))] * inner.delay
    excess = len(bottom) - len(top)
    return from_factors(top + [(mp.one, a)] * excess, bottom + [(mp.one, a)] * -excess, inner.gain)


def _factored(stage: Fir) -> Transfer:
    if isinstance(stage, Average):
        return Transfer(tuple(map(on_circle, stage.nulls)), gain=mp.one / stage.length)
    delay, taps = trimmed([Fraction(tap) for tap in stage])
    return Transfer(tuple(exact_roots(taps)), gain=precise(taps[0]), delay=delay)


def _mirrored(stage: Fir) -> Fir:
    if isinstance(stage, Average):
        return Average(stage.length, not stage.alternating)
    return tuple(alternated(stage))


def _moved(limit: Limit, sign: int, a: Real) -> Limit:
    points = (sign * on_circle(edge) for edge in (limit.low, limit.high))
    low, high = sorted(abs(mp.arg((z - a) / (1 - a * z))) / (2 * mp.pi) for z in points)
    return replace(limit, low=low, high=high)
