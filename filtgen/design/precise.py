"""The arithmetic that filters are designed in: 256 bits, rounded to doubles once at the end.

Nothing here rests on libm or LAPACK, so a design is the same to the last bit on every machine.
"""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import mpmath

mp = mpmath.MPContext()  # our own, so that the application's precision neither changes nor matters
mp.prec = 256

Real = Any
Complex = Any

# Far above the arithmetic's error and far below a double's: what differs by less is equal.
TINY = mp.mpf(2) ** -100
DIGITS = 80


def precise(value: Fraction | Decimal | float) -> Real:
    """An exact number as an mpmath one."""
    top, bottom = value.as_integer_ratio()
    return mp.mpf(top) / bottom


def decimal(value: Fraction | Real, digits: int = DIGITS) -> Decimal:
    """A number as a Decimal, whose C arithmetic suits long polynomials."""
    if not isinstance(value, Fraction):
        mantissa, exponent = mp.frexp(value)
        value = int(mp.ldexp(mantissa, mp.prec)) * Fraction(2) ** (int(exponent) - mp.prec)
    return Context(prec=digits).divide(Decimal(value.numerator), Decimal(value.denominator))


def on_circle(frequency: Fraction | Real) -> Complex:
    """z at a fraction of the sample rate."""
    return mp.expjpi(2 * (precise(frequency) if isinstance(frequency, Fraction) else frequency))


def warped(frequency: Fraction) -> Real:
    """The analog frequency that s = (1 - 1/z)/(1 + 1/z) maps to a fraction of the sample rate."""
    return mp.tan(mp.pi * precise(frequency))


def from_db(level: Fraction) -> Real:
    """The amplitude ratio of a level in decibels."""
    return mp.power(10, precise(level) / 20)


def to_db(ratio: Complex) -> Real:
    """The level of an amplitude ratio in decibels."""
    return 20 * mp.log10(abs(ratio))


def with_conjugates(roots: Iterable[Complex]) -> list[Complex]:
    """Each root followed by its conjugate."""
    return [member for root in roots for member in (root, mp.conj(root))]


def rounded_roots(roots: Iterable[Complex]) -> tuple[complex, ...]:
    """Roots as doubles in a fixed order, with exact conjugates and without those at the origin."""
    found = []
    for root in roots:
        size = abs(root)
        real, imag = (float(part) if abs(part) > TINY * size else 0.0 for part in (mp.re(root), mp.im(root)))
        if imag >= 0 and (real or imag):
            found.append(complex(real, imag))
    found.sort(key=lambda root: (-root.real, root.imag))
    return tuple(member for root in found for member in ((root, root.conjugate()) if root.imag else (root,)))
