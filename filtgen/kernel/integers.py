"""An integer equation as statements. This is where a target's instructions are chosen."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from filtgen.arithmetic.equations import Equation, Term
from filtgen.arithmetic.words import within, word_range
from filtgen.kernel import clamps
from filtgen.kernel.code import Assign, Declare, Expression, Helper, Literal, Statement, Variable, apply
from filtgen.kernel.products import Product, short_multiply, split_sum, widened
from filtgen.kernel.scope import Place, Scope, is_top_word
from filtgen.kernel.taps import TapLoop
from filtgen.targets import operations as op
from filtgen.targets.types import I32, SIGNED, U32, UNSIGNED

ACCUMULATORS = {32: Variable("acc", U32), 64: Variable("wide", UNSIGNED[64])}
_ANY_FACTOR = 3
"""Stands for a coefficient that is read from memory: neither zero nor a shift, so it gets a multiply."""
_NEARLY_A_BYTE = (6, 7)  # as shifts, such as from 16-bit state to an 8-bit sample
_ANY_WORD = word_range(32)[1]
"""Stands for one that `tune` computes, which needs all 32 bits."""
_TIES = "halves go to the even side"


def integer_statements(
    equation: Equation, terms: Sequence[Term], taps: TapLoop | None, scope: Scope
) -> list[Statement]:
    """The equation's sum is `terms`, and then the loop over `taps`."""
    return list(_IntegerEquation(equation, terms, taps, scope).statements())


def rounding_offset(equation: Equation) -> int:
    """What the sum starts from, so that shifting it rounds to nearest."""
    return 1 << (equation.shift - 1) if equation.shift > 0 and equation.rounding == "nearest" else 0


def finishing_statements(equation: Equation, scope: Scope) -> list[Statement]:
    """From an accumulator that holds `rounding_offset` and all the products, to the equation's node."""
    return list(_IntegerEquation(equation, (), None, scope).finish())


def _pattern(value: int, bits: int) -> Literal:
    return Literal(value, UNSIGNED[bits], is_pattern=True)


class _IntegerEquation:
    def __init__(self, equation: Equation, terms: Sequence[Term], taps: TapLoop | None, scope: Scope) -> None:
        self._equation, self._taps, self._scope, self._target = equation, taps, scope, scope.target
        self._bits = equation.accumulator_bits
        self._stored_shift = scope.stored.get(Place(equation.node, None)) if scope.stored else None
        self._shift = self._stored_shift or equation.shift
        self._half = 1 << (equation.shift - 1) if equation.shift > 0 else 0
        self._offset = rounding_offset(equation)
        self._sum = split_sum(map(self._as_multiplied, terms), self._bits, scope.words, scope.target)
        self._products = list(self._sum.products)
        if not self._offset:  # then the sum can start from an operand
            self._products.sort(key=_starting_order)
        if len(self._sum.top) == 1 and self._sum.low and self._target.unroll > 1:
            # The sum starts as a copy of a past value. In an unrolled loop, GCC would move it half-way into
            # the oldest value's register, unless the last product still needs that.
            self._products.sort(key=lambda product: product.term.delay > 1)

    def _as_multiplied(self, term: Term) -> Term:
        if term.parameter:
            return replace(term, coefficient=_ANY_WORD)
        if not self._scope.stored_coefficient(self._equation, term):
            return term
        return Term(term.node, _ANY_FACTOR << (32 if is_top_word(self._equation, term) else 0), term.delay)

    def statements(self) -> Iterator[Statement]:
        equation, products, remarks = self._equation, self._products, []
        is_simple = not (
            self._sum.top or self._sum.low or self._taps or self._stored_shift or equation.residue
        )
        if is_simple and not products:
            value: Expression = Literal(0, I32)
        elif is_simple and self._fits_signed_arithmetic():
            value = self._limited(self._in_signed_arithmetic())
            remarks.append(_TIES if equation.rounding == "even" else "")
        elif is_simple and len(products) == 1 and equation.rounding != "even":
            value = self._from_one_product(products[0])
            remarks.append(self._meanings()[0])
        else:
            yield from (*self._accumulate(), *self.finish())
            return
        yield self._declaration(value, remarks)

    def finish(self) -> Iterator[Statement]:
        """From the whole sum in the accumulator to the node, and to its residue."""
        equation, acc = self._equation, ACCUMULATORS[self._bits]
        if equation.rounding == "even":
            yield Assign(acc, _pattern(self._half - 1, self._bits) + (acc >> equation.shift & 1), _TIES, "+")
        if equation.residue:
            dropped = acc.cast(U32)
            if equation.shift < 32:
                dropped &= self._unit - 1 if self._stored_shift else _pattern((1 << equation.shift) - 1, 32)
            yield Declare(self._scope.variable(equation.residue), dropped)
        yield self._declaration(self._from_sum(acc), [])

    def _declaration(self, value: Expression, remarks: list[str]) -> Statement:
        if self._scope.has_points and self._equation.point:
            remarks = [*remarks, f"in units of 2^{-self._equation.point}"]
        return Declare(self._scope.variable(self._equation.node), value, ", ".join(filter(None, remarks)))

    @property
    def _unit(self) -> Expression:
        """1 in the node, as a value of the sum."""
        return Literal(1, I32).cast(U32) << self._shift

    # Equations that are short enough to need no accumulator.

    def _fits_signed_arithmetic(self) -> bool:
        """Whether it has no partial sum, so that the proof of the whole rules out a signed overflow."""
        equation, products = self._equation, self._products
        if not all(product.is_plain for product in products) or products[0].factor != 1:
            return False
        if len(products) == 1:
            return equation.shift >= 0 or bool(equation.clamp)
        return len(products) == 2 and not equation.shift

    def _in_signed_arithmetic(self) -> Expression:
        first, *others = map(self._operand, self._products)
        if first.type.bits < self._bits:
            first = first.cast(SIGNED[self._bits])
        if others:
            return first + others[0] if self._products[1].factor > 0 else first - others[0]
        shift = self._equation.shift
        if shift > 0 and self._equation.rounding == "even":
            return (first + (self._half - 1) + (first >> shift & 1)) >> shift
        is_short = self._scope.words.get(self._products[0].term.node) == 16 and self._bits == 32
        if is_short and shift in _NEARLY_A_BYTE and self._target.has(op.SHIFT_RIGHT_SHORT):
            return apply(op.SHIFT_RIGHT_SHORT, first + self._offset, shift)
        may_multiply = self._scope.has_spare_register and self._target.has(op.ROUND_BY_PRODUCT)
        if may_multiply and self._offset and shift > 1 and self._bits == 32:
            return apply(op.ROUND_BY_PRODUCT, first, shift)
        return self._shifted_right(first + self._offset, shift) if shift > 0 else first

    def _from_one_product(self, product: Product) -> Expression:
        rounded = self._rounded(product, self._bits)
        if rounded and not self._equation.shift and rounded.type.bits == self._bits:
            return self._limited(rounded)
        start = _pattern(self._offset, self._bits) if self._offset else None
        return self._from_sum(self._plus(start, product, self._bits))

    # Sums.

    def _accumulate(self) -> Iterator[Statement]:
        """Leaves the sum in the accumulator, with the offset that rounds it."""
        acc, top = ACCUMULATORS[self._bits], self._sum.top
        low = self._sum.low and self._scope.operand(self._sum.low.node, self._sum.low.delay)
        meanings = self._meanings()
        if top:
            yield from self._add_up(top, meanings, 32, has_started=False)
            if self._offset >> 32:
                yield Assign(ACCUMULATORS[32], _pattern(self._offset >> 32, 32), operator="+")
            yield Assign(acc, apply(op.JOIN, ACCUMULATORS[32], low or _pattern(self._offset % 2**32, 32)))
        elif low:
            yield Assign(acc, low)
        elif self._offset:
            yield Assign(
                acc,
                self._unit // 2 if self._stored_shift else _pattern(self._offset, self._bits),
                "a half, to round",
            )
        yield from self._add_up(
            self._products, meanings[len(top) :], self._bits, bool(top or low or self._offset)
        )
        if self._taps:
            yield from self._taps.integer_statements(acc, self._scope)

    def _add_up(
        self, products: Sequence[Product], meanings: Sequence[str], bits: int, has_started: bool
    ) -> Iterator[Statement]:
        acc = ACCUMULATORS[bits]
        if not has_started and not products:
            yield Assign(acc, Literal(0, acc.type))
        explained = list(zip(products, meanings, strict=False))
        if bits == 32 and not has_started and (less := self._subtracted_at_start(products)):
            (first, first_meaning), (_, meaning) = explained[0], explained.pop(products.index(less))
            start = Helper(op.SHIFTED_LESS, f"shifted{first.shift}_less", {"shift": first.shift})
            remark = "; ".join(filter(None, (first_meaning, meaning)))
            yield Assign(acc, start(self._operand(first), self._operand(less)), remark)
            explained, has_started = explained[1:], True
        for product, meaning in explained:
            if has_started and (addend := self._addend(product, bits)):
                yield Assign(acc, addend, meaning, "-" if _subtracts(product) else "+")
            else:
                yield Assign(acc, self._plus(acc if has_started else None, product, bits), meaning)
            has_started = True

    def _subtracted_at_start(self, products: Sequence[Product]) -> Product | None:
        """What one instruction can take from a shifted first operand, as in 2 y[-1] - y[-2]."""
        if not self._target.has(op.SHIFTED_LESS) or not products:
            return None
        first, *others = products
        plain = (product for product in others if product.is_plain and _subtracts(product))
        less = next(plain, None) if (first.kind, first.factor) == ("add", 1) and first.shift else None
        return less if less and self._operand(first).type == self._operand(less).type == I32 else None

    def _plus(self, start: Expression | None, product: Product, bits: int) -> Expression:
        """`start`, or zero, plus a product."""
        zero = Literal(0, UNSIGNED[bits])
        if addend := self._addend(product, bits):
            if _subtracts(product):
                return (start or zero) - addend
            return start + addend if start else addend
        operand, factor = self._operand(product), self._factor(product)
        if product.kind == "high" and not start and self._target.has(op.HIGH_PRODUCT):
            return apply(op.HIGH_PRODUCT, factor, operand)
        if product.kind != "multiply":
            operation = op.MAC_HALF if product.kind == "half" else op.MAC_HIGH
        elif bits == 32 and self._has_short_operands(product, factor):
            kept = self._scope.operand(product.term.node, product.term.delay)
            operation, operand = short_multiply(kept, self._target)
        else:
            operation = op.MAC[bits]
        return apply(operation, start or zero, factor, operand.cast(I32) if operand.type == U32 else operand)

    def _has_short_operands(self, product: Product, factor: Expression | int) -> bool:
        is_short = isinstance(factor, int) and within((factor, factor), word_range(16))
        return is_short and self._scope.words.get(product.term.node) == 16

    def _addend(self, product: Product, bits: int) -> Expression | None:
        """The product as an unsigned value, unless a multiply-accumulate adds it."""
        if product.kind != "add":
            rounded = self._rounded(product, bits)
            return rounded.cast(UNSIGNED[bits]) if rounded else None
        operand = self._operand(product)
        if product.is_plain and operand.type.bits < bits == 32:
            return apply(op.MODULAR, operand)
        if product.shift and bits == 64 and self._target.has(op.SHIFT_LEFT64):
            return apply(op.SHIFT_LEFT64, operand.cast(UNSIGNED[64]), product.shift)
        return self._shifted_left(operand.cast(UNSIGNED[bits]), product.shift)

    def _rounded(self, product: Product, bits: int) -> Expression | None:
        """A product that is rounded by itself, as a signed value, unless one operation also adds it."""
        if product.kind in ("add", "multiply"):
            return None
        operand, factor, shift = self._operand(product), self._factor(product), product.shift
        if product.kind == "scale":
            return apply(op.ROUND[max(operand.type.bits, 32)], operand, shift)
        if product.kind == "wide":
            return apply(op.MUL_WIDE if shift < 31 else op.MUL_TINY, factor, operand, shift)
        alone, added = (op.MUL_HALF, op.MAC_HALF) if product.kind == "half" else (op.MUL_HIGH, op.MAC_HIGH)
        if shift:
            return apply(alone, factor, operand, shift)
        return apply(added, 0, factor, operand).cast(I32) if bits == 64 else None

    def _operand(self, product: Product) -> Expression:
        return widened(self._scope.operand(product.term.node, product.term.delay))

    def _factor(self, product: Product) -> Expression | int:
        return self._scope.stored_coefficient(self._equation, product.term) or product.factor

    # From the sum to the node.

    def _from_sum(self, total: Expression) -> Expression:
        equation, signed = self._equation, SIGNED[self._bits]
        shift = equation.shift
        is_near_top_word = self._bits == 64 and equation.bits <= 32 and shift > 24 and not equation.clamp
        if is_near_top_word and self._target.has(op.UPPER):
            upper = apply(op.UPPER, total << max(32 - shift, 0))
            return self._shifted_right(upper.cast(I32), max(shift - 32, 0))
        if self._bits == 64 and equation.bits <= 32 and 0 < shift <= 32 and not equation.clamp:
            # After a signed shift, GCC keeps the node in 64 bits and multiplies all of those.
            return (total >> self._shift).cast(U32).cast(I32)
        if shift < 0 and not equation.clamp:
            return self._limited(self._shifted_left(total, min(-shift, self._bits - 1)).cast(signed))
        return self._limited(self._shifted_right(total.cast(signed), self._shift if shift > 0 else 0))

    def _limited(self, value: Expression) -> Expression:
        """From a value of the accumulator's signed type to the node. It does a clamped node's left shift."""
        equation = self._equation
        if equation.clamp and equation.shift < 0:
            shift = min(-equation.shift, equation.bits - 1)  # any longer shift gives the same result
            return clamps.scale_up(equation.clamp, shift, self._bits, self._target)(value)
        if equation.clamp and equation.bits == 64:
            return clamps.wide_clamp(equation.clamp)(value)
        if equation.clamp:
            return clamps.clamp(equation.clamp, self._bits, self._target)(value)
        return value.cast(I32) if equation.bits <= 32 else value

    def _shifted_left(self, value: Expression, count: int) -> Expression:
        return apply(op.SHIFT_LEFT, value, count) if self._shifts_by_bytes(value, count) else value << count

    def _shifted_right(self, value: Expression, count: Expression | int) -> Expression:
        return apply(op.SHIFT_RIGHT, value, count) if self._shifts_by_bytes(value, count) else value >> count

    def _shifts_by_bytes(self, value: Expression, count: Expression | int) -> bool:
        """An 8-bit core shifts one bit at a time, so it pays to move whole bytes first."""
        has_bytes_and_bits = isinstance(count, int) and count > 8 and count % 8 != 0
        return has_bytes_and_bits and value.type.bits == 32 and self._target.has(op.SHIFT_RIGHT)

    def _meanings(self) -> list[str]:
        """For the comments: the real coefficient that each product stands for, the top word's first."""
        equation, types = self._equation, self._scope.types
        positioned = [(product, 32) for product in self._sum.top] + [
            (product, 0) for product in self._products
        ]
        values: list[float | None] = []
        shares: dict[tuple[str, int], list[float]] = defaultdict(list)
        for product, position in positioned:
            term, value = product.term, None
            if self._scope.has_points and term.node in types and not term.parameter:
                rescaling = position - equation.shift + types[term.node].point - equation.point
                value = product.factor * 2.0 ** (product.exponent + rescaling)
                shares[term.node, term.delay].append(value)
            values.append(value)
        return [
            "" if value is None else _meaning(product, value, shares[product.term.node, product.term.delay])
            for (product, _), value in zip(positioned, values, strict=True)
        ]


def _meaning(product: Product, value: float, shares: Sequence[float]) -> str:
    if len(shares) > 1:
        return f"{value:+.10g}, part of {sum(shares):+.10g}"
    is_evident = product.kind in ("add", "scale") and abs(value) == 1
    return "" if is_evident else f"{value:+.10g}"


def _starting_order(product: Product) -> tuple[bool, bool]:
    """First what is added as it is, then what is added with a shift: an add can shift its second operand."""
    is_added = product.kind == "add" and product.factor == 1
    return not is_added, is_added and product.shift > 0


def _subtracts(product: Product) -> bool:
    return product.kind == "add" and product.factor < 0
