"""Each pass over a block of samples, on a copy of its state that the compiler can keep in registers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from filtgen.arithmetic.equations import Realisation
from filtgen.arithmetic.words import Fixed, NumberType, within, word_range
from filtgen.formats import SampleType
from filtgen.kernel import cost, pairs
from filtgen.kernel.buffers import FRAMES, TURN, BlockBuffers
from filtgen.kernel.channel import PlacedPass, clamped_input, input_limits
from filtgen.kernel.code import (
    Alternative,
    Assign,
    Body,
    Declare,
    Evaluate,
    Expression,
    Function,
    Helper,
    Return,
    Statement,
    Variable,
    step_on,
)
from filtgen.kernel.fir.line import TapHistory
from filtgen.kernel.histories import Ring
from filtgen.kernel.passes import STATE
from filtgen.kernel.ports import entering, leaving
from filtgen.kernel.recovery import checked_stores
from filtgen.kernel.scope import local_type
from filtgen.kernel.tuning import local_tuning
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets import operations as op
from filtgen.targets.types import I16, SIZE, VOID, Type, buffer_type

_MOST_CYCLES_UNROLLED = 48
"""In a longer pass the loop's own cost is too small a share to be worth the flash."""
_MOST_CYCLES_UNROLLED_TWICE = 13
"""A filter of one section is so short that the loop's own cost would still be a fifteenth of it."""


@dataclass(frozen=True)
class Buffer:
    """Where samples are between two passes: in one of the caller's buffers, or in a scratch block."""

    name: str
    type: Type
    is_interleaved: bool

    @property
    def is_scratch(self) -> bool:
        return self.name == "scratch"


@dataclass(frozen=True)
class BlockPass:
    placed: PlacedPass
    source: Buffer
    result: Buffer
    unroll: int
    function: Function
    subroutines: tuple[Function, ...] = ()


def block_passes(
    passes: tuple[PlacedPass, ...], realisation: Realisation, spec: Spec
) -> tuple[BlockPass, ...]:
    """A value between two passes waits in the output buffer, unless that cannot hold it.

    After a NaN the input is needed again, and the output buffer may be that same memory.
    """
    is_interleaved, output = spec.channels > 1, realisation.output.type
    source, out = (
        Buffer(name, buffer_type(sample), is_interleaved)
        for name, sample in (("in", realisation.input.type), ("out", output))
    )
    blocks = []
    for placed in passes:
        word = realisation.types[placed.pass_.stages[-1].output]
        if placed is passes[-1]:
            result = out
        elif is_interleaved and all(other.pass_.is_packed for other in passes):
            result = Buffer("scratch", I16, False)  # where one access moves two of the channel's samples
        elif holds(output, word) and not realisation.reset_on_nan:
            result = out
        else:
            result = Buffer("scratch", local_type(word), False)
        blocks.append(_BlockWriter(placed, source, result, realisation, spec, len(passes)).block_pass())
        source = result
    return tuple(blocks)


def holds(sample: SampleType, word: NumberType) -> bool:
    if isinstance(word, Fixed):
        return sample.is_integer and within(word_range(word.bits), sample.default_range)
    return not sample.is_integer and sample.bits == word.bits


class _BlockWriter:
    def __init__(
        self,
        placed: PlacedPass,
        source: Buffer,
        result: Buffer,
        realisation: Realisation,
        spec: Spec,
        pass_count: int,
    ) -> None:
        self._placed, self._source, self._result = placed, source, result
        self._realisation, self._spec, self._target = realisation, spec, TARGETS[spec.target]
        self._is_alone = pass_count == 1
        self._tests_output = realisation.reset_on_nan and placed.number == pass_count
        self._out = Variable("out", result.type.pointer())
        self._in = self._out if source == result else Variable("in", source.type.pointer(read_only=True))
        buffers = ((self._in, source), (self._out, result))
        self._buffers = BlockBuffers(
            self._in,
            self._out,
            frozenset(pointer for pointer, buffer in buffers if buffer.is_interleaved),
            self._taken,
            lambda x: clamped_input(x, realisation, self._target) if placed.number == 1 else x,
            lambda x: placed.function(*placed.function.parameters[:-1], x),
            self._stored,
            counts_frames=self._tests_output,
        )
        self._has_ring = any(isinstance(history, Ring | TapHistory) for history in placed.pass_.histories)
        stages = placed.pass_.stages
        cycles = cost.cycles(stages, realisation.types[stages[0].source].bits, spec)
        is_long = cycles > _MOST_CYCLES_UNROLLED or realisation.integrates  # whose branches take much flash
        self._unroll = 1 if self._has_ring or is_long else self._target.unroll
        is_short = self._is_alone and cycles <= _MOST_CYCLES_UNROLLED_TWICE and not placed.pass_.is_packed
        if is_short and self._unroll > 1:
            self._unroll *= 2

    @property
    def _has_float_registers(self) -> bool:
        return not self._spec.format.is_integer and bool(self._target.registers_for(self._spec.format))

    def block_pass(self) -> BlockPass:
        placed, own_way = self._placed, self._placed.pass_.over_block
        subroutines, body = own_way(self._buffers) if own_way else ((), self._one_by_one())
        if placed.pass_.is_packed:
            limits = input_limits(self._realisation) if placed.number == 1 else None
            before, turn, after = pairs.paired_block(placed.pass_, self._buffers, self._unroll, limits)
            body = (
                Alternative(
                    pairs.INSTRUCTION_SET, (*before, *self._buffers.loop(turn, self._unroll), *after), body
                ),
            )
        in_place = ", in place" if self._in == self._out else ""
        multiple = f"a multiple of {self._unroll}, and " if self._unroll > 1 else ""
        comment = f"Pass {placed.number} over a block{in_place}. frames is {multiple}not 0."
        if self._tests_output:
            body = (*body, Return(FRAMES))
            comment += (
                "\nIt stops before an output that is NaN or infinite, and returns the frames that it stored."
            )
        function = Function(
            f"block{placed.number}",
            SIZE if self._tests_output else VOID,
            (*placed.function.parameters[:-1], *dict.fromkeys((self._in, self._out)), FRAMES),
            body,
            "static" if self._is_alone else "subroutine",  # so that each has all the registers
            comment,
        )
        return BlockPass(placed, self._source, self._result, self._unroll, function, subroutines)

    def _one_by_one(self) -> Body:
        state_type, histories = self._placed.state_type, self._placed.pass_.histories
        if state_type is None or self._has_ring:
            return self._loop(self._placed.function.parameters[:-1])
        copy = Variable("t", state_type)
        copies, originals = (
            [place for history in histories for place in history.places(owner)] for owner in (copy, STATE)
        )
        tuning, copying = local_tuning(self._placed.pass_.parameters, self._realisation)
        loop = self._loop((copy.address(), *tuning))
        return (
            *copying,
            Declare(copy, is_constant=False),
            *map(Assign, copies, originals),
            *loop,
            *map(Assign, originals, copies),
        )

    def _loop(self, state: tuple[Expression, ...]) -> Body:
        return self._buffers.loop(tuple(self._turn(state)), self._unroll, steps_itself=self._steps_by_store)

    @property
    def _steps_by_store(self) -> bool:
        """Whether the turn's first store also increments the pointer. A float's store cannot."""
        is_possible = self._target.has(op.STEPPED) and not self._buffers.is_indexed
        return is_possible and self._unroll > 1 and self._spec.format.is_integer

    def _sample(self, pointer: Variable, offset: int, *, is_after_step: bool) -> Expression:
        has_moved = self._steps_by_store and is_after_step and pointer == self._out
        return self._buffers.in_turn(pointer, offset - self._unroll if has_moved else offset)

    def _step(self, pointer: Variable) -> Body:
        return step_on(pointer, self._unroll), Evaluate(Helper(op.STEPPED, "STEPPED")(pointer))

    def _turn(self, state: tuple[Expression, ...]) -> Iterator[Statement]:
        function, together = self._placed.function, self._loads_together()
        for first in range(0, self._unroll, together):
            offsets = range(first, first + together)
            inputs = [
                self._taken(self._sample(self._in, offset, is_after_step=first > 0)) for offset in offsets
            ]
            if together > 1:
                loaded = [Variable(f"x{offset}", function.parameters[-1].type) for offset in offsets]
                yield from map(Declare, loaded, inputs)
                barrier = op.LOADED if self._spec.format.is_integer else op.LOADED_FLOATS
                yield Evaluate(Helper(barrier, f"LOADED{together}", {"count": together})(*loaded))
                inputs = list(loaded)
            results: list[Expression] = [function(*state, x) for x in inputs]
            if self._tests_output:
                held = [Variable(f"y{offset}", function.result) for offset in offsets]
                yield from map(Declare, held, results)
                yield from checked_stores(held, self._buffers, TURN + first, self._realisation)
                continue
            for offset, result in zip(offsets, results, strict=True):
                yield Assign(self._sample(self._out, offset, is_after_step=offset > 0), self._stored(result))
                if self._steps_by_store and offset == 0:
                    yield from self._step(self._out)
        if self._steps_by_store and self._in != self._out:
            yield from self._step(self._in)

    def _taken(self, sample: Expression) -> Expression:
        """What the pass takes, for a sample of its source buffer."""
        return entering(sample, self._realisation) if self._placed.number == 1 else sample

    def _stored(self, value: Expression) -> Expression:
        """What goes into its result buffer, for a value that the pass gives."""
        return value.cast(self._result.type) if self._result.is_scratch else leaving(value, self._realisation)

    def _loads_together(self) -> int:
        if self._spec.format.is_integer:
            # The loop has two registers for samples and sums, and one more if it needs only one pointer.
            free = 1 + self._placed.pass_.spare_registers + (self._in == self._out)
            most = self._target.loads_together
            if (
                most > 1 and self._source.type.bits < 32
            ):  # words would be loaded in pairs, which do not overlap
                most *= 2
            return min(most, self._unroll, 1 << (free.bit_length() - 1))
        return min(self._unroll, self._target.unroll) if self._has_float_registers else 1
