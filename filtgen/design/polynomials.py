"""Exact algebra on the polynomials that a user gives. Coefficients are in falling powers."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from filtgen.design.precise import Complex, decimal, mp, precise
from filtgen.design.roots import find_roots

Polynomial = Sequence[Fraction]
_PRIME = 2**61 - 1


def trimmed(polynomial: Polynomial) -> tuple[int, list[Fraction]]:
    """How many zeros lead, and the coefficients from the first to the last that is not zero."""
    used = [index for index, coefficient in enumerate(polynomial) if coefficient]
    return (used[0], list(polynomial[used[0] : used[-1] + 1])) if used else (0, [])


def divide(top: Polynomial, bottom: Polynomial) -> tuple[list[Fraction], list[Fraction]]:
    """The quotient and the remainder."""
    rest, quotient = list(top), []
    for start in range(len(top) - len(bottom) + 1):
        quotient.append(factor := rest[start] / bottom[0])
        if factor:
            for offset, coefficient in enumerate(bottom):
                rest[start + offset] -= factor * coefficient
    first = next((index for index, coefficient in enumerate(rest) if coefficient), len(rest))
    return quotient, rest[first:]


def common_factor(left: Polynomial, right: Polynomial) -> list[Fraction]:
    """The greatest common divisor, with a leading 1."""
    if _surely_coprime(left, right):
        return [Fraction(1)]
    while right:
        right = [coefficient / right[0] for coefficient in right]
        left, right = right, divide(left, right)[1]
    return list(left)


def _surely_coprime(*pair: Polynomial) -> bool:
    """Euclid's algorithm modulo a prime, which settles the usual case without growing numbers."""
    if any(coefficient.denominator % _PRIME == 0 for side in pair for coefficient in side):
        return False
    left, right = ([x.numerator * pow(x.denominator, -1, _PRIME) % _PRIME for x in side] for side in pair)
    if not left[0] or not right[0]:
        return False
    while right:
        inverse = pow(right[0], -1, _PRIME)
        for start in range(len(left) - len(right) + 1):
            factor = left[start] * inverse % _PRIME
            for offset, coefficient in enumerate(right, start):
                left[offset] = (left[offset] - factor * coefficient) % _PRIME
        first = next((index for index, coefficient in enumerate(left) if coefficient), len(left))
        left, right = right, left[first:]
    return len(left) == 1


def exact_roots(polynomial: Polynomial) -> list[Complex]:
    """The roots of a trimmed polynomial. Repeated ones are split off exactly, so they come out equal."""
    roots: list[Complex] = []
    for end in (1, -1):
        while len(polynomial) > 1 and not (split := divide(polynomial, [Fraction(1), Fraction(-end)]))[1]:
            polynomial = split[0]
            roots.append(mp.mpf(end))
    while (degree := len(polynomial) - 1) > 2:
        repeated = common_factor(
            polynomial, [coefficient * (degree - i) for i, coefficient in enumerate(polynomial[:-1])]
        )
        roots += _simple_roots(divide(polynomial, repeated)[0])
        polynomial = repeated
    return roots + _simple_roots(polynomial)


def _simple_roots(polynomial: Polynomial) -> list[Complex]:
    if len(polynomial) == 2:
        return [precise(-polynomial[1] / polynomial[0])]
    if len(polynomial) == 3:
        mean, product = -polynomial[1] / polynomial[0] / 2, polynomial[2] / polynomial[0]
        spread = mp.sqrt(precise(mean * mean - product))
        larger = precise(mean) + (spread if mean >= 0 else -spread)
        return [larger, mp.conj(larger) if mp.im(larger) else precise(product) / larger]
    return find_roots([decimal(coefficient, 100 + 12 * len(polynomial)) for coefficient in polynomial])
