"""Bounds on integer code that hold for every input: on each node, after silence, and on the error.

The recursive stages and the ideal filter are bounded as one system, in which the signal, the FIR stages'
error, each rounding error and each error of `prime` is an input with a known range.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from filtgen.analysis.delay_line_bounds import bound_delay_lines
from filtgen.analysis.fir_bounds import bound_fir_stages
from filtgen.analysis.gains import Gains, Matrix, peak_gains
from filtgen.analysis.grid import time_constant as slowest_time_constant
from filtgen.analysis.intervals import hull, interval, magnitude, overlap
from filtgen.analysis.reference import fir_cascade, ideal_equations
from filtgen.analysis.statespace import state_space
from filtgen.analysis.transfer import transfer
from filtgen.arithmetic.equations import INPUT, Equation, Realisation, Stage, Term, delay_depths, equations_of
from filtgen.arithmetic.rounding import RoundingError, rounding_errors
from filtgen.arithmetic.words import Range
from filtgen.design.stages import Design
from filtgen.formats import Port

_OUTWARD = 1 + 1e-12  # more than the rounding of any sum of non-negative terms below
_GAIN_ROUNDING = 2.0**-51  # of the ideal gain, once the delay lines' share has been divided out of it
_IDEAL_SOURCE, _DIFFERENCE = "ideal_source", "difference"

# The gains' columns. _SIGNAL is the filter's input, through the stored and the ideal FIR taps at once.
# _SOURCE enters at the first recursive stage, and _REFERENCE at the ideal filter's first section. From
# _ROUNDING on come the rounding errors, and after them the errors of `prime`.
_SIGNAL, _SOURCE, _REFERENCE, _ROUNDING = range(4)
# Their rows: the nodes, the last of which is the output, and then its difference from the ideal one.
_OUTPUT, _ERROR = -2, -1


@dataclass(frozen=True)
class Bounds:
    """They hold from the rest state and from any `prime`, as long as no inner node is clamped."""

    ranges: Mapping[str, Range]
    """Of every node, before its clamp."""
    idle_lsb: int
    """The most the output keeps once the input has long been zero."""
    max_error_lsb: float
    """The furthest the output gets from the ideal filter's, both clipped to the type."""
    round_off: tuple[float, float]
    """How far below and above its exact value the output can be taken, in LSB, by the roundings that need
    not come to rest: those of the first stage with feedback, and all after it.
    """
    fir_error: float
    """How far the roundings before those can take the FIR stages' output, in that node's LSBs."""
    gain: float = math.inf
    """The L1 norm of the stored coefficients after any delay lines."""
    from_fir: float = 0.0
    """How far `fir_error` can take the output, in LSB."""
    error_after_prime: float | None = None
    """Where `prime` leaves a transient that `max_error_lsb` does not cover: the bound until it has died."""


def prove_bounds(
    realisation: Realisation, design: Design, time_constant: float, *, primed: bool = True
) -> Bounds | None:
    """For a stable realisation; None if its poles are too ill-conditioned for any bound to be established.

    With `primed` false the bounds hold from the rest state alone, for code that has no `prime`.
    """
    if realisation.delay_line_stages:
        return _after_delay_lines(realisation, design, primed=primed)
    errors = rounding_errors(realisation.equations)
    fir, ideal = bound_fir_stages(realisation, errors), fir_cascade(stage.taps for stage in design.fir)
    ranges = dict(fir.ranges)
    source, recursive = realisation.recursive_stages[0].source, equations_of(realisation.recursive_stages)
    rounded = [equation.node for equation in recursive if equation.node in errors]
    prime_errors = _prime_errors(realisation.recursive_stages, ranges[source]) if primed else {}

    reference = ideal_equations(design, _IDEAL_SOURCE, Fraction(design.gain))
    difference = Equation(_DIFFERENCE, (Term(recursive[-1].node, 1), Term(reference[-1].node, -1)))
    system = state_space(
        [*recursive, Equation(_IDEAL_SOURCE, ()), *reference, difference],
        source,
        [_IDEAL_SOURCE, *rounded],
        list(prime_errors),
        [equation.node for equation in (*recursive, difference)],
    )
    drive = np.zeros((max(len(fir.taps.samples), len(ideal.samples)), 2))
    drive[: len(fir.taps.samples), 0], drive[: len(ideal.samples), 1] = fir.taps.samples, ideal.samples
    gains = peak_gains(system, time_constant, slice(len(recursive) - 1, None), drive)
    if gains is None:
        return None

    round_off = _swing(gains, _ROUNDING, [(errors[node].low, errors[node].high) for node in rounded])
    from_prime = (gains.peak[:, _ROUNDING + len(rounded) :] * list(prime_errors.values())).sum(axis=1)
    signal = _swing(gains, _SIGNAL, [ranges[INPUT]]) + gains.total[:, _SOURCE] * fir.error
    extent = np.minimum(signal, _swing(gains, _SOURCE, [ranges[source]])) + round_off + from_prime
    from_ideal_taps = gains.total[_ERROR, _REFERENCE] * ideal.uncertainty * magnitude(ranges[INPUT])
    error = (signal[:, _ERROR] + round_off[:, _OUTPUT]).max() + from_prime[_OUTPUT] + from_ideal_taps
    if not np.isfinite(2 * (extent[:, :_ERROR] + error)).all():
        return None

    primes = {prime.node: prime for stage in realisation.recursive_stages for prime in stage.prime}
    for row, equation in enumerate(recursive):
        below, above = (
            math.floor((side + prime_errors.get(equation.node, 0)) * _OUTWARD) for side in extent[:, row]
        )
        ranges[equation.node] = _narrowed((-below, above), equation, primes.get(equation.node), ranges)
        if equation.residue:
            ranges[equation.residue] = 0, (1 << equation.shift) - 1
    below, above = (round_off[:, _OUTPUT] * _OUTWARD).tolist()
    # In silence all but the round-off tends to zero, and the output is a whole number.
    idle = math.floor(max(below, above))
    gain = gains.total[_OUTPUT, _SIGNAL] + gains.total[_OUTPUT, _SOURCE] * fir.taps.uncertainty
    return Bounds(
        ranges,
        idle,
        float(error * _OUTWARD),
        (below, above),
        fir.error,
        gain=float(gain * _OUTWARD),
        from_fir=float(gains.total[_OUTPUT, _SOURCE] * fir.error * _OUTWARD),
    )


def _after_delay_lines(realisation: Realisation, design: Design, *, primed: bool) -> Bounds | None:
    """Bounds the later stages as a filter of their own, and passes the delay lines' errors through that."""
    lines = bound_delay_lines(realisation, design)
    if lines is None:
        return None
    source = realisation.delay_line_stages[-1].output
    largest = magnitude(lines.ranges[source]) + math.ceil(lines.error)  # which covers the ideal signal too
    later = replace(
        realisation,
        input=Port(realisation.input.type, (-largest, largest)),
        stages=tuple(
            stage.renamed(lambda node: INPUT if node == source else node)
            for stage in realisation.stages[len(design.delay_lines) :]
        ),
    )
    ideal = replace(design, gain=float(Fraction(design.gain) / lines.scale), delay_lines=())
    later_bounds = prove_bounds(later, ideal, slowest_time_constant(ideal), primed=primed)
    if later_bounds is None:
        return None
    # A delay line's limit cycle keeps the FIR stages' input moving, so they never stop rounding.
    unrest = later_bounds.gain * lines.round_off + (later_bounds.from_fir if lines.round_off else 0.0)
    below, above = ((side + unrest) * _OUTWARD for side in later_bounds.round_off)
    from_gain = (later_bounds.gain * largest + later_bounds.max_error_lsb) * _GAIN_ROUNDING
    return replace(
        later_bounds,
        ranges={**later_bounds.ranges, **lines.ranges},
        idle_lsb=math.floor(max(below, above)),
        max_error_lsb=(later_bounds.max_error_lsb + later_bounds.gain * lines.error + from_gain) * _OUTWARD,
        round_off=(below, above),
        fir_error=0.0 if lines.round_off else later_bounds.fir_error,
    )


def _swing(gains: Gains, first: int, ranges: Sequence[tuple[float, float]]) -> Matrix:
    """How far below and above zero some consecutive inputs can take each row. Their ranges include zero."""
    lows, highs = np.array(ranges, dtype=float).reshape(-1, 2).T
    positive, negative = (sums[:, first : first + len(ranges)] for sums in (gains.positive, gains.negative))
    return np.array([negative @ highs - positive @ lows, positive @ highs - negative @ lows])


def _narrowed(
    proved: Range, equation: Equation, prime: Equation | None, ranges: Mapping[str, Range]
) -> Range:
    """The range from the gains, or from the operands' ranges where that is tighter, as for x[n] + x[n-1]."""
    if any(term.node not in ranges for term in equation.terms):
        return proved
    return overlap(proved, hull(interval(equation, ranges), interval(prime, ranges) if prime else (0, 0)))


def _prime_errors(stages: Sequence[Stage], source_range: Range) -> dict[str, float]:
    """How far `prime` can leave each delayed node from its exact rest value, where it can at all."""
    gain, prime_errors, delayed = Fraction(1), {}, delay_depths(equations_of(stages))
    for stage in stages:
        exact, primes = transfer(stage), {prime.node: prime for prime in stage.prime}
        for node in (equation.node for equation in stage.equations if equation.node in delayed):
            prime = primes.get(node, Equation(node, ()))
            if prime.residue or any(term.node != stages[0].source for term in prime.terms):
                raise ValueError(f"{node} is not primed from {stages[0].source} alone")
            misfit = abs(sum(map(prime.weight, prime.terms)) - gain * exact.dc_gain(node))
            rounding = rounding_errors([prime]).get(node, RoundingError())
            if error := float(misfit * magnitude(source_range)) + rounding.size:
                prime_errors[node] = error * _OUTWARD
        gain *= exact.dc_gain(stage.output)
    return prime_errors
