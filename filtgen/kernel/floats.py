"""A floating-point equation as statements, and the flushing of denormals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce

from filtgen.arithmetic.equations import Dot, Equation, Stage, Term
from filtgen.arithmetic.flushing import FLUSH_LEVELS, flush_witnesses, flushed_nodes
from filtgen.kernel.code import (
    Assign,
    Comment,
    Declare,
    Expression,
    If,
    Literal,
    Member,
    Select,
    Statement,
    Variable,
    apply,
)
from filtgen.kernel.limits import limited
from filtgen.kernel.scope import Scope
from filtgen.kernel.taps import TapLoop
from filtgen.targets import operations as op
from filtgen.targets.types import FLOAT

_MOST_TERMS_ON_A_LINE = 2


def float_statements(
    equation: Equation, terms: Sequence[Term], taps: TapLoop | None, scope: Scope, may_change: bool
) -> list[Statement]:
    """The sum of `terms` from left to right, and then the loop over `taps`."""
    node = scope.variable(equation.node)
    if not equation.clamp:
        return _sum(node, equation, terms, taps, scope, may_change)
    if not taps and [(term.coefficient, term.delay) for term in terms] == [(1, 0)]:
        unlimited, statements = scope.variable(terms[0].node), []
    else:
        unlimited = Variable("unlimited", node.type)
        statements = _sum(unlimited, equation, terms, taps, scope, False)
    value = limited(unlimited, equation.clamp)
    if scope.resets_on_nan:  # which has to see an infinity
        value = Select(apply(op.FINITE[equation.bits], unlimited), value, unlimited, node.type)
    output = Declare(node, value, "output_range", is_constant=not may_change)
    return [*statements, output]


def _sum(
    node: Variable,
    equation: Equation,
    terms: Sequence[Term],
    taps: TapLoop | None,
    scope: Scope,
    may_change: bool,
) -> list[Statement]:
    bits = equation.bits

    def product(term: Term, factor: float) -> Expression:
        operand = scope.operand(term.node, term.delay)
        if stored := scope.stored_coefficient(equation, term):
            return apply(op.FLOAT_MULTIPLY[bits], stored, operand)
        if abs(factor) == 1:
            return operand if factor > 0 else -operand
        return apply(op.FLOAT_MULTIPLY[bits], Literal(factor, node.type), operand)

    def plus(start: Expression, term: Term) -> Expression:
        """Subtracting lets a coefficient and its negative share a register."""
        subtracts = term.coefficient < 0 and not scope.stored_coefficient(equation, term)
        operation = op.FLOAT_SUBTRACT if subtracts else op.FLOAT_ADD
        return apply(operation[bits], start, product(term, abs(term.coefficient)))

    if any(isinstance(addend, Dot) and addend.order != "newest first" for addend in equation.addends):
        return _reordered(equation, taps, scope, may_change)
    if len(terms) > 1 and terms[0].coefficient == -1 != terms[1].coefficient:
        terms = (terms[1], terms[0], *terms[2:])  # the same bits, without an instruction that only negates
    first = product(terms[0], terms[0].coefficient) if terms else Literal(0, node.type)
    if len(terms) <= _MOST_TERMS_ON_A_LINE and not taps:
        return [Declare(node, reduce(plus, terms[1:], first), is_constant=not may_change)]
    start = _MOST_TERMS_ON_A_LINE if isinstance(first, Variable | Member) else 1
    first, sums = (
        reduce(plus, terms[1:start], first),
        [Assign(node, plus(node, term)) for term in terms[start:]],
    )
    return [
        Declare(node, first, is_constant=False),
        *sums,
        *(taps.float_statements(node, scope) if taps else ()),
    ]


def _reordered(equation: Equation, taps: TapLoop | None, scope: Scope, may_change: bool) -> list[Statement]:
    """A dot product that starts from its oldest sample. `taps` is a loop over those that follow."""
    node, bits = scope.variable(equation.node), equation.bits

    def product(term: Term, mirrored: Term | None = None) -> Expression:
        value = scope.operand(term.node, term.delay)
        if mirrored:
            fold = op.FLOAT_ADD if mirrored.coefficient == term.coefficient else op.FLOAT_SUBTRACT
            value = apply(fold[bits], value, scope.operand(mirrored.node, mirrored.delay))
        factor = Literal(term.coefficient, node.type)
        return value if term.coefficient == 1 else apply(op.FLOAT_MULTIPLY[bits], factor, value)

    outermost, *others = equation.products
    if equation.is_fused:
        operands = ((term.coefficient, scope.operand(term.node, term.delay)) for (term,) in others)
        sums = (
            Assign(node, apply(op.FUSED_MULTIPLY_ADD, node, Literal(tap, node.type), value))
            for tap, value in operands
        )
        return [Declare(node, product(*outermost), is_constant=False), *sums]
    written_out = (product(*terms) for terms in others if not (taps and terms[0].delay in taps.delays))
    return [
        Declare(node, product(*outermost), is_constant=not (others or may_change)),
        *(taps.float_statements(node, scope) if taps else ()),
        *(Assign(node, apply(op.FLOAT_ADD[bits], node, value)) for value in written_out),
    ]


def flush_statements(stage: Stage, scope: Scope) -> Iterator[Statement]:
    """Zeroes each tiny node, and the whole stage once all of it is small."""
    nodes: list[Variable] = [scope.variable(node) for node in flushed_nodes(stage)]
    bits = stage.equations[-1].bits
    zero, alone, together = (Literal(level, FLOAT[bits]) for level in (0.0, *FLUSH_LEVELS[bits]))
    for node in nodes:
        yield Assign(node, Select(apply(op.BELOW[bits], node, alone), zero, node, node.type))
    tests: list[Expression] = [
        apply(op.BELOW[bits], scope.operand(node, delay), together) for node, delay in flush_witnesses(stage)
    ]
    if tests:
        reason = Comment("Zeroed one by one, they could go on ringing.")
        all_tiny = reduce(lambda left, right: left.test("&&", right), tests)
        yield If(all_tiny, (reason, *(Assign(node, zero) for node in nodes)))
