"""A design as a cascade of parts: one order of its sections, and one way to share out its gain."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from filtgen.analysis.grid import Grid
from filtgen.design.delay_lines import DelayLine
from filtgen.design.response import Complexes, delay_line_response, fir_response, response
from filtgen.design.sections import Section
from filtgen.design.stages import Design, Taps
from filtgen.structures import natural_gain
from filtgen.structures.margins import Margins
from filtgen.structures.parts import Part, Sensitivity, Shape, dc_gain

_SENSITIVE_POINTS = 64
_SENSITIVE_RATIO = 23  # frequencies count where rounding shows within this factor (27 dB) of its worst
_ROOT_ROUNDING = 4e-16  # two roundings of a double
_GAIN_ROUNDING = 1e-13
_SHIFT_AND_ADD_STEP = 2.0**-8  # taps that are multiples of this take a few shifts and adds, and no multiply


class Arrangement:
    """The parts in order, delay lines and FIR stages first, with the ideal cascade's responses on a grid."""

    def __init__(self, design: Design, grid: Grid, parts: Sequence[Part]) -> None:
        self.design, self.grid = design, grid
        self.responses = [part.gain * _response(part.shape, grid) for part in parts]
        self.before = np.cumprod([np.ones_like(grid.delay), *self.responses], axis=0)
        """`before[i]` is the response from the filter's input to that of part i."""
        self.after = np.cumprod([np.ones_like(grid.delay), *self.responses[:0:-1]], axis=0)[::-1]
        """`after[i]` is the response from the output of part i to the filter's."""
        self.ideal: Complexes = self.before[-1]
        self.peak = float(np.abs(self.ideal).max())
        self.parts = [replace(part, sensitivity=self._sensitivity(i, part)) for i, part in enumerate(parts)]

    @classmethod
    def of(
        cls, design: Design, sections: Sequence[Section], grid: Grid, margins: Sequence[Margins | None] = ()
    ) -> Arrangement:
        """With the sections in this order, and the gain shared out so that it takes few multiplies."""
        parts = _with_gains(design, [*design.delay_lines, *design.fir, *sections])
        for index, margin in enumerate(margins, len(design.delay_lines)):
            parts[index] = replace(parts[index], margins=margin)
        return cls(design, grid, parts)

    def _sensitivity(self, index: int, part: Part) -> Sensitivity | None:
        section = part.shape
        if not isinstance(section, Section):
            return None
        numerator, denominator = (
            response(Design(roots), self.grid.frequencies) for roots in (section.zeros, section.poles)
        )
        weight = np.abs(self.before[index] * self.after[index]) * abs(part.gain) / self.peak
        effect = weight / np.abs(denominator) * (1 + np.abs(numerator / denominator))
        points = np.flatnonzero(effect > effect.max() / _SENSITIVE_RATIO)
        points = np.union1d(points[:: 1 + len(points) // _SENSITIVE_POINTS], [0])  # DC is always the first
        return Sensitivity(self.grid.delay[points], numerator[points], denominator[points], weight[points])


def _response(shape: Shape, grid: Grid) -> Complexes:
    if isinstance(shape, Section):
        return response(Design(shape.zeros, shape.poles), grid.frequencies)
    if isinstance(shape, DelayLine):
        return delay_line_response(shape, grid.frequencies)
    return fir_response(shape, grid.frequencies)


def _with_gains(design: Design, shapes: Sequence[Shape]) -> list[Part]:
    """If the filter's DC gain is 1, so is every part's.

    Otherwise each part takes the gain that costs it no multiply, and the last takes the rest. If that would
    spoil taps that need no multiply, the rest becomes a part of its own.
    """
    dc_gains = [dc_gain(shape) for shape in shapes]
    if shapes and abs(Fraction(design.gain) * math.prod(dc_gains) - 1) < _unity_tolerance(design):
        return [
            Part(shape, float(1 / gain), unity_dc_gain=True)
            for shape, gain in zip(shapes, dc_gains, strict=True)
        ]
    parts = [Part(shape, natural_gain(shape) if isinstance(shape, Section) else 1.0) for shape in shapes]
    rest = float(Fraction(design.gain) / math.prod(Fraction(part.gain) for part in parts))
    is_power_of_two = abs(math.frexp(rest)[0]) == 0.5
    if parts and (is_power_of_two or not _is_shifts_and_adds(parts[-1].shape)):
        return [*parts[:-1], replace(parts[-1], gain=parts[-1].gain * rest)]
    return [*parts, Part(Taps((1.0,)), rest)]


def _unity_tolerance(design: Design) -> float:
    """A root near z = 1, rounded to a double, moves the DC gain by its rounding over its distance."""
    roots = design.poles + design.zeros
    return _GAIN_ROUNDING + sum(_ROOT_ROUNDING / abs(1 - root) for root in roots if root != 1)


def _is_shifts_and_adds(shape: Shape) -> bool:
    if not isinstance(shape, Taps) or len(shape.taps) == 1:
        return False
    return all(tap % _SHIFT_AND_ADD_STEP == 0 for tap in shape.taps)
