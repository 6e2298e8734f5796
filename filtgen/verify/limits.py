"""Choosing the realisation of a spec that has an `output_range`."""

from __future__ import annotations

from dataclasses import replace

from filtgen.analysis.defaults import at_signal_scale, with_limits
from filtgen.analysis.requirements.noise import NOISE
from filtgen.analysis.requirements.worst_case import IDLE, MAX_ERROR
from filtgen.design.stages import Design
from filtgen.errors import Place, Problem, SpecError
from filtgen.search.search import Progress
from filtgen.spec.settings import Spec
from filtgen.verify.selection import Selection, select


def select_with_limits(spec: Spec, design: Design, progress: Progress) -> Selection:
    """Like `select`, which it leaves the linear filter to: the whole, or the part beside an integrator."""
    if design.integrator:
        return _controller(spec, design, progress)
    if design.chain:  # Its last filter does the limiting.
        return select(spec, design, progress)
    linear = select(replace(spec, output_range=None), design, progress)
    if spec.output_range is None:
        return linear
    return replace(
        linear,
        outcome=replace(linear.outcome, assessment=linear.outcome.assessment.limited(spec.output_range)),
    )


def _controller(spec: Spec, design: Design, progress: Progress) -> Selection:
    from filtgen.search.controller import realize_controller, stable_part_spec

    assert design.integrator
    if spec.require.max_error_lsb is not None:
        message = f"require.{MAX_ERROR.key} cannot be met: {MAX_ERROR.why_left_out(spec, design)}"
        raise SpecError(Problem(Place(spec.source), message))
    wanted = replace(at_signal_scale(spec, design), role="controller")
    if design.integrator.rest is None:
        return Selection(realize_controller(wanted, design, None))
    stable = select(stable_part_spec(spec, design), design.integrator.rest, progress)

    # The defaults are no tighter than those that the stable part was held to.
    ours, theirs, defaults = wanted.require, stable.outcome.assessment.spec.require, {}
    if NOISE.key in ours.defaulted and ours.noise_db is not None and theirs.noise_db is not None:
        defaults[NOISE.key] = max(ours.noise_db, theirs.noise_db)
    if IDLE.key in ours.defaulted and theirs.idle_lsb is not None:
        # A movement is counted from peak to peak, and the sum with the integral can toggle the last bit.
        defaults[IDLE.key] = 2 * theirs.idle_lsb + 1
    return Selection(
        realize_controller(with_limits(wanted, defaults), design, stable.outcome), stable.warnings
    )
