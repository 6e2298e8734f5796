"""A pass: some consecutive stages that take one sample together, with the state that they keep."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from filtgen.arithmetic.equations import INPUT, Stage, delay_depths, equations_of
from filtgen.arithmetic.flushing import flushed_nodes
from filtgen.arithmetic.words import NumberType
from filtgen.kernel.buffers import BlockBuffers
from filtgen.kernel.code import (
    BLANK,
    Body,
    Comment,
    Expression,
    Field,
    Function,
    Statement,
    Struct,
    Table,
    Variable,
)
from filtgen.kernel.equations import histories_for, lower, without_unread
from filtgen.kernel.floats import flush_statements
from filtgen.kernel.histories import History
from filtgen.kernel.scope import Scope
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets.types import VOID, buffer_type

STATE = Variable("s", VOID.pointer())
"""In a pass's statements: the struct with its fields. Which struct that is, is settled later."""


@dataclass(frozen=True)
class Kept:
    """A history, the node of the realisation whose past it holds, and which of a loop's sections it is in."""

    node: str
    history: History
    section: Expression | None = None
    """The section's struct, relative to STATE."""


@dataclass(frozen=True)
class Pass:
    """It keeps its own copy of its source's history, so that it can run over a block by itself."""

    stages: tuple[Stage, ...]
    source: Variable
    result: Expression
    body: Body
    """From `source` to `result`, with the moves of the state."""
    kept: tuple[Kept, ...]
    fields: tuple[Field, ...]
    state_structs: tuple[Struct, ...] = ()
    """The types that `fields` need."""
    definitions: tuple[Struct | Table | Function, ...] = ()
    """What the source file has to define before it."""
    is_packed: bool = False
    """It can also take two samples at a time, with dual 16-bit multiplies."""
    spare_registers: int = 0
    """Of those that a loop over a block has for state and constants."""
    over_block: Callable[[BlockBuffers], tuple[tuple[Function, ...], Body]] | None = None
    """A quicker way over a block than sample by sample: the functions that it calls, and its statements."""

    @property
    def histories(self) -> tuple[History, ...]:
        return tuple(kept.history for kept in self.kept)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The coefficients that it reads from the tuning."""
        return tuple(dict.fromkeys(name for stage in self.stages for name in stage.parameters))


def source_name(stage: Stage) -> str:
    if stage.source == INPUT or stage.number is None:
        return stage.source
    return f"s{stage.number}_in"


def stages_scope(stages: Sequence[Stage], types: Mapping[str, NumberType], spec: Spec) -> Scope:
    """For stages that are written out one after another. It has no histories yet."""
    flushed = _flushed(stages, spec)
    scope = Scope(TARGETS[spec.target], types, aliases={stages[0].source: source_name(stages[0])})
    scope = replace(scope, resets_on_nan=spec.on_nan == "reset")
    return scope.without_copies(
        [
            equation
            for equation in equations_of(stages)
            if not flushed or flushed.isdisjoint({equation.node, *(term.node for term in equation.terms)})
        ]
    )


def _flushed(stages: Sequence[Stage], spec: Spec) -> set[str]:
    return {node for stage in stages for node in flushed_nodes(stage)} if spec.flush_denormals else set()


def advance(histories: Sequence[History], owner: Expression, scope: Scope) -> Body:
    return tuple(
        move for history in histories for move in history.advance(owner, scope.variable(history.node))
    )


def stage_statements(
    stages: Sequence[Stage], scope: Scope, spec: Spec
) -> tuple[list[Body], tuple[Table, ...]]:
    """Each stage's statements under its comment, and the tables that they read."""
    flushed = _flushed(stages, spec)
    wanted = map(scope.variable, (stages[-1].output, *flushed, *scope.histories))
    lowered = without_unread(lower(equations_of(stages), scope, flushed), wanted)
    bodies: list[Body] = []
    for stage in stages:
        needed = [lowered[equation.node] for equation in stage.equations if equation.node in lowered]
        statements: list[Statement] = [statement for equation in needed for statement in equation.statements]
        if spec.flush_denormals:
            statements += flush_statements(stage, scope)
        bodies.append((BLANK, Comment(stage), *statements) if statements else ())
    return bodies, tuple(table for equation in lowered.values() for table in equation.tables)


def straight_pass(
    stages: Sequence[Stage], types: Mapping[str, NumberType], spec: Spec, *, has_spare_register: bool = True
) -> Pass:
    """The stages written out one after another, with their coefficients as constants."""
    scope = replace(stages_scope(stages, types, spec), has_spare_register=has_spare_register)
    source, sample = stages[0].source, spec.input.type
    reads_bytes = source == INPUT and sample.bits == 8 and spec.format.is_integer
    byte_source = buffer_type(sample) if reads_bytes else None
    histories = histories_for(equations_of(stages), source, scope, spec, byte_source=byte_source)
    scope = scope.with_histories(histories, STATE)
    bodies, tables = stage_statements(stages, scope, spec)
    # A history moves on as soon as its last reader is done, which frees the registers of its old values.
    last_reader = {
        node: index for index, stage in enumerate(stages) for node in delay_depths(stage.equations)
    }
    body: Body = ()
    for index, statements in enumerate(bodies):
        done = [history for history in histories if last_reader[history.node] == index]
        body += (*statements, *advance(done, STATE, scope))
    return replace(pass_of(stages, scope, body), definitions=tables)


def pass_of(stages: Sequence[Stage], scope: Scope, body: Body) -> Pass:
    """With the scope's histories for its state."""
    histories = [history for history, _ in scope.histories.values()]
    return Pass(
        tuple(stages),
        scope.variable(stages[0].source),
        scope.variable(stages[-1].output),
        body,
        tuple(Kept(history.node, history) for history in histories),
        tuple(field for history in histories for field in history.fields),
    )
