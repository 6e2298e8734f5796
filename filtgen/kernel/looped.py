"""A pass that runs its sections in a loop over a table of their coefficients, to save flash."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from filtgen.arithmetic.equations import INPUT, delay_depths
from filtgen.arithmetic.words import NumberType
from filtgen.kernel.code import (
    BLANK,
    Assign,
    Comment,
    Declare,
    Expression,
    Field,
    Global,
    Literal,
    Statement,
    Struct,
    Table,
    Variable,
    While,
    apply,
    step_on,
)
from filtgen.kernel.equations import accumulators, histories_for, lower, statements_of, without_unread
from filtgen.kernel.passes import STATE, Kept, Pass, advance, source_name
from filtgen.kernel.rolling import Column, Loop
from filtgen.kernel.scope import Scope, local_type
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets import operations as op
from filtgen.targets.types import I16, I32, Type, own_type


def looped_pass(loop: Loop, number: int, types: Mapping[str, NumberType], spec: Spec) -> Pass:
    """A section's past inputs are the past outputs of the one before, so only the first keeps its own."""
    first, output = loop.stages[0], loop.body[-1].node
    section_type, count = own_type(f"section{number}"), len(loop.stages)
    section, sections = (
        Variable("section", section_type.pointer()),
        STATE.member(f"sections{number}", section_type.pointer()),
    )
    row = Variable("k", own_type(f"row{number}").pointer(read_only=True))
    scope = _body_scope(loop, row, types[first.source], spec)

    depths = delay_depths(loop.body)
    input_depth = depths.pop(INPUT, 0)
    depths[output] = max(depths.get(output, 0), input_depth)
    histories = histories_for(loop.body, INPUT, scope, spec, depths)
    outside = Scope(scope.target, types, aliases={first.source: source_name(first)})
    input_histories = histories_for((), first.source, outside, spec, {first.source: input_depth})
    x = Variable(INPUT, local_type(types[first.source]))
    delays = sorted(
        {term.delay for equation in loop.body for term in equation.terms if term.node == INPUT} - {0}
    )
    past_inputs = {delay: Variable(f"x_z{delay}", scope.variable(INPUT).type) for delay in delays}
    scope = replace(
        scope.with_histories(histories, section),
        past_locals={(INPUT, delay): local for delay, local in past_inputs.items()},
    )

    sums = statements_of(
        without_unread(lower(loop.body, scope), map(scope.variable, (output, *scope.histories)))
    )
    turn = (
        *accumulators(sums),
        *sums,
        BLANK,
        *(Assign(local, scope.operand(output, delay)) for delay, local in past_inputs.items()),
        *advance(histories, section, scope),
        Assign(x, scope.variable(output)),
        *([step_on(row)] if loop.table else []),
        step_on(section),
    )
    definitions = _table(loop, number, row) if loop.table else ()
    span = f"Stages {first.number} to {loop.stages[-1].number}."
    body: list[Statement] = [Declare(row, definitions[1].array, is_constant=False)] if definitions else []
    body.append(Declare(section, sections, is_constant=False))
    for history in input_histories:
        body += [
            Declare(local, history.read(STATE, delay), is_constant=False)
            for delay, local in past_inputs.items()
        ]
        body += history.advance(STATE, x)
    if loop.table:
        body += [BLANK, Comment(f"{span} Each one's output is the next one's x.")]
    else:
        body += [BLANK, Comment(f"{span} Each is the same as the first."), Comment(first)]
    body.append(While(section.test("!=", sections + count), turn, runs_at_least_once=True))

    # Else GCC would narrow the result in every turn, to share that with the store of the state.
    is_narrowed = scope.types[output].bits == 16 and scope.target.has(op.HIDDEN_INTEGER)
    result = apply(op.HIDDEN_INTEGER, x) if is_narrowed else x

    kept = [Kept(first.source, history) for history in input_histories]
    for index, stage in enumerate(loop.stages):
        nodes = {equation.label: equation.node for equation in stage.equations}
        kept += [
            Kept(nodes[history.node], history, sections[index])
            for history in histories
            if history.node in nodes
        ]
    fields = (
        *(field for history in input_histories for field in history.fields),
        Field((f"sections{number}",), section_type, count),
    )
    struct = Struct(section_type, tuple(field for history in histories for field in history.fields))
    return Pass(loop.stages, x, result, tuple(body), tuple(kept), fields, (struct,), definitions)


def _body_scope(loop: Loop, row: Variable, source_type: NumberType, spec: Spec) -> Scope:
    types = {equation.node: equation.type for equation in loop.body}
    types[INPUT] = max(source_type, loop.body[-1].type, key=lambda word: word.bits)
    stored = {column.place: _read(loop, column, row) for column in loop.columns}
    # A term with a column has its largest coefficient in the body, so its equation may only look like a copy.
    varying = {place.node for place in stored}
    scope = Scope(TARGETS[spec.target], types, stored=stored, has_points=False)
    return scope.without_copies([equation for equation in loop.body if equation.node not in varying])


def _read(loop: Loop, column: Column, row: Variable) -> Expression:
    stored, factor = loop.stored(column)
    value = row.member(_field_name(stored), _field_type(loop, stored))
    if abs(factor) == 1:
        return value if factor > 0 else -value
    wide = value if value.type.is_float else value.cast(I32)
    return Literal(factor, wide.type) * wide


def _field_name(column: Column) -> str:
    place = column.place
    what = f"{place.operand[0]}{place.operand[1]}" if place.operand else "shift"
    return f"{place.node}_{what}{'_top' if place.is_top else ''}"


def _field_type(loop: Loop, column: Column) -> Type:
    if not loop.body[0].is_fixed_point:
        return local_type(loop.body[0].type)
    return I16 if all(abs(value) < 1 << 15 for value in column.values) else I32


def _table(loop: Loop, number: int, row: Variable) -> tuple[Struct, Table]:
    """The widest fields come first, so that a row has no padding inside it."""
    assert row.type.target
    typed = sorted(
        ((column, _field_type(loop, column)) for column in loop.table), key=lambda pair: -pair[1].bits
    )
    fields = tuple(
        Field(
            tuple(_field_name(column) for column, column_type in typed if column_type == field_type),
            field_type,
        )
        for field_type in dict.fromkeys(column_type for _, column_type in typed)
    )
    comment = "One row per section. A field such as y_x1 multiplies x, one sample back, in the sum for y."
    if any(column.place.is_top for column in loop.table):
        comment += "\nOne that ends in _top is that coefficient's multiple of 2^32."
    rows = tuple(
        tuple(Literal(column.values[index], column_type) for column, column_type in typed)
        for index in range(len(loop.stages))
    )
    return Struct(row.type.target, fields, comment), Table(
        Global(f"table{number}", row.type), rows, stages=loop.stages
    )
