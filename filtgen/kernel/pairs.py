"""A pass of 16-bit direct forms on a core with dual multiplies. In a block it takes two samples at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from filtgen.arithmetic.equations import Equation, Kind, Stage
from filtgen.arithmetic.words import NumberType, Range, within, word_range
from filtgen.kernel.buffers import BlockBuffers
from filtgen.kernel.clamps import MOST_DOUBLINGS, clamp_pair, pair_of
from filtgen.kernel.code import (
    BLANK,
    Alternative,
    Assign,
    Block,
    Body,
    Comment,
    Declare,
    Evaluate,
    Expression,
    Function,
    Helper,
    Literal,
    Return,
    Statement,
    Variable,
    apply,
    variables_in,
)
from filtgen.kernel.histories import PairHistory
from filtgen.kernel.integers import ACCUMULATORS
from filtgen.kernel.passes import STATE, Pass, advance, pass_of, stage_statements, stages_scope
from filtgen.kernel.preloading import pair_preloads
from filtgen.kernel.scope import Scope
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets import operations as op
from filtgen.targets.operations import Operation
from filtgen.targets.types import I16, I32, PAIR, U32

INSTRUCTION_SET = "pairs"
MOST_SECTIONS = 2
"""The state and coefficients of more would not fit the registers."""
_ACC = ACCUMULATORS[32]
_B2_B1, _B1_B0, _B2_B0, _A2_A1 = (Variable(name, PAIR) for name in ("b2_b1", "b1_b0", "b2_b0", "a2_a1"))


def can_pack(spec: Spec) -> bool:
    """Whether the buffers hold 16-bit samples, and the target can pair them."""
    has_short_buffers = spec.input.type.name == spec.output.type.name == "int16"
    is_wanted = spec.optimize == "speed" and not spec.is_inside_chain
    return is_wanted and has_short_buffers and TARGETS[spec.target].has(op.DUAL_MAC)


def is_packed_section(stage: Stage, source_bits: int) -> bool:
    """Whether it is a direct form whose state and coefficients all have 16 bits."""
    equation = stage.equations[0]
    return (
        len(stage.equations) == 1
        and source_bits == equation.bits == 16
        and (equation.accumulator_bits, equation.rounding, equation.clamp) == (32, "nearest", None)
        and 0 < equation.shift <= 16
        and len(equation.terms) > 1
        and all(
            within((term.coefficient, term.coefficient), word_range(16))
            and term.delay <= 2
            and not term.shift
            for term in equation.terms
        )
    )


def is_packed_output(equation: Equation) -> bool:
    """Whether the output's equation is a few saturating doublings, or none."""
    is_saturation = equation.clamp in (None, word_range(16))
    return is_saturation and -MOST_DOUBLINGS <= equation.shift <= 0 and not equation.terms[0].shift


@dataclass(frozen=True)
class _Section:
    """y = (b0 x + b1 x1 + b2 x2 + a1 y1 + a2 y2 + half) >> shift"""

    b0: int
    b1: int
    b2: int
    a1: int
    a2: int
    shift: int

    @classmethod
    def of(cls, stage: Stage) -> _Section:
        (equation,) = stage.equations
        values = {(term.node, term.delay): int(term.coefficient) for term in equation.terms}
        b0, b1, b2 = (values.get((stage.source, delay), 0) for delay in range(3))
        a1, a2 = (values.get((equation.node, delay), 0) for delay in (1, 2))
        return cls(b0, b1, b2, a1, a2, equation.shift)

    @property
    def half(self) -> Literal:
        return Literal(1 << (self.shift - 1), U32, is_pattern=True)


def _sections(stages: Sequence[Stage]) -> list[Stage]:
    return [stage for stage in stages if stage.kind is not Kind.CONVERT]


def _mac(operation: Operation, samples: Expression, coefficients: Expression, remark: str = "") -> Assign:
    return Assign(_ACC, apply(operation, _ACC, samples, coefficients), remark)


def packed_pass(stages: Sequence[Stage], types: Mapping[str, NumberType], spec: Spec) -> Pass:
    sections, scope = _sections(stages), stages_scope(stages, types, spec)
    nodes = [stages[0].source, *(section.output for section in sections)]
    histories = [PairHistory(node, scope.variable(node).name, 2, I16) for node in nodes]
    scope = scope.with_histories(histories, STATE)
    bodies, _ = stage_statements(stages, scope, spec)
    plain = tuple(statement for body in bodies[: len(sections)] for statement in body)
    fast = (Comment("The sums below, two products at a time."), *_one_sample(sections, histories, scope))
    output = (statement for body in bodies[len(sections) :] for statement in body)
    body = (
        BLANK,
        Alternative(INSTRUCTION_SET, fast, plain),
        *output,
        BLANK,
        *advance(histories, STATE, scope),
    )
    return replace(
        pass_of(stages, scope, body), definitions=tuple(map(two_samples, sections)), is_packed=True
    )


def _one_sample(
    sections: Sequence[Stage], histories: Sequence[PairHistory], scope: Scope
) -> Iterator[Statement]:
    for stage, inputs, outputs in zip(sections, histories, histories[1:], strict=False):
        section = _Section.of(stage)
        x = scope.variable(stage.source).cast(PAIR)
        b1_b2, a1_a2 = pair_of(section.b1, section.b2), pair_of(section.a1, section.a2)
        if scope.target.preloads and len(sections) > 1:  # one section would not repay the registers
            yield from pair_preloads((inputs.word(STATE), outputs.word(STATE)), (b1_b2, a1_a2))
        yield Assign(_ACC, section.half)
        yield _mac(op.DUAL_MAC, inputs.word(STATE), b1_b2, f"{section.b1}, {section.b2}")
        if section.b0 == section.b2:  # which saves a constant
            yield _mac(op.MAC_LOW_HIGH, x, b1_b2, "b0 is b2")
        else:
            yield _mac(op.MAC_LOW_LOW, x, pair_of(section.b0, 0), f"{section.b0}")
        yield _mac(op.DUAL_MAC, outputs.word(STATE), a1_a2, f"{section.a1}, {section.a2}")
        yield Declare(scope.variable(stage.output), _ACC.cast(I32) >> section.shift)


def _input_products(section: _Section, x: Variable, past: Variable) -> tuple[Body, Body]:
    """For the first and the second output. Most numerators fit one register, in one way or another."""
    if not section.b2:
        return (
            (_mac(op.MAC_HIGH_LOW, past, _B1_B0), _mac(op.MAC_LOW_HIGH, x, _B1_B0)),
            (_mac(op.DUAL_MAC, x, _B1_B0),),
        )
    if not section.b1:
        return (
            (_mac(op.MAC_LOW_LOW, past, _B2_B0), _mac(op.MAC_LOW_HIGH, x, _B2_B0)),
            (_mac(op.MAC_HIGH_LOW, past, _B2_B0), _mac(op.MAC_HIGH_HIGH, x, _B2_B0)),
        )
    first, second = _mac(op.MAC_LOW_HIGH, x, _B1_B0), _mac(op.DUAL_MAC, x, _B1_B0)
    if section.b0 == section.b2:
        first, second = _mac(op.MAC_LOW_LOW, x, _B2_B1, "b0 is b2"), _mac(op.CROSSED_MAC, x, _B2_B1)
    return (_mac(op.DUAL_MAC, past, _B2_B1), first), (_mac(op.MAC_HIGH_LOW, past, _B2_B1), second)


def two_samples(stage: Stage) -> Function:
    """A section's next two outputs, from two new inputs, the two before them and its last two outputs."""
    section = _Section.of(stage)
    x, past, y = (Variable(name, PAIR) for name in ("x", "past", "y"))
    first_inputs, second_inputs = _input_products(section, x, past)
    set_low, set_high = (
        Helper(operation, f"{operation.name}{section.shift}", {"shift": section.shift})
        for operation in (op.SET_LOW, op.SET_HIGH)
    )
    sums: Body = (
        Declare(_ACC, section.half, is_constant=False),
        *first_inputs,
        _mac(op.DUAL_MAC, y, _A2_A1),
        Assign(y, set_low(y, _ACC)),
        BLANK,
        Assign(_ACC, section.half),
        *second_inputs,
        _mac(op.CROSSED_MAC, y, _A2_A1),
        Assign(y, set_high(y, _ACC)),
    )
    values = {
        _B2_B1: (section.b2, section.b1),
        _B1_B0: (section.b1, section.b0),
        _B2_B0: (section.b2, section.b0),
        _A2_A1: (section.a2, section.a1),
    }
    used = variables_in(sums)
    constants = (
        Declare(pair, pair_of(low, high), f"{low}, {high}")
        for pair, (low, high) in values.items()
        if pair.name in used
    )
    body = (*constants, BLANK, *sums, Return(y))
    comment = (
        f"The next two values of {stage.output}, from two new inputs, the two before them,\n"
        "and its own last two. Each new value overwrites the older one, so nothing is moved.\n"
        f"The coefficients are in units of 2^-{section.shift}, and those of the feedback are added."
    )
    return Function(f"stage{stage.number}_pair", PAIR, (x, past, y), body, "inline", comment, INSTRUCTION_SET)


def paired_block(
    pass_: Pass, buffers: BlockBuffers, samples: int, limits: Range | None
) -> tuple[Body, Body, Body]:
    """What comes before a block's loop, one turn of `samples`, and what follows. `limits` clamp the input."""
    words = [history.places(STATE)[0] for history in pass_.histories]
    copies = [Variable(field.names[0], PAIR) for field in pass_.fields]
    inputs = {offset: Variable(f"x{offset}", PAIR) for offset in range(0, samples, 2)}
    loads = {offset: Declare(x, _loaded(buffers, offset)) for offset, x in inputs.items()}
    sections, turn = _sections(pass_.stages), list[Statement]()
    # Loads in a row are quicker, but two sections leave registers for only two of them.
    together = samples if len(sections) == 1 else 4
    values = [Variable(f"y{index}", PAIR) for index in range(len(sections) + 1)]
    result: Expression = values[-1]
    for output in pass_.stages[len(sections) :]:
        for _ in range(-output.equations[0].shift):
            result = apply(op.DOUBLE_PAIR, result)
    for offset, x in inputs.items():
        if offset % together == 0:
            turn += (load for at, load in loads.items() if offset <= at < offset + together)
        pair: list[Statement] = [Declare(values[0], clamp_pair(limits)(x) if limits else x)]
        for index, section in enumerate(sections):
            pair.append(
                Declare(values[index + 1], two_samples(section)(values[index], *copies[index : index + 2]))
            )
        pair += map(Assign, copies, values)
        turn.append(Block((*pair, *_stores(buffers, offset, result))))
    # The state has the later sample in the low half, and a pair from a buffer has the earlier one there.
    kept = list(zip(copies, words, strict=True))
    before = tuple(Declare(copy, apply(op.SWAP, word), is_constant=False) for copy, word in kept)
    return before, tuple(turn), tuple(Assign(word, apply(op.SWAP, copy)) for copy, word in kept)


def _loaded(buffers: BlockBuffers, offset: int) -> Expression:
    earlier, later = (buffers.in_turn(buffers.source, at) for at in (offset, offset + 1))
    if buffers.source in buffers.interleaved:
        return apply(op.PUSH, later.cast(I32).cast(PAIR), earlier)
    return apply(op.LOAD_PAIR, earlier.address())


def _stores(buffers: BlockBuffers, offset: int, pair: Expression) -> Body:
    earlier, later = (buffers.in_turn(buffers.result, at) for at in (offset, offset + 1))
    if buffers.result not in buffers.interleaved:
        return (Evaluate(apply(op.STORE_PAIR, earlier.address(), pair)),)
    both = Variable("both", PAIR)
    low, high = (apply(half, both).cast(I16) for half in (op.LOW_HALF, op.HIGH_HALF))
    return Declare(both, pair), Assign(earlier, low), Assign(later, high)
