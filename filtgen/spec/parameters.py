"""The key `parameters`: the values that firmware sets at run time, and the `$name` that stands for one."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from filtgen.errors import FiltgenError, Place, Problem
from filtgen.formats import SAMPLE_TYPES, Format
from filtgen.spec import quantities
from filtgen.spec.fields import QUANTITY, Read, items, text_of
from filtgen.spec.keys import Keys, Rate, kind_of, nearest, validate
from filtgen.spec.limits import MAX_NAME, MAX_PARAMETERS
from filtgen.spec.nodes import Node, shown, squash

DEFAULT_STEP = Fraction(1, 1000)
REFERENCE_SCHEMA = {"type": "string", "pattern": r"^\s*([^$]*\*\s*)?\$[A-Za-z]\w*\s*$"}

NAME_PATTERN = "[A-Za-z][A-Za-z0-9_]*"
_REFERENCE = re.compile(rf"(?:([^$]+?) *\* *)?\$({NAME_PATTERN})")
_UNITS = {"": "", "db": "dB", "fs": "fs"} | dict.fromkeys(("oct", "octave", "octaves"), "octave")
_LEAST_COUNT, _MOST_COUNT = map(int, SAMPLE_TYPES["int32"].default_range)
_NEAR_AN_END = 0.005  # as a share of a range
_LARGEST = 1e30  # well inside the range of a float


@dataclass(frozen=True)
class Parameter:
    """Its values are in `unit`, which is Hz, dB, s, octave, fs or none."""

    name: str
    unit: str
    low: Fraction
    high: Fraction
    default: Fraction
    step: Fraction | None = None
    """In the integer formats, what one count of the argument stands for. The values are multiples of it."""

    def spell(self, value: Fraction | float, digits: int = 7) -> str:
        return f"{float(value):.{digits}g} {self.unit}".rstrip()

    def argument(self, value: Fraction | float) -> float:
        """What `tune` takes for a value, which may be anything. For a NaN, a count is the default."""
        if self.step is None:
            return float(value)
        if math.isinf(value):
            return _MOST_COUNT if value > 0 else _LEAST_COUNT
        count = round((self.default if math.isnan(value) else Fraction(value)) / self.step)
        return min(max(count, _LEAST_COUNT), _MOST_COUNT)

    def limited_values(self, values: ArrayLike) -> NDArray[np.float64]:
        """`limited`, for many values at once."""
        given = np.asarray(values, dtype=np.float64)
        inside = np.clip(
            np.where(np.isnan(given), float(self.default), given), float(self.low), float(self.high)
        )
        return np.asarray(np.rint(inside / float(self.step)) * float(self.step) if self.step else inside)

    def arguments(self, values: ArrayLike) -> NDArray[np.float64]:
        """What `tune` takes for each of many values."""
        limited = self.limited_values(values)
        return np.asarray(np.rint(limited / float(self.step))) if self.step else limited

    def limited(self, value: Fraction | float) -> Fraction:
        """The value that the filter takes when it is given this one."""
        if math.isnan(value):
            return self.default
        inside = Fraction(min(max(value, self.low), self.high))
        return round(inside / self.step) * self.step if self.step else inside

    def at(self, position: float) -> Fraction:
        """From 0 at the low end to 1 at the high end. A positive range is divided by equal ratios."""
        low, high = float(self.low), float(self.high)
        if position in (0, 1):
            return self.high if position else self.low
        by_ratios = low > 0 and self.unit != "dB"
        value = low * (high / low) ** position if by_ratios else low + (high - low) * position
        return self.limited(Fraction(f"{value:.6g}"))

    def read(self, text: str) -> Fraction:
        """A value as a user types it, with this parameter's unit or with none. Raises ValueError."""
        value, unit = _quantity(text)
        if unit not in ("", self.unit):
            raise ValueError(f"{shown(text)} is in {unit}, and {self.name} is {_in_unit(self.unit)}")
        return value


@dataclass(frozen=True)
class Setting:
    """A value in range for each parameter."""

    parameters: tuple[Parameter, ...]
    values: tuple[Fraction, ...]

    @classmethod
    def of(
        cls, parameters: Sequence[Parameter], given: Mapping[str, Fraction | float] | None = None
    ) -> Setting:
        """The given values, limited to their ranges, and the defaults of the others."""
        values = {find_parameter(parameters, name): value for name, value in (given or {}).items()}
        return cls(
            tuple(parameters),
            tuple(parameter.limited(values.get(parameter, parameter.default)) for parameter in parameters),
        )

    @property
    def by_name(self) -> dict[str, Fraction]:
        return {parameter.name: value for parameter, value in zip(self.parameters, self.values, strict=True)}

    @property
    def arguments(self) -> tuple[float, ...]:
        """For `tune`."""
        return tuple(
            parameter.argument(value) for parameter, value in zip(self.parameters, self.values, strict=True)
        )

    @property
    def ends(self) -> str:
        """Which ends of the ranges it lies at or very near, in words. Empty if it is at none."""
        pairs = list(zip(self.parameters, self.values, strict=True))
        names = {
            "low": [parameter.name for parameter, value in pairs if value <= parameter.at(_NEAR_AN_END)],
            "high": [parameter.name for parameter, value in pairs if value >= parameter.at(1 - _NEAR_AN_END)],
        }
        return " and ".join(f"the {end} end of {', '.join(found)}" for end, found in names.items() if found)

    def __str__(self) -> str:
        pairs = zip(self.parameters, self.values, strict=True)
        return ", ".join(f"{parameter.name} = {parameter.spell(value)}" for parameter, value in pairs)


def find_parameter(parameters: Sequence[Parameter], name: str) -> Parameter:
    """Names match as keys do, in any case. Raises FiltgenError."""
    for parameter in parameters:
        if squash(parameter.name) == squash(name):
            return parameter
    names = [parameter.name for parameter in parameters]
    if not names:
        advice = f"declare it, as in parameters: {{{shown(name)}: {{range: [LOW, HIGH], default: VALUE}}}}"
    elif guess := nearest(name, names):
        advice = f"did you mean '{guess}'?"
    else:
        advice = f"the spec has {', '.join(names)}"
    raise FiltgenError(f"there is no parameter '{shown(name)}'; {advice}")


@dataclass(frozen=True)
class Reference:
    """`FACTOR * $name`."""

    parameter: Parameter
    factor: Fraction

    def written_in(self, setting: Setting) -> str:
        """The value, as a spec without parameters would have it."""
        value = float(self.factor * setting.by_name[self.parameter.name])
        return f"{repr(value).removesuffix('.0')} {self.parameter.unit}".rstrip()


def is_reference(node: Node) -> bool:
    """Whether a value is meant to be one."""
    return isinstance(node.value, str) and "$" in node.value


def read_reference(node: Node, parameters: Sequence[Parameter]) -> Reference:
    """Raises ValueError."""
    text = text_of(node, "$name")
    found = _REFERENCE.fullmatch(quantities.plain(text))
    if not found:
        raise ValueError(f"'{shown(text)}' must be $name or FACTOR * $name, such as 2 * $motor")
    factor = quantities.number(found[1] or "1")
    if not 1 / _LARGEST < abs(factor) < _LARGEST:
        raise ValueError(f"'{shown(text)}' needs a factor whose size is from 1e-30 to 1e30")
    try:
        return Reference(find_parameter(parameters, found[2]), factor)
    except FiltgenError as error:
        raise ValueError(f"'{shown(text)}': {error}") from None


def _quantity(text: str) -> tuple[Fraction, str]:
    """A value, and the unit that the arguments of `tune` have for it."""
    value, unit = quantities.quantity(text)
    if unit.lower() in _UNITS:
        return value, _UNITS[unit.lower()]
    if unit.lower() in quantities.TIME_UNITS:
        return value * quantities.TIME_UNITS[unit.lower()], "s"
    try:
        return quantities.hertz(text), "Hz"
    except ValueError:
        raise ValueError(f"{shown(text)} has an unknown unit; use Hz, kHz, fs, dB, octave, s or ms") from None


def _in_unit(unit: str) -> str:
    return f"in {unit}" if unit else "a plain number"


_Value = Annotated[object, Read(lambda node, _: _quantity(text_of(node, "a number")), QUANTITY)]


class ParameterKeys(Keys):
    """A value that firmware sets at run time. A filter's key takes it as $name or FACTOR * $name."""

    range: Annotated[tuple[_Value, ...], items(2, least=2)] = Field(
        description="[low, high]; a value outside it is clamped"
    )
    default: _Value = Field(description="What init sets, and what a NaN stands for")
    step: _Value | None = Field(
        None, description="Integer formats: what one count of the argument stands for; 0.001 if absent"
    )


def read_parameters(
    node: Node | None, number_format: Format, problems: list[Problem]
) -> tuple[Parameter, ...]:
    """In the spec's order. Those that are at fault are left out, and their faults added to `problems`."""
    if node is None:
        return ()
    if not isinstance(node.value, dict):
        example = "{motor: {range: [80 Hz, 600 Hz], default: 200 Hz}}"
        problems.append(
            Problem(node.place, f"parameters must be a mapping such as {example}, not {kind_of(node)}")
        )
        return ()
    if len(node.value) > MAX_PARAMETERS:
        problems.append(Problem(node.place, f"there are more than the limit of {MAX_PARAMETERS} parameters"))
        return ()
    found = []
    for entry in node.value.values():
        what = f"parameter {shown(entry.key)}"
        try:
            _check_name(entry)
            if keys := validate(ParameterKeys, entry, Rate(), problems, what):
                found.append(_parameter(entry, keys, number_format))
        except _Fault as fault:
            problems.append(Problem(fault.place, f"{what} {fault}"))
    return tuple(found)


class _Fault(Exception):
    def __init__(self, place: Place, message: str) -> None:
        super().__init__(message)
        self.place = place


def _check_name(entry: Node) -> None:
    name, place = entry.key, entry.key_place or entry.place
    if not re.fullmatch(NAME_PATTERN, name) or "__" in f"{name}_" or len(name) > MAX_NAME:
        raise _Fault(
            place, "needs a name of ASCII letters and digits, with a letter first and single _ between"
        )
    if (port := name.lower()) in ("input", "output"):
        raise _Fault(place, f"would share its macros with the {port}'s range; give it another name")


def _parameter(entry: Node, keys: ParameterKeys, number_format: Format) -> Parameter:
    stated: list[tuple[Fraction, str]] = [*keys.range, keys.default, keys.step or (DEFAULT_STEP, "")]  # type: ignore[list-item]
    low, high, default, step = (value for value, _ in stated)
    units = list(dict.fromkeys(unit for _, unit in stated if unit))
    if len(units) > 1:
        raise _Fault(entry.place, f"mixes {' and '.join(units)}; give all its values one kind of unit")
    parameter = Parameter(entry.key, "".join(units), low, high, default)
    span = f"[{parameter.spell(low)}, {parameter.spell(high)}]"
    if low >= high:
        raise _Fault(
            entry.place_of("range"), f"has the range {span}; it must be [low, high], with low below high"
        )
    if max(-low, high) > _LARGEST:
        raise _Fault(entry.place_of("range"), f"has the range {span}, which is beyond the limit of 1e30")
    if not low <= default <= high:
        raise _Fault(
            entry.place_of("default"), f"has the default {parameter.spell(default)}, outside its range {span}"
        )
    if step <= 0:
        raise _Fault(entry.place_of("step"), "needs a step above 0")
    if not number_format.is_integer:
        return parameter

    first, last, counted = (
        math.ceil(low / step),
        math.floor(high / step),
        f"in steps of {parameter.spell(step)}",
    )
    if first < _LEAST_COUNT or last > _MOST_COUNT:
        raise _Fault(entry.place_of("step"), f"does not fit an int32_t {counted}; give it a larger step")
    if first >= last:
        raise _Fault(entry.place_of("step"), f"has no two values in {span} {counted}; give it a smaller step")
    nearest_default = min(max(round(default / step), first), last)
    return Parameter(entry.key, parameter.unit, first * step, last * step, nearest_default * step, step)
