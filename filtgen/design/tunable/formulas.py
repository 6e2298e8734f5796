"""Exact formulas of the parameters. Python's operators build them, and work out whatever is constant."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from filtgen.design.precise import TINY, Real, mp, precise

# A frequency is a fraction of the Nyquist frequency, so that the angles below run from 0 to 1.
FUNCTIONS: dict[str, Callable[..., Real]] = {
    "sum": lambda a, b: a + b,
    "product": lambda a, b: a * b,
    "quotient": lambda a, b: a / b,
    "minimum": min,
    "stored": lambda x: x,
    "independent": lambda x: x,
    "tangent": lambda x: mp.tan(mp.pi / 2 * x),
    "sine": lambda x: mp.sinpi(x / 2),
    "sinc": mp.sincpi,
    "cosecant": lambda x: 1 / mp.sinpi(x),
    "sinh": mp.sinh,
    "exp": mp.exp,
    "rise": lambda x: -mp.expm1(-x),
    "sqrt": mp.sqrt,
}


@dataclass(frozen=True)
class Formula:
    """A constant, a parameter, or one of FUNCTIONS applied to other formulas."""

    operator: str
    operands: tuple[Formula, ...] = ()
    value: Real = None
    """Of a constant."""
    parameter: str = ""
    label: str = field(default="", compare=False)
    """What a reader of the C would call it."""

    @property
    def is_constant(self) -> bool:
        return self.operator == "constant"

    def equals(self, number: int) -> bool:
        return self.is_constant and self.value == number

    def at(self, values: Mapping[str, Fraction]) -> Real:
        """With these values for the parameters, by name."""
        if self.is_constant:
            return self.value
        if self.parameter:
            return precise(values[self.parameter])
        return FUNCTIONS[self.operator](*(operand.at(values) for operand in self.operands))

    @property
    def parameters(self) -> frozenset[str]:
        """The names of those that it depends on."""
        direct = frozenset([self.parameter] if self.parameter else [])
        return direct.union(*(operand.parameters for operand in self.operands))

    def called(self, label: str) -> Formula:
        return replace(self, label=label)

    def __add__(self, other: Formula | Real) -> Formula:
        other = formula(other)
        return other if self.equals(0) else self if other.equals(0) else applied("sum", self, other)

    def __mul__(self, other: Formula | Real) -> Formula:
        other = formula(other)
        if self.equals(0) or other.equals(0):
            return formula(0)
        return other if self.equals(1) else self if other.equals(1) else applied("product", self, other)

    def __truediv__(self, other: Formula | Real) -> Formula:
        other = formula(other)
        return self * (1 / other.value) if other.is_constant else applied("quotient", self, other)

    def __neg__(self) -> Formula:
        return self * -1

    def __sub__(self, other: Formula | Real) -> Formula:
        return self + -formula(other)


def formula(value: Formula | Fraction | Real) -> Formula:
    """A number as a constant. One that misses a whole number only by the design's round-off becomes that."""
    if isinstance(value, Formula):
        return value
    number = precise(value) if isinstance(value, Fraction) else mp.mpf(value)
    whole = mp.nint(number)
    return Formula("constant", value=whole if abs(number - whole) <= TINY * abs(whole) else number)


def parameter(name: str) -> Formula:
    return Formula("parameter", parameter=name)


def applied(function: str, *operands: Formula) -> Formula:
    if all(operand.is_constant for operand in operands):
        return formula(FUNCTIONS[function](*(operand.value for operand in operands)))
    return Formula(function, operands)


def stored(value: Formula) -> Formula:
    """The same value, computed once as it stands: no factor of it is merged into what reads it."""
    return applied("stored", value)


def independent(value: Formula, label: str = "") -> Formula:
    """The same value, stored. What is computed from it is bounded over its range, whatever it came from."""
    return Formula("independent", (value,), label=label)


def from_decibels(level: Formula, root: int = 1) -> Formula:
    """The amplitude ratio of a level, or a root of that ratio."""
    return applied("exp", level * (mp.ln10 / (20 * root)))
