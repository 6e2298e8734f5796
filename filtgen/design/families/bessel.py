"""The filter with maximally flat delay."""

from __future__ import annotations

from decimal import Decimal
from math import factorial

from filtgen.design.bands import Prototype
from filtgen.design.classical import ByOrder
from filtgen.design.precise import TINY, mp
from filtgen.design.roots import find_roots


class Bessel(ByOrder):
    """Nearly constant delay and little overshoot. The cutoff is the -3 dB point."""

    title = "Bessel"

    def prototype(self, order: int) -> Prototype:
        # The reverse Bessel polynomial, whose filter has a delay of 1 s.
        terms = (factorial(order + k) // (factorial(order - k) * factorial(k) << k) for k in range(order + 1))
        poles = find_roots([Decimal(term) for term in terms])
        # Newton's method on the log of the gain, from the Gaussian filter that high orders approach.
        half_power, step = mp.sqrt((2 * order - 1) * mp.ln2), mp.one
        while abs(step) > TINY**2:
            excess = mp.log(2 * abs(mp.fprod(pole / (mp.j * half_power - pole) for pole in poles)) ** 2)
            step = excess / (2 * mp.re(mp.fsum(mp.j / (mp.j * half_power - pole) for pole in poles)))
            half_power += step
        return Prototype([pole / half_power for pole in poles], [])
