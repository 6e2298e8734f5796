"""Measuring a filter with an integrator: its gain and round-off between the limits, and its wind-up."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from filtgen.analysis.controller import ControllerAssessment
from filtgen.analysis.grid import fir_length
from filtgen.analysis.requirements.frequency import RESPONSE_ERROR
from filtgen.analysis.requirements.integrator import INTEGRATOR
from filtgen.analysis.requirements.noise import NOISE
from filtgen.analysis.requirements.worst_case import IDLE
from filtgen.analysis.response import decibels
from filtgen.analysis.verdict import Check
from filtgen.design.limited import LimitedRunner
from filtgen.design.response import Floats, response
from filtgen.verify import judge
from filtgen.verify.signals import Running
from filtgen.verify.tones import Tone

_LONGEST_RUN = 1 << 19
_SHORTEST_PERIOD, _LONGEST_PERIOD = 6, 1 << 14
_TONES = 8
_WINDOW = 1 << 13
_LIFETIMES = 20  # time constants for a transient to die, and for each pole this many more:
_LIFETIMES_A_POLE = 3
_QUIETEST_LSB = 4
_LATE_SAMPLES = 2  # by which rounding may delay the output's leaving a limit, besides 2 % of the ideal time


@dataclass(frozen=True, eq=False)
class Reversal:
    """A constant input that takes the output to a limit and keeps it there, then its opposite, then zero."""

    input: Floats
    reversed_at: int
    silent_at: int


@dataclass(frozen=True)
class Bench:
    """The test signals of one controller. Levels are in sample units."""

    assessment: ControllerAssessment

    @property
    def limits(self) -> tuple[float, float]:
        assert self.assessment.spec.output_range
        return self.assessment.spec.output_range

    @property
    def swing(self) -> float:
        """How far the input can go either way from zero."""
        low, high = self.assessment.spec.input.range
        return max(min(-low, high), 0.0)

    @cached_property
    def settling(self) -> int:
        """The samples after which the stable part has forgotten its past."""
        assessment = self.assessment
        lifetimes = _LIFETIMES + _LIFETIMES_A_POLE * len(assessment.design.poles)
        return math.ceil(lifetimes * assessment.time_constant) + fir_length(assessment.design) + 16

    @property
    def stable_gain(self) -> float:
        """About the most that the stable part amplifies any signal."""
        part = self.assessment.stable_part
        return 2 * float(np.abs(response(part.design, part.noise_grid.frequencies)).max()) if part else 0.0

    def samples(self, values: Floats) -> Floats:
        """As the filter gets them."""
        return self.assessment.spec.input.type.samples(values).astype(np.float64)

    def exact_output(self, x: Floats, *, ideal: bool = False) -> Floats:
        assessment = self.assessment
        return LimitedRunner(assessment.design if ideal else assessment.realised, limits=self.limits)(x)

    @cached_property
    def approach(self) -> Floats | None:
        """An input that leaves the output at rest halfway between its limits. None if that takes too long."""
        (low, high), gain = self.limits, self.assessment.integral_gain
        # If zero is beyond a limit, the integrator starts from that limit.
        distance = (low + high) / 2 - min(max(0.0, low), high)
        level = min(self.swing, (high - low) / 4 / (self.stable_gain + abs(gain)))
        level = math.floor(level) if self.assessment.spec.input.type.is_integer else level
        if not level or abs(distance / gain) / level + self.settling > _LONGEST_RUN:
            return None
        push = np.full(round(abs(distance / gain) / level), math.copysign(level, distance * gain))
        return self.samples(np.concatenate([np.zeros(1), push, np.zeros(self.settling)]))

    def amplitude(self, gain: float) -> float:
        """Of an input that keeps the output well inside its limits. `gain` is the integrator's for it."""
        low, high = self.limits
        return min(self.swing / 2, (high - low) / 4 / (self.stable_gain + gain))

    def is_too_quiet(self, amplitude: float) -> bool:
        return self.assessment.spec.input.type.is_integer and amplitude < _QUIETEST_LSB

    @cached_property
    def reversal(self) -> Reversal | None:
        """None if the input cannot change its sign, or if reaching a limit takes too long."""
        (low, high), gain = self.limits, self.assessment.integral_gain
        distance = high - min(0.0, low)
        # Gentle enough to show the integrator's ramp beside the other terms, where there is time for that.
        level = max(self.amplitude(16 * abs(gain)), 16 * distance / abs(gain) / _LONGEST_RUN)
        level = math.ceil(level) if self.assessment.spec.input.type.is_integer else level
        if not 0 < level <= self.swing or 3 * self.settling > _LONGEST_RUN:
            return None
        ramp = math.ceil(distance / abs(gain) / level) + self.settling
        rising = math.copysign(level, gain)
        x = np.concatenate([np.full(2 * ramp, rising), np.full(ramp // 4 + 4, -rising)])
        return Reversal(self.samples(np.append(x, np.zeros(2 * self.settling + ramp // 4))), 2 * ramp, len(x))


def measured_checks(
    start: Callable[[], Running], assessment: ControllerAssessment
) -> tuple[dict[str, Check], list[Tone]]:
    """The requirements' verdicts with their measurements, and the tones. `start` gives the C at rest."""
    bench, checks = Bench(assessment), {check.key: check for check in assessment.checks}
    tones = _tones(start, bench)
    checks[RESPONSE_ERROR.key] = _with_tones(checks[RESPONSE_ERROR.key], tones, bench)
    checks[NOISE.key] = _with_round_off(checks[NOISE.key], start(), bench)
    if bench.reversal:
        output = start().process(bench.reversal.input).astype(np.float64)
        checks[INTEGRATOR.key] = _with_reversal(checks[INTEGRATOR.key], output, bench)
        if IDLE.key in checks:
            movement = float(np.ptp(output[bench.reversal.silent_at + bench.settling :]))
            checks[IDLE.key] = judge.with_extreme(checks[IDLE.key], movement)
    return checks, [tone for tone, _ in tones]


def _tones(start: Callable[[], Running], bench: Bench) -> list[tuple[Tone, float]]:
    """Each with the gain by which round-off can have moved it."""
    assessment, tones = bench.assessment, []
    if bench.approach is None:
        return []
    longest = min(max(1 / assessment.grid.frequencies[0] / 8, 8 * _SHORTEST_PERIOD), _LONGEST_PERIOD)
    for half in (
        np.unique(np.geomspace(_SHORTEST_PERIOD / 2, longest / 2, _TONES).round()).astype(int).tolist()
    ):
        amplitude = bench.amplitude(abs(assessment.integral_gain) * half)
        if bench.is_too_quiet(amplitude):
            continue
        # The halves are exact opposites, so the tone has no mean for the integrator to add up.
        first_half = bench.samples(amplitude * np.cos(math.pi * (np.arange(half) + 0.5) / half))
        period = np.concatenate([first_half, -first_half])
        counted = len(period) * math.ceil(_WINDOW / len(period))
        x = np.tile(period, (bench.settling + counted) // len(period) + 1)
        y = start().process(np.concatenate([bench.approach, x])).astype(np.float64)
        carrier = np.exp(-1j * math.pi * np.arange(counted) / half)
        gain = complex((y[-counted:] * carrier).sum() / (x[-counted:] * carrier).sum())
        round_off = 4 * assessment.noise.rms + (assessment.bounds.idle_lsb + 1 if assessment.bounds else 0)
        transient = bench.stable_gain * math.exp(-_LIFETIMES)
        tones.append((Tone(0.5 / half, gain), round_off / amplitude + transient))
    return tones


def _with_tones(check: Check, tones: list[tuple[Tone, float]], bench: Bench) -> Check:
    """A measurement fails the limit only by more than its resolution."""
    if not tones:
        return replace(check, note="not measured: no tone fits between the output's limits")
    assessment, largest, certain = bench.assessment, 0.0, 0.0
    for tone, doubt in tones:
        ideal = complex(response(assessment.design, tone.frequency))
        error, gain = abs(tone.gain - ideal), max(abs(ideal), assessment.gain_floor)
        largest, certain = max(largest, error / gain), max(certain, (error - doubt) / gain)
    if check.limit is not None and decibels(certain) > check.limit:
        return Check(
            check.key, False, decibels(largest), check.limit, "measured", check.value, decibels(largest)
        )
    blurred = check.value is not None and decibels(largest) > check.value + 3
    return replace(
        check, measured=decibels(largest), note="round-off limits that measurement" if blurred else ""
    )


def _with_round_off(check: Check, running: Running, bench: Bench) -> Check:
    """The signal is the difference of white noise, whose integral is that noise."""
    assessment = bench.assessment
    amplitude = bench.amplitude(abs(assessment.integral_gain))
    if bench.approach is None or bench.is_too_quiet(amplitude):
        return replace(check, note="not measured: no signal fits between the output's limits")
    moved = amplitude * (bench.stable_gain + abs(assessment.integral_gain))
    if assessment.spec.output.type.is_integer and moved < _QUIETEST_LSB:
        return replace(check, note="not measured: the signal would move the output by only a few LSB")
    noise = bench.samples(np.random.default_rng(1).uniform(-amplitude / 2, amplitude / 2, 4 * _WINDOW))
    x = np.concatenate([bench.approach, bench.samples(np.diff(noise, prepend=0.0))])
    errors = (running.process(x) - bench.exact_output(x))[len(bench.approach) :]
    # What the approach has left in the integrator is an offset, like any other value that it holds.
    level = decibels(float(errors.std()) / assessment.spec.full_scale)
    if check.limit is not None and not level <= check.limit:
        return Check(check.key, False, level, check.limit, "measured", check.value, level)
    return replace(check, measured=level)


def samples_to_leave(output: Floats, reversal: Reversal, limit: float) -> int | None:
    """How long the output stays at the limit after the input's change of sign. None if it never leaves."""
    away = np.flatnonzero(output[reversal.reversed_at : reversal.silent_at] < limit)
    return int(away[0]) if len(away) else None


def _with_reversal(check: Check, output: Floats, bench: Bench) -> Check:
    reversal, (low, high) = bench.reversal, bench.limits
    assert reversal
    ideal = bench.assessment.spec.output.type.samples(bench.exact_output(reversal.input, ideal=True))
    wanted, late = (samples_to_leave(signal, reversal, high) for signal in (ideal, output))
    # A bound of its own covers the stable part's limit cycles, which can dip below the limit.
    slack = bench.assessment.bounds.idle_lsb if bench.assessment.bounds else 4 * bench.assessment.noise.rms
    if not (low <= output.min() and output.max() <= high):
        fault = "its output left output_range"
    elif output[reversal.reversed_at - 1] < high - slack:
        fault = "a constant input did not keep its output at the limit"
    elif wanted is not None and (late is None or late > 1.02 * wanted + _LATE_SAMPLES):
        fault = "its output stayed at the limit too long after the input's change of sign"
    else:
        when = "with" if not late else f"{late} sample{'s' if late > 1 else ''} after"
        seen = f"the C's output left its limit {when} the input's change of sign"
        return check if late is None else replace(check, note=seen)
    return replace(check, ok=False, basis="measured", note=f"the compiled C was run, and {fault}")
