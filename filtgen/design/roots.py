"""Roots of real polynomials to 40 digits, however badly the coefficients condition them.

Aberth's iteration runs in Decimal arithmetic, whose precision doubles until rounding no longer hides any
root. mpmath's polyroots is many times slower and fails on repeated roots.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import Context, Decimal, getcontext, localcontext
from itertools import pairwise

from filtgen.design.precise import Complex, mp, precise, with_conjugates

Point = tuple[Decimal, Decimal]
_ACCURACY = Decimal("1e-40")
_ZERO = Decimal(0)


class NoConvergence(ArithmeticError):
    """The iteration did not separate the roots."""


def find_roots(coefficients: Sequence[Decimal]) -> list[Complex]:
    """The roots of a polynomial in falling powers whose first and last coefficients are not zero."""
    degree = len(coefficients) - 1
    if degree == 0:
        return []
    with localcontext(Context(prec=100 + degree)):
        points = _starts(coefficients)
    pending = list(range(degree))
    digits = 57
    while pending:
        if digits > 1000 + 40 * degree:
            raise NoConvergence
        with localcontext(Context(prec=digits)):
            pending = _iterate([+coefficient for coefficient in coefficients], points, pending)
        digits *= 2
    roots = [mp.mpc(precise(x), precise(y)) for x, y in points]
    real = [mp.re(root) for root in roots if abs(root.imag) <= 1e-34 * abs(root)]
    upper = [root for root in roots if root.imag > 1e-34 * abs(root)]
    if len(real) + 2 * len(upper) != degree:
        raise NoConvergence
    return real + with_conjugates(upper)


def _starts(coefficients: Sequence[Decimal]) -> list[Point]:
    """Points on the circles that the Newton polygon gives (Bini, 1996), about a cluster if there is one."""
    degree = len(coefficients) - 1
    mean = -coefficients[1] / coefficients[0] / degree
    shifted = list(coefficients)
    for end in range(degree, 0, -1):
        for i in range(1, end + 1):
            shifted[i] += mean * shifted[i - 1]
    if not 0 < abs(shifted[-1]) < abs(coefficients[-1]):
        mean, shifted = _ZERO, list(coefficients)
    hull: list[tuple[int, float]] = []
    for power, coefficient in enumerate(reversed(shifted)):
        if coefficient:
            size = float(abs(coefficient).log10(Context(prec=12)))
            while len(hull) > 1 and _slope(hull[-2], hull[-1]) <= _slope(hull[-1], (power, size)) + 1e-3:
                hull.pop()
            hull.append((power, size))
    points = []
    for left, right in pairwise(hull):
        radius = Context(prec=12).power(10, Decimal(f"{-_slope(left, right):.4f}"))
        count = right[0] - left[0]
        for i in range(count):
            # The offset breaks the symmetry about the real axis, which the iteration cannot leave.
            angle = 2 * math.pi * (i / count + left[0] / degree) + 0.7
            x, y = (Decimal(f"{part:.6f}") for part in (math.cos(angle), math.sin(angle)))
            points.append((mean + radius * x, radius * y))
    return points


def _slope(left: tuple[int, float], right: tuple[int, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def _iterate(coefficients: list[Decimal], points: list[Point], active: list[int]) -> list[int]:
    """Move the active points in place, and return those that need more digits."""
    noise = Decimal(len(coefficients)).scaleb(2 - getcontext().prec)
    rough = Context(prec=19)
    hidden = []
    for _ in range(200 + 4 * len(coefficients)):
        moving = []
        for index in active:
            x, y = points[index]
            radius = rough.sqrt(x * x + y * y)
            p, q, dp, dq = _value_and_slope(coefficients, x, y)
            with localcontext(rough):
                floor = _ZERO
                for coefficient in coefficients:
                    floor = floor * radius + abs(coefficient)
                floor *= noise
                resolved = floor <= _ACCURACY * radius * (abs(dp) + abs(dq))
                if abs(p) + abs(q) <= floor:
                    hidden += [] if resolved else [index]
                    continue
                u, v = _repulsion(points, x, y)
            # The step is p / (p' - p S), where S sums 1/(z - other) over the other points.
            c, d = dp - (p * u - q * v), dq - (p * v + q * u)
            size = c * c + d * d or Decimal(1)
            step_x, step_y = (p * c + q * d) / size, (q * c - p * d) / size
            points[index] = (x - step_x, y - step_y)
            if abs(step_x) + abs(step_y) > _ACCURACY * radius:
                moving.append(index)
        active = moving
        if not active:
            break
    return hidden + active


def _value_and_slope(coefficients: list[Decimal], x: Decimal, y: Decimal) -> tuple[Decimal, ...]:
    p = q = dp = dq = _ZERO
    for coefficient in coefficients:
        dp, dq = dp * x - dq * y + p, dp * y + dq * x + q
        p, q = p * x - q * y + coefficient, p * y + q * x
    return p, q, dp, dq


def _repulsion(points: list[Point], x: Decimal, y: Decimal) -> Point:
    u = v = _ZERO
    for other_x, other_y in points:
        dx, dy = x - other_x, y - other_y
        if size := dx * dx + dy * dy:
            u += dx / size
            v -= dy / size
    return u, v
