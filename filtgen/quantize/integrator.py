"""The stage that adds an integrator to a stable filter's output, and the output stage that limits their sum.

    rest     = the stable filter's output, at the integrator's scale
    step     = gain x
    trial    = integral[1] + step
    integral = trial, held where it would take `total` further beyond a limit
    total    = trial + rest

No part of a step is lost. What an integer step drops is added to the next one, and so is what a float32 sum
rounds away.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

from filtgen.arithmetic.equations import INPUT, OUTPUT, Equation, Hold, Kind, Realisation, Stage, Term
from filtgen.arithmetic.words import Fixed, Float, Range, trailing_zeros, word_of
from filtgen.quantize.conversions import node_name, to_float
from filtgen.spec.settings import Spec

_FEWEST_FRACTION_BITS = 6  # with these, the integrator adds under 0.01 dB to the output's own rounding
_MOST_FRACTION_BITS = 32
_ROOM = 0.99  # of a word, so that rounding a gain or a range upward still fits
# The bits of the integral, of the sum that makes a step, and the most that may be carried to the next step.
_WORDS = ((32, 32, 0), (32, 32, 30), (32, 64, 32), (64, 64, 0), (64, 64, 32))


@dataclass(frozen=True)
class StablePart:
    """The stages of the stable filter. For integers, `largest` bounds its output in sample units."""

    realisation: Realisation | None
    largest: float = 0.0

    @property
    def stages(self) -> tuple[Stage, ...]:
        """Without the output stage, which the integrator replaces."""
        return self.realisation.stages[:-1] if self.realisation else ()

    @property
    def output(self) -> Equation | None:
        return self.realisation.equations[-1] if self.realisation else None

    @property
    def next_number(self) -> int:
        return max((stage.number or 0 for stage in self.stages), default=0) + 1


def with_integrator(spec: Spec, gain: float, stable: StablePart) -> Iterator[Realisation]:
    """The ways to realise gain / (1 - 1/z) beside the stable filter, the cheapest first."""
    build = _integer_stages if spec.format.is_integer else _float_stages
    for stages in dict.fromkeys(build(spec, gain, stable)):
        yield Realisation(
            spec.format,
            spec.input,
            spec.output,
            (*stable.stages, *stages),
            reset_on_nan=spec.on_nan == "reset",
            flush_denormals=spec.flush_denormals,
        )


def _float_stages(spec: Spec, gain: float, stable: StablePart) -> Iterator[tuple[Stage, Stage]]:
    assert spec.output_range
    number_format, word = spec.format, Float(spec.format.bits)
    rest, step, trial, lost, carry = (
        node_name(stable.next_number, label) for label in ("rest", "step", "trial", "lost", "carry")
    )
    integral = node_name(stable.next_number, "integral")
    equations = [Equation(rest, stable.output.addends, word)] if stable.output else []
    product = Term(INPUT, to_float(gain, number_format))
    if number_format.bits == 32:
        # Kahan's summation. Without it, a step under 2^-24 of the integral would not move it at all.
        equations += [
            Equation(step, (Term(carry, 1, 1), product), word),
            Equation(trial, (Term(integral, 1, 1), Term(step, 1)), word),
            Equation(lost, (Term(integral, 1, 1), Term(trial, -1)), word),
            Equation(carry, (Term(lost, 1), Term(step, 1)), word),
        ]
    else:
        equations.append(Equation(trial, (Term(integral, 1, 1), product), word))
    title = "integrator, with its rounding error carried over" if number_format.bits == 32 else "integrator"
    stage = _held(title, equations, trial, spec.output_range, stable)
    output = Equation(OUTPUT, (Term(stage.output, 1),), word, clamp=cast(Range, spec.output_range))
    yield stage, Stage("output", stage.output, (output,), Kind.CONVERT)


def _integer_stages(spec: Spec, gain: float, stable: StablePart) -> Iterator[tuple[Stage, Stage]]:
    assert spec.output_range
    # The integral can offset the stable filter's output, and their sum is formed before it is limited.
    size = max(map(abs, spec.output_range)) + 2 * stable.largest + abs(gain) * spec.input.magnitude + 2
    for bits, accumulator_bits, most_carried in _WORDS:
        finest = min(math.floor(math.log2(_ROOM * 2 ** (bits - 1) / size)), _MOST_FRACTION_BITS)
        if finest < _FEWEST_FRACTION_BITS or (spec.state_bits == 64 and bits < 64):
            continue
        points = [finest]
        if (
            stable.output
            and _FEWEST_FRACTION_BITS <= (source_point := _source_point(stable)) < finest
            and bits == 32
        ):
            points.insert(0, source_point)  # which spares a shift
        for point in points:
            word = Fixed(bits, point)
            if step := _step(spec, gain, stable.next_number, word, accumulator_bits, most_carried):
                yield _integer_integrator(spec, step, stable)


def _source_point(stable: StablePart) -> int:
    assert stable.realisation and stable.output
    return stable.realisation.types[stable.output.terms[0].node].point


def _step(
    spec: Spec, gain: float, number: int, word: Fixed, accumulator_bits: int, most_carried: int
) -> Equation | None:
    """With as many of the gain's digits as the sum has room for. None if the gain rounds to zero."""
    largest = min(
        2 ** (accumulator_bits - 2) / spec.input.magnitude, 2 ** ((spec.coefficient_bits or 32) - 1)
    )
    exponent = min(math.floor(math.log2(_ROOM * largest / abs(gain))), word.point + most_carried)
    whole = round(gain * 2.0**exponent)
    if not whole:
        return None
    spare = min(trailing_zeros(whole), max(exponent - word.point, 0))
    whole, shift, node = whole >> spare, exponent - spare - word.point, node_name(number, "step")
    if shift <= 0:
        return Equation(node, (Term(INPUT, whole),), word, accumulator_bits, shift)
    residue = f"{node}_low"
    terms = (Term(INPUT, whole), Term(residue, 1, 1))
    return Equation(node, terms, word, accumulator_bits, shift, "floor", residue)


def _integer_integrator(spec: Spec, step: Equation, stable: StablePart) -> tuple[Stage, Stage]:
    assert spec.output_range
    word, bits, point = step.type, step.bits, step.point
    rest, trial, integral = (node_name(stable.next_number, label) for label in ("rest", "trial", "integral"))
    equations = []
    if stable.realisation and stable.output:
        source, change = stable.output.terms[0].node, point - _source_point(stable)
        term = Term(source, 1 << change) if change >= 0 else Term(source, 1, shift=-change)
        equations.append(Equation(rest, (term,), word, max(bits, stable.realisation.types[source].bits)))
    equations += [step, Equation(trial, (Term(integral, 1, 1), Term(step.node, 1)), word, bits)]
    low, high = map(int, spec.output_range)
    stage = _held(
        f"exact integrator, {bits}-bit state", equations, trial, (low << point, high << point), stable
    )
    sample = word_of(spec.output, spec.format)
    output = Equation(OUTPUT, (Term(stage.output, 1),), sample, bits, point, clamp=(low, high))
    return stage, Stage("output", stage.output, (output,), Kind.CONVERT)


def _held(
    title: str, equations: list[Equation], trial: str, limits: tuple[float, float], stable: StablePart
) -> Stage:
    """The stage of these equations, followed by those of `integral` and `total`."""
    number = stable.next_number
    word = equations[-1].type
    accumulator_bits = word.bits if isinstance(word, Fixed) else 0
    rest = equations[0].node if stable.output else None
    total = (Term(trial, 1), Term(rest, 1)) if rest else (Term(trial, 1),)
    every = (
        *equations,
        Equation(
            node_name(number, "integral"), (Term(trial, 1),), word, accumulator_bits, hold=Hold(limits, rest)
        ),
        Equation(node_name(number, "total"), total, word, accumulator_bits),
    )
    prefix = node_name(number, "")
    labelled = tuple(replace(equation, label=equation.node.removeprefix(prefix)) for equation in every)
    source = stable.stages[-1].output if stable.stages else INPUT
    return Stage(title, source, labelled, Kind.INTEGRATOR, number=number)
