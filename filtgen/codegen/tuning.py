"""What the header says of a tunable filter: its parameters, its clamps, and how far its guarantees go."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.rates.tuned import TunedMultirateAssessment
from filtgen.analysis.tuned import TunedAssessment
from filtgen.arithmetic.tuning import Operator, Tuning
from filtgen.codegen import literals
from filtgen.design.tunable.knobs import HIGHEST_FREQUENCY
from filtgen.kernel.tuning import argument_names, number_type
from filtgen.spec.parameters import Parameter

_UNITS = {
    "": "a plain number",
    "fs": "as a fraction of the sample rate",
    "s": "in seconds",
    "octave": "in octaves",
}


@dataclass(frozen=True)
class ParameterText:
    name: str
    meaning: str
    constants: dict[str, str]
    """The macros' values, by the ends of their names."""


@dataclass(frozen=True)
class TuningText:
    parameters: tuple[ParameterText, ...]
    arguments: str
    """As they stand in a prototype."""
    bytes: int
    uses: str
    limits: tuple[str, ...]
    guarantees: tuple[str, ...]


def tuning_text(assessment: Assessment) -> TuningText:
    """For a tunable filter, or for a change of rate that has one as a part."""
    whole = None
    if isinstance(assessment, TunedMultirateAssessment):
        whole, assessment = assessment, assessment.tuned
    assert isinstance(assessment, TunedAssessment)
    tuning = assessment.realisation.tuning
    assert tuning
    number = number_type(tuning)
    return TuningText(
        parameters=tuple(_parameter(parameter, tuning) for parameter in tuning.parameters),
        arguments=", ".join(f"{number.name} {name}" for name in argument_names(tuning)),
        bytes=len(tuning.coefficients) * number.bits // 8,
        uses="\n".join(assessment.tunable.summary),
        limits=tuple(_limits(assessment, tuning)),
        guarantees=tuple(_guarantees(assessment, whole)) if assessment.stable else (),
    )


def _parameter(parameter: Parameter, tuning: Tuning) -> ParameterText:
    def constant(value: float) -> str:
        if tuning.format.is_integer:
            return literals.constant(value)
        return (
            f"({literals.real(value, tuning.format.bits)})"
            if value < 0
            else literals.real(value, tuning.format.bits)
        )

    unit = _UNITS.get(parameter.unit, f"in {parameter.unit}")
    meaning = f"a count of {parameter.spell(parameter.step)}" if parameter.step else unit
    values = map(constant, map(float, tuning.limits(parameter)))
    return ParameterText(parameter.name, meaning, dict(zip(("MIN", "MAX", "DEFAULT"), values, strict=True)))


def _limits(assessment: TunedAssessment, tuning: Tuning) -> Iterator[str]:
    if any(step.operator is Operator.MINIMUM for step in tuning.steps):
        yield (
            f"Within these ranges a frequency or a bandwidth can reach {float(HIGHEST_FREQUENCY)} of the "
            "sample rate. It stops there."
        )
    if assessment.tunable.fixed:
        yield "The fixed filters run first."
    if not assessment.tunable.gain.is_constant:
        yield "A tuned gain is applied last, and changes at once."


def _guarantees(assessment: TunedAssessment, whole: TunedMultirateAssessment | None) -> Iterator[str]:
    checks = [
        check
        for check in (whole or assessment).checks
        if check.setting and check.limit is not None and check.key != "overflow"
    ]
    yield (
        '"Proved" is for every sequence of settings, a change on each sample included, and for the '
        "coefficients that tune computes. "
        f"The figures for a held setting are the worst of {len(assessment.settings)} across the ranges:"
    )
    for setting in dict.fromkeys(check.setting for check in checks):
        yield f"  {', '.join(check.key for check in checks if check.setting == setting)} with {setting}."
    if assessment.clamps:
        names = whole.tuned_names if whole else {}
        clamps = (
            f"{names.get(equation.node, equation.node)} to "
            f"{2 ** (equation.clamp[1].bit_length() - equation.point):.12g}"
            for equation in assessment.clamps
            if equation.clamp
        )
        yield (
            f"The proof rests on clamps that limit the size of {', '.join(clamps)}, in sample units. "
            "No input reaches them at any of those held settings; a loud one can while the setting changes."
        )
    elif not assessment.spec.format.is_integer:
        gain = assessment.largest_output(assessment.source_size) / assessment.source_size
        upward = Context(prec=2, rounding=ROUND_CEILING).plus(Decimal(gain))
        yield (
            "However they are retuned, the tunable stages' output is proved to stay within "
            f"{float(upward):g} times the peak of their input."
        )
