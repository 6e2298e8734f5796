"""`NAME_selftest` for a filter that changes the rate. Every channel gets the same samples."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from filtgen.arithmetic.equations import Realisation
from filtgen.kernel.code import (
    BLANK,
    Call,
    Declare,
    Definition,
    Evaluate,
    Expression,
    Function,
    If,
    Literal,
    Return,
    Statement,
    Variable,
    repeat,
    step_on,
)
from filtgen.kernel.rates.part import ZERO
from filtgen.kernel.selftest import WHY_VOLATILE, Fixture, table_of
from filtgen.kernel.tuning import number_type
from filtgen.spec.settings import Spec
from filtgen.targets.types import COUNT, SIZE


@dataclass(frozen=True)
class RateVectors:
    """Primed with the first sample and given all of them `rounds` times, it gives `total` outputs that end in
    `last`.
    """

    samples: tuple[float, ...]
    rounds: int
    total: int
    last: tuple[float, ...]
    setting: tuple[float, ...] = ()
    """For a tunable filter: the arguments of `tune`, which is called first."""


def _tuned(vectors: RateVectors, realisation: Realisation, s: Expression) -> Iterator[Statement]:
    if realisation.tuning:
        number = number_type(realisation.tuning)
        arguments = [Variable(f"argument{index}", number) for index in range(len(vectors.setting))]
        for argument, value in zip(arguments, vectors.setting, strict=True):
            yield Declare(argument, Literal(value, number), is_volatile=True)
        plain = [Variable(f"value{index}", number) for index in range(len(arguments))]
        yield from map(Declare, plain, arguments)
        yield from (Evaluate(Call("init", (s,))), Evaluate(Call("tune", (s, *plain))))


def selftest(vectors: RateVectors, realisation: Realisation, spec: Spec) -> tuple[Definition, ...]:
    fixture, length = Fixture(vectors.samples, realisation, spec.channels), len(vectors.samples)
    s, block, wrong = fixture.state, fixture.block, fixture.wrong
    last = table_of("test_last", vectors.last, fixture.output_type)
    results = Variable("results", fixture.output_type.pointer())
    seen, count = Variable("seen", SIZE), Variable("count", SIZE)
    skipped = vectors.total - len(vectors.last)

    is_compared = seen.test("<", vectors.total)
    if skipped:
        is_compared = seen.test(">=", skipped).test("&&", is_compared)
    expected = last.array[seen - skipped if skipped else seen]
    rest = fixture.frame(block, Literal(1, SIZE)), fixture.frame(results, count), Literal(length - 1, SIZE)
    turn = (
        Declare(count, Call("step", (s.address(), fixture.first_frame, results), SIZE), is_constant=False),
        step_on(count, Call("process", (s.address(), *rest), SIZE)),
        repeat(count, [If(is_compared, (fixture.compare(results, expected),)), step_on(seen)]),
    )
    body = (
        Declare(s, is_constant=False),
        Declare(block, is_constant=False, length=length * spec.channels),
        Declare(results, is_constant=False, length=(spec.most_outputs(length) + 1) * spec.channels),
        Declare(wrong, Literal(0, COUNT), is_constant=False),
        Declare(seen, ZERO, is_constant=False),
        BLANK,
        WHY_VOLATILE,
        fixture.load(),
        *_tuned(vectors, realisation, s.address()),
        Evaluate(Call("prime", (s.address(), fixture.first_frame))),
        repeat(vectors.rounds, turn, counter="turn"),
        If(seen.test("!=", vectors.total), (step_on(wrong),)),
        Return(wrong),
    )
    comment = f"Primes, then {vectors.rounds} times sends a frame through step and the rest through process."
    return fixture.inputs, last, Function("selftest", COUNT, (), body, "public", comment)
