"""How far a change of setting can move the output while the input is constant. This is a prediction.

The exact state rests at the same place for every setting. But round-off holds the code's state a little way
off it, furthest at the slowest setting, and the next setting may show more of that distance at the output.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from filtgen.analysis.enclosures import relative_rounding
from filtgen.analysis.l1_estimates import UNSHAPED, estimate_l1_gains
from filtgen.analysis.requirements.units import OUTPUT_ROUNDING_LSB
from filtgen.analysis.response import peak_gain
from filtgen.arithmetic.equations import Equation, Stage, Term
from filtgen.arithmetic.linear import linearise
from filtgen.arithmetic.rounding import RoundingError, rounding_errors
from filtgen.design.tunable.description import TunableSection
from filtgen.spec.parameters import Setting

if TYPE_CHECKING:
    from filtgen.analysis.tuned import TunedAssessment

_SLOWEST_SETTINGS = 4  # at which the state's distance from rest is worked out
_ROUNDINGS_OF_A_CARRY = 4


def distance_from_rest(assessment: TunedAssessment) -> float:
    """Of the output, in sample units. The filter is stable, and its gain at DC is a constant."""
    tunable, stages = assessment.tunable, assessment.tuned_stages
    dc_gain = abs(float(tunable.dc_gain.value))
    if not assessment.spec.format.is_integer:
        rounding = relative_rounding(assessment.spec.format.bits)
        pairs = zip(tunable.sections, stages, strict=False)
        stalls = (_stall(section, stage, assessment.settings, rounding) for section, stage in pairs)
        return sum(stalls) * dc_gain * assessment.spec.input.magnitude

    held = [assessment.held(setting) for setting in assessment.settings]
    peak = max(peak_gain(at_setting.design, at_setting.noise_grid) for at_setting in held)
    gain = abs(float(tunable.gain.at(tunable.nominal.by_name)))
    onward = [*[max(peak, dc_gain)] * (len(tunable.sections) - 1), gain, 1.0]
    total = 0.0
    for stage, factor in zip(stages, onward, strict=False):
        position = assessment.realisation.stages.index(stage)
        versions = [
            (at_setting.realisation.stages[position], at_setting.time_constant) for at_setting in held
        ]
        total += factor * _dead_band(versions, stage.integrators.states if stage.integrators else ())
    if (fixed := assessment.fixed) and fixed.bounds:
        rounds = fixed.realisation.equations[-1].shift > 0  # in an output stage that the cascade leaves out
        total += dc_gain * max(max(fixed.bounds.round_off) - rounds * OUTPUT_ROUNDING_LSB, 0.0)
    return total


def _dead_band(versions: Sequence[tuple[Stage, float]], states: Sequence[str]) -> float:
    """At an integer stage's output. `versions` are the stage and its time constant at each setting."""
    distance = max(
        (_state_error(*version, state) for version in versions[:_SLOWEST_SETTINGS] for state in states),
        default=0.0,
    )
    worst = 0.0
    for stage, _ in versions:
        row = linearise(stage.equations, stage.source, exact=False).rows[stage.output]
        shown = distance * math.hypot(*(row.get((state, 1), 0) for state in states))
        worst = max(worst, shown + rounding_errors(stage.equations).get(stage.output, RoundingError()).size)
    return worst * 2.0 ** -versions[0][0].equations[-1].point


def _state_error(stage: Stage, time_constant: float, state: str) -> float:
    """The worst case of the stage's round-off in one state, in its LSBs."""
    watched = Equation("watched", (Term(state, 1),))
    gains = estimate_l1_gains([*stage.equations, watched], stage.source, time_constant)
    errors = rounding_errors(stage.equations)
    return sum(
        gains[node].to_output[UNSHAPED] * (error.high - error.low) / 2 for node, error in errors.items()
    )


def _stall(section: TunableSection, stage: Stage, settings: Sequence[Setting], rounding: float) -> float:
    """At a float section's output, relative to it. An integrator stops once its step rounds to nothing."""
    parts = section.g, section.k, section.low, section.middle, section.high
    rows = [[abs(float(part.at(setting.by_name))) for part in parts] for setting in settings]
    lost = rounding * _ROUNDINGS_OF_A_CARRY * rounding if stage.compensated else rounding
    stall = lost * max(math.hypot(1, k) / g for g, k, *_ in rows)
    return (stall + 2 * rounding) * max(
        max(low, middle / (k or 1), high) / low for _, k, low, middle, high in rows
    )
