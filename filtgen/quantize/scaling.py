"""Choosing each integer node's binary point and each sum's shift."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from filtgen.analysis.transfer import running_sum_taps
from filtgen.arithmetic.equations import Equation
from filtgen.quantize.recipes import WordLengths
from filtgen.structures import Structure
from filtgen.structures.parts import SOURCE

_SMALLEST_SIZE = 2.0**-80  # a node that is always zero still needs a binary point
_MOST_SAMPLE_BITS_SPENT = 2  # a node may be this much coarser than a sample, to give the next stage headroom
_MOST_UNUSED_INPUT_BITS = 8  # an input that is shorter than the stage's nodes by more is shifted up first
_MOST_BITS_WASTED = 4  # by a node that takes an operand's coarser binary point, to add it with no shift
_LONGEST_EXACT_SHIFT = 128  # no word holds operands this far apart, and their weights could overflow a double

_TWO_WORD_STEP = 2.0**-56  # a 64-bit coefficient keeps all the digits that the designed doubles have
_SMALL_FRACTION = 2.0**-12  # 32 fraction bits would leave a smaller coefficient under 20 significant ones
_MOST_EXTRA_SHIFT = 28  # keeps the shift of a 32 x 32 bit product inside its 64 bits
_ROOM_TO_ROUND_UP = 0.99  # of a coefficient's word
_ROOM_FOR_NEIGHBOURS = 5  # steps: a biquad's coefficients may be rounded to values beside the nearest


class Scale(NamedTuple):
    """A node stands for its integer / 2^point sample units, and needs `bits` bits with its sign."""

    point: int
    bits: int

    @classmethod
    def fitting(cls, size: float, bits: int) -> Scale:
        """The finest scale at which values up to `size` fit so many bits."""
        return cls(bits - 1 - math.frexp(max(size, _SMALLEST_SIZE))[1], bits)

    def with_point(self, point: int) -> Scale:
        """The same range of values, at another binary point."""
        return Scale(point, max(self.bits + point - self.point, 2))


@dataclass(frozen=True)
class Constraints:
    """What the spec, and a stage's place in the cascade, ask of its integer arithmetic."""

    guard_bits: int = 0
    """The headroom that the next stage needs above this one's output."""
    whole_samples: bool = False
    """The output has no fraction bits, so that it becomes the filter's output with no second rounding."""
    in_loop: bool = False
    """It has the same shifts as its neighbours, so that one loop over a table can run them all."""
    clamped: bool = False
    """Its state and its output saturate."""
    short_input: bool = False
    """Its input is not shifted up to fill a word. Whole coefficients multiply it instead, exactly."""


@dataclass(frozen=True)
class Scaling:
    """The binary points and shifts of one stage."""

    word_lengths: WordLengths
    scales: Mapping[str, Scale]
    shifts: Mapping[str, int]
    """Of the sums that are exact or are rounded once. The other sums round each product."""
    short_input: bool = False

    def factor(self, node: str, operand: str) -> float:
        """Turns a real coefficient into one between the two nodes' integers."""
        return 2.0 ** (self.scales[node].point - self.scales[operand].point)

    def step_size(self, node: str, operand: str, value: float) -> float:
        """The StepSize that a structure rounds its coefficients to."""
        factor = self.factor(node, operand)
        if self.short_input and factor > 2**_MOST_UNUSED_INPUT_BITS:
            return 1 / factor
        if node in self.shifts:
            return 2.0 ** -self.shifts[node] / factor
        bits = self.word_lengths.coefficient_bits or 32
        if bits == 64:
            return _TWO_WORD_STEP / factor
        # The whole part of such a coefficient is applied separately, so its word holds only the fraction.
        fraction = abs(value * factor - round(value * factor))
        if bits >= 31 and self.word_lengths.node_bits == 32 and fraction > _SMALL_FRACTION:
            return 2.0**-bits / factor  # the product's top word is then the result, with no further shift
        room = math.floor(math.log2(_ROOM_TO_ROUND_UP * 2 ** (bits - 1) / fraction)) if fraction else bits
        return 2.0 ** -min(max(room, bits), bits + _MOST_EXTRA_SHIFT) / factor


def input_rescaling(source: Scale, size: float, lengths: WordLengths) -> Scale | None:
    """The scale that a section's input has to be brought to first, or None if its own will do."""
    if lengths.is_narrow:
        return Scale.fitting(size, lengths.node_bits) if source.bits > lengths.node_bits + 2 else None
    if source.bits > lengths.state_bits:
        return Scale.fitting(size, 31)
    if source.bits < lengths.node_bits - _MOST_UNUSED_INPUT_BITS:
        # Two bits stay free, so that four input samples can be added.
        return source.with_point(source.point + lengths.node_bits - 2 - source.bits)
    return None


def choose_scaling(
    equations: Sequence[Equation],
    sizes: Mapping[str, float],
    source: Scale,
    structure: Structure,
    lengths: WordLengths,
    constraints: Constraints,
) -> Scaling | None:
    """For nodes that reach `sizes`, in sample units. None if a node that has to be exact does not fit."""
    output, scales, exact = equations[-1].node, {SOURCE: source}, set()
    # The state comes first: each node whose past values its own equation reads, or an earlier one.
    states = [
        equation
        for index, equation in enumerate(equations)
        if any(addend.node == equation.node for reader in equations[: index + 1] for addend in reader.addends)
    ]
    for equation in states:
        node = equation.node
        if structure.is_fir:  # a running sum
            taps = running_sum_taps(equation)
            # The most negative input has no opposite, so taps that are all negative need one value more.
            size = sum(map(abs, taps)) - (max(taps) > 0)
            scales[node] = Scale(source.point, source.bits + size.bit_length())
            exact.add(node)
        elif node == output:
            scales[node] = _as_output(Scale.fitting(sizes[node], lengths.node_bits), constraints)
        elif structure.output_sums_state:
            fitting = Scale.fitting(sizes[node], lengths.node_bits)
            summed = _as_output(Scale.fitting(sizes[output], max(lengths.node_bits, 32)), constraints)
            scales[node] = fitting.with_point(min(fitting.point, summed.point))
            scales[output] = summed.with_point(scales[node].point)
        else:
            # Two states may be added to each other, and that has to fit a 32-bit word too.
            scales[node] = Scale.fitting(sizes[node], 31 if lengths.node_bits == 32 else lengths.node_bits)

    for equation in equations:
        node = equation.node
        if node in scales:
            if structure.output_sums_state and node == output and _is_whole(equation, scales):
                exact.add(node)
            continue
        demands = constraints if node == output else Constraints()
        room = 64 if structure.is_fir and node != output else max(lengths.state_bits, 32)
        node_bits = lengths.node_bits
        if structure.is_delay_line and node == output and not constraints.whole_samples:
            room, node_bits = 32, min(node_bits, 32)  # later stages are primed from it, by one multiply
        scale = None if constraints.in_loop else _exact_scale(equation, scales)
        if scale and scale.bits <= room and _as_output(scale, demands) == scale:
            scales[node] = scale
            exact.add(node)
        elif structure.exact_inner_nodes and node != output:
            return None
        else:
            scale = Scale.fitting(sizes[node], node_bits)
            if not structure.is_fir:
                scale = _aligned_with_addends(scale, equation, scales, lengths)
            scales[node] = _as_output(scale, demands)
    if constraints.in_loop and len(equations) == 1 and not lengths.rounds_each_product:
        scales[output] = _coarse_enough_for_loop(equations[0], scales, lengths)

    # A 64-bit sum pays only where its rounding is fed back; elsewhere the products' top words are quicker.
    only_states_sum = (
        structure.may_round_inner_products and lengths.node_bits == 32 and not constraints.in_loop
    )
    shifts = {}
    for equation in equations:
        rounds_each_product = (
            lengths.rounds_each_product
            or any(scales[addend.node].bits > 32 for addend in equation.addends)
            or (only_states_sum and not equation.feeds_back)
        )
        if equation.node in exact:
            shifts[equation.node] = 0
        elif not rounds_each_product:
            shifts[equation.node] = _shift(equation, scales, lengths, constraints, len(equations) == 1)
    return Scaling(lengths, scales, shifts, constraints.short_input)


def _as_output(scale: Scale, constraints: Constraints) -> Scale:
    """Coarser, where the constraints on a stage's output ask for that."""
    if constraints.whole_samples:
        return scale.with_point(0) if scale.point > 0 else scale
    excess = scale.bits + constraints.guard_bits - 32
    if excess > 0 and scale.bits <= 32 and scale.point - excess >= -_MOST_SAMPLE_BITS_SPENT:
        return scale.with_point(scale.point - excess)
    return scale


def _is_whole(equation: Equation, scales: Mapping[str, Scale]) -> bool:
    """Whether every coefficient is a whole number between the integers of its operand and of the node."""
    point = scales[equation.node].point
    return all(scales[term.node].point + _fraction_bits(term.coefficient) <= point for term in equation.terms)


def _exact_scale(equation: Equation, scales: Mapping[str, Scale]) -> Scale | None:
    """The coarsest scale that holds the sum with no rounding, for any operands."""
    products = [(term.coefficient, scales[term.node]) for term in equation.terms]
    if not products:
        return None
    point = max(operand.point + _fraction_bits(coefficient) for coefficient, operand in products)
    if point - min(operand.point for _, operand in products) > _LONGEST_EXACT_SHIFT:
        return None
    size = sum(
        int(abs(coefficient) * 2.0 ** (point - operand.point)) << (operand.bits - 1)
        for coefficient, operand in products
    )
    # Only negated operands can make +size: a word's most negative value is one larger than its most positive.
    if any(coefficient > 0 for coefficient, _ in products):
        size -= 1
    return Scale(point, size.bit_length() + 1)


def _fraction_bits(value: float) -> int:
    """How far below the binary point its last 1 is: 2 for 0.75, and -2 for 12."""
    numerator, denominator = value.as_integer_ratio()
    return denominator.bit_length() - (numerator & -numerator).bit_length()


def _aligned_with_addends(
    scale: Scale, equation: Equation, scales: Mapping[str, Scale], lengths: WordLengths
) -> Scale:
    """At the binary point of an operand that is only added, which then needs no shift and no rounding."""
    points = [scales[term.node].point for term in equation.terms if abs(term.coefficient) == 1]
    spare_bits = 2 if lengths.is_narrow else 0
    if points and max(points) <= scale.point + spare_bits:
        return scale.with_point(max(*points, scale.point - _MOST_BITS_WASTED))
    return scale


def _loop_shift(lengths: WordLengths, single_equation: bool) -> int:
    """The shift that a loop's sections share.

    It leaves coefficients two integer bits, as a direct form's feedback needs, or four in a stage of several
    long nodes, whose scales differ more.
    """
    room = min(lengths.accumulator_bits - lengths.node_bits, (lengths.coefficient_bits or 32) - 2)
    return room if single_equation or lengths.is_narrow else room - 2


def _coarse_enough_for_loop(equation: Equation, scales: Mapping[str, Scale], lengths: WordLengths) -> Scale:
    """The scale of a one-equation section, such that its numerator fits its word at the loop's shift."""
    scale = scales[equation.node]
    numerator = [abs(term.coefficient) for term in equation.terms if term.node != equation.node]
    if not numerator:
        return scale
    room = _largest_shift(max(numerator), lengths.coefficient_bits or 32) - _loop_shift(lengths, True)
    return scale.with_point(min(scale.point, scales[SOURCE].point + room))


def _largest_shift(coefficient: float, bits: int) -> int:
    """The most fraction bits with which the coefficient fits a word."""
    return math.floor(math.log2((2 ** (bits - 1) - _ROOM_FOR_NEIGHBOURS) / coefficient))


def _shift(
    equation: Equation,
    scales: Mapping[str, Scale],
    lengths: WordLengths,
    constraints: Constraints,
    single_equation: bool,
) -> int:
    """The most fraction bits that the accumulator and the coefficients' words have room for."""
    scale, in_loop = scales[equation.node], constraints.in_loop
    shift = min(lengths.accumulator_bits - scale.bits, 30 if lengths.accumulator_bits == 32 else 32)
    if in_loop:
        shift = min(shift, _loop_shift(lengths, single_equation))
    if bits := lengths.coefficient_bits or (32 if in_loop else None):
        for term in equation.terms:
            # A power of two becomes a shift and needs no word, unless it stands in a table.
            if in_loop or single_equation or abs(math.frexp(term.coefficient)[0]) != 0.5:
                size = abs(term.coefficient) * 2.0 ** (scale.point - scales[term.node].point)
                shift = min(shift, _largest_shift(size, bits))
    return max(shift, 0)
