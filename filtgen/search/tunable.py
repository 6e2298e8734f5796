"""Choosing the arithmetic of a filter with parameters.

Its fixed filters go through the usual search, with a share of each limit. Its tunable sections have a few
recipes, which are tried from the cheapest on, and the assessment of the whole decides.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.defaults import at_signal_scale, fallback_limits, with_limits
from filtgen.analysis.noise import OUTPUT_VARIANCE
from filtgen.analysis.probes import probe_settings
from filtgen.analysis.requirements.noise import NOISE
from filtgen.analysis.tuned import TunedAssessment, fixed_output_size
from filtgen.analysis.verdict import failures
from filtgen.arithmetic.equations import INPUT, Realisation, Stage
from filtgen.arithmetic.words import word_of
from filtgen.design.stages import Design
from filtgen.errors import Place, Problem, RequirementError, SpecError
from filtgen.kernel import cost
from filtgen.quantize.conversions import gain_stage, output_stage
from filtgen.quantize.scaling import Scale
from filtgen.quantize.tunable import Source, lower_float, lower_integer
from filtgen.quantize.tuning import Tolerances, TuningBuilder
from filtgen.search.fixed_part import FixedPart, realize_fixed_part
from filtgen.search.held_gains import HeldGains
from filtgen.search.search import Outcome, Progress
from filtgen.spec.forced_structures import FORCED_STRUCTURES
from filtgen.spec.parameters import Parameter
from filtgen.spec.require import DEFAULTS
from filtgen.spec.settings import Spec
from filtgen.structures.trapezoidal import Wiring, gain_wiring, wiring

_FIXED_SHARES = (1 / 2, 1 / 8, 1 / 256)
"""Of each limit, for the fixed filters. A smaller one is tried if the whole fails."""
_APPROXIMATION_SHARE = 1 / 10
"""Of the response error, for each function that `tune` approximates."""
_FINEST_TOLERANCE = {"q15": 2e-9, "q31": 2e-9, "f32": 3e-8, "f64": 1e-16}
"""Below these, the rounding of `tune`'s own steps is all that is left."""
_FLOAT_NOISE_MARGIN_DB = 4
"""A float's round-off can be this much above its prediction, and `check` holds it to the same limit."""


@dataclass(frozen=True)
class _Recipe:
    bits: int = 0
    """Of an integer's words."""
    clamped: bool = False
    """The words have room for what a held setting can reach, and not for every sequence of settings."""
    near_nyquist: bool = False
    compensated: bool = False
    error_feedback: bool = False


_FOR_INTEGERS = (
    _Recipe(32),
    _Recipe(32, clamped=True),
    _Recipe(32, error_feedback=True),
    _Recipe(32, error_feedback=True, clamped=True),
    _Recipe(32, error_feedback=True, clamped=True, near_nyquist=True),
    _Recipe(64),
    _Recipe(64, clamped=True),
    _Recipe(64, clamped=True, near_nyquist=True),
)
_FOR_FLOATS = (
    _Recipe(),
    _Recipe(near_nyquist=True),
    _Recipe(compensated=True),
    _Recipe(near_nyquist=True, compensated=True),
)


def realize_tunable(spec: Spec, design: Design, progress: Progress) -> tuple[Outcome, tuple[Problem, ...]]:
    """With a warning if a default limit at the signal's scale was out of reach."""
    with np.errstate(all="ignore"):
        search = _Search(at_signal_scale(spec, design), design, progress)
        outcome = search.best(is_lenient=False)
        missed = [
            check for check in failures(outcome.assessment.checks) if check.key in spec.require.defaulted
        ]
        if missed and search.has_fallback and (lenient := search.best(is_lenient=True)).ok:
            warnings = (
                f"{check.key} misses its default for this input_range and gain with {check.setting}, so "
                f"{spec.format.name}'s own default applies"
                for check in missed
            )
            return lenient, tuple(Problem(Place(spec.source), warning) for warning in warnings)
    return outcome, ()


class _Search:
    def __init__(self, spec: Spec, design: Design, progress: Progress) -> None:
        assert design.tunable
        self._spec, self._design, self._tunable, self._progress = spec, design, design.tunable, progress
        self._settings = probe_settings(self._tunable)
        self._gains = HeldGains(self._tunable, self._settings)
        self._recipes = self._allowed_recipes()

    @property
    def has_fallback(self) -> bool:
        designs = (self._tunable.held(setting).design for setting in self._settings)
        return any(fallback_limits(at_signal_scale(self._spec, design)) for design in designs)

    def best(self, *, is_lenient: bool) -> Outcome:
        """The first that meets the requirements with room to spare, or without; or else the most accurate."""
        spec = with_limits(self._spec, fallback_limits(self._spec)) if is_lenient else self._spec
        passing: Outcome | None = None
        nearest: Outcome | None = None
        fixed: FixedPart | None = None
        for share in _FIXED_SHARES if self._tunable.fixed else _FIXED_SHARES[:1]:
            if self._tunable.fixed:
                fixed = realize_fixed_part(spec, self._design, share, self._gains.total, self._progress)
            for assessment in self._candidates(spec, fixed, is_lenient):
                if assessment.stable or nearest is None or not nearest.assessment.stable:
                    nearest = _outcome(assessment, fixed)
                if assessment.meets_requirements:
                    if _has_room_for_scatter(assessment):
                        return nearest
                    passing = nearest
            if passing:
                return passing
        if nearest is None:
            raise RequirementError(f"{spec.source}: {self._too_wide(fixed)}")
        return nearest

    def _candidates(self, spec: Spec, fixed: FixedPart | None, is_lenient: bool) -> Iterator[TunedAssessment]:
        tried: set[Realisation] = set()
        # The last recipe gets a second try, with approximations as good as the format can hold.
        finest = _FINEST_TOLERANCE[spec.format.name]
        tolerances = [*[self._tolerances] * len(self._recipes), Tolerances(finest, finest)]
        for recipe, tolerance in zip((*self._recipes, self._recipes[-1]), tolerances, strict=True):
            self._progress("analysing the range of settings")
            try:
                realisation = self._realisation(recipe, fixed, spec.parameters, tolerance)
            except ArithmeticError:
                continue
            if realisation not in tried:
                tried.add(realisation)
                yield TunedAssessment(
                    spec,
                    self._design,
                    realisation,
                    fixed=fixed.assessment if fixed else None,
                    is_lenient=is_lenient,
                )

    def _allowed_recipes(self) -> list[_Recipe]:
        spec, forced = self._spec, FORCED_STRUCTURES.get(self._spec.structure)
        refused = {
            f"structure {spec.structure}": forced is not None and not forced.tunable,
            "state_bits 16": spec.state_bits == 16,
            "coefficient_bits 16": spec.coefficient_bits == 16,
        }
        if self._tunable.sections and (keys := [key for key, is_refused in refused.items() if is_refused]):
            reason = "a tunable section is an svf, with 32-bit coefficients and 32 or 64 bits of state"
            raise SpecError(
                Problem(Place(spec.source), f"{keys[0]} cannot be used with parameters: {reason}")
            )
        if spec.format.is_integer:
            return [recipe for recipe in _FOR_INTEGERS if spec.state_bits in (None, 16, recipe.bits)]
        if forced and forced.tunable:
            return [recipe for recipe in _FOR_FLOATS if recipe.compensated == forced.compensated]
        return list(_FOR_FLOATS)

    @cached_property
    def _tolerances(self) -> Tolerances:
        """The errors of approximation that the response can bear at its sharpest."""
        require, finest = self._spec.require, _FINEST_TOLERANCE[self._spec.format.name]
        if require.max_error_lsb is not None or isinstance(require.mask, tuple):
            return Tolerances(finest, finest)
        limit_db = require.response_error_db or DEFAULTS[self._spec.format.name].response_error_db or 0.0
        allowed = 10 ** (limit_db / 20) * _APPROXIMATION_SHARE
        sensitivities = self._gains.sensitivity, 1 + len(self._tunable.sections)
        return Tolerances(*(max(float(f"{allowed / times:.1e}"), finest) for times in sensitivities))

    def _wirings(self, recipe: _Recipe) -> list[Wiring]:
        wirings = [
            wiring(
                section,
                near_nyquist=recipe.near_nyquist and largest_g > 1,
                compensated=recipe.compensated,
                whole_steps=recipe.error_feedback,
            )
            for section, largest_g in zip(self._tunable.sections, self._gains.largest_g, strict=True)
        ]
        return wirings if self._tunable.gain.equals(1) else [*wirings, gain_wiring(self._tunable.gain)]

    def _realisation(
        self,
        recipe: _Recipe,
        fixed: FixedPart | None,
        parameters: tuple[Parameter, ...],
        tolerances: Tolerances,
    ) -> Realisation:
        """Raises ArithmeticError if a range is too wide for the recipe."""
        spec, builder = self._spec, TuningBuilder(self._spec.format, parameters, tolerances)
        stages = list(fixed.stages) if fixed else []
        first_number = max((stage.number or 0 for stage in stages), default=0) + 1
        source = Source(INPUT, word_of(spec.input, spec.format), spec.input.magnitude)
        if fixed:
            node = stages[-1].output
            size = fixed_output_size(fixed.assessment, node) if spec.format.is_integer else 0.0
            source = Source(node, stages[-1].equations[-1].type, size)
        input_size = source.size
        for index, section in enumerate(self._wirings(recipe)):
            if spec.format.is_integer:
                limits = self._gains.limits(index, input_size) if recipe.clamped else {}
                stage, source = lower_integer(
                    section, builder, first_number + index, source, recipe.bits, limits, recipe.error_feedback
                )
            else:
                stage = lower_float(section, builder, first_number + index, source.node, spec.format)
                source = replace(source, node=stage.output)
            stages.append(stage)
        stages.append(self._output_stage(source))
        realisation = Realisation(
            spec.format, spec.input, spec.output, tuple(stages), spec.on_nan == "reset", spec.flush_denormals
        )
        return replace(realisation, tuning=builder.tuning()).at(self._tunable.nominal.arguments)

    def _output_stage(self, source: Source) -> Stage:
        spec = self._spec
        if spec.format.is_integer:
            return output_stage(
                source.node, Scale(source.type.point, source.type.bits), spec.output, spec.format
            )
        return gain_stage(None, source.node, 1.0, spec.format)

    def _too_wide(self, fixed: FixedPart | None) -> str:
        """Names each end of a range without which `tune` could be written."""
        spec, ends = self._spec, []
        for index, parameter in enumerate(spec.parameters):
            for name, narrower in (
                ("low", replace(parameter, low=parameter.at(1 / 2))),
                ("high", replace(parameter, high=parameter.at(1 / 2))),
            ):
                narrowed = (*spec.parameters[:index], narrower, *spec.parameters[index + 1 :])
                with suppress(ArithmeticError):
                    self._realisation(self._recipes[-1], fixed, narrowed, self._tolerances)
                    ends.append(
                        f"the {name} end of {parameter.name}, {parameter.spell(getattr(parameter, name))}"
                    )
        where = " or ".join(ends) or self._settings[0].ends or "every setting"
        return (
            f"the ranges are too wide for {spec.format.name}: no coefficients with a proved bound were "
            f"found at {where}; narrow the range there"
            + (", or use a float format" if spec.format.is_integer else "")
        )


def _has_room_for_scatter(assessment: Assessment) -> bool:
    noise = next(check for check in assessment.checks if check.key == NOISE.key)
    if assessment.spec.format.is_integer or noise.value is None or noise.limit is None:
        return True
    spec = assessment.spec
    rounding = OUTPUT_VARIANCE / spec.full_scale**2 if spec.output.type.is_integer else 0.0
    of_floats, allowed = (10 ** (level / 10) - rounding for level in (noise.value, noise.limit))
    return bool(of_floats * 10 ** (_FLOAT_NOISE_MARGIN_DB / 10) <= allowed)


def _outcome(assessment: TunedAssessment, fixed: FixedPart | None) -> Outcome:
    stages = assessment.tuned_stages
    titles = "; ".join(dict.fromkeys(stage.title for stage in stages))
    choice = f"fixed: {fixed.choice}. Tunable: {titles}" if fixed else titles
    source_bits = assessment.realisation.types[stages[0].source].bits
    cycles = cost.cycles(stages, source_bits, assessment.spec)
    return Outcome(assessment, math.fsum([cycles, fixed.cost if fixed else 0.0]), choice)
