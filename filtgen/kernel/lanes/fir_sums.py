"""The sums of a long FIR filter in vectors, as tiles of the kind that `kernel.fir` writes.

Integers put several taps in a vector, and add across its lanes. A float sum has to keep its order, so there a
vector holds four neighbouring outputs, and each step multiplies it by one tap.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from filtgen.kernel.code import Assign, Body, Declare, Expression, Helper, Literal, Statement, Variable, apply
from filtgen.kernel.fir.bank import Bank, steps_of
from filtgen.kernel.fir.lowering import LoweredBank
from filtgen.kernel.fir.multipliers import Multiplier
from filtgen.kernel.fir.sums import tile_statements
from filtgen.kernel.fir.tiles import Tile
from filtgen.kernel.lanes.helpers import access
from filtgen.targets import vectors
from filtgen.targets.types import I16, Type

REPEATS = 4
"""Sums in a tile. With as many vectors of samples sliding past them, floats fill the eight registers."""
_MOST_TAP_VECTORS_HELD = vectors.REGISTERS - 2
_STEPS_IN_A_TURN = {REPEATS: range(12, 20, 4), 1: range(8, 12)}
"""By a tile's repeats. A longer turn would reach beyond the offset that a vector load can have."""


@dataclass(frozen=True)
class _VectorMultiplier(Multiplier):
    @property
    def lanes(self) -> int:
        return 1 if self.is_float else self.value_type.lanes

    @property
    def value_type(self) -> Type:
        if self.is_float:
            return vectors.FLOATS
        return vectors.HALVES if self.sample_type == self.tap_type == I16 else vectors.WORDS

    @property
    def latency(self) -> int:
        return 1

    def load(self, place: Expression) -> Expression:
        if self.value_type == vectors.HALVES:
            return apply(vectors.LOAD_HALVES, place.address())
        return access("load", place)

    def load_tap(self, place: Expression) -> Expression:
        return place if self.is_float else self.load(place)

    def fold(self, sample: Expression, mirrored: Expression, sign: int) -> Expression:
        return apply(vectors.FLOAT_ADD if sign > 0 else vectors.FLOAT_SUBTRACT, sample, mirrored)

    @property
    def empty_sum(self) -> Expression:
        return apply(vectors.FLOAT_SPLAT, 0) if self.is_float else super().empty_sum

    def multiply_add(self, total: Expression, tap: Expression, value: Expression) -> Expression:
        if self.is_float:
            return apply(vectors.FLOAT_MAC, total, tap, value)
        vector, bits = self.value_type, self.sum_type.bits
        is_first = total == Literal(0, self.sum_type)
        operation = (vectors.FIRST_DOT if is_first else vectors.DOT)[vector, bits]
        name = f"dot{bits}_of{vector.lanes}{'_opening' if is_first else ''}"
        helper = Helper(operation, name, {"bits": vector.bits, "sum_bits": bits})
        return helper(tap, value) if is_first else helper(total, tap, value)

    def multiply(self, tap: Expression, value: Expression) -> Expression:
        return apply(vectors.FLOAT_MULTIPLY, tap, value)

    def add(self, total: Expression, product: Expression) -> Expression:
        return apply(vectors.FLOAT_ADD, total, product)


class _VectorTile(Tile):
    @property
    def steps_loaded_together(self) -> int:
        """None: a vector load overlaps the arithmetic beside it, but not another load."""
        return 0

    @property
    def turn_lengths(self) -> range:
        return _STEPS_IN_A_TURN[self.repeats]


class VectorSums:
    """`scalar` is the same filter for the plain code. An integer sum starts from `start`."""

    def __init__(self, scalar: LoweredBank, start: int) -> None:
        scalar_multiplier = scalar.multiplier
        self._multiplier = _VectorMultiplier(
            scalar_multiplier.target,
            scalar_multiplier.sample_type,
            scalar_multiplier.tap_type,
            scalar_multiplier.sum_type,
            start,
            scalar_multiplier.is_fused,
        )
        self.lanes = self._multiplier.value_type.lanes
        self.padding = -scalar.bank.span % self._multiplier.lanes
        """The zeros that fill the first vector of taps. The window starts so many samples early."""
        self.bank = replace(scalar, multiplier=self._multiplier)
        if not scalar_multiplier.is_float:
            padded = Bank(((0,) * self.padding + scalar.bank.rows[0],))
            steps = steps_of(padded, lanes=self.lanes)
            self.bank = LoweredBank(padded, self._multiplier, f"{scalar.name}_lanes", steps)
        holds_taps = not scalar_multiplier.is_float and len(self.bank.steps) <= _MOST_TAP_VECTORS_HELD
        names = (f"taps{index}" for index in range(len(self.bank.steps) if holds_taps else 0))
        self._held = [Variable(name, self._multiplier.value_type) for name in names]

    @property
    def instructions(self) -> float:
        """For one output of a whole tile, about."""
        multiplier, steps = self._multiplier, self.bank.steps
        if multiplier.is_float and not multiplier.is_fused:  # no sample is near enough to be used twice
            return sum(2 * len(step.offsets) + 1 + 1 / REPEATS for step in steps) / self.lanes
        return len(steps) * (1 + 2 / REPEATS) / (self.lanes if multiplier.is_float else 1)

    def _sums(self, repeats: int) -> list[Variable]:
        total = self._multiplier.value_type if self._multiplier.is_float else self._multiplier.sum_type
        return [Variable(f"sum{index}", total) for index in range(repeats)]

    def tile(self, repeats: int, stride: int, window: Expression) -> tuple[Body, Sequence[Variable]]:
        """The statements for sums whose windows are `stride` samples apart, and the locals that hold them."""
        bank, sums = self.bank.bank, self._sums(repeats)
        tile = _VectorTile(self._multiplier, self.bank.steps, stride, 1, repeats)
        return tile_statements(
            tile, sums, window, self.bank.table, sign=bank.symmetry(), span=bank.span
        ), sums

    def holding(self) -> Body:
        """Loads the taps for `sliding_tile`, if they are few enough to stay in registers."""
        table, multiplier = self.bank.table, self._multiplier
        if not (self._held and table):
            return ()
        first = Variable("tap", table.type)
        loads = (Declare(held, multiplier.load(first[at * self.lanes])) for at, held in enumerate(self._held))
        return Declare(first, multiplier.hidden(table)), *loads

    def sliding_tile(self, window: Expression) -> tuple[Body, Sequence[Variable]]:
        """Sums that are one vector apart, so that each vector of samples serves all of them."""
        if not self._held:
            return self.tile(REPEATS, self.lanes, window)
        sums = self._sums(REPEATS)
        return tuple(self._with_held_taps(window, sums)), sums

    def _with_held_taps(self, window: Expression, sums: Sequence[Variable]) -> Iterator[Statement]:
        multiplier, started = self._multiplier, set()
        past = Variable("past", multiplier.sample_type.pointer(read_only=True))
        yield Declare(past, window)
        products: dict[int, list[tuple[Variable, Variable]]] = {}
        for step, taps in zip(self.bank.steps, self._held, strict=True):
            for index, total in enumerate(sums):
                products.setdefault(step.offset + index * self.lanes, []).append((total, taps))
        for offset in sorted(products):
            samples = Variable(f"x{offset}", multiplier.value_type)
            yield Declare(samples, multiplier.load(past[offset]))
            for total, taps in products[offset]:
                if total in started:
                    yield Assign(total, multiplier.multiply_add(total, taps, samples))
                else:
                    yield Declare(
                        total, multiplier.multiply_add(multiplier.empty_sum, taps, samples), is_constant=False
                    )
                    started.add(total)
