"""`NAME_selftest`, which holds a build to reference vectors. Every channel gets the same samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from filtgen.arithmetic.equations import Realisation
from filtgen.kernel.buffers import CHANNELS
from filtgen.kernel.code import (
    BLANK,
    Assign,
    Call,
    Comment,
    Declare,
    Definition,
    Evaluate,
    Expression,
    Function,
    Global,
    If,
    Literal,
    Return,
    Statement,
    Table,
    Variable,
    repeat,
    step_on,
)
from filtgen.kernel.tuning import number_type
from filtgen.targets.types import COUNT, SIZE, VOID, Type, buffer_type, own_type

_I, _CHANNEL = Variable("i", SIZE), Variable("channel", SIZE)
WHY_VOLATILE = Comment(
    "Samples pass through a volatile, so that the processor does the work and not the optimiser."
)


@dataclass(frozen=True)
class Vectors:
    """Primed with the first sample, `step` gives `first`. After `rounds` more, `process` gives `last`."""

    samples: tuple[float, ...]
    first: tuple[float, ...]
    rounds: int
    last: tuple[float, ...]
    settings: tuple[tuple[float, ...], ...] = ()
    """For a tunable filter: the arguments of `tune`, which take turns before each `step`. A power of two."""


def table_of(name: str, values: Sequence[float], sample: Type) -> Table:
    return Table(
        Global(name, sample.pointer(read_only=True)), tuple(Literal(value, sample) for value in values)
    )


def _differs(found: Expression, expected: Expression) -> Expression:
    """Floats are not compared with `!=`, which -Wfloat-equal objects to. A NaN still differs."""
    if not found.type.is_float:
        return found.test("!=", expected)
    return found.test(">=", expected).test("&&", found.test("<=", expected)).negated()


def _retuning(vectors: Vectors, realisation: Realisation, s: Variable) -> tuple[list[Table], list[Statement]]:
    """The table of settings, and the call of `tune` for sample i."""
    if not realisation.tuning:
        return [], []
    number, count = number_type(realisation.tuning), len(vectors.settings[0])
    table = table_of("test_settings", [value for row in vectors.settings for value in row], number)
    row = Variable("row", SIZE)
    arguments = tuple(table.array[row + index] for index in range(count))
    call = Evaluate(Call("tune", (s.address(), *arguments)))
    hidden = Variable("hidden", SIZE)
    first = (_I & len(vectors.settings) - 1) * count
    return [table], [Declare(hidden, first, is_volatile=True), Declare(row, hidden), call]


class Fixture:
    """The variables and statements that every self-test has."""

    def __init__(self, samples: Sequence[float], realisation: Realisation, channels: int) -> None:
        self._channels, self._length = channels, len(samples)
        self._input_type = buffer_type(realisation.input.type)
        self.output_type = buffer_type(realisation.output.type)
        self.inputs = table_of("test_input", samples, self._input_type)
        self.state, self.wrong = Variable("s", own_type("state")), Variable("wrong", COUNT)
        self.block = Variable("block", self._input_type.pointer())
        self.first_frame = self.block if channels > 1 else self.block[0]
        self._at = _I * CHANNELS + _CHANNEL if channels > 1 else _I

    def frame(self, buffer: Variable, index: Expression) -> Expression:
        """A pointer to it."""
        return buffer[index * CHANNELS if self._channels > 1 else index].address()

    def load(self) -> Statement:
        """Fills `block`."""
        sample = Variable("sample", self._input_type)
        taken = Declare(sample, self.inputs.array[_I], is_volatile=True)
        return repeat(self._length, [taken, self._on_each_channel(Assign(self.block[self._at], sample))])

    def compare(self, results: Variable, expected: Expression) -> Statement:
        """Counts the wrong samples of frame i."""
        return self._on_each_channel(If(_differs(results[self._at], expected), (step_on(self.wrong),)))

    def _on_each_channel(self, statement: Statement) -> Statement:
        return repeat(CHANNELS, [statement], counter=_CHANNEL.name) if self._channels > 1 else statement


def selftest(vectors: Vectors, realisation: Realisation, channels: int) -> tuple[Definition, ...]:
    fixture, length = Fixture(vectors.samples, realisation, channels), len(vectors.samples)
    s, block, output_type = fixture.state, fixture.block, fixture.output_type
    first = table_of("test_first", vectors.first, output_type)
    last = table_of("test_last", vectors.last, output_type)
    results = block if block.type.target == output_type else Variable("results", output_type.pointer())

    def call(function: str, *arguments: Expression) -> Call:
        return Call(function, (s.address(), *arguments), output_type if function == "step" else VOID)

    def compare(table: Table) -> Statement:
        return repeat(length, [fixture.compare(results, table.array[_I])])

    step: Statement = Assign(results[_I], call("step", block[_I]))
    if channels > 1:
        step = Evaluate(call("step", fixture.frame(block, _I), fixture.frame(results, _I)))
    settings, retuning = _retuning(vectors, realisation, s)
    body = (
        Declare(s, is_constant=False),
        *(
            Declare(buffer, is_constant=False, length=length * channels)
            for buffer in dict.fromkeys((block, results))
        ),
        Declare(fixture.wrong, Literal(0, COUNT), is_constant=False),
        BLANK,
        WHY_VOLATILE,
        fixture.load(),
        *([Evaluate(call("init"))] if settings else []),
        Evaluate(call("prime", fixture.first_frame)),
        repeat(length, [*retuning, step]),
        compare(first),
        repeat(
            vectors.rounds,
            [fixture.load(), Evaluate(call("process", block, results, Literal(length, SIZE)))],
            counter="turn",
        ),
        compare(last),
        Return(fixture.wrong),
    )
    comment = f"Primes, sends the input through step, then {vectors.rounds} more times through process."
    comment += "\nIt retunes before each step." if settings else ""
    return *settings, fixture.inputs, first, last, Function("selftest", COUNT, (), body, "public", comment)
