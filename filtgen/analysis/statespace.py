"""Exact equations as matrices of doubles, in coordinates where rounding them does least harm."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from fractions import Fraction

import numpy as np

from filtgen.analysis.gains import StateSpace
from filtgen.arithmetic.equations import Equation
from filtgen.arithmetic.linear import Row, linearise, matrix


def state_space(
    equations: Sequence[Equation],
    source: str,
    disturbed: Sequence[str],
    displaced: Sequence[str],
    outputs: Sequence[str],
    *,
    exact: bool = True,
) -> StateSpace:
    """The inputs are `source`, a value added to each `disturbed` node, and for each `displaced` node a state
    in which all its past values are 1.

    A direct form's two past values are nearly equal or opposite when its poles are near 1 or -1, and all that
    matters is in their last digits. So the older one is replaced, exactly, by y1 - sign y2.

    A proof needs the matrices `exact` to one rounding. For an estimate they are worked out in doubles.
    """
    system = linearise(equations, source, set(disturbed), exact=exact)
    signs = {equation.node: sign for equation in equations if (sign := _pole_side(equation))}
    successors, starts = [], np.zeros((len(system.slots), len(displaced)))
    for number, (node, delay) in enumerate(system.slots):
        row, sign = system.successor((node, delay)), signs.get(node, 0) * (delay == 2)
        if sign:
            row = dict(system.rows[node])
            row[node, 1] = row.get((node, 1), Fraction(0)) - sign
        successors.append(_differenced(row, signs))
        if node in displaced:
            starts[number, displaced.index(node)] = 1 - sign
    observed = [_differenced(system.rows[node], signs) for node in outputs]
    inputs: list[Hashable] = [source, *disturbed]
    return StateSpace(
        matrix(successors, system.slots),
        np.hstack([matrix(successors, inputs), starts]),
        matrix(observed, system.slots),
        np.hstack([matrix(observed, inputs), np.zeros((len(observed), len(displaced)))]),
    )


def _pole_side(equation: Equation) -> int:
    """1 or -1 for a direct form whose poles' real part is beyond a half, and otherwise 0."""
    feedback = [term for term in equation.terms if term.node == equation.node]
    first = math.fsum(equation.weight(term) for term in feedback if term.delay == 1)
    return 0 if abs(first) <= 1 or all(term.delay != 2 for term in feedback) else 1 if first > 0 else -1


def _differenced(row: Row, signs: Mapping[str, int]) -> Row:
    """With y2 = sign (y1 - the slot that has taken y2's place)."""
    result = dict(row)
    for node, sign in signs.items():
        if weight := row.get((node, 2)):
            result[node, 1] = row.get((node, 1), Fraction(0)) + sign * weight
            result[node, 2] = -sign * weight
    return result
