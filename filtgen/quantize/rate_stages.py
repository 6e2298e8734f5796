"""Quantising one stage that changes the rate. These are pure functions, and know nothing of the search.

No binary points are kept between such stages. Each signal has a `scale` instead, which is its number for one
sample unit, and each stage's gain is changed to suit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from filtgen.analysis.rates.bounds import Reach, StageBounds, bound_stage, scaled_taps
from filtgen.arithmetic import polyphase
from filtgen.arithmetic.equations import Dot, Equation, Kind, Order, Stage, Term
from filtgen.arithmetic.words import Fixed, Float, NumberType, Range, trailing_zeros, within, word_range
from filtgen.design.rate_change import RateStage
from filtgen.design.response import Floats
from filtgen.formats import PDM_LEVEL, Format
from filtgen.quantize.conversions import node_name, to_float, unbiased_rounding
from filtgen.quantize.priming import fir_primes
from filtgen.quantize.recipes import WordLengths, word_for
from filtgen.structures.taps import nearest_with_sums

_ALMOST_FULL = 0.997  # of a word, which leaves room for the rounding of the taps
_TOP_WORD_BITS = 25  # A tap that keeps so many at a shift of 32 needs no longer shift.
LONGEST_SUM = 62
"""In bits. The products of a 64-bit value need two to spare."""
_GUARD_BITS = 8
_ALLPASS_HEADROOM_BITS = range(2, 8)


@dataclass(frozen=True)
class Precision:
    """`lengths.node_bits` is how much of a word the stage's output uses, unless that is settled otherwise."""

    lengths: WordLengths
    fills_word: bool = False
    """The output is scaled to fill those bits, and not by a power of two."""


@dataclass(frozen=True)
class ScaledSignal:
    node: str
    scale: float
    reach: Reach


@dataclass(frozen=True)
class Exit:
    """An output whose scale is settled. With a `clamp` it saturates there."""

    scale: float
    clamp: Range | None = None


@dataclass(frozen=True)
class Quantised:
    stage: Stage
    ideal: RateStage
    """With the gain from the source's numbers to the output's."""
    bounds: StageBounds
    output: ScaledSignal


def bits_for(values: tuple[float, float]) -> int:
    """Of the shortest signed word that holds them."""
    return max(math.ceil(values[1]), math.ceil(-values[0]) - 1, 0).bit_length() + 1


def is_exact_in_floats(gain: float) -> bool:
    """Whether a float holds every sum of a CIC filter with this gain on a PDM stream."""
    return gain * PDM_LEVEL <= 2**24


def named(ideal: RateStage, kind: Kind, number: int, source: str, equations: Sequence[Equation]) -> Stage:
    """The equations name their nodes by labels, and the source `in`."""
    names = {equation.node: node_name(number, equation.node) for equation in equations} | {"in": source}
    renamed = tuple(
        replace(equation.renamed(names.__getitem__), label=equation.node) for equation in equations
    )
    title = ideal.title
    if renamed[0].is_fixed_point and ideal.method not in ("downsampling", "scaling"):
        title += f", {max(equation.accumulator_bits for equation in renamed)}-bit sums"
    return Stage(title, source, renamed, kind, number=number, up=ideal.up, down=ideal.down)


def _primed(stage: Stage, number_format: Format) -> Stage:
    """The last equation of `prime` gives the first output that a constant input would."""
    if stage.kind is not Kind.ALLPASS:
        return replace(stage, prime=fir_primes(polyphase.phases(stage)[0], number_format))
    branches, (join, *scaling) = polyphase.branches(stage)
    primes = []
    for first, *sections in (branch.equations for branch in branches):
        primes += [first, *(replace(output, addends=(Term(first.node, 1),)) for output in sections[1::2])]
    return replace(stage, prime=(*primes, replace(join, addends=(Term(first.node, stage.down),)), *scaling))


def order_for(taps: Sequence[float], ideal: RateStage) -> Order:
    """The kernel folds only phases that have code of their own."""
    phases = [
        np.trim_zeros(np.array(taps[phase :: ideal.up], dtype=np.float64))
        for phase in range(min(ideal.up, 2))
    ]
    is_symmetric = all((phase == phase[::-1]).all() for phase in phases) and len(taps) > 1
    return (
        "folded" if is_symmetric and (ideal.up == 1 or (ideal.up, ideal.down) == (2, 1)) else "newest first"
    )


def allpass_equations(ideal: RateStage, entry: Term, word: NumberType) -> list[Equation]:
    """Two branches of sections y = x[-2] + a (x - y[-2]), and their `sum`, which is the only odd delay."""
    equations, ends, bits = [], [], 32 if isinstance(word, Fixed) else 0
    for letter, coefficients in zip("ab", ideal.branches, strict=True):
        node = f"{letter}0"
        equations.append(Equation(node, (entry,), word, bits))
        for index, coefficient in enumerate(coefficients, 1):
            difference, output = f"{letter}{index}_d", f"{letter}{index}"
            product = (
                _whole_and_fraction(difference, coefficient) if bits else [Term(difference, coefficient)]
            )
            equations.append(Equation(difference, (Term(node, 1), Term(output, -1, 2)), word, bits))
            equations.append(Equation(output, (Term(node, 1, 2), *product), word, bits))
            node = output
        ends.append(node)
    return [*equations, Equation("sum", (Term(ends[0], 1), Term(ends[1], 1, 1)), word, bits)]


def _whole_and_fraction(node: str, coefficient: float) -> list[Term]:
    """The fraction is at most a half, so that it fits a word below the binary point."""
    whole = math.floor(coefficient + 0.5)
    top, bottom = (coefficient - whole).as_integer_ratio()
    terms = Term(node, whole), Term(node, top, shift=bottom.bit_length() - 1)
    return [term for term in terms if term.coefficient]


def lower_float(
    ideal: RateStage, number: int, source: str, number_format: Format, *, folds: bool, exact: bool
) -> Stage:
    """With `exact`, a CIC filter keeps its whole taps, for an input whose sums a float holds without
    rounding.
    """
    word = Float(number_format.bits)

    def scaling(gain: float) -> Equation:
        return Equation("y", (Term("sum", to_float(gain, number_format)),), word)

    if ideal.branches:
        stored = tuple(tuple(to_float(a, number_format) for a in branch) for branch in ideal.branches)
        equations = [
            *allpass_equations(replace(ideal, branches=stored), Term("in", 1), word),
            scaling(ideal.gain / 2),
        ]
        return _primed(named(ideal, Kind.ALLPASS, number, source, equations), number_format)
    if exact and ideal.method == "CIC":
        equations = [Equation("sum", (Dot("in", ideal.taps),), word), scaling(ideal.gain)]
        return _primed(named(ideal, Kind.CIC, number, source, equations), number_format)
    taps = tuple(to_float(tap, number_format) for tap in scaled_taps(ideal).tolist())
    if not any(taps):
        raise OverflowError
    dot = Dot("in", taps, order_for(taps, ideal) if folds else "newest first", ideal.down)
    return _primed(named(ideal, Kind.POLYPHASE, number, source, [Equation("y", (dot,), word)]), number_format)


@dataclass(frozen=True)
class IntegerLowering:
    """One stage with one precision. With `keeps_sum`, rounding its taps leaves their sum as it is."""

    ideal: RateStage
    number: int
    source: ScaledSignal
    precision: Precision
    number_format: Format
    exit: Exit | None = None
    keeps_sum: bool = False

    def quantised(self) -> Quantised | None:
        """The finest scaling that is proved to fit. None if there is none."""
        kind = (
            Kind.ALLPASS
            if self.ideal.branches
            else Kind.CIC
            if self.ideal.method == "CIC"
            else Kind.POLYPHASE
        )
        ways = {Kind.ALLPASS: self._allpass, Kind.CIC: self._cic, Kind.POLYPHASE: self._polyphase}[kind]
        for scale, equations in self._shifted() if self.ideal.method == "scaling" else ways():
            ideal = self.ideal.scaled(scale / self.source.scale)
            stage = named(ideal, kind, self.number, self.source.node, equations)
            bounds = bound_stage(stage, ideal, self.source.reach)
            if bounds is None or not bounds.fits:
                continue
            (*inner, last), reached = stage.equations, bounds.reach.range
            if not self.exit and bits_for(reached) > self.precision.lengths.node_bits:
                continue
            if last.clamp and within(reached, last.clamp):
                stage = replace(stage, equations=(*inner, replace(last, clamp=None)))
                bounds = bound_stage(stage, ideal, self.source.reach) or bounds
            output = ScaledSignal(stage.output, scale, bounds.reach)
            return Quantised(_primed(stage, self.number_format), ideal, bounds, output)
        return None

    def _output(
        self, addends: tuple[Term | Dot, ...], accumulator_bits: int, shift: int, swing: Range
    ) -> Equation:
        """The stage's last equation, whose values stay within about `swing`."""
        clamp = self.exit.clamp if self.exit else None
        word = word_for(min(bits_for(clamp or swing) if self.exit else self.precision.lengths.node_bits, 32))
        rounding = unbiased_rounding(shift) if self.exit or word == 16 else "nearest"
        return Equation("y", addends, Fixed(word), accumulator_bits, shift, rounding, clamp=clamp)

    def _scales(self, swing: tuple[float, float], bits: int) -> Iterator[float]:
        """For values within `swing`, in sample units. The coarser is for when rounding takes them
        beyond it.
        """
        lowest, highest = word_range(bits)
        room = 1 / max(swing[0] / -lowest, swing[1] / highest)
        if self.precision.fills_word:
            yield float(f"{room * _ALMOST_FULL:.4g}")
        finest = 2.0 ** (math.frexp(room * (1 + 1e-9))[1] - 1)
        yield from (finest, finest / 2)

    def _shifted(self) -> Iterator[tuple[float, list[Equation]]]:
        """Rounding down takes no room above the largest sample."""
        bits = self.precision.lengths.node_bits
        if (shift := bits_for(self.source.reach.range) - bits) > 0:
            yield (
                self.source.scale / 2**shift,
                [Equation("y", (Dot("in", (1,)),), Fixed(word_for(bits)), 32, shift, "floor")],
            )

    def _polyphase(self) -> Iterator[tuple[float, list[Equation]]]:
        ideal, lengths = self.ideal, self.precision.lengths
        natural = scaled_taps(ideal) / self.source.scale
        below, above = self.source.reach.through(natural, ideal.up, ideal.down).swing
        for scale in [self.exit.scale] if self.exit else self._scales((below, above), lengths.node_bits):
            swing = -round(below * scale), round(above * scale)
            # A sum whose top word is the result is quicker to saturate once it has been cut to that word.
            spared = (
                max(bits_for(swing) - 32, 0)
                if self.exit and self.exit.clamp and lengths.node_bits < 32
                else 0
            )
            for less in (0, 1):
                dropped = spared + less if spared else 0
                taps, shift = self._whole_taps(
                    natural * scale / 2**dropped, bits_for(swing) - spared + (0 if spared else less)
                )
                if not any(taps) or (ideal.up == 2 and not (any(taps[::2]) and any(taps[1::2]))):
                    return
                has_room = within(self.source.reach.range, word_range(31))
                dot = Dot("in", taps, order_for(taps, ideal) if has_room else "newest first")
                if not dropped:
                    wider = (2 * swing[0], 2 * swing[1]) if less else swing
                    yield scale, [self._output((dot,), lengths.accumulator_bits, shift, wider)]
                else:
                    top = Equation("sum", (dot,), Fixed(32), lengths.accumulator_bits, shift)
                    yield scale, [top, self._output((Term("sum", 1),), 32, -dropped, swing)]

    def _whole_taps(self, taps: Floats, result_bits: int) -> tuple[tuple[int, ...], int]:
        """With the most fraction bits that their word and the accumulator have room for, and that shift."""
        lengths, largest = self.precision.lengths, float(np.abs(taps).max())
        in_word = math.floor(math.log2((2 ** ((lengths.coefficient_bits or 32) - 1) - 2) / largest))
        shift = min(in_word, lengths.accumulator_bits - result_bits, LONGEST_SUM)
        if shift > 32 and largest * 2**32 >= 2**_TOP_WORD_BITS:
            shift = 32
        exact = taps * 2.0**shift
        # Where no tap is negative, an exact sum is what lets the output fit the input's word.
        if self.ideal.up == 1 and (self.keeps_sum or taps.min() >= 0):
            whole = nearest_with_sums(exact, np.ones((1, len(exact))), [round(math.fsum(exact))])
        else:
            whole = np.rint(exact)
        values = tuple(map(int, whole.tolist()))
        spare = trailing_zeros(values[0]) if len(values) == 1 and values[0] else 0
        return tuple(value >> spare for value in values), shift - spare

    def _cic(self) -> Iterator[tuple[float, list[Equation]]]:
        """The sum is exact. An inner stage only shifts it, and leaves its odd gain to the next."""
        ideal, (low, high) = self.ideal, self.source.reach.range
        gain = int(sum(ideal.taps)) // ideal.up
        bits = bits_for((low * gain, high * gain))
        if bits > LONGEST_SUM:
            return
        word = max(word_for(bits), 32)
        total = Equation("sum", (Dot("in", ideal.taps),), Fixed(word), word)
        scale = self.source.scale / ideal.gain
        for less in (0, 1):
            weight = Fraction(1, 2 ** (max(bits - self.precision.lengths.node_bits, 0) + less))
            if self.exit:
                # The DC gain is usually round, though a double holds its two factors only roughly.
                at_dc = Fraction(f"{ideal.gain * gain:.14g}")
                weight = at_dc * Fraction(self.exit.scale / self.source.scale) / gain
            for scaling in self._scalings(weight, word, (low * gain, high * gain)):
                yield (self.exit.scale if self.exit else scale * weight), [total, scaling]

    def _allpass(self) -> Iterator[tuple[float, list[Equation]]]:
        for headroom in _ALLPASS_HEADROOM_BITS:
            raised = 32 - headroom - bits_for(self.source.reach.range)
            entry = Term("in", 1 << raised) if raised >= 0 else Term("in", 1, shift=-raised)
            equations = allpass_equations(self.ideal, entry, Fixed(32))
            bare = [*equations, Equation("y", (Term("sum", 1),), Fixed(32), 32)]
            bounds = bound_stage(
                named(self.ideal, Kind.ALLPASS, self.number, self.source.node, bare),
                self.ideal,
                self.source.reach,
            )
            if bounds is None or not bounds.fits:
                continue
            to_samples, reached = self.ideal.gain / 2 / 2.0**raised / self.source.scale, bounds.reach.range
            for less in (0, 1):
                weight = Fraction(
                    1, 2 ** (max(bits_for(reached) - self.precision.lengths.node_bits, 0) + less)
                )
                if self.exit:
                    weight = Fraction(to_samples * self.exit.scale)
                for scaling in self._scalings(weight, 32, reached):
                    yield (self.exit.scale if self.exit else weight / to_samples), [*equations, scaling]

    def _scalings(self, weight: Fraction, word: int, values: Range) -> Iterator[Equation]:
        """The ways to make the output of `sum`, which has these values, the cheapest first."""
        low, high = sorted(end * weight for end in values)
        swing, exponent = (math.floor(low), math.ceil(high)), math.frexp(weight)[1]
        if weight == Fraction(2) ** (exponent - 1):
            yield from (
                self._output((Term("sum", 1),), bits, 1 - exponent, swing)
                for bits in sorted({word, 64})
                if 1 - exponent < bits - 1
            )
        elif word == 32:
            shift = min(31 - exponent, LONGEST_SUM)
            if whole := min(round(weight * Fraction(2) ** shift), word_range(32)[1]):
                yield self._output((Term("sum", whole),), 64, shift, swing)
        else:
            guard = min(_GUARD_BITS, LONGEST_SUM - bits_for(swing))
            yield self._output(tuple(_in_words("sum", weight * Fraction(2) ** guard)), 64, guard, swing)


def _in_words(node: str, weight: Fraction) -> Iterator[Term]:
    """A whole multiple of a 64-bit node, and two fractions of 31 bits each."""
    if whole := math.floor(weight + Fraction(1, 2)):
        yield Term(node, whole)
    rest = weight - whole
    for _ in range(2):
        shift = 31 - math.frexp(rest)[1]
        if rest and shift < 32 + LONGEST_SUM:
            yield Term(node, top := int(rest * 2**shift), shift=shift)
            rest -= Fraction(top, 2**shift)
