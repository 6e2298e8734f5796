"""What the parts of a multirate kernel share: how each reaches its samples, and how it is called."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from filtgen.arithmetic.equations import INPUT, Equation, Realisation, Stage
from filtgen.kernel.buffers import CHANNELS, FRAMES
from filtgen.kernel.channel import clamped_input
from filtgen.kernel.code import (
    Assign,
    Body,
    Declare,
    Definition,
    Evaluate,
    Expression,
    Field,
    Function,
    Helper,
    Literal,
    Return,
    Select,
    Statement,
    Struct,
    Variable,
    variables_in,
)
from filtgen.kernel.equations import accumulators, lower, statements_of, without_unread
from filtgen.kernel.integers import ACCUMULATORS, finishing_statements
from filtgen.kernel.ports import entering, leaves_finite, leaving
from filtgen.kernel.scope import Scope
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets import operations as op
from filtgen.targets.types import I32, SIZE, VOID, Type, buffer_type, own_type

COUNT = Variable("count", SIZE)
"""Inside a part: the place in `out` of its next output."""
INDEX = Variable("i", SIZE)
ZERO = Literal(0, SIZE)

CALL_CYCLES, TURN_CYCLES = 36, 5
"""What the compiler makes of a part's call with its saving of registers, and of one turn of a loop."""


@dataclass(frozen=True)
class Surroundings:
    """Where a part stands. Only the first can read, and the last write, among other channels' samples."""

    spec: Spec
    most: int
    """The most samples that one call gives it."""
    typical: float
    reads_frames: bool = False
    writes_frames: bool = False
    takes_words: bool = False
    gives_words: bool = False
    """Its 16-bit input, or its output, is kept in 32 bits, which some cores load more quickly."""

    @property
    def is_compact(self) -> bool:
        """Whether memory matters more than speed."""
        return is_compact(self.spec)


def is_compact(spec: Spec) -> bool:
    return spec.optimize == "size" or TARGETS[spec.target].saves_memory


def fence() -> Statement:
    """No compiler moves a load or a store across it, or turns the loop around it into a library call."""
    return Evaluate(Helper(op.FENCE, "FENCE")())


def most_outputs(inputs: int, ratio: Fraction) -> int:
    return math.ceil(inputs * ratio)


class Part:
    """Takes `frames` samples of `source_type`, and gives `ratio` times as many of `result_type`."""

    has_inbox = False
    """Its input is written straight into its state, and its function has no `in`."""
    is_tunable = False
    """Its state holds a tuning, and it has functions `init` and `apply_tuning` of its own."""
    is_light = False
    """It needs few registers, so the compiler may put it into its caller."""

    def __init__(
        self, name: str, source_type: Type, result_type: Type, ratio: Fraction, around: Surroundings
    ) -> None:
        self.name, self.ratio = name, ratio
        self.source_type = I32 if around.takes_words else source_type
        self.result_type = I32 if around.gives_words else result_type
        self.around, self.spec, self.target = around, around.spec, TARGETS[around.spec.target]
        self.state_type = own_type(f"{name}_memory")
        self.state = Variable("s", self.state_type.pointer())
        self.source = Variable("in", self.source_type.pointer(read_only=True))
        self.result = Variable("out", self.result_type.pointer())

    @property
    def fields(self) -> tuple[Field, ...]:
        return ()

    @property
    def structs(self) -> tuple[Struct, ...]:
        """The last is its state. There is none if it keeps nothing."""
        return (Struct(self.state_type, self.fields),) if self.fields else ()

    @property
    def remembers(self) -> bool:
        """Whether `prime` has anything to set in it."""
        return bool(self.structs)

    @property
    def definitions(self) -> tuple[Definition, ...]:
        """All that the source file needs for `call`."""
        return (self.function,)

    def body(self) -> Iterable[Statement]:
        """Leaves COUNT past the last output."""
        raise NotImplementedError

    def comment(self) -> str:
        raise NotImplementedError

    def cycles(self) -> float:
        """For each input sample, without the call."""
        raise NotImplementedError

    def inbox(self, state: Expression) -> Expression:
        """Where its next input sample goes."""
        raise NotImplementedError

    def prime(
        self, state: Expression, x: Expression, *, passes_on: bool
    ) -> tuple[tuple[Function, ...], Body, Expression]:
        """For a constant input and a cleared state: functions, statements, and the value for the
        next part.
        """
        return (), (), x

    @cached_property
    def function(self) -> Function:
        is_placed = self.around.writes_frames
        state, source = (self.state,) if self.fields else (), () if self.has_inbox else (self.source,)
        start = () if is_placed else (Declare(COUNT, ZERO, is_constant=False),)
        parameters = (*state, *source, self.result, *((COUNT,) if is_placed else ()), FRAMES)
        returns = (
            "Writes from frame `count` on, and returns the next."
            if is_placed
            else "Returns how many it wrote."
        )
        body = (*start, *self.body(), Return(COUNT))
        # Each keeps all the registers to itself, unless a call would cost more flash than it saves.
        return Function(
            self.name,
            SIZE,
            parameters,
            body,
            "static" if self.spec.optimize == "size" or self.is_light else "subroutine",
            f"{self.comment()} {returns}",
        )

    def call(
        self,
        state: Expression | None,
        source: Expression,
        result: Expression,
        frames: Expression,
        first: Expression,
    ) -> tuple[Body, Expression]:
        """The statements that run it, and then how many it wrote.

        Among other channels, it counts on from `first`.
        """
        arguments = [*([state] if state else []), *([] if self.has_inbox else [source]), result]
        return (), self.function(*arguments, *([first] if self.around.writes_frames else []), frames)

    def field(self, name: str, field_type: Type = SIZE) -> Expression:
        return self.state.member(name, field_type)

    def raw_input(self, index: Expression) -> Expression:
        return self.source[index * CHANNELS if self.around.reads_frames else index]

    def output(self, later: Expression | int = 0) -> Expression:
        """The place of the output that is `later` than the next."""
        index = COUNT + later
        return self.result[index * CHANNELS if self.around.writes_frames else index]


class StagePart(Part):
    """A stage that changes the rate. `piece` has only that stage, between the ports that it reads
    and writes.
    """

    def __init__(
        self,
        piece: Realisation,
        around: Surroundings,
        source_type: Type | None = None,
        ratio: Fraction | None = None,
    ) -> None:
        (self.stage,), self.piece = piece.stages, piece
        types = source_type or buffer_type(piece.input.type), buffer_type(piece.output.type)
        super().__init__(
            f"stage{self.stage.number}", *types, ratio or Fraction(self.stage.up, self.stage.down), around
        )
        self.scope = Scope(self.target, piece.types)

    def comment(self) -> str:
        return f"Stage {self.stage.number}: {self.stage.title}."

    def input(self, index: Expression) -> Expression:
        return clamped_input(entering(self.raw_input(index), self.piece), self.piece, self.target)

    def finishing(self, stage: Stage, *, from_sum: bool) -> Function:
        """From a value to the output sample, through a stage without memory.

        With `from_sum` the value is the whole sum of the stage's first equation, and otherwise its source.
        """
        first, *others = stage.equations
        scope, finishing = self.scope, list[Statement]()
        argument = scope.variable(first.node if from_sum else stage.source)
        if from_sum and first.is_fixed_point:
            argument = ACCUMULATORS[first.accumulator_bits]
            finishing = finishing_statements(first, scope)
        equations = others if from_sum else stage.equations
        scope = scope.without_copies(equations)
        later = statements_of(lower(equations, scope))
        declared = [
            local
            for local in accumulators(later)
            if isinstance(local, Declare) and local.variable != argument
        ]
        y = scope.variable(stage.output)
        body = (*declared, *finishing, *later, Return(self.leaving(y)))
        return Function(
            f"{self.name}_output",
            self.result_type,
            (argument,),
            body,
            comment="From the sum to an output sample.",
        )

    def leaving(self, y: Expression) -> Expression:
        if self.piece.reset_on_nan:
            y = Select(leaves_finite(y, self.piece), y, Literal(0, y.type), y.type)
        return leaving(y, self.piece)

    def put(self, value: Expression, later: Expression | int = 0) -> Iterator[Statement]:
        # GCC would join short samples into words, which is slower and need not be aligned.
        if later != 0 and self.result_type.bits < 32:
            yield fence()
        yield Assign(self.output(later), value)

    @property
    def remembers(self) -> bool:
        return bool(tuple(self.fill(self.scope.variable)))

    def fill(self, value_of: Callable[[str], Variable]) -> Iterable[Statement]:
        """Sets a cleared state to rest, given the local that holds each node's value there."""
        return ()

    def prime(
        self, state: Expression, x: Expression, *, passes_on: bool
    ) -> tuple[tuple[Function, ...], Body, Expression]:
        equations: Sequence[Equation] = self.stage.prime
        scope = self.scope.without_copies(equations)
        fills, y = tuple(self.fill(scope.variable)), scope.variable(self.stage.output)
        wanted = [Variable(name, y.type) for name in variables_in(fills)]
        sums = statements_of(without_unread(lower(equations, scope), [*wanted, *([y] if passes_on else [])]))
        source = scope.variable(INPUT)
        ending = (Return(self.leaving(y)),) if passes_on else ()
        body: Body = (*accumulators(sums), *sums, *fills, *ending)
        if source.name not in variables_in(body):
            body = (Evaluate(source.cast(VOID)), *body)
        parameters = (self.state, source) if fills else (source,)
        function = Function(
            f"{self.name}_at_rest", self.result_type if passes_on else VOID, parameters, body, "static"
        )
        called = function(*((state, x) if fills else (x,)))
        if not passes_on:
            return (function,), (Evaluate(called),), x
        level = Variable(f"{self.name}_level", self.result_type)
        return (function,), (Declare(level, called),), level
