"""The assessment of a change of rate beside tunable filters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from filtgen.analysis.levels import nominal_gains
from filtgen.analysis.probes import probe_settings
from filtgen.analysis.rates.assessment import MultirateAssessment
from filtgen.analysis.rates.parts import ChangePart
from filtgen.analysis.requirements.aliases import ALIASES
from filtgen.analysis.requirements.safety import OVERFLOW, STABILITY
from filtgen.analysis.tuned import TunedAssessment, for_the_range, worst_checks
from filtgen.analysis.verdict import Check
from filtgen.arithmetic.equations import OUTPUT, Equation
from filtgen.arithmetic.words import within
from filtgen.design.rates.tunable import held_at
from filtgen.design.stages import Design
from filtgen.design.tunable.description import Tunable
from filtgen.spec.parameters import Setting

_MAY_SATURATE = (
    "nothing can wrap, whatever the input and the settings; a loud input can clip while they change"
)


@lru_cache(maxsize=8)
def _loudest(tunable: Tunable) -> Setting:
    return max(probe_settings(tunable), key=lambda setting: nominal_gains(tunable.held(setting).design)[0])


def at_loudest(design: Design) -> Design:
    """A tunable design held where its gain is highest, and any other as it is."""
    return held_at(design, _loudest(design.tunable)) if design.tunable else design


def held_reach(assessment: TunedAssessment) -> tuple[int, int] | None:
    """Of an integer output, at all the held settings. None if one of them has no bound."""
    found = [assessment.held(setting).bounds for setting in assessment.settings]
    ranges = [bounds.ranges[OUTPUT] for bounds in found if bounds]
    if len(ranges) < len(found):
        return None
    return min(low for low, _ in ranges), max(high for _, high in ranges)


@dataclass(frozen=True)
class TunedMultirateAssessment(MultirateAssessment):
    """The parts after the tunable one are proved for all that it can give under any sequence of settings."""

    @property
    def tuned(self) -> TunedAssessment:
        return next(part for part in self.parts if isinstance(part, TunedAssessment))

    @property
    def tuned_names(self) -> dict[str, str]:
        """What the realisation calls the tunable part's nodes."""
        return next(
            names for part, names in zip(self.parts, self._node_names, strict=True) if part is self.tuned
        )

    @property
    def settings(self) -> tuple[Setting, ...]:
        return self.tuned.settings

    @property
    def clamps(self) -> tuple[Equation, ...]:
        return self.tuned.clamps

    @cached_property
    def _held(self) -> dict[Setting, MultirateAssessment]:
        return {}

    def held(self, setting: Setting) -> MultirateAssessment:
        if setting not in self._held:
            self._held[setting] = MultirateAssessment(
                replace(self.spec, parameters=()),
                held_at(self.design, setting),
                replace(self.realisation, tuning=None),
                parts=tuple(self.tuned.held(setting) if part is self.tuned else part for part in self.parts),
                input_scale=self.input_scale,
            )
        return self._held[setting]

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """Each figure for held settings is that of the setting which comes nearest to its limit."""
        found = [
            replace(check, setting=setting)
            for setting in self.settings
            for check in self.held(setting).checks
        ]
        checks = {key: for_the_range(check) for key, check in worst_checks(found).items()}
        tuned_checks = {check.key: check for check in self.tuned.checks}
        stability = max(
            tuned_checks[STABILITY.key], checks[STABILITY.key], key=lambda check: check.value or 0.0
        )
        checks[STABILITY.key] = replace(tuned_checks[STABILITY.key], ok=self.stable, value=stability.value)
        if self.spec.format.is_integer:
            checks[OVERFLOW.key] = self._overflow(tuned_checks[OVERFLOW.key])
        if ALIASES.key in checks:
            checks[ALIASES.key] = replace(checks[ALIASES.key], setting=None)
        return tuple(checks.values())

    def _overflow(self, tuned_check: Check) -> Check:
        """An output that a later part reads has room for every held setting, and saturates beyond that."""
        if not tuned_check.ok:
            return tuned_check
        output, reach = self.tuned.headroom[-1], held_reach(self.tuned)
        later = self.parts[[part is self.tuned for part in self.parts].index(True) + 1 :]
        is_inner = not all(isinstance(part, ChangePart) and part.ideal.only_drops_samples for part in later)
        fill = max((node.fill for node in self.all_headroom), default=None)
        check = replace(tuned_check, ok=self.never_wraps, value=fill)
        if not is_inner or output.clamp is None or within(output.reached, output.clamp):
            return check
        return replace(
            check, ok=check.ok and reach is not None and within(reach, output.clamp), note=_MAY_SATURATE
        )
