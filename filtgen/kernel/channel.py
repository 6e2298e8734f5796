"""One channel of a filter: its state, and a function for each pass that takes one sample."""

from __future__ import annotations

from dataclasses import dataclass

from filtgen.arithmetic.equations import Realisation
from filtgen.arithmetic.words import Range
from filtgen.formats import Port
from filtgen.kernel.clamps import clamp
from filtgen.kernel.code import (
    BLANK,
    Assign,
    Body,
    Cast,
    Comment,
    Declare,
    Evaluate,
    Expression,
    Field,
    Function,
    Return,
    Struct,
    Variable,
    variables_in,
)
from filtgen.kernel.equations import accumulators
from filtgen.kernel.grouping import passes_of
from filtgen.kernel.passes import STATE, Pass
from filtgen.kernel.scope import TUNING
from filtgen.kernel.tuning import tuning_struct
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS, Target
from filtgen.targets.types import UNSIGNED, VOID, Type, own_type

CALLER_OWNS = "The caller owns the state, and need not look inside. All zero is the rest state."
NEEDS_INIT = "The caller owns the state, and need not look inside. It needs init before anything else."


@dataclass(frozen=True)
class PlacedPass:
    """A pass with its number, its function, and its place in the channel's state."""

    number: int
    pass_: Pass
    function: Function
    state_type: Type | None
    """What its function's first parameter points to. None if it keeps nothing."""
    is_nested: bool
    """Its state is a struct of its own, so that a block can work on a copy of that alone."""

    def state_in(self, channel: Expression) -> Expression:
        """The struct with its fields, given a pointer to the channel's state."""
        return (
            channel.member(f"pass{self.number}", self.state_type)
            if self.is_nested and self.state_type
            else channel
        )

    def state_arguments(self, channel: Expression) -> tuple[Expression, ...]:
        """What its function takes before the sample."""
        tuning = (TUNING,) if self.pass_.parameters else ()
        if self.state_type is None:
            return tuning
        return self.state_in(channel).address() if self.is_nested else channel, *tuning


@dataclass(frozen=True)
class Channel:
    passes: tuple[PlacedPass, ...]
    state: Variable
    """A pointer to one channel's state."""
    structs: tuple[Struct, ...]
    """For the header. The last is NAME_state."""


def input_limits(realisation: Realisation) -> Range | None:
    """What the input has to be clamped to, unless its type sees to that."""
    port = realisation.input
    if not realisation.format.is_integer or port == Port.whole(port.type):
        return None
    return int(port.range[0]), int(port.range[1])


def clamped_input(x: Expression, realisation: Realisation, target: Target) -> Expression:
    limits = input_limits(realisation)
    return clamp(limits, 32, target, "clamp_input")(x) if limits else x


def channel_of(realisation: Realisation, spec: Spec) -> Channel:
    every = passes_of(realisation, spec)
    working = [pass_ for pass_ in every if pass_.fields or pass_.result != pass_.source] or every[:1]
    if realisation.reset_on_nan and working[-1].over_block:
        working.append(every[-1])  # It may do nothing else, but in a block it is what tests the output.
    is_within_state = spec.channels > 1 or realisation.tuning is not None
    channel_type = own_type("channel" if is_within_state else "state")
    are_nested = spec.optimize == "speed" and len(working) > 1
    placed, structs, fields = [], list[Struct](), list[Field]()
    for number, pass_ in enumerate(working, 1):
        is_nested, state_type = are_nested and bool(pass_.fields), channel_type if pass_.fields else None
        structs += pass_.state_structs
        if is_nested:
            state_type = own_type(f"history{number}")
            structs.append(Struct(state_type, pass_.fields))
            fields.append(Field((f"pass{number}",), state_type))
        else:
            fields += pass_.fields
        state = (Variable(STATE.name, state_type.pointer()),) if state_type else ()
        tuning = (TUNING,) if pass_.parameters else ()
        entry = _entry(pass_, number, realisation, TARGETS[spec.target])
        body = (*accumulators(pass_.body), BLANK, *entry, *pass_.body, Return(pass_.result))
        function = Function(f"pass{number}", pass_.result.type, (*state, *tuning, pass_.source), body)
        placed.append(PlacedPass(number, pass_, function, state_type, is_nested))
    fields = fields or [Field(("unused",), UNSIGNED[8], remark="C has no empty struct")]
    if is_within_state:
        structs.append(Struct(channel_type, tuple(fields)))
        fields = [Field(("channel",), channel_type, spec.channels if spec.channels > 1 else 0)]
    if realisation.tuning:
        structs.append(tuning_struct(realisation))
        fields.insert(0, Field(("tuning",), structs[-1].type))
    structs.append(
        Struct(own_type("state"), tuple(fields), NEEDS_INIT if realisation.tuning else CALLER_OWNS)
    )
    return Channel(tuple(placed), Variable(STATE.name, channel_type.pointer()), tuple(structs))


def _entry(pass_: Pass, number: int, realisation: Realisation, target: Target) -> Body:
    """What a pass does with its argument before its stages."""
    if pass_.source.name not in variables_in((*pass_.body, pass_.result)):
        unused = Variable("unused", pass_.source.type)
        reason = "Every coefficient of the input is zero. Volatile, so that no loop becomes a library call."
        return Comment(reason), Declare(unused, pass_.source, is_volatile=True), Evaluate(Cast(unused, VOID))
    if number == 1 and input_limits(realisation):
        return (Assign(pass_.source, clamped_input(pass_.source, realisation, target)),)
    return ()
