"""Bounds on an integer stage that changes the rate.

They hold for every input, from rest and from any `prime`.

Over one period such a stage is a time-invariant system with an output for each phase, so its worst-case gain
is the largest L1 norm of a phase. A CIC filter is bounded as the sum of products that it equals: its
integrators wrap, but sums are taken modulo the accumulator, so only the whole sum has to fit.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from filtgen.analysis.gains import peak_gains
from filtgen.analysis.intervals import hull, interval, magnitude, overlap
from filtgen.analysis.overflow import Headroom, capacity
from filtgen.analysis.rates.stored import gain_of, stored_stage
from filtgen.analysis.statespace import state_space
from filtgen.arithmetic import polyphase
from filtgen.arithmetic.equations import Equation, Kind, Stage
from filtgen.arithmetic.rounding import RoundingError, rounding_errors
from filtgen.arithmetic.words import Range, word_range
from filtgen.design.rate_change import RateStage
from filtgen.design.response import Floats

_OUTWARD = 1 + 1e-9  # more than the rounding of any sum of non-negative terms below
_DOUBLE_ERROR = 2.0**-51  # of a tap that has been rounded to a double and scaled, with room to spare


def by_phase(taps: Floats, up: int) -> Floats:
    """A column for each phase."""
    return np.pad(taps, (0, -len(taps) % up)).reshape(-1, up)


def _l1_norm(taps: Floats, up: int) -> float:
    return float(np.abs(by_phase(taps, up)).sum(axis=0).max()) * _OUTWARD


def scaled_taps(stage: RateStage) -> Floats:
    return np.array(stage.taps, dtype=np.float64) * stage.gain


@dataclass(frozen=True, eq=False)
class Reach:
    """What is known of the signal between two stages.

    It lies in `range`. It is also within `deviation` of an earlier signal in `origin`, taken through `taps`
    between `up` and `down`. One stage can undo much of another's gain, which only such joint taps show.
    """

    range: Range
    origin: Range
    taps: Floats
    up: int = 1
    down: int = 1
    deviation: float = 0.0

    @classmethod
    def of(cls, values: Range) -> Reach:
        """Of a signal of which nothing else is known. Every signal is zero at rest."""
        values = hull(values, (0, 0))
        return cls(values, values, np.ones(1))

    def through(self, taps: Floats, up: int, down: int) -> Reach:
        """After an FIR stage, in exact arithmetic."""
        if up > 1 and self.down > 1:  # No one filter stands for both.
            return Reach.of(self.range).through(taps, up, down)
        joint = np.zeros((len(self.taps) - 1) * up + (len(taps) - 1) * self.down + 1)
        (short, short_step), (long, long_step) = sorted(
            ((self.taps, up), (taps, self.down)), key=lambda pair: len(pair[0])
        )
        for index in np.flatnonzero(short).tolist():
            joint[index * short_step :: long_step][: len(long)] += short[index] * long
        gain = _l1_norm(taps, up)
        in_doubles = (
            (len(short) + 2) * _DOUBLE_ERROR * gain * _l1_norm(self.taps, self.up) * magnitude(self.origin)
        )
        after = Reach(
            self.range, self.origin, joint, self.up * up, self.down * down, gain * self.deviation + in_doubles
        )
        return after.rounded(0.0)

    def rounded(self, error: float) -> Reach:
        """With one more error, and with the range that follows."""
        deviation = (self.deviation + error) * _OUTWARD
        below, above = self.swing
        ends = -math.floor((below + deviation) * _OUTWARD), math.floor((above + deviation) * _OUTWARD)
        return replace(self, range=ends, deviation=deviation)

    @property
    def swing(self) -> tuple[float, float]:
        """How far below and above zero the taps can take the origin."""
        (low, high), phases = self.origin, by_phase(self.taps, self.up)
        plus, minus = phases.clip(min=0).sum(axis=0), -phases.clip(max=0).sum(axis=0)
        return float((minus * high - plus * low).max()), float((plus * high - minus * low).max())


@dataclass(frozen=True, eq=False)
class StageBounds:
    """Errors are in the LSBs of the stage's output."""

    headroom: tuple[Headroom, ...]
    reach: Reach
    """Of its output, before any clamp."""
    gain: float
    """The worst-case gain of the stored coefficients."""
    ideal_gain: float
    round_off: float
    """The furthest that rounding takes the output from what the stored coefficients give."""
    error: float
    """The furthest that the output gets from the ideal stage's, for the same input."""
    idle: int = 0
    """The most that it keeps once the input has long been zero."""
    ripple: float = 0.0
    """From peak to peak, how far its phases differ under a constant input, rounding aside."""

    @property
    def fits(self) -> bool:
        return all(room.fits for room in self.headroom)


def bound_stage(stage: Stage, ideal: RateStage, source: Reach) -> StageBounds | None:
    """`ideal` is in the units of the stage's own numbers.

    None if poles are too near the unit circle to bound.
    """
    return (_allpass if stage.kind is Kind.ALLPASS else _polyphase)(stage, ideal, source)


def _headroom(stage: Stage, ranges: Mapping[str, Range]) -> tuple[Headroom, ...]:
    return tuple(
        Headroom(equation.node, ranges[equation.node], capacity(equation), equation.clamp)
        for equation in stage.equations
    )


def _scaling(equations: tuple[Equation, ...], ranges: dict[str, Range], error: float) -> float:
    """Adds the ranges of equations without memory, and returns what they make of an `error` at
    their input.
    """
    for equation in equations:
        ranges[equation.node] = interval(equation, ranges)
        rounding = rounding_errors([equation]).get(equation.node, RoundingError()).size
        error = (float(abs(gain_of([equation]))) * error + rounding) * _OUTWARD
    return error


def _polyphase(stage: Stage, ideal: RateStage, source: Reach) -> StageBounds:
    first, dot = stage.equations[0], polyphase.dot_of(stage)
    rounding = rounding_errors([first]).get(first.node, RoundingError()).size
    joint = source.through(np.array(dot.taps, dtype=np.float64) * 2.0**-first.shift, stage.up, stage.down)
    each_phase = (
        interval(phase.equations[0], {stage.source: source.range}) for phase in polyphase.phases(stage)
    )
    ranges = {first.node: overlap(joint.rounded(rounding).range, reduce(hull, each_phase))}
    round_off = _scaling(stage.equations[1:], ranges, rounding)

    stored, wanted, size = (
        scaled_taps(stored_stage(stage, ideal)),
        scaled_taps(ideal),
        magnitude(source.range),
    )
    gain, ideal_gain = _l1_norm(stored, stage.up), _l1_norm(wanted, stage.up)
    misfit = _l1_norm(stored - wanted, stage.up) + _DOUBLE_ERROR * (gain + ideal_gain)
    ripple = (
        float(np.ptp(by_phase(stored, stage.up).sum(axis=0))) + len(stored) * _DOUBLE_ERROR * gain
    ) * size
    ripple = ripple * _OUTWARD if stage.up > 1 else 0.0
    # `prime` gives the next stage one phase's value for all its past, up to `ripple` from the true one.
    reach = replace(
        source.through(stored, stage.up, stage.down).rounded(round_off + ripple), range=ranges[stage.output]
    )
    headroom = _headroom(stage, ranges)
    if dot.order == "folded":  # Two samples are added before they are multiplied.
        pair = 2 * source.range[0], 2 * source.range[1]
        headroom += (Headroom(stage.source, pair, word_range(32), None),)
    return StageBounds(headroom, reach, gain, ideal_gain, round_off, misfit * size + round_off, ripple=ripple)


def _allpass(stage: Stage, ideal: RateStage, source: Reach) -> StageBounds | None:
    branches, (join, *scaling) = polyphase.branches(stage)
    ranges: dict[str, Range] = {}
    gains, errors, size = [], [], magnitude(source.range)
    slowest = max(coefficient for branch in ideal.branches for coefficient in branch)
    for branch in branches:
        rounded = rounding_errors(branch.equations)
        nodes = [equation.node for equation in branch.equations]
        system = state_space(branch.equations, stage.source, list(rounded), [], nodes)
        found = peak_gains(system, -1 / math.log(slowest), slice(None))
        if found is None:
            return None
        from_rounding = (found.total[:, 1:] * [error.size for error in rounded.values()]).sum(axis=1)
        for node, extent in zip(nodes, found.total[:, 0] * size + from_rounding, strict=True):
            ranges[node] = -math.floor(extent * _OUTWARD), math.floor(extent * _OUTWARD)
        gains.append(float(found.total[-1, 0]))
        errors.append(float(from_rounding[-1]))
    # A decimator adds both branches. An interpolator takes each in turn.
    gain, error = ((sum if stage.down > 1 else max)(figures) * _OUTWARD for figures in (gains, errors))
    ranges[join.node] = -math.floor(gain * size + error), math.floor(gain * size + error)
    round_off = _scaling(tuple(scaling), ranges, error)
    gain *= float(abs(gain_of(scaling))) * _OUTWARD
    stored = stored_stage(stage, ideal)
    if stored.branches != ideal.branches:
        raise ValueError("an all-pass stage's ideal coefficients must be the stored ones")
    misfit = abs(ideal.gain / stored.gain - 1) + _DOUBLE_ERROR
    in_silence = {join.node: (-math.floor(error), math.floor(error))}
    _scaling(tuple(scaling), in_silence, 0.0)
    return StageBounds(
        _headroom(stage, ranges),
        Reach.of(ranges[stage.output]),
        gain,
        gain * (1 + misfit),
        round_off,
        misfit * gain * size + round_off,
        idle=magnitude(in_silence[stage.output]),
    )
