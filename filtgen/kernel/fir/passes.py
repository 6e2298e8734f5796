"""A long FIR stage as a pass of its own: over one sample, and over a block in tiles."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial

from filtgen.arithmetic.equations import INPUT, Dot, Equation, Stage
from filtgen.arithmetic.words import NumberType, within, word_range
from filtgen.kernel.buffers import FRAMES, BlockBuffers
from filtgen.kernel.code import (
    BLANK,
    Assign,
    Body,
    Comment,
    Declare,
    Evaluate,
    Expression,
    Function,
    Helper,
    If,
    Linkage,
    Literal,
    Return,
    Select,
    Statement,
    Variable,
    While,
    step_on,
)
from filtgen.kernel.equations import accumulators
from filtgen.kernel.fir.bank import Bank
from filtgen.kernel.fir.line import TapHistory
from filtgen.kernel.fir.lowering import lower_bank
from filtgen.kernel.fir.multipliers import Multiplier
from filtgen.kernel.integers import ACCUMULATORS, finishing_statements, rounding_offset
from filtgen.kernel.passes import STATE, Kept, Pass, stage_statements, stages_scope
from filtgen.kernel.scope import local_type
from filtgen.kernel.tally import tally
from filtgen.kernel.taps import looped_dot
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets import operations as op
from filtgen.targets.types import I16, I32, SIZE, VOID

_SHORTEST_RING = 32
"""Tiles stop at the ring's end and start again, which a shorter one would make them do too often."""
_AT, _COUNT = Variable("at", SIZE), Variable("count", SIZE)


def is_long_fir(stage: Stage, types: Mapping[str, NumberType], spec: Spec) -> bool:
    """Whether the stage gets a pass of this kind, which spends RAM and flash on speed."""
    if spec.optimize != "speed" or TARGETS[spec.target].saves_memory or len(stage.equations) != 1:
        return False
    (equation,) = stage.equations
    is_too_wide = equation.is_fixed_point and types[stage.source].bits > 32
    return stage.is_fir and len(equation.addends) == 1 and not is_too_wide and bool(looped_dot(equation))


class FirPass:
    """`stages` are the FIR stage, and any after it that keep no state."""

    def __init__(self, stages: Sequence[Stage], types: Mapping[str, NumberType], spec: Spec) -> None:
        self._stages, self._spec, self._target = stages, spec, TARGETS[spec.target]
        self._scope = stages_scope(stages, types, spec)
        (self._equation,) = stages[0].equations
        (dot,) = self._equation.addends
        assert isinstance(dot, Dot)
        depth, source = dot.terms[-1].delay, types[dot.node]
        if self._equation.is_fixed_point:
            sample_type = I16 if source.bits <= 16 else I32
            tap_type = I16 if within((min(dot.taps), max(dot.taps)), word_range(16)) else I32
            sum_type = ACCUMULATORS[self._equation.accumulator_bits].type
            multiplier = Multiplier(
                self._target, sample_type, tap_type, sum_type, rounding_offset(self._equation)
            )
            is_narrow = source.bits < 32 or (dot.node == INPUT and within(spec.input_range, word_range(31)))
            lower = partial(lower_bank, has_spare_bit=is_narrow)
            self._unit = f", in units of 2^{source.point - self._equation.shift - self._equation.point}"
        else:
            sample_type = local_type(source)
            multiplier = Multiplier(
                self._target, sample_type, sample_type, sample_type, is_fused=self._equation.is_fused
            )
            lower, self._unit = partial(lower_bank, order=dot.order), ""
        self._bank = lower(Bank((dot.taps[depth::-1],)), multiplier, f"{self._equation.node}_taps")
        tile = max(self._bank.tile_sizes, default=multiplier.lanes)
        shortest = max(depth + tile, _SHORTEST_RING if self._bank.tile_sizes else 0)
        self._source = self._scope.variable(dot.node)
        length = tile * math.ceil(shortest / tile)
        self._line = TapHistory(
            dot.node, self._source.name, depth, sample_type, length, multiplier.lanes == 2
        )
        self._slot = Variable("slot", sample_type.pointer())

    def as_pass(self) -> Pass:
        body, result = self._one_sample()
        return Pass(
            tuple(self._stages),
            self._source,
            result,
            body,
            (Kept(self._line.node, self._line),),
            self._line.fields,
            definitions=(*self._bank.tables(self._unit), *self._finishing),
            over_block=self._over_block if self._bank.tile_sizes else None,
        )

    def cycles(self) -> float:
        """For each sample of a typical block."""
        total = tally(self._finishing).cycles(self._target)
        for size, share in self._bank.shares().items():
            if share:
                total += share * tally(self._bank.sums(size, self._slot)[0]).cycles(self._target) / size
        return total + tally(self._stored(self._source)).cycles(self._target)

    @cached_property
    def _finishing(self) -> tuple[Function, ...]:
        return self._finishing_of(self._equation, f"{self._equation.node}_from_sum")

    def _finishing_of(self, equation: Equation, name: str) -> tuple[Function, ...]:
        """The function from the equation's sum to the pass's result, unless they are the same."""
        scope = self._scope
        total, finishing = scope.variable(equation.node), list[Statement]()
        if equation.is_fixed_point:
            total, finishing = ACCUMULATORS[equation.accumulator_bits], finishing_statements(equation, scope)
        bodies = stage_statements(self._stages[1:], scope, self._spec)[0] if self._stages[1:] else []
        later = [statement for body in bodies for statement in body]
        declared = (
            local
            for local in accumulators(tuple(later))
            if isinstance(local, Declare) and local.variable != total
        )
        result = scope.variable(self._stages[-1].output)
        body = (*declared, *finishing, *later, Return(result))
        comment = "What follows the sum of products."
        return (Function(name, result.type, (total,), body, comment=comment),) if finishing or later else ()

    def _finish(self, total: Expression) -> Expression:
        return self._finishing[0](total) if self._finishing else total

    def _one_sample(self) -> tuple[Body, Expression]:
        line, slot = self._line, self._slot
        start: Expression = slot
        is_odd = None
        if line.reads_pairs:
            is_odd = _AT & 1
            start = slot - is_odd
        sums, (total,) = self._bank.sums(1, line.window(start), is_odd)
        return (*self._take_one(), *sums), self._finish(total)

    def _take_one(self) -> Body:
        """Puts the pass's argument into the delay line, and declares its slot."""
        return (
            Declare(_AT, self._line.position(STATE)),
            Declare(self._slot, self._line.slot(STATE, _AT)),
            *self._stored(self._source),
            *self._line.move(STATE, _AT + 1),
            BLANK,
            Comment(self._stages[0]),
        )

    def _over_block(self, buffers: BlockBuffers) -> tuple[tuple[Function, ...], Body]:
        functions = {size: self._tiles(size, buffers) for size in self._bank.tile_sizes}
        return tuple(functions.values()), self._in_tiles(functions, buffers, self._line.reads_pairs)

    def _in_tiles(self, functions: Mapping[int, Function], buffers: BlockBuffers, in_pairs: bool) -> Body:
        """The largest tile that there is room for, up to the block's end or the ring's; else one sample."""
        line, done = self._line, Variable("done", SIZE)
        single = buffers.stored(buffers.one_sample(buffers.taken(buffers.sample(buffers.source, done))))
        choice: Body = Assign(_COUNT, Literal(1, SIZE)), Assign(buffers.sample(buffers.result, done), single)
        for size, function in sorted(functions.items()):
            fits = _COUNT.test(">=", size)
            pointers = (buffers.sample(pointer, done).address() for pointer in buffers.pointers)
            run = (
                Assign(_COUNT, _COUNT // size * size),
                *line.move(STATE, _AT + _COUNT),
                Evaluate(function(line.slot(STATE, _AT), *pointers, _COUNT)),
            )
            choice = (If(fits.test("&&", (_AT & 1).test("==", 0)) if in_pairs else fits, run, choice),)
        left, room = FRAMES - done, Literal(line.length, SIZE) - _AT
        turn = (
            Declare(_AT, line.position(STATE)),
            Declare(_COUNT, Select(left.test("<", room), left, room, SIZE), is_constant=False),
            *choice,
            step_on(done, _COUNT),
        )
        loop = While(done.test("<", FRAMES), turn, runs_at_least_once=True)
        return Declare(done, Literal(0, SIZE), is_constant=False), loop

    def _tiles(self, size: int, buffers: BlockBuffers) -> Function:
        sums, totals = self._bank.sums(size, self._line.window(self._slot))
        turn = (
            *self._inputs(size, buffers),
            BLANK,
            *sums,
            BLANK,
            *self._outputs(totals, buffers),
            step_on(self._slot, size),
        )
        comment = (
            f"{size} outputs at a time, which share each tap and each sample that is loaded.\n"
            f"frames is a multiple of {size}, is not 0, and ends within the ring."
        )
        parameters = (self._slot, *buffers.pointers, FRAMES)
        name = f"{self._equation.node}_by{size}"
        # Integer tiles need every register to themselves. Float ones leave enough for the caller's loop.
        linkage: Linkage = "inline" if self._bank.multiplier.is_float else "subroutine"
        return Function(name, VOID, parameters, buffers.loop(turn, size), linkage, comment)

    def _inputs(self, size: int, buffers: BlockBuffers) -> Iterator[Statement]:
        """All are loaded before any is stored, since loads in a row are quicker."""
        values = [Variable(f"in{index}", self._source.type) for index in range(size)]
        for index, value in enumerate(values):
            sample = buffers.taken(buffers.in_turn(buffers.source, index))
            yield Declare(value, self._bank.multiplier.in_turn(sample))
        for index, value in enumerate(values):
            if (admitted := buffers.admit(value)) is not value:
                value = Variable(f"limited{index}", value.type)
                yield Declare(value, admitted)
            yield from self._stored(value, index)

    def _stored(self, local: Variable, later: int = 0) -> Iterator[Statement]:
        """Puts a sample into the delay line."""
        first, second = self._line.copies(self._slot, later)
        yield Assign(first, local.cast(first.type))
        # If both stores narrow the same value, GCC spends an instruction on narrowing it.
        yield Assign(
            second,
            (self._bank.multiplier.copy(local) if first.type != local.type else local).cast(first.type),
        )

    def _outputs(self, totals: Sequence[Variable], buffers: BlockBuffers) -> Iterator[Statement]:
        for index, total in enumerate(totals):
            # GCC would join short samples into words, which is slower and need not be aligned.
            if index and buffers.result_type.bits < 32:
                yield Evaluate(Helper(op.FENCE, "FENCE")())
            yield Assign(buffers.in_turn(buffers.result, index), buffers.stored(self._finish(total)))
