"""Reference vectors for `NAME_selftest`, from the model."""

from __future__ import annotations

import math

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.grid import fir_length
from filtgen.analysis.levels import unsaturated_inputs
from filtgen.analysis.rates.assessment import MultirateAssessment
from filtgen.arithmetic.model import Model
from filtgen.arithmetic.multirate_model import MultirateModel
from filtgen.arithmetic.tuning import Tuning, argument_rows
from filtgen.design.rates.ideal import ideal_filter
from filtgen.kernel.rates.selftest import RateVectors
from filtgen.kernel.selftest import Vectors

_LENGTH = 23  # leaves a remainder after any unrolling
_MOST_ROUNDS = 400
_MOST_FRAMES, _MOST_OUTPUTS_A_CALL = 50_000, 64  # for a change of rate: a 16-bit size_t counts them


def reference_vectors(assessment: Assessment) -> Vectors:
    """Noise around a level other than the primed one, for long enough that even a slow filter moves."""
    realisation = assessment.realisation
    samples = _samples(assessment)
    model = Model(realisation)
    model.prime(samples[0])
    settings = _settings(realisation.tuning) if realisation.tuning else ()
    first = model.process(samples, (settings * _LENGTH)[:_LENGTH] or None)
    memory = assessment.time_constant + fir_length(assessment.design)
    rounds = min(2 + int(memory / _LENGTH * 1.001), _MOST_ROUNDS)
    last = model.process(samples * rounds)[-_LENGTH:]
    return Vectors(tuple(samples), tuple(first.tolist()), rounds, tuple(last.tolist()), settings)


def multirate_vectors(assessment: MultirateAssessment) -> RateVectors:
    """For long enough that the last outputs have forgotten the level that it was primed with."""
    spec, samples = assessment.spec, _samples(assessment)
    ratio = math.prod(spec.frame_ratios)
    samples = samples[: max(_MOST_OUTPUTS_A_CALL // math.ceil(ratio), 2)]
    memory = (assessment.memory + assessment.time_constant) / (8 if spec.input.type.is_pdm else 1)
    rounds = 2 + int(min((memory + _LENGTH / ratio) * 1.001, _MOST_FRAMES / max(ratio, 1)) / len(samples))
    model, tuning = MultirateModel(assessment.realisation), assessment.realisation.tuning
    if setting := _settings(tuning)[-1] if tuning else ():
        model.tune(*setting)
    model.prime(samples[0])
    output = model.process(samples * rounds).tolist()
    return RateVectors(tuple(samples), rounds, len(output), tuple(output[-_LENGTH:]), setting)


def _samples(assessment: Assessment) -> list[float]:
    low, high = _input_levels(assessment)
    seed, fractions = 1, [0.25, 1.0, 0.0]
    while len(fractions) < _LENGTH:
        seed = seed * 48271 % 2147483647
        fractions.append(0.4 + 0.5 * seed / 2147483647)
    return list(
        assessment.spec.input.type.samples([low + (high - low) * fraction for fraction in fractions]).tolist()
    )


def _input_levels(assessment: Assessment) -> tuple[float, float]:
    """The input's range, less any part that the output's type cannot follow: saturation hides faults."""
    spec = assessment.spec
    if spec.converts_samples and not spec.input.type.is_pdm:
        usable = unsaturated_inputs(spec, ideal_filter(assessment.design).dc_gain())
        if usable and usable[0] < usable[1]:
            return usable
    return spec.buffer_range


def _settings(tuning: Tuning) -> tuple[tuple[float, ...], ...]:
    """Just beyond both ends of the ranges, and at two places inside them."""
    rows = zip(
        *(
            map(
                parameter.argument,
                (
                    parameter.low - (parameter.high - parameter.low) / 8,
                    parameter.high + (parameter.high - parameter.low) / 8,
                    parameter.at(0.6),
                    parameter.at(0.3),
                ),
            )
            for parameter in tuning.parameters
        ),
        strict=True,
    )
    table = list(rows)
    return tuple(map(tuple, argument_rows(tuning.parameters, tuning.format, table, len(table)).tolist()))
