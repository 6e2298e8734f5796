"""The compiler's steps for one spec, each on demand. The tools beside the compiler build on this.

What `generate` does not need is imported when first used, since imports are most of its time.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.defaults import at_signal_scale, fallback_limits
from filtgen.analysis.levels import level_warnings
from filtgen.analysis.overflow import clips_inside
from filtgen.analysis.requirements.units import LSB
from filtgen.arithmetic.model import Model
from filtgen.arithmetic.multirate_model import model_of
from filtgen.codegen.overwriting import require_replaceable
from filtgen.codegen.render import overridden, render, template_warnings
from filtgen.design.ideal import IdealFilter
from filtgen.design.overview import overview
from filtgen.design.rates.ideal import ideal_filter
from filtgen.design.stages import Design
from filtgen.errors import Place, Problem, RequirementError, SpecError
from filtgen.files import write_all
from filtgen.search.explain import explain_failure
from filtgen.search.search import Outcome, Progress
from filtgen.spec.settings import Spec
from filtgen.verify.compiled import Compiled, Library
from filtgen.verify.limits import select_with_limits

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from filtgen.analysis.sweep import Rounded
    from filtgen.verify.verification import Verification


PathLike = str | Path


class Compilation:
    """A valid spec. The search runs once, when something first needs its result."""

    def __init__(self, spec: Spec, design: Design, *, templates: PathLike | None = None) -> None:
        self.spec, self._stated = spec, design
        self.templates = None if templates is None else Path(templates)
        self.progress: Progress = lambda _: None
        """Hears a few words on each step of a long job."""
        self.search_warnings: tuple[Problem, ...] = ()
        """One for each default limit that was out of reach. Empty until the search has run."""
        self._libraries: dict[tuple[int, bool], Library] = {}

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """What is doubtful. It runs the search if only that can tell whether a default is within reach."""
        if fallback_limits(at_signal_scale(self.spec, self._stated)):
            with suppress(SpecError):  # Whatever needs the search's result raises that again.
                _ = self.outcome
        return self.spec_warnings + self.search_warnings

    @property
    def spec_warnings(self) -> tuple[Problem, ...]:
        """The warnings that need no search."""
        spec, design = self.spec, self._stated
        messages = level_warnings(spec, design)
        if (spec.target, spec.format.name) == ("avr", "f64"):
            messages.append(
                "f64 needs a 64-bit double, which avr-gcc has only from version 10 and with -mdouble=64"
            )
        found = spec.warnings + design.warnings + template_warnings(self.templates)
        return found + tuple(Problem(Place(spec.source), message) for message in messages)

    @cached_property
    def outcome(self) -> Outcome:
        selection = select_with_limits(self.spec, self._stated, self.progress)
        self.search_warnings = selection.warnings
        return selection.outcome

    @property
    def summary(self) -> str:
        """What the filter does, in one line: its -3 dB points, its gains, and its worst-case error."""
        line, bounds = overview(self.design, self.spec.sample_rate_hz), self.assessment.bounds
        if self.design.tunable:
            return f"with {self.design.tunable.nominal}: {line}"
        if bounds is None or not self.assessment.never_wraps or overridden(self.templates):
            return line
        if self.design.integrator:
            return line
        caveat = " unless an inner value clips" if clips_inside(self.assessment.realisation) else ""
        return f"{line}; worst-case error {LSB.figure(bounds.max_error_lsb)}{caveat}"

    @property
    def assessment(self) -> Assessment:
        """The chosen realisation, with its proofs and predictions."""
        return self.outcome.assessment

    @property
    def design(self) -> Design:
        """For `type: auto`, the family that the search chose. For a change of rate, with its stages."""
        return self.assessment.design if self._stated.alternatives or self._stated.chain else self._stated

    @property
    def ideal(self) -> IdealFilter:
        return ideal_filter(self.design, self.spec.sample_rate_hz)

    @property
    def realised(self) -> IdealFilter:
        """The filter that the stored coefficients make."""
        return ideal_filter(self.assessment.realised, self.spec.sample_rate_hz)

    @property
    def choice(self) -> str:
        return self.outcome.choice

    @property
    def ok(self) -> bool:
        """Whether the analysis finds every requirement met."""
        return self.outcome.ok

    def require(self) -> None:
        """Raises RequirementError unless `ok`."""
        if not self.ok:
            raise RequirementError(explain_failure(self.assessment))

    def sources(self, *, selftest: bool = False) -> dict[str, str]:
        """The text of STEM.h and STEM.c, by name."""
        self.require()
        return render(self.outcome, selftest=selftest, templates=self.templates)

    def generate(self, folder: PathLike, *, selftest: bool = False) -> list[Path]:
        """Writes both files or neither."""
        files = {Path(folder) / name: text.encode() for name, text in self.sources(selftest=selftest).items()}
        require_replaceable(files)
        write_all(files)
        return list(files)

    def check(self, *, compile: bool = True) -> Verification:
        """Reports a requirement that is not met, and does not raise for it."""
        from filtgen.analysis.rates.tuned import TunedMultirateAssessment
        from filtgen.analysis.tuned import TunedAssessment
        from filtgen.verify.multirate_tuned import verify_tuned_multirate
        from filtgen.verify.retuning import verify_tunable
        from filtgen.verify.verification import verify, without_compiler

        customised = bool(overridden(self.templates))
        if not compile or not self._can_run:
            return without_compiler(self.assessment, customised=customised)
        self.progress("compiling")
        shipped, one_channel = self._library(self.spec.channels), self._library(1, unlimited=True)
        if isinstance(self.assessment, TunedMultirateAssessment):
            return verify_tuned_multirate(
                self.assessment, shipped, one_channel, customised=customised, progress=self.progress
            )
        if isinstance(self.assessment, TunedAssessment):
            return verify_tunable(
                self.assessment, shipped, one_channel, customised=customised, progress=self.progress
            )
        return verify(self.assessment, shipped, one_channel, customised=customised, progress=self.progress)

    def sweep(self) -> tuple[Rounded, ...]:
        from filtgen.analysis.sweep import sweep

        if self.design.integrator:
            message = "a sweep of word lengths is for plain biquads, which cannot hold an integrator exactly"
            raise SpecError(Problem(Place(self.spec.source), message))
        if self.spec.changes_rate:
            message = "a sweep of word lengths is for plain biquads, which do not change the sample rate"
            raise SpecError(Problem(Place(self.spec.source), message))
        return sweep(self.design)

    def model(self) -> Model:
        """One channel of the bit-exact model, at rest."""
        return model_of(self.assessment.realisation)

    def compiled(self) -> Compiled:
        """The compiled C, at rest."""
        return Compiled(self._library(self.spec.channels))

    def compiled_channel(self) -> Compiled:
        """The C compiled for one channel, at rest."""
        return Compiled(self._library(1))

    def measured_channel(self) -> Compiled:
        """The same without the clamp of `output_range`, unless an integrator needs that."""
        library, tunable = self._library(1, unlimited=True), self.design.tunable
        return Compiled(library.held_at(tunable.nominal) if tunable else library)

    def run(self, samples: ArrayLike) -> NDArray[Any]:
        """The compiled C's output from rest."""
        return self.compiled().process(samples)

    @property
    def _can_run(self) -> bool:
        """Otherwise the C could overflow, and its behaviour is not defined."""
        return self.assessment.stable and self.assessment.never_wraps

    def _library(self, channels: int, *, unlimited: bool = False) -> Library:
        outcome = self.outcome
        if unlimited and self.assessment.unlimited:
            outcome = replace(outcome, assessment=self.assessment.unlimited)
        key = channels, outcome is self.outcome
        if key not in self._libraries:
            if not self._can_run:
                self.require()
            spec = replace(self.spec, channels=channels)
            self._libraries[key] = Library(spec, render(outcome, templates=self.templates, channels=channels))
        return self._libraries[key]
