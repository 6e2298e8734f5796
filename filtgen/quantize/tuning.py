"""From formulas of the parameters to the steps of `tune`, each with its own binary point if it is fixed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import NamedTuple

from filtgen.analysis.enclosures import Enclosures, Interval, needed_steps
from filtgen.arithmetic.tuning import Operator, Step, Tuning
from filtgen.design.precise import Real, mp, precise
from filtgen.design.tunable.formulas import Formula
from filtgen.formats import Format
from filtgen.quantize.approximations import approximation, cosecant
from filtgen.quantize.conversions import to_float
from filtgen.spec.parameters import Parameter

_ROOM_TO_ROUND = 1.0001
_RANGE_DIGITS = 3  # of an approximation's range, so that no last bit of a bound changes the C


def finest_point(size: float, bits: int = 32) -> int:
    """The binary point at which values up to `size` fill a signed word of so many bits."""
    return bits - 1 - math.frexp(max(size * _ROOM_TO_ROUND, 2.0**-80))[1]


class Operand(NamedTuple):
    """A step, and the axes over which what is computed from it is to be bounded."""

    name: str
    axes: tuple[str, ...] = ()


class Tolerances(NamedTuple):
    """The relative error that an approximation may have. A resonance is most sensitive to its frequency."""

    frequency: float
    other: float


class _Fraction(NamedTuple):
    """factor x top / bottom, not yet computed, so that a chain takes one constant and one division."""

    factor: Real
    top: Operand | None = None
    bottom: Operand | None = None


class TuningBuilder:
    """Computes each value once, to the tolerance of its first use.

    Its methods raise ArithmeticError where a range is too wide for the format.
    """

    def __init__(
        self, number_format: Format, parameters: tuple[Parameter, ...], tolerances: Tolerances
    ) -> None:
        self._format, self._parameters, self._tolerances = number_format, parameters, tolerances
        self._tolerance = tolerances.other
        self.enclosures = Enclosures(Tuning(number_format, parameters, (), ()))
        self._fractions: dict[Formula, _Fraction] = {}
        self._names: dict[Step, str] = {}
        self._labels: dict[str, str] = {}
        self._coefficients: list[str] = []

    def compute(self, formula: Formula, *, is_frequency: bool = False) -> str:
        """The name of a step with its value."""
        self._tolerance = self._tolerances.frequency if is_frequency else self._tolerances.other
        return self._operand(self._fraction(formula)).name

    def coefficient(self, name: str, source: str, point: int = 0) -> str:
        """Keeps a step's value, at this binary point. It is called `name`, unless it is kept already."""
        step = Step("", Operator.SCALE, (source,), 1, point, self.enclosures.steps[source].axes)
        key = replace(step, name="coefficient")
        if key not in self._names:
            self.enclosures.add(replace(step, name=name))
            self._names[key] = name
            self._coefficients.append(name)
        return self._names[key]

    def tuning(self) -> Tuning:
        steps = needed_steps(self.enclosures.steps.values(), self._coefficients)
        labelled = tuple(replace(step, label=self._labels.get(step.name, "")) for step in steps)
        return Tuning(self._format, self._parameters, labelled, tuple(self._coefficients))

    def _fraction(self, formula: Formula) -> _Fraction:
        if formula not in self._fractions:
            self._fractions[formula] = self._lowered(formula)
        return self._fractions[formula]

    def _lowered(self, formula: Formula) -> _Fraction:
        if formula.is_constant:
            return _Fraction(formula.value)
        if formula.parameter:
            index, parameter = next(
                (i, parameter)
                for i, parameter in enumerate(self._parameters)
                if parameter.name == formula.parameter
            )
            name = self._add(Step("", Operator.ARGUMENT, value=index))
            return _Fraction(precise(parameter.step or 1), Operand(name, (name,)))
        first, second = self._fraction(formula.operands[0]), self._fraction(formula.operands[-1])
        match formula.operator:
            case "product":
                return self._product(first, second)
            case "quotient":
                return self._product(first, _Fraction(1 / second.factor, second.bottom, second.top))
            case "sum":
                return self._sum(first, second)
            case "minimum":
                value = self._operand(first)
                if self._hull(value).high > second.factor:
                    value = self._step(Operator.MINIMUM, value, self._operand(second))
                return _Fraction(mp.one, value)
            case "stored":
                return _Fraction(mp.one, self._operand(first))
            case "independent":
                name = self._operand(first).name
                self._labels.setdefault(name, formula.label)
                return _Fraction(mp.one, Operand(name, (name,)))
            case "cosecant":
                high = self._range(first)[1]
                return self._fraction(cosecant(formula.operands[0], high, is_integer=self._format.is_integer))
        return self._fraction(
            approximation(formula.operator, formula.operands[0], *self._range(first), self._tolerance)
        )

    def _range(self, fraction: _Fraction) -> tuple[float, float]:
        hull = self._hull(self._operand(fraction))
        low, high = (
            float(Context(prec=_RANGE_DIGITS, rounding=rounding).plus(Decimal(f"{end:.6g}")))
            for end, rounding in ((hull.low, ROUND_FLOOR), (hull.high, ROUND_CEILING))
        )
        return low, high

    def _product(self, first: _Fraction, second: _Fraction) -> _Fraction:
        def both(left: Operand | None, right: Operand | None) -> Operand | None:
            return self._step(Operator.MULTIPLY, left, right) if left and right else left or right

        return _Fraction(
            first.factor * second.factor, both(first.top, second.top), both(first.bottom, second.bottom)
        )

    def _sum(self, first: _Fraction, second: _Fraction) -> _Fraction:
        if not (first.top or first.bottom or second.top or second.bottom):
            return _Fraction(first.factor + second.factor)
        if first.factor < 0 < second.factor:
            first, second = second, first
        operator = Operator.ADD if (first.factor < 0) == (second.factor < 0) else Operator.SUBTRACT
        sizes = (self._operand(part._replace(factor=abs(part.factor))) for part in (first, second))
        return _Fraction(mp.sign(first.factor), self._step(operator, *sizes))

    def _operand(self, fraction: _Fraction) -> Operand:
        factor, value, bottom = fraction
        if value and bottom:
            value = self._step(Operator.DIVIDE, value, bottom)
        elif bottom:
            value, factor = self._step(Operator.DIVIDE, self._constant(abs(factor)), bottom), mp.sign(factor)
        if value is None:
            return self._constant(factor)
        if mp.frexp(abs(factor))[0] != 0.5:
            value, factor = self._step(Operator.MULTIPLY, self._constant(abs(factor)), value), mp.sign(factor)
        return value if factor == 1 else self._step(Operator.SCALE, value, factor=float(factor))

    def _constant(self, value: Real) -> Operand:
        if not self._format.is_integer:
            return Operand(self._add(Step("", Operator.CONSTANT, value=to_float(float(value), self._format))))
        point = finest_point(abs(float(value)))
        return Operand(
            self._add(Step("", Operator.CONSTANT, value=int(mp.nint(mp.ldexp(value, point))), point=point))
        )

    def _step(self, operator: Operator, *operands: Operand, factor: float = 0) -> Operand:
        axes = tuple(dict.fromkeys(axis for operand in operands for axis in operand.axes))
        step = Step("", operator, tuple(operand.name for operand in operands), factor, axes=axes)
        return Operand(self._add(step), axes)

    def _add(self, step: Step) -> str:
        key = replace(step, axes=())
        if key not in self._names:
            self._names[key] = name = f"t{len(self._names)}"
            point = self._point(step) if self._format.is_integer and step.operands else step.point
            self.enclosures.add(replace(step, name=name, point=point))
        return self._names[key]

    def _point(self, step: Step) -> int:
        """The finest that holds the result, and that the operands have the bits to give."""
        point = finest_point(self.enclosures.before_rounding(step).size)
        first, *others = (self.enclosures.points[name] for name in step.operands)
        if step.operator is Operator.MULTIPLY:
            return min(point, first + others[0])
        if step.operator is Operator.DIVIDE:
            return max(point, first - others[0])
        if step.operator is Operator.SCALE:
            return min(point, first - (math.frexp(step.value)[1] - 1))
        return min(point, *self._points_for(step.operands))

    def _points_for(self, names: Iterable[str]) -> list[int]:
        return [finest_point(self.enclosures.hulls[name].size) for name in names]

    def _hull(self, operand: Operand) -> Interval:
        return self.enclosures.hulls[operand.name]
