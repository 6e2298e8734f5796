"""The assessment of a tunable filter: proofs for every sequence of settings, and figures for held ones."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.bounds import Bounds
from filtgen.analysis.defaults import at_signal_scale, fallback_limits, with_limits
from filtgen.analysis.enclosures import Enclosures
from filtgen.analysis.intervals import interval, magnitude
from filtgen.analysis.overflow import Headroom, capacity
from filtgen.analysis.probes import neighbours, probe_settings
from filtgen.analysis.requirements.frequency import RESPONSE_ERROR
from filtgen.analysis.requirements.safety import OVERFLOW, STABILITY
from filtgen.analysis.switching import StageBounds, SwitchedStage
from filtgen.analysis.verdict import REQUIREMENTS, Check, applicable, failures
from filtgen.arithmetic.equations import Equation, Stage
from filtgen.arithmetic.words import within
from filtgen.design.tunable.description import Tunable
from filtgen.spec.parameters import Setting

_NEAR_LIMIT_DB = 20
"""A response error that is nearer to its limit is also looked at around its worst setting."""
_FITS = "nothing can wrap or clip, in tune or in the filter, whatever the input and the settings"
_CLAMPED = (
    "nothing can wrap, in tune or in the filter, whatever the input and the settings; that needs clamps"
)


@dataclass(frozen=True)
class TunedAssessment(Assessment):
    """What it inherits is about the nominal setting, whose coefficients the realisation's terms hold."""

    primed: bool = False
    """The figures for a held setting are from rest. The proofs for changing ones allow for `prime`."""
    fixed: Assessment | None = None
    """Of the fixed stages by themselves, with an output stage of their own."""
    is_lenient: bool = False
    """A default limit that the signal's scale would tighten stays at the format's own."""

    @property
    def tunable(self) -> Tunable:
        assert self.design.tunable
        return self.design.tunable

    # Every sequence of settings.

    @property
    def tuned_stages(self) -> tuple[Stage, ...]:
        """Those between the fixed stages and the output stage."""
        stages = self.realisation.stages
        return stages[next(index for index, stage in enumerate(stages) if stage.parameters) : -1]

    @cached_property
    def enclosures(self) -> Enclosures:
        """Making them proves that no step of `tune` overflows or divides by zero."""
        assert self.realisation.tuning
        return Enclosures(self.realisation.tuning)

    @cached_property
    def source_size(self) -> float:
        """The largest input of the tunable stages. Behind fixed float stages, it only sets a scale."""
        if not (self.fixed and self.spec.format.is_integer):
            return self.spec.input.magnitude
        return fixed_output_size(self.fixed, self.tuned_stages[0].source)

    @cached_property
    def switched(self) -> tuple[StageBounds, ...]:
        """For each tunable stage. It ends early at one that is not shown to be stable."""
        return tuple(_in_cascade(self._switched_stages, self.source_size))

    @cached_property
    def _switched_stages(self) -> tuple[SwitchedStage, ...]:
        return tuple(
            SwitchedStage(stage, self.realisation.types, self.enclosures) for stage in self.tuned_stages
        )

    @cached_property
    def stable(self) -> bool:
        return all(bounds.is_stable for bounds in self.switched) and (self.fixed is None or self.fixed.stable)

    def largest_output(self, size: float) -> float:
        """Of stable tunable stages, for any settings, while their input stays within `size`."""
        *_, last = _in_cascade(self._switched_stages, size)
        return last.sizes[self.tuned_stages[-1].output]

    @cached_property
    def headroom(self) -> tuple[Headroom, ...]:
        if not (self.stable and self.spec.format.is_integer):
            return ()
        tuned_headroom = list(_headroom(self.tuned_stages, self.switched))
        (output,), last = self.realisation.stages[-1].equations, tuned_headroom[-1]
        reached = interval(output, {last.node: last.clamp or last.reached})
        fixed = self.fixed.headroom[:-1] if self.fixed else ()
        return *fixed, *tuned_headroom, Headroom(output.node, reached, capacity(output), output.clamp)

    @cached_property
    def all_headroom(self) -> tuple[Headroom, ...]:
        if not self.headroom:
            return ()
        primes = tuple(replace(stage, equations=stage.prime, integrators=None) for stage in self.tuned_stages)
        fixed = self.fixed.all_headroom[len(self.fixed.headroom) :] if self.fixed else ()
        at_rest = tuple(SwitchedStage(stage, self.realisation.types, self.enclosures) for stage in primes)
        return *self.headroom, *fixed, *_headroom(primes, tuple(_in_cascade(at_rest, self.source_size)))

    @property
    def clamps(self) -> tuple[Equation, ...]:
        """The inner nodes that are clamped."""
        return tuple(
            equation for stage in self.tuned_stages for equation in stage.equations if equation.clamp
        )

    # Held settings.

    @cached_property
    def settings(self) -> tuple[Setting, ...]:
        return probe_settings(self.tunable)

    @cached_property
    def _held(self) -> dict[Setting, Assessment]:
        return {}

    def held(self, setting: Setting) -> Assessment:
        """The fixed filter that a setting makes, without clamps, against the design of the same numbers."""
        if isinstance(self.unlimited, TunedAssessment):
            return self.unlimited.held(setting)
        if setting not in self._held:
            spec, design = self.spec, replace(self.design, tunable=None)
            if setting != self.tunable.nominal:
                written = self.tunable.held(setting)
                spec = replace(spec, sample_rate_hz=written.spec.sample_rate_hz)
                spec, design = with_limits(spec, {"mask": written.spec.require.mask}), written.design
            spec = at_signal_scale(replace(spec, parameters=()), design)
            spec = with_limits(spec, fallback_limits(spec)) if self.is_lenient else spec
            numbers = {stage.number for stage in self.tuned_stages}
            stages = tuple(
                _linear(stage) if stage.number in numbers else stage
                for stage in self.realisation.at(setting.arguments).stages
            )
            self._held[setting] = Assessment(
                spec, design, replace(self.realisation, stages=stages, tuning=None), primed=False
            )
        return self._held[setting]

    @cached_property
    def bounds(self) -> Bounds | None:
        return self.held(self.tunable.nominal).bounds

    def checks_at(self, setting: Setting) -> list[Check]:
        """With a failure of `overflow` if some input would reach a clamp."""
        held = self.held(setting)
        clips = held.bounds and not all(
            within(held.bounds.ranges[equation.node], equation.clamp)
            for equation in self.clamps
            if equation.clamp
        )
        is_fault = bool(clips) and not self.spec.require.may_clip
        return [
            replace(check, setting=setting, ok=check.ok and not (is_fault and check.key == OVERFLOW.key))
            for check in held.checks
        ]

    @cached_property
    def meets_requirements(self) -> bool:
        """The same as that no check fails, but it stops at the first setting that does."""
        if not self.stable or not self.never_wraps:
            return False
        if any(failures(self.checks_at(setting)) for setting in self.settings):
            return False
        return not failures(self.checks)

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """Each figure for held settings is that of the setting which comes nearest to its limit."""
        found = [check for setting in self.settings for check in self.checks_at(setting)]
        response = worst_checks(found)[RESPONSE_ERROR.key]
        if (
            response.ok
            and response.setting
            and _excess(response)[1] > -_NEAR_LIMIT_DB
            and response.limit is not None
        ):
            near = neighbours(self.tunable, response.setting)
            found += [
                replace(RESPONSE_ERROR.verdict(self.held(setting)), setting=setting) for setting in near
            ]
        checks = {key: for_the_range(check) for key, check in worst_checks(found).items()}
        radius = max([bounds.radius for bounds in self.switched] + [checks[STABILITY.key].value or 0.0])
        slowest = None if self.stable else checks[STABILITY.key].setting
        checks[STABILITY.key] = Check(STABILITY.key, self.stable, radius, 1.0, "proved", setting=slowest)
        if self.spec.format.is_integer and checks[OVERFLOW.key].ok:
            checks[OVERFLOW.key] = self._overflow_check()
        remaining = (
            requirement for requirement in applicable(self.spec, self.design) if requirement.key not in checks
        )
        return *checks.values(), *(requirement.verdict(self) for requirement in remaining)

    def _overflow_check(self) -> Check:
        fill = max((node.fill for node in self.all_headroom), default=None)
        if not self.never_wraps:
            return Check(OVERFLOW.key, False, fill, 1.0, "predicted")
        return Check(OVERFLOW.key, True, fill, 1.0, "proved", note=_CLAMPED if self.clamps else _FITS)


def fixed_output_size(fixed: Assessment, node: str) -> float:
    """The proved size of the fixed integer stages' output, as they run and as `prime` leaves it."""
    sizes = (magnitude(room.reached) for room in fixed.all_headroom if room.node == node)
    return max(sizes, default=math.inf) * 2.0 ** -fixed.realisation.types[node].point


def worst_checks(checks: list[Check]) -> dict[str, Check]:
    """For each key, the first of those that fare worst."""
    keys = [key for key in REQUIREMENTS if any(check.key == key for check in checks)]
    return {key: max((check for check in checks if check.key == key), key=_excess) for key in keys}


def for_the_range(check: Check) -> Check:
    """A proof at some settings is only a prediction for those between them."""
    return replace(check, basis="predicted") if check.basis == "proved" else check


def _excess(check: Check) -> tuple[bool, float]:
    """Coarse, so that no last bit decides which setting is named."""
    if check.value is None or check.key in (STABILITY.key, OVERFLOW.key):
        return not check.ok, math.inf if check.value is None else round(check.value, 9)
    excess = REQUIREMENTS[check.key].unit.excess_db(check.value, 1.0 if check.limit is None else check.limit)
    return not check.ok, round(excess, 3)


def _in_cascade(stages: tuple[SwitchedStage, ...], size: float) -> Iterator[StageBounds]:
    for switched in stages:
        stage = switched.stage
        states = stage.integrators.states if stage.integrators else ()
        limits = [_limit(equation) for equation in stage.equations if equation.node in states]
        bounds = switched.bounds(size, max(limits, default=math.inf))
        yield bounds
        if not bounds.is_stable:
            return
        size = min(bounds.sizes[stage.output], _limit(stage.equations[-1]))


def _limit(equation: Equation) -> float:
    return magnitude(equation.clamp) * 2.0**-equation.point if equation.clamp else math.inf


def _headroom(stages: tuple[Stage, ...], found: tuple[StageBounds, ...]) -> Iterator[Headroom]:
    for stage, bounds in zip(stages, found, strict=True):
        for equation in stage.equations:
            size = math.floor(bounds.sizes[equation.node] * 2.0**equation.point)
            yield Headroom(equation.node, (-size, size), capacity(equation), equation.clamp)


def _linear(stage: Stage) -> Stage:
    """With its coefficients as constants, and with no clamp and no `prime`."""
    equations = (
        replace(equation.with_coefficients(lambda _, value: value), clamp=None)
        for equation in stage.equations
    )
    return replace(stage, equations=tuple(equations), prime=(), integrators=None)
