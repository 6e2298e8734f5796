"""Adding transfer functions.

A sum needs expanded polynomials, which lose a narrow filter in doubles. Here they carry enough digits
that nothing is lost, and the roots that the terms share are never expanded at all.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from decimal import Context, Decimal, localcontext
from itertools import accumulate, zip_longest
from operator import mul

from filtgen.design.delay_lines import Terms as SparseTerms
from filtgen.design.delay_lines import written_out
from filtgen.design.factoring import fir, stays_as_taps
from filtgen.design.family import DesignError
from filtgen.design.precise import DIGITS, TINY, Complex, decimal, mp, precise
from filtgen.design.roots import find_roots
from filtgen.design.stages import Average
from filtgen.design.transfer import Fir, Transfer, is_at_one, shared_roots
from filtgen.spec.limits import MAX_TAPS

Terms = list[list[Decimal]]
_ZERO = Decimal(0)
_SPARSE_SHARE = 4  # a stage with fewer than one tap in this many is quicker to apply tap by tap
_CANCELLED = Decimal("1e-36")  # a sum this small beside its terms is the error of their roots


def add(parts: Sequence[Transfer]) -> Transfer:
    """The sum of filters that have no delay lines, without limits or a summary."""
    poles: tuple[Complex, ...] = ()
    for part in parts:
        poles += shared_roots(part.poles, poles)[1]
    numerators = [part.zeros + shared_roots(poles, part.poles)[1] for part in parts]
    shared = numerators[0] if poles else ()
    for zeros in numerators[1:]:
        shared = shared_roots(shared, zeros)[0]
    parts = [
        replace(part, zeros=shared_roots(zeros, shared)[1])
        for part, zeros in zip(parts, numerators, strict=True)
    ]
    if (length := max(map(numerator_order, parts)) + 1) > MAX_TAPS:
        raise DesignError(f"the sum has {length} taps, above the limit of {MAX_TAPS}")
    with localcontext(Context(prec=DIGITS + 20 + 12 * len(poles))):
        terms = [_numerator(part) for part in parts]
        taps = [_total(column) for column in zip_longest(*terms, fillvalue=_ZERO)]
        used = [index for index, tap in enumerate(taps) if tap]
        if not used:
            raise DesignError("the filters cancel: the output is always zero")
        first, end = used[0], used[-1] + 1
        if not poles or stays_as_taps(taps[first:end], tuple(pole for pole in poles if not is_at_one(pole))):
            return replace(fir(taps), zeros=shared, poles=poles)
        ends, rest = _deflated([(term + [_ZERO] * end)[first:end] for term in terms])
    return Transfer((*shared, *ends, *find_roots(rest)), poles, precise(taps[first]), first).cancelled()


def numerator_order(transfer: Transfer) -> int:
    """The highest power of 1/z in the numerator."""
    lengths = (stage.length if isinstance(stage, Average) else len(stage) for stage in transfer.fir)
    return len(transfer.zeros) + transfer.delay + sum(length - 1 for length in lengths)


def expanded(transfer: Transfer) -> list[Decimal]:
    """The numerator in rising powers of 1/z."""
    with localcontext(Context(prec=2 * DIGITS)):
        return _numerator(transfer)


def as_taps(terms: SparseTerms) -> tuple[Decimal, ...]:
    """One side of a delay line as an FIR stage."""
    return tuple(map(Decimal, written_out(terms)))


def _total(terms: Sequence[Decimal]) -> Decimal:
    total = sum(terms, _ZERO)
    return total if abs(total) > _CANCELLED * max(map(abs, terms)) else _ZERO


def _numerator(transfer: Transfer) -> list[Decimal]:
    taps = [decimal(transfer.gain)]
    for zero in transfer.zeros:
        real, imag = decimal(mp.re(zero)), decimal(mp.im(zero))
        if abs(mp.im(zero)) <= TINY * abs(zero):
            taps = _convolved(taps, (Decimal(1), -real))
        elif imag > 0:
            taps = _convolved(taps, (Decimal(1), -2 * real, real * real + imag * imag))
    for stage in transfer.fir:
        taps = _convolved(taps, stage)
    return [_ZERO] * transfer.delay + taps


def _convolved(taps: list[Decimal], stage: Fir) -> list[Decimal]:
    if not isinstance(stage, Average):
        short, long = sorted((taps, list(stage)), key=len)
        if sum(map(bool, stage)) * _SPARSE_SHARE < len(short):
            result = [_ZERO] * (len(taps) + len(stage) - 1)
            for delay, value in enumerate(stage):
                for index, tap in enumerate(taps if value else (), delay):
                    result[index] += value * tap
            return result
        padding, short = [_ZERO] * (len(short) - 1), short[::-1]
        long = padding + long + padding
        return [
            sum(map(mul, short, long[i : i + len(short)]), _ZERO) for i in range(len(long) - len(padding))
        ]
    if stage.alternating:
        return alternated(_convolved(alternated(taps), Average(stage.length)))
    padding = [_ZERO] * (stage.length - 1)
    sums = [_ZERO, *accumulate(padding + taps + padding)]
    return [
        _total((late, -early)) / stage.length for early, late in zip(sums, sums[stage.length :], strict=False)
    ]


def alternated(taps: Sequence[Decimal]) -> list[Decimal]:
    """The taps of H(-z)."""
    return [tap.copy_negate() if index % 2 and tap else tap for index, tap in enumerate(taps)]


def _deflated(terms: Terms) -> tuple[list[Complex], list[Decimal]]:
    """The sum's zeros at DC and Nyquist, and the sum without them.

    Each term is divided on its own, since only their remainders tell a zero from a small value.
    """
    ends = []
    for end in (1, -1):
        while len(terms[0]) > 1:
            divided = [_horner(term, Decimal(end)) for term in terms]
            if _total([quotient[-1] for quotient in divided]):
                break
            terms = [quotient[:-1] for quotient in divided]
            ends.append(mp.mpf(end))
    return ends, [sum(column, _ZERO) for column in zip(*terms, strict=True)]


def _horner(term: list[Decimal], point: Decimal) -> list[Decimal]:
    return list(accumulate(term, lambda value, coefficient: value * point + coefficient))
