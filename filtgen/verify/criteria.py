"""What `check` asks of the compiled C besides the spec's requirements."""

from __future__ import annotations

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.requirements.base import Criterion
from filtgen.analysis.requirements.units import DECIBELS, SAMPLES_THAT_DIFFER
from filtgen.analysis.verdict import REQUIREMENTS, Check
from filtgen.spec.settings import Spec

_SUSPECTS = "check any custom templates, and the compiler's flags"


class FollowsModel(Criterion):
    """The C gives the bit-exact model's output. The proofs are about the model, so they depend on this."""

    key = "model"
    title = "C against its model"
    unit = SAMPLES_THAT_DIFFER
    limit_is_a_number = False

    def meaning(self, value: float, check: Check, spec: Spec) -> str:
        if value:
            return f"the compiled C differs from the arithmetic that was analysed, in {value:.0f} samples"
        return "the compiled C matches the arithmetic that was analysed, bit for bit"

    def remedy(self, check: Check, assessment: Assessment) -> str:
        return f"the C does not follow its equations: {_SUSPECTS}"


class ImpulseError(Criterion):
    """The C's impulse response is as near to the ideal one as the analysis says it must be."""

    key = "impulse_error_db"
    title = "impulse response of the C"
    unit = DECIBELS

    def meaning(self, value: float, check: Check, spec: Spec) -> str:
        return f"the compiled C's impulse response is off by {self.unit.figure(value)} of full scale"

    def limit_text(self, check: Check, spec: Spec) -> str:
        return self.unit.figure(check.limit)

    def remedy(self, check: Check, assessment: Assessment) -> str:
        return _SUSPECTS


class FollowsModelWhenRetuned(FollowsModel):
    """It does so too with a new setting before every sample, whatever the arguments."""

    key = "retuned"
    title = "C against its model, retuned"

    def meaning(self, value: float, check: Check, spec: Spec) -> str:
        return f"retuned before every sample, {super().meaning(value, check, spec)}"


class SwitchedPeak(Criterion):
    """The loudest output that retuning was found to give is within the bound for any settings."""

    key = "switched_peak_db"
    title = "peak when retuned"
    unit = DECIBELS

    def meaning(self, value: float, check: Check, spec: Spec) -> str:
        peak = self.unit.figure(value)
        return f"at the worst rate of retuning that was found, the output peaks at {peak} of the input's peak"

    def limit_text(self, check: Check, spec: Spec) -> str:
        return self.unit.figure(check.limit)

    def remedy(self, check: Check, assessment: Assessment) -> str:
        return _SUSPECTS


MODEL = FollowsModel()
RETUNED = FollowsModelWhenRetuned()
SWITCHED_PEAK = SwitchedPeak()
IMPULSE_ERROR = ImpulseError()


def criterion_of(check: Check) -> Criterion:
    known: dict[str, Criterion] = {
        **REQUIREMENTS,
        **{criterion.key: criterion for criterion in (MODEL, RETUNED, SWITCHED_PEAK, IMPULSE_ERROR)},
    }
    return known[check.key]
