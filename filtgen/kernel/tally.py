"""Counting the operations in a kernel's statements."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from filtgen.kernel.code import (
    Alternative,
    Apply,
    Assign,
    Binary,
    Declare,
    Expression,
    For,
    Index,
    Literal,
    Node,
    Variable,
    parts,
)
from filtgen.targets import Target
from filtgen.targets import operations as op
from filtgen.targets.operations import COEFFICIENT, Operation


@dataclass
class Tally:
    executed: Counter[Operation] = field(default_factory=Counter)
    """How often each operation runs."""
    written: Counter[Operation] = field(default_factory=Counter)
    """How often each stands in the code. A loop's body counts once."""
    constants: set[float] = field(default_factory=set)
    """The numbers that need a register each: coefficients, and the offsets that round."""
    constant_coefficients: int = 0
    stored_coefficients: int = 0
    """How many multiplies take their coefficient from the code, and how many from memory."""
    offsets: int = 0
    """How many 32-bit sums start from a constant."""
    waits: int = 0
    """How many integer sums are multiplied in the sample that they are made in."""
    _fresh_sums: set[Expression] = field(default_factory=set)
    _has_multiplied: bool = False
    """Since the last node was declared."""

    def cycles(self, target: Target) -> float:
        executing = sum(count * target.cycles(operation) for operation, count in self.executed.items())
        return executing + self.waits * target.multiply_wait

    def _add(self, operation: Operation, turns: int, count: int = 1) -> None:
        self.executed[operation] += turns * count
        self.written[operation] += count

    def _visit(self, node: Node, turns: int) -> None:
        inside = parts(node)
        match node:
            case Apply():
                self._apply(node, turns)
            case Assign(operator="+" | "-"):
                inside = self._sum(node.place, node.value, turns)
            case Assign(value=Literal(value=offset)) if node.place.type.bits == 32:
                self.constants.add(offset)
                self.offsets += 1
            case Assign() if node.place.type.bits == 64 and not node.place.type.is_float:
                self._fill_wide(node.value, turns)
            case Binary(operator="+" | "-"):
                inside = self._sum(node.left, node.right, turns)
            case Binary(operator=">>") if node.type.bits == 64:
                takes_top_word = isinstance(node.right, Literal) and node.right.value == 32
                self._add(op.SHIFT64, turns, 0 if takes_top_word else 1)
            case Binary():
                self._add(op.SHIFT if node.operator in ("<<", ">>") else op.ADD, turns)
            case Index():
                self._add(op.LOAD, turns)
            case For(stop=Literal(value=stop)):
                turns *= int(stop) // node.step
            case Alternative():
                inside = node.fast
        for part in inside:
            self._visit(part, turns)
        if isinstance(node, Declare) and self._has_multiplied:
            self._fresh_sums.add(node.variable)
            self._has_multiplied = False

    def _apply(self, node: Apply, turns: int) -> None:
        operation = node.helper.operation
        self._add(operation, turns)
        if COEFFICIENT in operation.parameters and not operation.result.is_float:
            self._has_multiplied = True
            awaited = self._fresh_sums.intersection(
                part for part in node.arguments if isinstance(part, Variable)
            )
            self.waits += turns * len(awaited)
            self._fresh_sums -= awaited
        for (name, wanted), argument in zip(operation.parameters.items(), node.arguments, strict=False):
            if name == COEFFICIENT and isinstance(argument, Literal):
                self.constants.add(abs(argument.value) if wanted.is_float else argument.value)
                self.constant_coefficients += 1
            elif name == COEFFICIENT:
                self.stored_coefficients += 1
            elif operation is op.JOIN and isinstance(argument, Literal):
                self._add(op.ADD, turns)
            elif wanted.bits == 64 and not wanted.is_float:
                self._fill_wide(argument, turns)

    def _fill_wide(self, value: Expression, turns: int) -> None:
        """A move for each word of a 64-bit sum that is not in a register already."""
        self._add(op.ADD, turns, 2 if isinstance(value, Literal) else 1 if value.type.bits == 32 else 0)

    def _sum(self, left: Expression, right: Expression, turns: int) -> Iterable[Node]:
        """Returns what is still to count. A 32-bit add takes the left shift of its second operand with it."""
        is_shifted = (isinstance(right, Binary) and right.operator == "<<") or (
            isinstance(right, Apply) and right.helper.operation is op.SHIFT_LEFT
        )
        if left.type.bits == 32 and is_shifted:
            self._add(op.SHIFTED_ADD, turns)
            return left, *parts(right)
        self._add(op.ADD64 if left.type.bits == 64 else op.ADD, turns)
        return left, right


def tally(nodes: Iterable[Node]) -> Tally:
    """Where a fast instruction set has an alternative, that is what counts."""
    found = Tally()
    for node in nodes:
        found._visit(node, 1)
    return found
