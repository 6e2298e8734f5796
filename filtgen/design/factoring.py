"""From a ratio of given polynomials in 1/z to poles and zeros."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from filtgen.design.family import DesignError
from filtgen.design.polynomials import Polynomial, common_factor, divide, exact_roots, trimmed
from filtgen.design.precise import Complex, Real, decimal, mp, on_circle, precise
from filtgen.design.stability import is_stable
from filtgen.design.transfer import Transfer
from filtgen.spec.limits import MAX_ORDER


def fir(taps: Sequence[Decimal]) -> Transfer:
    """Taps as one stage, unless they are only a gain and a delay."""
    used = [index for index, tap in enumerate(taps) if tap]
    if len(used) == 1:
        return Transfer(gain=precise(taps[used[0]]), delay=used[0])
    return Transfer(fir=(tuple(taps[: used[-1] + 1]),))


def ratio(b: Polynomial, a: Polynomial) -> Transfer:
    """b/a, where b is not all zeros and a[0] is not zero. Exactly common factors cancel."""
    delay, top = trimmed(b)
    bottom = trimmed(a)[1]
    if len(bottom) > 1:
        shared = common_factor(top, bottom)
        top, bottom = divide(top, shared)[0], divide(bottom, shared)[0]
    top = [coefficient / bottom[0] for coefficient in top]
    poles = tuple(exact_roots(bottom))
    taps = [Decimal(0)] * delay + [decimal(coefficient) for coefficient in top]
    # Unstable poles are refused later, unless the zeros of another section cancel them.
    stable = is_stable(poles)
    if not poles or (stays_as_taps(taps[delay:], poles) if stable else len(top) > 3):
        return replace(fir(taps), poles=poles)
    ends, top = _zeros_at_ends(top, poles) if stable else ([], top)
    return Transfer((*ends, *exact_roots(top)), poles, precise(top[0]), delay)


def _probes(poles: Sequence[Complex]) -> list[Complex]:
    """Points of the unit circle, among them those where the poles amplify most."""
    spread = [on_circle(Fraction(k, 14)) for k in range(8)]
    nearest = sorted((pole for pole in poles if mp.im(pole) > 0), key=lambda pole: -abs(pole))
    return spread + [pole / abs(pole) for pole in nearest[:8]]


def _peak(transfer: Transfer) -> Real:
    return max(abs(transfer.at(z)) for z in _probes(transfer.poles))


def stays_as_taps(taps: Sequence[Decimal], poles: tuple[Complex, ...]) -> bool:
    """Whether a numerator is long enough to be an FIR stage, and the poles do not magnify its rounding."""
    if len(taps) - 1 <= max(2 * len(poles), len(poles) + 8) and len(taps) - 1 <= MAX_ORDER:
        return False
    worst = _peak(Transfer(poles=poles)) * mp.fsum(abs(precise(tap)) for tap in taps)
    peak = _peak(Transfer(poles=poles, fir=(tuple(taps),)))
    if len(taps) - 1 <= MAX_ORDER:
        return bool(worst < 1e3 * peak)
    if worst > 1e7 * peak:
        raise DesignError(
            f"the numerator has order {len(taps) - 1}: above the limit of {MAX_ORDER} for factoring, and too "
            "sensitive to keep as taps beside these poles; shorten it, or make the filter a cascade"
        )
    return True


def _zeros_at_ends(top: list[Fraction], poles: tuple[Complex, ...]) -> tuple[list[Real], list[Fraction]]:
    """Zeros at DC and Nyquist that only the coefficients' rounding to doubles moved, and the quotient.

    Rounding scatters a fourfold zero by 1e-4. It is put back only if that leaves the response as it was.
    """
    ends: list[Real] = []
    given = Transfer(poles=poles, fir=(tuple(map(decimal, top)),))
    probes = _probes(poles)
    values: list[Complex] = []
    for end in (1, -1):
        while len(top) > 1:
            quotient, rest = divide(top, [Fraction(1), Fraction(-end)])
            if rest:
                if abs(rest[0]) * 10**9 > sum(map(abs, top)):
                    break
                values = values or [given.at(z) for z in probes]
                snapped = Transfer((*ends, mp.mpf(end)), poles, fir=(tuple(map(decimal, quotient)),))
                change = max(abs(snapped.at(z) - value) for z, value in zip(probes, values, strict=True))
                if change > 1e-12 * max(map(abs, values)):
                    break
            ends.append(mp.mpf(end))
            top = trimmed(quotient)[1]
    return ends, top
