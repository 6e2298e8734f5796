"""Choosing the realisation that ships: the search, held to limits that `check` will confirm.

Two things are added to the search. Default limits follow the signal, and fall back to the format's own where
they are out of reach. And noise that is predicted to be near its limit is measured on the bit-exact model,
just as `check` would measure it on the C.

The searches for tunable filters and for changes of rate are imported only for those, which saves time.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.defaults import at_signal_scale, fallback_limits, with_limits
from filtgen.analysis.levels import nominal_gains
from filtgen.analysis.requirements.frequency import RESPONSE_ERROR
from filtgen.analysis.requirements.noise import NOISE, NOISE_IF_CORRELATED
from filtgen.analysis.response import decibels
from filtgen.analysis.verdict import REQUIREMENTS, Check, failures
from filtgen.arithmetic.equations import Realisation
from filtgen.design.stages import Design
from filtgen.errors import Place, Problem
from filtgen.search.estimates import ESTIMATES, Limits
from filtgen.search.search import Outcome, Progress, realize
from filtgen.spec.settings import Spec
from filtgen.verify.roundoff import is_in_doubt, noise_on_model

_MOST_NOISE_TRIALS = 3
_RETRY_MARGIN_DB = 0.5
_STALL_MARGIN_DB = 3.0  # the stall is a rough estimate, so a near miss is not worth a warning


@dataclass(frozen=True)
class Selection:
    """The spec in the outcome's assessment has the limits that were applied."""

    outcome: Outcome
    warnings: tuple[Problem, ...] = ()
    """One for each default, or aim of the search, that was out of reach."""


def select(spec: Spec, design: Design, progress: Progress) -> Selection:
    selection = _with_fallback(spec, design, progress)
    outcome = selection.outcome
    if outcome.ok and (stall := _stall_warning(outcome.assessment)):
        return Selection(outcome, (*selection.warnings, Problem(Place(spec.source), stall)))
    return selection


def _with_fallback(spec: Spec, design: Design, progress: Progress) -> Selection:
    if design.tunable and not design.chain:
        return _tunable(spec, design, progress)
    wanted, chooser = at_signal_scale(spec, _at_loudest(design)), _Chooser(design, progress)
    outcome, looser = chooser.search(wanted), fallback_limits(wanted)
    if outcome.ok or not looser:
        return Selection(outcome)

    # What came nearest to the tighter limits is kept if it will do, so that asking for more never gives less.
    lenient = with_limits(wanted, looser)
    if not chooser.judge(outcome, lenient).ok:
        outcome = chooser.search(lenient)
    missed = [check for check in chooser.failures(outcome, wanted, lenient) if check.key in looser]
    outcome = chooser.judge(outcome, with_limits(wanted, {check.key: looser[check.key] for check in missed}))
    warnings = [_out_of_reach(check, looser[check.key], outcome) for check in missed if outcome.ok]
    return Selection(outcome, tuple(warnings))


def _tunable(spec: Spec, design: Design, progress: Progress) -> Selection:
    from filtgen.search.tunable import realize_tunable

    return Selection(*realize_tunable(spec, design, progress))


def _at_loudest(design: Design) -> Design:
    if not design.tunable:
        return design
    from filtgen.analysis.rates.tuned import at_loudest

    return at_loudest(design)


class _Chooser:
    """Searches for one design under various limits. It tries each realisation on the model only once."""

    def __init__(self, design: Design, progress: Progress) -> None:
        self._design, self._progress = design, progress
        self._measured_db: dict[Realisation, float | None] = {}

    def search(self, spec: Spec) -> Outcome:
        """If the model shows more noise than the limit, it tries again with more cautious estimates."""
        if self._design.chain:
            from filtgen.search.rates.chain import realize_chain

            return realize_chain(spec, self._design, self._progress, self._part_of_chain)
        limits, first = Limits.of(spec), None
        for _ in range(_MOST_NOISE_TRIALS):
            outcome = self.judge(realize(spec, self._design, self._progress, limits), spec)
            first = first or outcome
            if outcome.ok:
                return outcome
            if outcome.assessment.noise_on_model_db is None:
                break
            limits = _more_cautious(limits, NOISE.verdict(outcome.assessment), spec)
        assert first
        return first

    def _part_of_chain(self, spec: Spec, design: Design) -> Outcome:
        linear = replace(spec, output_range=None)
        if design.tunable:
            outcome = _tunable(linear, design, self._progress).outcome
        else:
            outcome = _Chooser(design, self._progress).search(linear)
        return (
            replace(outcome, assessment=outcome.assessment.limited(spec.output_range))
            if spec.output_range
            else outcome
        )

    def judge(self, outcome: Outcome, spec: Spec) -> Outcome:
        """The same realisation against this spec's limits."""
        outcome = _under(outcome, spec)
        return self._tried(outcome) if outcome.ok else outcome

    def failures(self, outcome: Outcome, spec: Spec, lenient: Spec) -> list[Check]:
        """All that fails under `spec`. The model is worth running only if the rest passes under `lenient`."""
        strict = _under(outcome, spec)
        return failures((self._tried(strict) if _under(outcome, lenient).ok else strict).assessment.checks)

    def _tried(self, outcome: Outcome) -> Outcome:
        assessment, limit = outcome.assessment, outcome.assessment.spec.require.noise_db
        if (
            limit is None
            or self._design.chain
            or not NOISE.verdict(assessment).ok
            or not is_in_doubt(assessment, limit)
        ):
            return outcome
        if assessment.realisation not in self._measured_db:
            self._progress("measuring round-off on the model")
            self._measured_db[assessment.realisation] = noise_on_model(assessment)
        measured = self._measured_db[assessment.realisation]
        if measured is None or measured <= limit:
            return outcome
        noisy = replace(assessment, known_bounds=assessment.bounds, noise_on_model_db=measured)
        return replace(outcome, assessment=noisy)


def _more_cautious(limits: Limits, noise: Check, spec: Spec) -> Limits:
    """Ceilings that rule out a cascade whose measured noise was above both its prediction and its limit."""
    assert noise.measured is not None and noise.predicted is not None and noise.limit is not None
    if not spec.format.is_integer and NOISE_IF_CORRELATED.key not in limits.values:
        return Limits(limits.values | {NOISE_IF_CORRELATED.key: noise.limit - _RETRY_MARGIN_DB})
    lower = noise.predicted - (noise.measured - noise.limit) - _RETRY_MARGIN_DB
    return Limits(limits.values | {NOISE.key: lower})


def _under(outcome: Outcome, spec: Spec) -> Outcome:
    """The same realisation, with the analysis held to this spec's limits."""
    assessment = outcome.assessment
    if assessment.spec == spec:
        return outcome
    moved = replace(assessment, spec=spec, known_bounds=assessment.bounds, noise_on_model_db=None)
    return replace(outcome, assessment=moved)


def _stall_warning(assessment: Assessment) -> str | None:
    """A float's sums can stop moving before it has settled. The search cannot always avoid that."""
    ceiling = ESTIMATES["stall_db"].ceiling(assessment.spec)
    if ceiling is None:
        return None
    stall = assessment.noise.stall / nominal_gains(assessment.design)[0]
    if decibels(stall) <= ceiling + _STALL_MARGIN_DB:
        return None
    remedy = RESPONSE_ERROR.remedy(RESPONSE_ERROR.verdict(assessment), assessment)
    return (
        f"under a constant input, the output can stop some {100 * stall:.2g} % off its final value; {remedy}"
    )


def _out_of_reach(check: Check, fallback: float | None, outcome: Outcome) -> Problem:
    spec, requirement = outcome.assessment.spec, REQUIREMENTS[check.key]
    unit = requirement.unit
    applies = (
        "no limit" if fallback is None else f"{spec.format.name}'s own default of {unit.limit(fallback)}"
    )
    return Problem(
        Place(spec.source),
        f"{check.key} is {unit.figure(check.value)}, which misses the default of "
        f"{requirement.limit_text(check, spec)} for this input_range and gain, so {applies} applies; "
        f"{requirement.remedy(check, outcome.assessment)}",
    )
