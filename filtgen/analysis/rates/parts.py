"""The parts of a chain, and what each adds to its figures. A part works in the units of its own numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from filtgen.analysis import noise
from filtgen.analysis.assessment import Assessment
from filtgen.analysis.grid import Grid
from filtgen.analysis.rates.bounds import StageBounds
from filtgen.analysis.rates.stored import gain_of, stored_stage
from filtgen.analysis.response import MASK_DECIMALS, Extreme, decibels
from filtgen.analysis.spectra import stage_paths
from filtgen.arithmetic import polyphase
from filtgen.arithmetic.equations import Kind, Stage, delay_depths
from filtgen.arithmetic.rounding import rounding_errors
from filtgen.design.rate_change import RateChange
from filtgen.design.rates import rejection, tones
from filtgen.design.rates.ideal import frequency_grid
from filtgen.design.rates.tones import Link
from filtgen.design.response import Floats

_OUTWARD = 1 + 1e-9
_SMALL_GRID = Grid(np.linspace(1e-9, 0.5 - 1e-9, 129))
_SOME_TONES = noise.Tones(np.arange(0, 64, 4), 1.0)


@dataclass(frozen=True)
class Errors:
    """Bounds on a signal in the chain, in its LSBs."""

    largest: float = 0.0
    """Its distance from the ideal filter's."""
    idle: int = 0
    """Its size once the input has long been zero."""
    movement: int = 0
    """From peak to peak, once the input has long been constant."""
    after_prime: float = 0.0
    """As `largest`, but from `prime`, and against an ideal filter whose input was always that constant."""
    in_past: float = 0.0
    """How far the one value that `prime` gives for all its past is from any of that ideal filter's.

    An interpolator turns a constant into a ripple, of which `prime` passes on only the first phase.
    """

    def through(self, gain: float, error: float, *, has_memory: bool, ripple: float = 0.0) -> Errors:
        """The distances from the ideal filter, after a part with this ideal gain and this error."""

        def passed(distance: float) -> float:
            return (gain * distance + error) * _OUTWARD

        return replace(
            self,
            largest=passed(self.largest),
            after_prime=passed(self.in_past if has_memory else self.after_prime),
            in_past=passed(self.in_past) + ripple,
        )


@dataclass(frozen=True, eq=False)
class ChangePart:
    """The stages of one change of rate, with their ideal ones scaled to the units that they work in."""

    ideal: RateChange
    stages: tuple[Stage, ...]
    bounds: tuple[StageBounds, ...] | None = None
    """Of each stage, for integers."""

    @cached_property
    def realised(self) -> RateChange:
        return replace(self.ideal, stages=tuple(map(stored_stage, self.stages, self.ideal.stages)))

    def after(self, errors: Errors) -> Errors:
        """The bounds at its output, from those at its input."""
        assert self.bounds
        for stage, stage_bounds in zip(self.stages, self.bounds, strict=True):
            idle = (
                math.floor(stage_bounds.gain * errors.idle + stage_bounds.round_off)
                if errors.idle
                else stage_bounds.idle
            )
            moves = errors.movement or stage.up > 1 or stage.kind is Kind.ALLPASS
            movement = (
                math.floor(
                    stage_bounds.gain * errors.movement + stage_bounds.ripple + 2 * stage_bounds.round_off
                )
                if moves
                else 0
            )
            has_memory = bool(delay_depths(stage.equations))
            errors = errors.through(
                stage_bounds.ideal_gain, stage_bounds.error, has_memory=has_memory, ripple=stage_bounds.ripple
            )
            errors = replace(errors, idle=idle, movement=movement)
        return errors

    @cached_property
    def leak(self) -> Extreme:
        """The worst alias or images, in dB from the tone. For a change with a mask."""
        peak = rejection.worst_leak(self.realised)
        return Extreme(round(decibels(peak.gain), MASK_DECIMALS), peak.frequency)

    @cached_property
    def passband_excess(self) -> Extreme:
        """How far its gain is outside the mask's ripple. Inside it is negative."""
        assert self.ideal.mask
        peak = max(rejection.passband_extremes(self.realised), key=lambda peak: abs(decibels(peak.gain)))
        return Extreme(
            round(abs(decibels(peak.gain)) - self.ideal.mask.ripple_db / 2, MASK_DECIMALS) + 0.0,
            peak.frequency,
        )

    def noise(self, later: Sequence[Link], amplitude: float = 0.0) -> noise.Noise:
        """Its share, after the `later` links. A float's follows the `amplitude` of the tone at its input."""
        total = noise.SILENCE
        for index, (stage, stored) in enumerate(zip(self.stages, self.realised.stages, strict=True)):
            own_noise = (
                _integer_noise(stage) if stage.equations[0].is_fixed_point else _float_noise(stage, amplitude)
            )
            total += passed_on(own_noise, [*self.ideal.stages[index + 1 :], *later])
            amplitude *= float(np.abs(tones.gain([stored], 0.0)))
        return total


def passed_on(
    own_noise: noise.Noise, later: Sequence[Link], spectrum: tuple[Grid, Floats] | None = None
) -> noise.Noise:
    """What the links make of some noise at their input. It is white, unless it has a `spectrum`."""
    if not later or not own_noise.rms:
        return own_noise
    grid = Grid(
        np.union1d(frequency_grid(later), spectrum[0].frequencies if spectrum else []).clip(1e-12, 0.5)
    )
    weights = grid.weights * (
        np.interp(grid.frequencies, spectrum[0].frequencies, spectrum[1]) if spectrum else 1.0
    )
    power = tones.total_power(later, grid.frequencies)
    gain, at_dc = (
        float(weights @ power / weights.sum()) if weights.any() else 0.0,
        float(tones.gain(later, 1e-12).real),
    )
    return noise.Noise(
        own_noise.variances * gain,
        own_noise.bias * at_dc,
        own_noise.stall * abs(at_dc),
        own_noise.correlated * gain,
    )


def _single_rate_views(stage: Stage) -> Iterator[tuple[Stage, float]]:
    """Stages whose noise adds up to this one's, each with the gain from its output to this one's."""
    if stage.kind is not Kind.ALLPASS:
        yield polyphase.phases(stage)[stage.up // 2], 1.0
        return
    joining = polyphase.joining(stage)
    gain = float(gain_of(joining.equations)) / math.sqrt(stage.up)
    yield from ((branch, gain) for branch in polyphase.branches(stage)[0])
    yield joining, 1.0


def _integer_noise(stage: Stage) -> noise.Noise:
    variance = bias = 0.0
    for view, gain in _single_rate_views(stage):
        errors = rounding_errors(view.equations)
        if view.kind is Kind.ALLPASS:
            own_noise = noise.integer_noise(stage_paths([view], _SMALL_GRID), errors, (-(2.0**31), 2.0**31))
            variance, bias = variance + float(own_noise.variances[0]) * gain**2, bias + own_noise.bias * gain
            continue
        for index, equation in enumerate(view.equations):
            if error := errors.get(equation.node):
                later = float(gain_of(view.equations[index + 1 :]))
                variance, bias = variance + error.variance * later**2, bias + error.mean * later
    return noise.Noise(np.array([variance]), bias)


def _float_noise(stage: Stage, amplitude: float) -> noise.Noise:
    variance = 0.0
    for view, gain in _single_rate_views(stage):
        if view.kind is Kind.FIR and stage.kind is Kind.CIC:
            view = replace(
                view, source=view.equations[0].node, equations=view.equations[1:]
            )  # The sum is exact.
            gain = sum(polyphase.dot_of(stage).taps)
        # The tones are slow enough for any stage's passband to be the loudest case.
        variance += (
            noise.float_noise(stage_paths([view], _SMALL_GRID), _SOME_TONES).worst_rms * gain * amplitude
        ) ** 2
    return noise.Noise(np.array([variance]))


def after_filter(part: Assessment, errors: Errors) -> Errors:
    """The bounds at the output of filters at one rate, from those at their input."""
    bounds, realisation = part.bounds, part.realisation
    assert bounds
    # The worst inputs for the ideal filter are among those that the bounds cover, which limits its L1 norm.
    (least, most), (low, high) = bounds.ranges[realisation.output_node], realisation.input.range
    gain = (most - least + 2 * bounds.max_error_lsb) / (high - low) * _OUTWARD
    round_off = bounds.max_error_lsb if realisation.fir_stages else max(bounds.round_off)
    idle = math.floor(gain * errors.idle + round_off) if errors.idle else bounds.idle_lsb
    moved = math.floor(gain * errors.movement + 2 * round_off) if errors.movement else part.movement_lsb or 0
    errors = errors.through(gain, bounds.max_error_lsb, has_memory=bool(delay_depths(realisation.equations)))
    return replace(errors, idle=idle, movement=moved)


def filter_noise(part: Assessment, later: Sequence[Link]) -> noise.Noise:
    """The share of filters at one rate, after the `later` links."""
    # Each part has test tones of its own, so only their mean can be added to another's.
    own_noise = part.noise
    own_noise = replace(own_noise, variances=np.array([own_noise.mean_variance]), at_ports=0.0)
    if not later:
        return own_noise
    if part.spec.format.is_integer:
        return passed_on(
            own_noise,
            later,
            (part.noise_grid, noise.integer_noise_density(part.realisation, part.noise_grid)),
        )
    # A float's round-off is shaped much as the signal is.
    shape = np.abs(tones.gain([part.realised], part.noise_grid.frequencies)) ** 2
    return passed_on(own_noise, later, (part.noise_grid, shape))
