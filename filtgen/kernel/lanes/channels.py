"""`step` and `process` for four channels at a time, one in each lane.

The state keeps its layout, a struct for each channel. A pass gathers it into vectors and scatters it back.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from filtgen.arithmetic.equations import INPUT, Realisation
from filtgen.kernel.blocks import holds
from filtgen.kernel.buffers import CHANNELS, FRAMES
from filtgen.kernel.channel import Channel, PlacedPass, clamped_input
from filtgen.kernel.code import (
    Alternative,
    Assign,
    Body,
    Declare,
    Definition,
    Evaluate,
    Expression,
    Field,
    For,
    Function,
    If,
    Literal,
    Select,
    SizeOf,
    Statement,
    Struct,
    Variable,
    While,
    repeat,
    step_on,
)
from filtgen.kernel.interface import SCRATCH_FRAMES
from filtgen.kernel.lanes.cascade import VectorPass
from filtgen.kernel.lanes.helpers import access, lanes_of
from filtgen.kernel.lanes.widening import widened, widened_for_store
from filtgen.kernel.passes import STATE
from filtgen.kernel.ports import entering, leaving
from filtgen.kernel.scope import local_type
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets.types import SIZE, VOID, Type, buffer_type, own_type
from filtgen.targets.vectors import INSTRUCTION_SET, LANES

_UNROLL = 4
"""Frames in a turn of a block's loop. Past values then change places by their names, with no moves."""
_I, _COUNT = Variable("i", SIZE), Variable("count", SIZE)


@dataclass(frozen=True)
class _Buffer:
    """One of the caller's, or the scratch block, whose frames have four values whatever the channels."""

    name: str
    type: Type

    @property
    def is_scratch(self) -> bool:
        return self.name == "scratch"

    def frame(self, pointer: Expression, index: Expression) -> Expression:
        return pointer[index * (LANES if self.is_scratch else CHANNELS)]


@dataclass(frozen=True)
class _Pass:
    placed: PlacedPass
    function: Function
    state: Struct | None


class AcrossChannels:
    """One channel that is left over takes the plain code, which is quicker than a vector for it alone.

    Two or three share a vector, and every function then also takes the `count` of lanes in use.
    """

    def __init__(self, channel: Channel, realisation: Realisation, spec: Spec) -> None:
        self._state, self._realisation, self._spec = channel.state, realisation, spec
        self._count = _COUNT if spec.channels % LANES > 1 else None
        self._counts = (_COUNT,) if self._count else ()
        self._source = _Buffer("in", buffer_type(realisation.input.type))
        self._result = _Buffer("out", buffer_type(realisation.output.type))
        self._in = Variable("in", self._source.type.pointer(read_only=True))
        self._out = Variable("out", self._result.type.pointer())
        self._passes = [self._pass(placed) for placed in channel.passes]
        self._buffers = [self._source, *map(self._buffer_after, channel.passes[:-1]), self._result]
        self._blocks = [self._block(vector_pass) for vector_pass in self._passes]
        self._step = self._one_frame()
        self._process = self._all_frames()

    @property
    def passes(self) -> tuple[Definition, ...]:
        return tuple(
            part for vector_pass in self._passes for part in (vector_pass.state, vector_pass.function) if part
        )

    @property
    def blocks(self) -> tuple[Function, ...]:
        return *self._blocks, self._step, self._process

    def interface(self, functions: Sequence[Function]) -> Iterator[Function]:
        """The same functions, where `step` and `process` take the vector code if the compiler has it."""
        for_one = {function.name: function for function in functions}
        for function in functions:
            if function.name == "step":
                fast = self._for_each_group(self._step, for_one["step_one"], function)
            elif function.name == "process":  # with no frames the buffers may be null
                calls = self._for_each_group(self._process, for_one["process_one"], function, FRAMES)
                fast = (If(FRAMES.test(">", 0), calls),)
            else:
                yield function
                continue
            yield replace(function, body=(Alternative(INSTRUCTION_SET, fast, function.body),))

    def _for_each_group(
        self, for_four: Function, for_one: Function, public: Function, *frames: Expression
    ) -> Body:
        states = public.parameters[0].member("channel", self._state.type)
        left, four = CHANNELS - _I, Literal(LANES, SIZE)
        counts = (Select(left.test("<", four), left, four, SIZE),) if self._count else ()
        arrays = states, self._in, self._out
        group = Evaluate(for_four(*(array[_I].address() for array in arrays), *frames, *counts))
        if self._spec.channels % LANES != 1:
            return (repeat(CHANNELS, [group], LANES),)
        last = self._spec.channels - 1
        state, x, y = (array[last] for array in arrays)
        if frames:
            return repeat(last, [group], LANES), Evaluate(
                for_one(state.address(), x.address(), y.address(), *frames)
            )
        return repeat(last, [group], LANES), Assign(y, for_one(state.address(), x))

    def _pass(self, placed: PlacedPass) -> _Pass:
        vector_pass = VectorPass.of(placed.pass_.stages, self._realisation.types, self._spec)
        fields = tuple(Field(field.names, lanes_of(field.type)) for field in placed.pass_.fields)
        state = Struct(own_type(f"lanes{placed.number}"), fields, instruction_set=INSTRUCTION_SET)
        parameters = (
            (Variable(STATE.name, state.type.pointer()), vector_pass.source)
            if fields
            else (vector_pass.source,)
        )
        function = Function(
            f"pass{placed.number}_lanes",
            lanes_of(placed.function.result),
            parameters,
            vector_pass.body,
            comment=f"Pass {placed.number} for four channels, one in each lane.",
        )
        return _Pass(placed, function, state if fields else None)

    def _buffer_after(self, placed: PlacedPass) -> _Buffer:
        """A value between two passes waits in the output buffer, unless that cannot hold it."""
        word = self._realisation.types[placed.pass_.stages[-1].output]
        fits = holds(self._realisation.output.type, word)
        return self._result if fits else _Buffer("scratch", local_type(word))

    def _in_registers(self, vector_pass: _Pass) -> tuple[Body, tuple[Expression, ...], Body]:
        """The statements that gather the pass's state, its function's argument, and those that scatter it."""
        if vector_pass.state is None:
            return (), (), ()
        copy, stride = Variable(f"t{vector_pass.placed.number}", vector_pass.state.type), SizeOf(self._state)
        owner = vector_pass.placed.state_in(self._state)
        places = [
            (owner.member(name, field.type), copy.member(name, lanes_of(field.type)))
            for field in vector_pass.placed.pass_.fields
            for name in field.names
        ]
        gathers = (
            Assign(lanes, access("gather", first, stride, count=self._count)) for first, lanes in places
        )
        scatters = (
            Evaluate(access("scatter", first, lanes, stride, count=self._count)) for first, lanes in places
        )
        return (Declare(copy, is_constant=False), *gathers), (copy.address(),), tuple(scatters)

    def _taken(self, loaded: Variable) -> Expression:
        """The first pass's argument, for four input samples."""
        realisation, sample = self._realisation, Variable(loaded.name, self._source.type)
        value = entering(sample, realisation).cast(local_type(realisation.types[INPUT]))
        return widened(clamped_input(value, realisation, TARGETS[self._spec.target]))

    def _left(self, result: Variable) -> Expression:
        """Four output samples, for the last pass's value."""
        scalar = Variable(result.name, self._passes[-1].placed.function.result)
        return widened_for_store(leaving(scalar, self._realisation))

    def _lanes_in(self, buffer: _Buffer) -> Variable | None:
        return None if buffer.is_scratch else self._count

    def _block(self, vector_pass: _Pass) -> Function:
        number = vector_pass.placed.number
        source, result = self._buffers[number - 1 : number + 1]
        out = Variable("out", result.type.pointer())
        read = out if source == result else Variable("in", source.type.pointer(read_only=True))
        gathers, state, scatters = self._in_registers(vector_pass)
        turn: list[Statement] = []
        for offset in range(_UNROLL):
            x, y = (
                Variable(f"x{offset}", lanes_of(source.type)),
                Variable(f"y{offset}", vector_pass.function.result),
            )
            stored = self._left(y) if vector_pass is self._passes[-1] else y
            turn += (
                Declare(x, access("load", source.frame(read, _I + offset), count=self._lanes_in(source))),
                Declare(y, vector_pass.function(*state, self._taken(x) if number == 1 else x)),
                Evaluate(
                    access("store", result.frame(out, _I + offset), stored, count=self._lanes_in(result))
                ),
            )
        parameters = (*([self._state] if state else []), *dict.fromkeys((read, out)), FRAMES, *self._counts)
        body = (*gathers, repeat(FRAMES, turn, _UNROLL), *scatters)
        comment = f"Pass {number} over a block, for four channels. frames is a multiple of {_UNROLL}."
        return Function(f"block{number}_lanes", VOID, parameters, body, "subroutine", comment)

    def _one_frame(self) -> Function:
        x = Variable("x", lanes_of(self._source.type))
        body: list[Statement] = [Declare(x, access("load", self._in[0], count=self._count))]
        value = self._taken(x)
        for vector_pass in self._passes:
            gathers, state, scatters = self._in_registers(vector_pass)
            y = Variable(f"y{vector_pass.placed.number}", vector_pass.function.result)
            body += *gathers, Declare(y, vector_pass.function(*state, value)), *scatters
            value = y
        body.append(Evaluate(access("store", self._out[0], self._left(y), count=self._count)))
        if not any(vector_pass.state for vector_pass in self._passes):
            body.insert(0, Evaluate(self._state.cast(VOID)))
        parameters = (self._state, self._in, self._out, *self._counts)
        # Not inlined, since GCC takes a gather to read only 16 bytes, and could drop earlier stores.
        return Function(
            "step_lanes", VOID, parameters, tuple(body), "subroutine", "One frame of four channels."
        )

    def _all_frames(self) -> Function:
        done, length = Variable("done", SIZE), Variable("length", SIZE)
        scratch = next((buffer for buffer in self._buffers if buffer.is_scratch), None)

        def start_of(buffer: _Buffer, frame: Expression) -> Expression:
            pointer = Variable(buffer.name, buffer.type.pointer())
            return pointer if buffer.is_scratch else buffer.frame(pointer, frame).address()

        calls = []
        for index, (vector_pass, block) in enumerate(zip(self._passes, self._blocks, strict=True)):
            pointers = (start_of(buffer, done) for buffer in dict.fromkeys(self._buffers[index : index + 2]))
            calls.append(
                Evaluate(
                    block(*([self._state] if vector_pass.state else []), *pointers, length, *self._counts)
                )
            )
        left = FRAMES - done
        whole_turns = left // _UNROLL * _UNROLL
        declarations = [Declare(done, Literal(0, SIZE), is_constant=False)]
        if scratch:
            whole_turns = Select(
                left.test("<", SCRATCH_FRAMES), whole_turns, Literal(SCRATCH_FRAMES, SIZE), SIZE
            )
            block_of_values = Variable(scratch.name, scratch.type.pointer())
            declarations.append(
                Declare(block_of_values, remark="for values between passes", length=LANES * SCRATCH_FRAMES)
            )
        chunks = While(
            left.test(">=", _UNROLL), (Declare(length, whole_turns), *calls, step_on(done, length))
        )
        frame = (start_of(buffer, _I) for buffer in (self._source, self._result))
        rest = For(_I, done, FRAMES, (Evaluate(self._step(self._state, *frame, *self._counts)),))
        parameters = (self._state, self._in, self._out, FRAMES, *self._counts)
        return Function(
            "process_lanes",
            VOID,
            parameters,
            (*declarations, chunks, rest),
            "static",
            "Any number of frames of four channels.",
        )
