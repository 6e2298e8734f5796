"""What `tune` computes: a list of steps, with no loop and no branch, from the parameters to the coefficients.

The model runs these steps, the proofs bound them and the kernel prints them.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from filtgen.formats import SAMPLE_TYPES, Format
from filtgen.spec.parameters import Parameter


class Operator(Enum):
    """In floating point each result is rounded to nearest. The descriptions are of fixed point."""

    ARGUMENT = "a parameter's argument, limited to its range; a NaN stands for the default"
    CONSTANT = "the step's own value"
    ADD = "the sum of two operands, each first shifted to the step's binary point, rounding down"
    SUBTRACT = "their difference, likewise"
    MINIMUM = "the lesser of them, likewise"
    MULTIPLY = "the product of two operands, rounded to nearest"
    DIVIDE = "one operand that is not negative over one that is positive, rounded to nearest"
    SCALE = "one operand times a power of two, rounded down, and negated if the step's value is negative"


@dataclass(frozen=True)
class Step:
    """One float, or one signed 32-bit word that stands for its value / 2^point."""

    name: str
    operator: Operator
    operands: tuple[str, ...] = ()
    value: float = 0
    """A constant as it is stored, the factor of a scaling, or the index of an argument."""
    point: int = 0
    axes: tuple[str, ...] = ()
    """Earlier steps whose ranges a proof should subdivide to bound this one. Any choice of them is sound."""
    label: str = ""
    """What a reader of the C would call it, if anything."""


@dataclass(frozen=True)
class Tuning:
    """A term's `parameter` is the name of one of the `coefficients`, which are the steps that are kept."""

    format: Format
    parameters: tuple[Parameter, ...]
    steps: tuple[Step, ...]
    coefficients: tuple[str, ...]

    @property
    def defaults(self) -> tuple[float, ...]:
        """As arguments."""
        return tuple(parameter.argument(parameter.default) for parameter in self.parameters)

    def limits(self, parameter: Parameter) -> tuple[Any, ...]:
        """Its lowest, highest and default argument, as the code holds them."""
        ends = (parameter.low, parameter.high, parameter.default)
        return tuple(self._number(parameter.argument(end)) for end in ends)

    def compute(self, arguments: Sequence[float]) -> dict[str, Any]:
        """Each coefficient, by name. Integers are unbounded here, so C that wrapped would disagree."""
        (checked,) = argument_rows(self.parameters, self.format, [arguments])
        values: dict[str, Any] = {}
        points = {step.name: step.point for step in self.steps}
        with np.errstate(all="ignore"):
            for step in self.steps:
                operands = [values[name] for name in step.operands]
                if step.operator is Operator.ARGUMENT:
                    index = int(step.value)
                    values[step.name] = self._limited(self.parameters[index], checked[index])
                elif step.operator is Operator.CONSTANT:
                    values[step.name] = self._number(step.value)
                elif self.format.is_integer:
                    values[step.name] = _in_integers(step, operands, shifts(step, points))
                else:
                    values[step.name] = _in_floats(step, *operands, self._number(step.value))
        return {name: values[name] for name in self.coefficients}

    def _number(self, value: float) -> Any:
        if self.format.is_integer:
            return int(value)
        return np.float32(value) if self.format.bits == 32 else float(value)

    def _limited(self, parameter: Parameter, argument: float) -> Any:
        low, high, default = self.limits(parameter)
        value = self._number(argument)
        return default if math.isnan(value) else low if value < low else high if value > high else value


def argument_rows(
    parameters: Sequence[Parameter], number_format: Format, rows: ArrayLike, count: int = 1
) -> NDArray[Any]:
    """Rows of arguments for `tune`, in its C type. A count that C could not pass is a ValueError."""
    given, names = np.asarray(rows, dtype=np.float64), ", ".join(parameter.name for parameter in parameters)
    if not parameters:
        raise ValueError("the spec has no parameters, so there is nothing to tune")
    if given.ndim != 2 or given.shape[1] != len(parameters):
        raise ValueError(f"tune takes one argument for each of {names}")
    if len(given) != count:
        raise ValueError(f"expected a row of arguments for each of {count} frames, not {len(given)}")
    if not number_format.is_integer:
        return number_format.sample_type.samples(given)
    counts = SAMPLE_TYPES["int32"].samples(np.nan_to_num(given))
    for row, column in np.argwhere(counts != given)[:1]:
        parameter = parameters[column]
        step = parameter.spell(parameter.step or 1)
        raise ValueError(f"{parameter.name} is an int32_t count of {step}, not {given[row, column]:g}")
    return counts


def shifts(step: Step, points: Mapping[str, int]) -> list[int]:
    """The left shifts of a fixed-point step: of its product, of its dividend, or else of each operand."""
    operand_points = [points[name] for name in step.operands]
    if step.operator is Operator.MULTIPLY:
        return [step.point - sum(operand_points)]
    if step.operator is Operator.DIVIDE:
        return [step.point - operand_points[0] + operand_points[1]]
    scaling = math.frexp(step.value)[1] - 1 if step.operator is Operator.SCALE else 0
    return [step.point - point + scaling for point in operand_points]


def _in_integers(step: Step, operands: Sequence[int], lefts: Sequence[int]) -> int:
    if step.operator is Operator.MULTIPLY:
        return (operands[0] * operands[1] + (1 << -lefts[0] >> 1)) >> -lefts[0]
    if step.operator is Operator.DIVIDE:
        return ((operands[0] << lefts[0] + 1) + operands[1]) // (2 * operands[1])
    first, *others = (
        value << left if left >= 0 else value >> -left for value, left in zip(operands, lefts, strict=True)
    )
    if step.operator is Operator.SCALE:
        return first if step.value > 0 else -first
    return {Operator.ADD: first + others[0], Operator.SUBTRACT: first - others[0]}.get(
        step.operator, min(first, others[0])
    )


def _in_floats(step: Step, first: Any, second: Any, *_factor: Any) -> Any:
    """For a scaling, `second` is the factor."""
    match step.operator:
        case Operator.ADD:
            return first + second
        case Operator.SUBTRACT:
            return first - second
        case Operator.MINIMUM:
            return first if first < second else second
        case Operator.DIVIDE:
            return first / second
    return first * second
