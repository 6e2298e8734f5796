"""The public functions. With several channels, they loop over the ones for a single channel."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from filtgen.arithmetic.equations import INPUT, Realisation
from filtgen.kernel import cost
from filtgen.kernel.blocks import BlockPass, Buffer
from filtgen.kernel.buffers import CHANNELS, FRAMES
from filtgen.kernel.channel import Channel, clamped_input, input_limits
from filtgen.kernel.code import (
    BLANK,
    Assign,
    Body,
    Cast,
    Declare,
    Evaluate,
    Expression,
    For,
    Function,
    Helper,
    If,
    Linkage,
    Literal,
    Return,
    Select,
    SizeOf,
    Statement,
    Variable,
    While,
    apply,
    repeat,
    step_on,
    variables_in,
)
from filtgen.kernel.equations import accumulators, lower, statements_of, without_unread
from filtgen.kernel.ports import entering, leaves_finite, leaving
from filtgen.kernel.preloading import step_preloads
from filtgen.kernel.scope import TUNING, Scope, local_type
from filtgen.kernel.tuning import default_tuning, tuning_functions, tuning_in
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets import operations as op
from filtgen.targets.types import SIZE, VOID, Type, buffer_type, own_type

SCRATCH_FRAMES = 64
_MOST_CYCLES_WRITTEN_OUT = 100
_I = Variable("i", SIZE)


def _clear(state: Variable) -> Statement:
    return Evaluate(apply(op.CLEAR, state, SizeOf(state)))


class Interface:
    """`blocks` is empty where `process` goes sample by sample."""

    def __init__(
        self, channel: Channel, blocks: Sequence[BlockPass], realisation: Realisation, spec: Spec
    ) -> None:
        self._channel, self._blocks, self._realisation, self._spec = channel, blocks, realisation, spec
        self._is_small, self._has_channels = spec.optimize == "size", spec.channels > 1
        self._output_type = buffer_type(realisation.output.type)
        self._x = Variable(INPUT, buffer_type(realisation.input.type))
        self._in = Variable("in", self._x.type.pointer(read_only=True))
        self._out = Variable("out", self._output_type.pointer())
        self._state = Variable("s", own_type("state").pointer())
        self._shared = (TUNING,) if realisation.tuning else ()
        """What the functions for one channel take after its state."""

    def functions(self) -> Iterator[Function]:
        state, x, buffers = (self._channel.state, *self._shared), self._x, (self._in, self._out)
        tuning = self._realisation.tuning
        defaults = default_tuning(tuning, self._state) if tuning else ()
        yield Function("init", VOID, (self._state,), (_clear(self._state), *defaults), "public")
        prime = self._for_one_channel("prime", VOID, (*state, x), self._prime())
        step = self._for_one_channel("step", self._output_type, (*state, x), tuple(self._step()))
        if self._is_small:  # the arithmetic stands once, inside process, and step calls that
            step = Function("sample", step.result, step.parameters, step.body, "inline")
        elif self._has_channels:  # so that the channels of a frame share the coefficients' registers
            step = replace(step, linkage="inline")
        process = self._for_one_channel("process", VOID, (*state, *buffers, FRAMES), self._process(step))
        yield from (prime, step, process)
        if self._has_channels:
            yield from self._over_channels(prime, step, process)
        elif tuning:
            yield from self._beside_tuning(prime, step, process)
        elif self._is_small:
            yield self._step_by(process)
        if tuning:
            yield from tuning_functions(tuning)

    def _step_by(self, process: Function) -> Function:
        s, x, y = self._state, self._x, Variable("y", self._output_type)
        call = Evaluate(process(s, x.address(), y.address(), Literal(1, SIZE)))
        return Function("step", y.type, (s, x), (Declare(y, is_constant=False), call, Return(y)), "public")

    def _beside_tuning(self, prime: Function, step: Function, process: Function) -> Iterator[Function]:
        """For a state that holds one channel and its tuning."""
        s, x, block = self._state, self._x, (self._in, self._out, FRAMES)
        state = s.member("channel", own_type("channel")).address(), tuning_in(s).address()
        yield Function("prime", VOID, (s, x), (Evaluate(prime(*state, x)),), "public")
        public = Function("process", VOID, (s, *block), (Evaluate(process(*state, *block)),), "public")
        by_itself = Function("step", step.result, (s, x), (Return(step(*state, x)),), "public")
        yield self._step_by(public) if self._is_small else by_itself
        yield public

    def _for_one_channel(
        self, name: str, result: Type, parameters: tuple[Variable, ...], body: Body
    ) -> Function:
        used = variables_in(body)
        unused = tuple(
            Evaluate(Cast(parameter, VOID)) for parameter in parameters if parameter.name not in used
        )
        linkage: Linkage = "static" if self._has_channels else "inline" if self._shared else "public"
        return Function(
            name if linkage == "public" else f"{name}_one", result, parameters, (*unused, *body), linkage
        )

    def _over_channels(self, prime: Function, step: Function, process: Function) -> Iterator[Function]:
        s, source, out, frame = self._state, self._in, self._out, Variable("x", self._in.type)
        channel = self._of_channel(_I)
        yield Function(
            "prime", VOID, (s, frame), (repeat(CHANNELS, [Evaluate(prime(*channel, frame[_I]))]),), "public"
        )
        # With no frames the buffers may be null, and nothing may be added to them.
        each_channel = repeat(CHANNELS, [Evaluate(process(*channel, source + _I, out + _I, FRAMES))])
        process_all = Function(
            "process", VOID, (s, source, out, FRAMES), (If(FRAMES.test(">", 0), (each_channel,)),), "public"
        )
        as_block = (Evaluate(process_all(s, source, out, Literal(1, SIZE))),)
        yield Function(
            "step", VOID, (s, source, out), as_block if self._is_small else self._frame(step), "public"
        )
        yield process_all

    def _of_channel(self, index: Expression | int) -> list[Expression]:
        """The first arguments of a function for one channel."""
        state = self._state.member("channel", self._channel.state.type)[index].address()
        return [state, tuning_in(self._state).address()] if self._shared else [state]

    def _frame(self, step: Function) -> Body:
        """One sample of every channel. A few short ones are written out, so that their work can overlap."""
        realisation, spec, source, out = self._realisation, self._spec, self._in, self._out
        cycles = spec.channels * cost.cycles(realisation.stages, realisation.types[INPUT].bits, spec)
        if cycles > _MOST_CYCLES_WRITTEN_OUT or TARGETS[spec.target].unroll == 1:
            return (repeat(CHANNELS, [Assign(out[_I], step(*self._of_channel(_I), source[_I]))]),)
        indices = range(spec.channels)
        if spec.format.is_integer:  # with no registers to spare for the other channels' samples
            return tuple(
                Assign(out[index], step(*self._of_channel(index), source[index])) for index in indices
            )
        inputs = [Variable(f"x{index}", self._x.type) for index in indices]
        outputs = [Variable(f"y{index}", self._output_type) for index in indices]
        return (
            *(Declare(inputs[index], source[index]) for index in indices),
            *(Declare(outputs[index], step(*self._of_channel(index), inputs[index])) for index in indices),
            *(Assign(out[index], outputs[index]) for index in indices),
        )

    def _prime(self) -> Body:
        realisation, target, s = self._realisation, TARGETS[self._spec.target], self._channel.state
        equations = [equation for stage in realisation.stages for equation in stage.prime]
        is_as_given = self._x.type == local_type(realisation.types[INPUT]) and not input_limits(realisation)
        scope = Scope(
            target, realisation.types, aliases={} if is_as_given else {INPUT: "input"}
        ).without_copies(equations)
        not_zero = {INPUT, *(equation.node for equation in equations if equation.terms)}
        filled = [
            (placed, kept)
            for placed in self._channel.passes
            for kept in placed.pass_.kept
            if kept.node in not_zero
        ]
        sums = statements_of(
            without_unread(lower(equations, scope), (scope.variable(kept.node) for _, kept in filled))
        )
        fills = (
            statement
            for placed, kept in filled
            for statement in kept.history.fill(kept.section or placed.state_in(s), scope.variable(kept.node))
        )
        body: Body = (*sums, BLANK, _clear(s), *fills)
        source = scope.variable(INPUT)
        if not is_as_given and source.name in variables_in(body):
            body = (
                Declare(source, clamped_input(entering(self._x, realisation), realisation, target)),
                *body,
            )
        return *accumulators(sums), *body

    def _step(self) -> Iterator[Statement]:
        s, (*earlier, last) = self._channel.state, self._channel.passes
        value = entering(self._x, self._realisation)
        *preloads, last_preloads = step_preloads(self._channel.passes, s, self._spec)
        for placed, loads in zip(earlier, preloads, strict=True):
            yield from loads
            result = Variable(f"x{placed.number + 1}", placed.function.result)
            yield Declare(result, placed.function(*placed.state_arguments(s), value))
            if self._blocks and self._spec.format.is_integer:
                yield Evaluate(Helper(op.FENCE, "FENCE")())
            value = result
        yield from last_preloads
        output: Expression = last.function(*last.state_arguments(s), value)
        if self._realisation.reset_on_nan:
            y = Variable("y", output.type)
            yield Declare(y, output)
            yield If(leaves_finite(y, self._realisation), (Return(leaving(y, self._realisation)),))
            yield _clear(s)
            yield Return(Literal(self._realisation.output_after_reset, self._output_type))
        else:
            yield Return(leaving(output, self._realisation))

    def _process(self, step: Function) -> Body:
        start = Literal(0, SIZE)
        if self._is_small and not self._has_channels:
            return (self._by_pointers(step),)
        if not self._blocks:
            return (self._by_steps(step, start),)
        unroll = math.lcm(*(block.unroll for block in self._blocks))
        count, done, left = (Variable(name, SIZE) for name in ("count", "done", "left"))

        def whole_turns(frames: Expression) -> Expression:
            return frames // unroll * unroll if unroll > 1 else frames

        scratch = next((block.result for block in self._blocks if block.result.is_scratch), None)
        if self._realisation.reset_on_nan and scratch is None:
            blocks = If(count.test(">", 0), self._until_bad(None, count, done, ()))
            declarations = Declare(count, whole_turns(FRAMES)), Declare(done, start, is_constant=False)
            return *declarations, blocks, self._by_steps(step, done)
        if scratch is None and unroll == 1:
            return (If(FRAMES.test(">", 0), self._through_blocks(None, FRAMES)),)
        if scratch is None:
            blocks = If(count.test(">", 0), self._through_blocks(None, count))
            return Declare(count, whole_turns(FRAMES)), blocks, self._by_steps(step, count)
        limited = Select(
            left.test("<", SCRATCH_FRAMES), whole_turns(left), Literal(SCRATCH_FRAMES, SIZE), SIZE
        )
        remark = "for values between passes"
        declarations = (
            Declare(self._pointer(scratch), remark=remark, is_constant=False, length=SCRATCH_FRAMES),
            Declare(done, start, is_constant=False),
        )
        if self._realisation.reset_on_nan:
            # After a NaN the rest goes by steps. Else a run of them would cost a whole block for each.
            end = Variable("end", SIZE)
            blocks_of_chunk = self._until_bad(done, count, done, (Assign(end, done),))
            chunk = (Declare(left, end - done), Declare(count, limited), *blocks_of_chunk)
            chunks = Declare(end, FRAMES, is_constant=False), While((end - done).test(">=", unroll), chunk)
            return *declarations, *chunks, self._by_steps(step, done)
        blocks_of_chunk = (*self._through_blocks(done, count), step_on(done, count))
        chunk = (Declare(left, FRAMES - done), Declare(count, limited), *blocks_of_chunk)
        return (
            *declarations,
            While((FRAMES - done).test(">=", unroll), chunk),
            *([self._by_steps(step, done)] if unroll > 1 else []),
        )

    def _by_pointers(self, step: Function) -> Statement:
        """The shortest loop. GCC would rather index both buffers, which takes a register from the sums."""
        source, out, hidden = self._in, self._out, op.HIDDEN_POINTER.get(self._x.type)
        hides = self._spec.format.is_integer and hidden and TARGETS[self._spec.target].has(hidden)
        turn = (
            Declare(self._x, source[0]),
            Assign(source, apply(hidden, source + 1)) if hidden and hides else step_on(source),
            Assign(out[0], step(self._channel.state, *self._shared, self._x)),
            step_on(out),
            Assign(FRAMES, Literal(1, SIZE), operator="-"),
        )
        return While(FRAMES.test(">", 0), turn)

    def _until_bad(self, first: Expression | None, count: Variable, done: Variable, then: Body) -> Body:
        """Adds to `done` the frames up to an output that is not finite, and starts again from rest there."""
        *earlier, last = self._through_blocks(first, count)
        good = Variable("good", SIZE)
        stand_in = Assign(
            self._out[self._sample_index(done)],
            Literal(self._realisation.output_after_reset, self._output_type),
        )
        restart = If(good.test("<", count), (_clear(self._channel.state), stand_in, step_on(done), *then))
        return *earlier, Declare(good, last.value), step_on(done, good), restart

    def _sample_index(self, frame: Expression) -> Expression:
        return frame * CHANNELS if self._has_channels else frame

    def _by_steps(self, step: Function, first: Expression) -> Statement:
        at = self._sample_index(_I)
        return For(
            _I,
            first,
            FRAMES,
            (Assign(self._out[at], step(self._channel.state, *self._shared, self._in[at])),),
        )

    @staticmethod
    def _pointer(buffer: Buffer) -> Variable:
        return Variable(buffer.name, buffer.type.pointer())

    def _through_blocks(self, first: Expression | None, count: Expression) -> tuple[Evaluate, ...]:
        def start_of(buffer: Buffer) -> Expression:
            pointer = self._pointer(buffer)
            return pointer if first is None or buffer.is_scratch else pointer + self._sample_index(first)

        calls = []
        for block in self._blocks:
            buffers = map(start_of, dict.fromkeys((block.source, block.result)))
            calls.append(
                Evaluate(block.function(*block.placed.state_arguments(self._channel.state), *buffers, count))
            )
        return tuple(calls)
