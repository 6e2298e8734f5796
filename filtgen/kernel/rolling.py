"""Finding the stages that differ only in their numbers, so that one loop over a table can run them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise

from filtgen.arithmetic.equations import Equation, Kind, Stage, Term
from filtgen.arithmetic.words import wrapped
from filtgen.kernel.scope import Place

_Operand = tuple[str, int]
_FACTORS = (1, -1, 2, -2)


@dataclass(frozen=True)
class Column:
    """One number of the loop's body, for each stage."""

    place: Place
    values: tuple[float, ...]


@dataclass(frozen=True)
class Loop:
    """`body` calls its nodes by their labels, and has every term that any of the stages has."""

    stages: tuple[Stage, ...]
    body: tuple[Equation, ...]
    columns: tuple[Column, ...]

    def stored(self, column: Column) -> tuple[Column, int]:
        """The first column of which this one is a simple multiple, as b1 often is of b0, and the factor."""
        return next(
            (other, factor)
            for other in self.columns
            for factor in _FACTORS
            if all(entry == factor * value for entry, value in zip(column.values, other.values, strict=True))
        )

    @property
    def table(self) -> tuple[Column, ...]:
        """The columns that have to be stored."""
        return tuple(column for column in self.columns if self.stored(column)[0] is column)


def runs_of(stages: Sequence[Stage]) -> list[tuple[Stage, ...]]:
    """The stages in groups of neighbours that have the same shape."""
    return [tuple(group) for _, group in groupby(stages, key=_skeleton)]


def roll(stages: Sequence[Stage]) -> list[Loop | Stage]:
    result: list[Loop | Stage] = []
    for run in runs_of(stages):
        loop = _loop(run) if len(run) > 1 else None
        result += [loop] if loop else run
    return result


def _skeleton(stage: Stage) -> Hashable:
    """What two stages must share to be turns of one loop. A stage that no loop can run equals no other."""
    terms = [term for equation in stage.equations for term in equation.terms]
    if (
        stage.kind is not Kind.RECURSIVE
        or any(term.shift for term in terms)
        or not any(term.delay for term in terms)
    ):
        return id(stage)
    if stage.parameters:
        return id(stage)  # its coefficients are in the state, and not in a table
    if any(equation.is_fixed_point and equation.bits == 64 for equation in stage.equations):
        return id(stage)  # a word that wide is multiplied by shifts and adds, which no table can hold
    return tuple(map(_shape, stage.equations))


def _shape(equation: Equation) -> Hashable:
    """All of an equation that cannot come from a table."""
    is_wide = equation.accumulator_bits == 64
    has_fixed_shift = is_wide or equation.shift < 1 or equation.rounding == "even"
    feedback = [(term.coefficient, term.delay) for term in equation.terms if term.node == equation.residue]
    return (
        equation.label,
        (equation.accumulator_bits, equation.rounding, equation.clamp),
        equation.shift if has_fixed_shift else None,
        tuple(feedback) if is_wide else bool(feedback),
    )


def _loop(stages: tuple[Stage, ...]) -> Loop | None:
    body, columns, labels = [], [], [stage.labels for stage in stages]
    for versions in zip(*(stage.equations for stage in stages), strict=True):
        first = versions[0]
        rows = [
            {(label[term.node], term.delay): term.coefficient for term in version.terms}
            for label, version in zip(labels, versions, strict=True)
        ]
        operands = _common_order(rows)
        if operands is None:
            return None
        terms = []
        for operand in operands:
            coefficients = tuple(row.get(operand, 0) for row in rows)
            words = _words(coefficients) if first.accumulator_bits == 64 else {False: coefficients}
            for is_top, values in words.items():
                if first.is_fixed_point and any(wrapped(int(value), 32) != value for value in values):
                    return None
                largest = max(values, key=abs)
                terms.append(Term(operand[0], int(largest) << 32 if is_top else largest, operand[1]))
                columns.append(Column(Place(first.label, operand, is_top), values))
        shifts = tuple(version.shift for version in versions)
        columns.append(Column(Place(first.label, None), shifts))
        widest = max((version.type for version in versions), key=lambda word: word.bits)
        shared = first.renamed(labels[0].__getitem__)
        body.append(replace(shared, addends=tuple(terms), type=widest, shift=max(shifts)))
    return Loop(stages, tuple(body), tuple(column for column in columns if len(set(column.values)) > 1))


def _words(coefficients: Sequence[float]) -> dict[bool, tuple[float, ...]]:
    """A 64-bit sum's coefficients as top words (under True) and low words, leaving out a set of all zeros."""
    low = tuple(wrapped(int(coefficient), 32) for coefficient in coefficients)
    top = tuple((int(coefficient) - part) >> 32 for coefficient, part in zip(coefficients, low, strict=True))
    return {is_top: values for is_top, values in ((True, top), (False, low)) if any(values)}


def _common_order(rows: Sequence[dict[_Operand, float]]) -> list[_Operand] | None:
    """An order of all the operands that keeps each row's, since float sums depend on it."""
    sorter: TopologicalSorter[_Operand] = TopologicalSorter()
    for row in rows:
        for operand in row:
            sorter.add(operand)
        for earlier, later in pairwise(row):
            sorter.add(later, earlier)
    try:
        return list(sorter.static_order())
    except CycleError:
        return None
