"""A filter with one pole at z = 1, as an integrator beside a stable filter."""

from __future__ import annotations

from dataclasses import replace
from decimal import Context as Precision
from decimal import Decimal, localcontext
from itertools import accumulate, zip_longest

from filtgen.design.family import Context, DesignError
from filtgen.design.precise import DIGITS, decimal, mp
from filtgen.design.stability import MARGIN
from filtgen.design.stages import Design, Integrator
from filtgen.design.sums import add, expanded
from filtgen.design.transfer import Transfer, is_at_one, shared_roots, unrounded

# A term this small beside those that it is the difference of is the error of their roots.
_CANCELLED = Decimal("1e-30")
# Coefficients printed from floats, or with six digits, move an integrator's pole about this far.
_MISPRINTED = 2e-6
_LEAST_DC_GAIN = 100


def with_exact_integrator(transfer: Transfer, context: Context, key: str) -> Transfer:
    """Given coefficients, with the pole that only their last digits keep from z = 1 put exactly there."""
    near = [pole for pole in transfer.poles if abs(pole - 1) < _MISPRINTED]
    if len(near) != 1 or transfer.integrates:
        return transfer
    distance = 1 - mp.re(near[0])
    if distance > MARGIN and abs(transfer.at(mp.one)) < _LEAST_DC_GAIN:
        return transfer  # a slow low-pass
    if abs(distance) > MARGIN:
        where = f"1 {'-' if distance > 0 else '+'} {float(abs(distance)):.2g}"
        context.warn(f"the pole at {where} is taken for an integrator, and put at exactly 1", key)
    return replace(transfer, poles=tuple(mp.one if pole is near[0] else pole for pole in transfer.poles))


def with_integrator_cancelled(transfer: Transfer) -> Transfer:
    """Without the poles at z = 1 that zeros there cancel, as a DC blocker's does."""
    _, zeros, integrators = shared_roots(transfer.zeros, filter(is_at_one, transfer.poles))
    stable = (pole for pole in transfer.poles if not is_at_one(pole))
    return replace(transfer, zeros=zeros, poles=(*stable, *integrators))


def joined(integrator: Integrator) -> Design:
    """The whole filter, with its zeros."""
    parts = [Transfer(poles=(mp.one,), gain=mp.mpf(integrator.gain))]
    if integrator.rest and integrator.rest.gain:
        parts.append(unrounded(integrator.rest))
    return replace(add(parts).rounded(), integrator=integrator)


def split_integrator(transfer: Transfer) -> Integrator:
    """H = gain / (1 - 1/z) + rest, for a filter with exactly one pole at z = 1 and no zero there."""
    if transfer.delay_lines:
        raise DesignError(
            "an integrator and a comb cannot be in one filter; give the comb its own spec, and run it first"
        )
    stable = tuple(pole for pole in transfer.poles if not is_at_one(pole))
    gain = mp.re(replace(transfer, poles=stable).at(mp.one))
    if not gain:
        raise DesignError("the integrator is cancelled by an FIR stage's null at DC; give them as one filter")
    # H - gain / (1 - 1/z) has a zero at z = 1 too, which a running sum of its numerator divides out.
    numerator, share = expanded(transfer), expanded(Transfer(stable, gain=gain))
    with localcontext(Precision(prec=2 * DIGITS)):
        difference = [
            coefficient - other for coefficient, other in zip_longest(numerator, share, fillvalue=Decimal(0))
        ]
        floor = _CANCELLED * min(max(map(abs, numerator)), abs(decimal(gain)))
        taps = [tap if abs(tap) > floor else Decimal(0) for tap in accumulate(difference[:-1])]
    if not any(taps):
        return Integrator(float(gain), None)
    return Integrator(float(gain), add([Transfer(poles=stable, fir=(tuple(taps),))]).rounded())
