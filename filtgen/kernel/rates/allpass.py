"""An all-pass half-band stage. Each branch runs at the lower rate, lowered like any recursive stage."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

from filtgen.arithmetic import polyphase
from filtgen.arithmetic.equations import INPUT, Realisation
from filtgen.kernel.buffers import FRAMES
from filtgen.kernel.code import (
    BLANK,
    Assign,
    Body,
    Declare,
    Definition,
    Expression,
    Field,
    Function,
    If,
    Literal,
    Return,
    Statement,
    Variable,
    While,
    apply,
    repeat,
    step_on,
)
from filtgen.kernel.cost import registers
from filtgen.kernel.equations import accumulators
from filtgen.kernel.passes import straight_pass
from filtgen.kernel.rates.part import COUNT, INDEX, TURN_CYCLES, ZERO, StagePart, Surroundings
from filtgen.kernel.tally import tally
from filtgen.targets import operations as op
from filtgen.targets.types import SIZE


class AllPass(StagePart):
    def __init__(self, piece: Realisation, around: Surroundings) -> None:
        super().__init__(piece, around)
        self._passes = [
            straight_pass([branch], piece.types, self.spec) for branch in polyphase.branches(self.stage)[0]
        ]
        self._copy = Variable("t", self.state_type)
        self._x = self.scope.variable(INPUT)

    @property
    def fields(self) -> tuple[Field, ...]:
        fields = tuple(field for branch in self._passes for field in branch.fields)
        if self.stage.up > 1:
            return fields
        return (
            *fields,
            Field(("previous",), self._x.type, remark="the sample before the next output's"),
            Field(("skip",), SIZE, remark="1 if that is still to come"),
        )

    @cached_property
    def _branches(self) -> list[Function]:
        return [
            Function(
                f"{self.name}_branch{number}",
                branch.result.type,
                (self.state, branch.source) if branch.fields else (branch.source,),
                (*accumulators(branch.body), *branch.body, Return(branch.result)),
            )
            for number, branch in enumerate(self._passes, 1)
        ]

    @cached_property
    def _finishing(self) -> Function:
        return self.finishing(polyphase.joining(self.stage), from_sum=False)

    @property
    def definitions(self) -> tuple[Definition, ...]:
        return *self._branches, self._finishing, self.function

    def _places(self, owner: Expression) -> list[Expression]:
        return [
            place
            for branch in self._passes
            for history in branch.histories
            for place in history.places(owner)
        ]

    def _branch(self, index: int, x: Expression) -> Expression:
        return self._branches[index](*([self._copy.address()] if self._passes[index].fields else []), x)

    def _output(self, value: Expression, later: int = 0) -> Iterator[Statement]:
        total = Variable(f"sum{later}", value.type)
        yield Declare(total, value)
        yield from self.put(self._finishing(total), later)
        if self.piece.reset_on_nan:
            cleared = tuple(Assign(place, Literal(0, place.type)) for place in self._places(self._copy))
            yield If(apply(op.FINITE[total.type.bits], total).negated(), cleared)

    def _decimating(self) -> Body:
        previous = Variable("previous", self._x.type)
        first, second = Variable("first", self._x.type), Variable("second", self._x.type)
        total = apply(op.FLOAT_ADD[first.type.bits], first, second) if first.type.is_float else first + second
        turn = (
            Declare(first, self._branch(0, self.input(INDEX))),
            Declare(second, self._branch(1, previous)),
            If((INDEX + 1).test("<", FRAMES), (Assign(previous, self.input(INDEX + 1)),)),
            *self._output(total),
            step_on(COUNT),
            step_on(INDEX, 2),
        )
        return (
            Declare(INDEX, self.field("skip"), is_constant=False),
            Declare(previous, self.field("previous", previous.type), is_constant=False),
            If(INDEX.test(">", 0), (Assign(previous, self.input(ZERO)),)),
            While(INDEX.test("<", FRAMES), turn),
            Assign(self.field("previous", previous.type), previous),
            Assign(self.field("skip"), INDEX - FRAMES),
        )

    def _interpolating(self) -> Body:
        outputs = (
            statement for index in range(2) for statement in self._output(self._branch(index, self._x), index)
        )
        return (repeat(FRAMES, [Declare(self._x, self.input(INDEX)), *outputs, step_on(COUNT, 2)]),)

    def comment(self) -> str:
        on_a_copy = "It works on a copy of its state, which can stay in registers. `frames` is not 0."
        return f"{super().comment()}\n{on_a_copy}"

    def body(self) -> Iterator[Statement]:
        copies, originals = self._places(self._copy), self._places(self.state)
        yield Declare(self._copy, is_constant=False)
        yield from map(Assign, copies, originals)
        yield BLANK
        yield from self._interpolating() if self.stage.up > 1 else self._decimating()
        yield BLANK
        yield from map(Assign, originals, copies)

    def fill(self, value_of: Callable[[str], Variable]) -> Iterator[Statement]:
        for history in (history for branch in self._passes for history in branch.histories):
            yield from history.fill(self.state, value_of(history.node))
        if self.stage.down > 1:
            yield Assign(self.field("previous", self._x.type), value_of(INPUT))

    def cycles(self) -> float:
        target, load = self.target, self.target.cycles(op.LOAD)
        operations = tally([*self._branches, *[self._finishing] * self.stage.up])
        needed = sum(registers(branch, tally(branch.body)) for branch in self._passes)
        spilled = max(needed - (target.registers_for(self.spec.format) or needed), 0)
        each_pair = operations.cycles(target) + 3 * load + 2 * TURN_CYCLES + 1.5 * load * spilled
        return each_pair / self.stage.down + 2 * load * needed / max(self.around.typical, self.stage.down)
