"""The pass of a float moving sum. arithmetic/window.py explains how it is summed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from filtgen.arithmetic.equations import Stage
from filtgen.arithmetic.window import Window
from filtgen.arithmetic.words import NumberType
from filtgen.kernel.buffers import FRAMES, BlockBuffers
from filtgen.kernel.code import (
    BLANK,
    Assign,
    Body,
    Comment,
    Declare,
    Expression,
    Field,
    For,
    Function,
    If,
    Literal,
    Select,
    Variable,
    While,
    apply,
    repeat,
    step_on,
)
from filtgen.kernel.histories import Ring
from filtgen.kernel.passes import STATE, Kept, Pass, stage_statements, stages_scope
from filtgen.spec.settings import Spec
from filtgen.targets import operations as op
from filtgen.targets.types import SIZE

_METHOD = (
    "Time is cut into blocks of half the window. The window is the end of the block before last, the\n"
    "whole last block and the start of this one. No sample is taken out of a sum, so nothing drifts."
)


def is_window(stage: Stage) -> bool:
    return Window.of(stage.equations[0]) is not None


class _Running(NamedTuple):
    """Where the three sums and the position are: in the state, or in locals."""

    start: Expression
    end: Expression
    whole: Expression
    at: Expression


@dataclass(frozen=True)
class _WindowState(Ring):
    window: Window

    @property
    def fields(self) -> tuple[Field, ...]:
        sums = tuple(f"{self.name}_{name}" for name in _Running._fields[:-1])
        ring = Field((f"{self.name}_past",), self.type, self.depth, "a block of samples, and one of sums")
        # The ring comes last, so that the others are within reach of a short offset.
        return Field(sums, self.type), Field((f"{self.name}_past_at",), SIZE), ring

    def running(self, owner: Expression) -> _Running:
        start, end, whole = (owner.member(name, self.type) for name in self.fields[0].names)
        return _Running(start, end, whole, self.position(owner))

    def take(self, owner: Expression, running: _Running, x: Expression, total: Variable | None) -> Body:
        """One sample at `own.at`, which stays where it is. It declares the window's `total`, if given."""
        ring, window, bits = self.array(owner), self.window, self.type.bits
        add = op.FLOAT_ADD[bits]
        signed = add if window.sign > 0 else op.FLOAT_SUBTRACT[bits]
        here, opposite = ring[running.at], ring[Literal(window.slots - 1, SIZE) - running.at]
        older, passed = Variable("older", self.type), Variable("passed", self.type)
        longer_end = Assign(running.end, apply(signed, passed, running.end))
        if window.ends_include_their_slot:
            ends = longer_end, Assign(opposite, running.end)
        else:
            ends = Assign(opposite, running.end if window.sign > 0 else -running.end), longer_end
        return (
            *([Declare(older, here)] if total else []),
            Declare(passed, opposite),
            Assign(running.start, apply(signed, x, running.start)),
            *([Assign(running.whole, -running.whole)] if window.sign < 0 else []),
            *([Declare(total, apply(add, apply(add, older, running.whole), running.start))] if total else []),
            *ends,
            Assign(here, x),
        )

    def between_blocks(self, running: _Running) -> If:
        """Once `own.at` has moved on."""
        zero, is_at_end = Literal(0, self.type), running.at.test("==", self.window.slots)
        restart = Assign(running.whole, running.start), Assign(running.start, zero), Assign(running.end, zero)
        wrap = If(is_at_end, (Assign(running.at, Literal(0, SIZE)),))
        return If(
            running.at.test("==", self.window.half).test("||", is_at_end), (*restart, wrap), is_rare=True
        )

    def one_sample(self, owner: Expression, x: Expression, total: Variable | None) -> Body:
        running = self.running(owner)
        return *self.take(owner, running, x, total), step_on(running.at), self.between_blocks(running)

    def fill(self, owner: Expression, value: Expression) -> Body:
        return (repeat(self.window.priming_samples, self.one_sample(owner, value, None)),)


class WindowPass:
    """The first stage is the moving sum. Any others keep no state."""

    def __init__(self, stages: Sequence[Stage], types: Mapping[str, NumberType], spec: Spec) -> None:
        window = Window.of(stages[0].equations[0])
        assert window
        self._stages, scope = tuple(stages), stages_scope(stages, types, spec)
        self._x, self._total = scope.variable(stages[0].source), scope.variable(stages[0].output)
        self._result = scope.variable(stages[-1].output)
        self._state = _WindowState(stages[0].source, self._x.name, window.slots, self._x.type, window)
        bodies = stage_statements(stages[1:], scope, spec)[0] if stages[1:] else []
        self._later = tuple(statement for body in bodies for statement in body)

    def as_pass(self) -> Pass:
        state = self._state
        summed = state.one_sample(STATE, self._x, self._total)
        body = (BLANK, Comment(self._stages[0]), Comment(_METHOD), *summed, *self._later)
        kept = (Kept(state.node, state),)
        return Pass(
            self._stages, self._x, self._result, body, kept, state.fields, over_block=self._over_block
        )

    def _over_block(self, buffers: BlockBuffers) -> tuple[tuple[Function, ...], Body]:
        """With the sums in locals, and no test inside a run that stays within one of the window's blocks."""
        state, window = self._state, self._state.window
        kept = state.running(STATE)
        local = [Variable(name, place.type) for name, place in zip(_Running._fields, kept, strict=True)]
        running = _Running(*local)
        done, room, left, count, slot = (
            Variable(name, SIZE) for name in ("done", "room", "left", "count", "slot")
        )
        one = (
            Declare(self._x, buffers.taken(buffers.sample(buffers.source, done))),
            *state.take(STATE, running._replace(at=slot), self._x, self._total),
            *self._later,
            Assign(buffers.sample(buffers.result, done), buffers.stored(self._result)),
            step_on(done),
        )
        half, slots = Literal(window.half, SIZE), Literal(window.slots, SIZE)
        run = (
            Declare(room, Select(running.at.test("<", half), half, slots, SIZE) - running.at),
            Declare(left, FRAMES - done),
            Declare(count, Select(left.test("<", room), left, room, SIZE)),
            For(slot, running.at, running.at + count, one),
            step_on(running.at, count),
            state.between_blocks(running),
        )
        return (), (
            *(
                Declare(variable, place, is_constant=False)
                for variable, place in zip(local, kept, strict=True)
            ),
            Declare(done, Literal(0, SIZE), is_constant=False),
            While(done.test("<", FRAMES), run, runs_at_least_once=True),
            *map(Assign, kept, local),
        )
