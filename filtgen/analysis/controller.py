"""What is known of a filter with an integrator, given the assessment of its stable part."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from filtgen.analysis import overflow
from filtgen.analysis.assessment import Assessment
from filtgen.analysis.bounds import Bounds
from filtgen.analysis.grid import maximum
from filtgen.analysis.intervals import interval, signal_range
from filtgen.analysis.noise import OUTPUT_VARIANCE, SILENCE, Noise, rounding_variance
from filtgen.analysis.response import Extreme, decibels, peak_gain
from filtgen.arithmetic.equations import INPUT, OUTPUT, Equation, Stage
from filtgen.arithmetic.rounding import RoundingError, rounding_errors
from filtgen.arithmetic.words import Range
from filtgen.design.integrator import joined
from filtgen.design.response import Floats, phasor, response
from filtgen.design.stages import Design, Integrator

DEEPEST_GAIN = 0.01
"""The response error is relative to each frequency's gain, down to this share of the stable part's peak."""


@dataclass(frozen=True)
class ControllerAssessment(Assessment):
    """`realisation` is that of `stable_part`, with the integrator's stage before another output stage."""

    stable_part: Assessment | None = None
    """None for a bare integrator."""

    @property
    def ideal_integrator(self) -> Integrator:
        assert self.design.integrator
        return self.design.integrator

    @property
    def _stage(self) -> Stage:
        return self.realisation.stages[-2]

    @cached_property
    def stable(self) -> bool:
        """But for the integrator, whose feedback is exactly 1 by construction."""
        return self.stable_part is None or self.stable_part.stable

    @cached_property
    def integral_gain(self) -> float:
        """As it is stored."""
        (gain,) = (
            equation.weight(term) / Fraction(2) ** equation.point
            for equation in self._stage.equations
            if equation.label != "rest"
            for term in equation.terms
            if term.node == INPUT
        )
        return float(gain)

    @cached_property
    def realised(self) -> Design:
        return joined(Integrator(self.integral_gain, self.stable_part.realised if self.stable_part else None))

    @cached_property
    def gain_floor(self) -> float:
        """Errors of the response are relative to no less than this."""
        part = self.stable_part
        return DEEPEST_GAIN * peak_gain(part.design, part.noise_grid) if part else 0.0

    def relative_error(self, frequencies: Floats) -> Floats:
        error = (self.integral_gain - self.ideal_integrator.gain) / (1 - phasor(-frequencies))
        if part := self.stable_part:
            error = error + (response(part.realised, frequencies) - response(part.design, frequencies))
        gain = np.maximum(np.abs(response(self.design, frequencies)), self.gain_floor)
        return np.asarray(np.abs(error) / gain)

    @cached_property
    def response_error(self) -> Extreme:
        error, frequency = maximum(self.relative_error, self.grid.frequencies)
        # Towards DC the integrator is all there is, and the grid stops short of that.
        return Extreme(
            decibels(max(error, abs(self.integral_gain / self.ideal_integrator.gain - 1))), frequency
        )

    @cached_property
    def _rounding_errors(self) -> dict[str, RoundingError]:
        return rounding_errors(self._stage.equations)

    @cached_property
    def noise(self) -> Noise:
        """The integrator keeps what it rounds away, so only its latest rounding shows at the output."""
        if not self.spec.format.is_integer:
            assert self.spec.output_range
            half_scale = max(map(abs, self.spec.output_range)) / 2
            own_noise = Noise(np.array([2 * rounding_variance(self.spec.format.bits) * half_scale**2]))
            if self.stable_part:
                return self.stable_part.noise + own_noise
            return replace(own_noise, at_ports=OUTPUT_VARIANCE if self.spec.output.type.is_integer else 0.0)
        inner = sum(self._rounding_errors.values(), RoundingError()).scaled(
            2.0 ** -self._stage.equations[-1].point
        )
        own_noise = Noise(
            np.array([inner.variance + (0.0 if self._rounds_stable_part else OUTPUT_VARIANCE)]), inner.mean
        )
        return (self.stable_part.noise if self.stable_part else SILENCE) + own_noise

    @cached_property
    def float_fill(self) -> dict[str, float]:
        assert self.spec.output_range
        fills = self.stable_part.float_fill if self.stable_part else {}
        limit, step = (
            max(map(abs, self.spec.output_range)),
            abs(self.integral_gain) * self.spec.input.magnitude,
        )
        largest = float(np.finfo(self.spec.format.dtype).max)
        total = 2 * fills.get(OUTPUT, 0.0) + (limit + step) / largest
        return {node: fill for node, fill in fills.items() if node != OUTPUT} | {
            self._stage.output: total,
            OUTPUT: limit / largest,
        }

    @cached_property
    def bounds(self) -> Bounds | None:
        """`idle_lsb` is how far the output can keep moving under an input of zero. The error has no bound."""
        if not self.stable or not self.spec.format.is_integer:
            return None
        part, equations = self.stable_part, self._stage.equations
        if part and (not part.never_wraps or overflow.clips_inside(part.realisation)):
            return None
        ranges = dict(part.bounds.ranges) if part and part.bounds else {INPUT: signal_range(self.realisation)}
        ranges |= {
            equation.residue: (0, (1 << equation.shift) - 1) for equation in equations if equation.residue
        }
        if part:
            ranges[equations[0].node] = interval(equations[0], ranges)
        ranges |= {equation.node: held_range(equation, ranges) for equation in equations if equation.hold}
        for equation in (*equations, self.realisation.equations[-1]):
            if not equation.hold:
                ranges[equation.node] = interval(equation, ranges)
        return Bounds(ranges, self._movement_lsb, math.inf, (math.inf, math.inf), math.inf)

    @property
    def _rounds_stable_part(self) -> bool:
        """Whether the stable part's figures include a rounding to whole samples."""
        part = self.stable_part
        return part is not None and OUTPUT in rounding_errors(part.realisation.equations)

    @property
    def _movement_lsb(self) -> int:
        """The integral stands still in silence, so only the stable part's round-off can move the output."""
        part = self.stable_part
        if part is None or part.bounds is None or not part.design.poles:
            return 0
        below, above = part.bounds.round_off
        if not self._rounds_stable_part:  # its output is a whole number of samples
            return math.floor(below) + math.floor(above)
        rest = self._stage.equations[0]
        return math.floor(below + above + (2.0**-rest.point if rest.node in self._rounding_errors else 0.0))


def held_range(equation: Equation, ranges: dict[str, Range]) -> Range:
    """Of an integral, by induction from zero.

    Each sample leaves it at a limit less the other term, or between those two values, or between its last
    value and a limit. This range also holds each limit less the other term, which the hold computes.
    """
    assert equation.hold
    low, high = map(int, equation.hold.limits)
    least, most = ranges[equation.hold.beside] if equation.hold.beside else (0, 0)
    return min(0, low, low - most), max(0, high, high - least)
