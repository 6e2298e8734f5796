"""Questions about a filter's gain while it is designed: its peak, and which limits it keeps.

Doubles only say where to look. Every number that reaches a design is then computed precisely.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Literal

from filtgen.design.family import Context, DesignError
from filtgen.design.precise import Real, mp, on_circle, to_db
from filtgen.design.stages import Design
from filtgen.design.transfer import Limit, Transfer

_ODD_GAIN_DB = 40
_OUT_OF_RANGE = "the filter's gain is beyond the range of a double; check the sizes of its numbers"


def _in_range(transfer: Transfer) -> tuple[Design, Real]:
    """The filter in doubles with a gain that cannot overflow, and the factor taken out of it."""
    size = abs(replace(transfer, fir=()).at(on_circle(Fraction(1, 1009)) * (1 + mp.mpf(2) ** -10)))
    factor = transfer.gain if 1e-100 < size < 1e100 else transfer.gain / (size or 1)
    if not 1e-300 < abs(factor) < 1e300:
        raise DesignError(_OUT_OF_RANGE)
    return replace(transfer, gain=factor, limits=()).rounded(), transfer.gain / factor


def _extremes(transfer: Transfer, low: float, high: float, *, largest: bool) -> list[tuple[float, Real]]:
    import numpy as np

    from filtgen.design.extremes import extremes

    design, factor = _in_range(transfer)
    with np.errstate(all="ignore"):
        found = extremes(design, low, high, largest=largest)
    if not found or not np.isfinite(found[0][1]):
        raise DesignError(_OUT_OF_RANGE)
    return [(frequency, gain * factor) for frequency, gain in found]


def rough_peak(transfer: Transfer) -> Real:
    """The largest gain, well enough for a warning."""
    return _extremes(transfer, 0.0, 0.5, largest=True)[0][1]


def precise_peak(transfer: Transfer) -> Real:
    """The largest gain, to far more digits than a double has."""
    found = _extremes(transfer, 0.0, 0.5, largest=True)
    starts = [frequency for frequency, gain in found[:3] if gain >= found[0][1] * (1 - 1e-9)]
    ends = [abs(transfer.at(z)) for z in (mp.one, -mp.one)]
    return max(ends + [_climb(transfer, mp.mpf(start)) for start in starts if 0 < start < 0.5])


def _climb(transfer: Transfer, frequency: Real) -> Real:
    """Newton's method on the slope of the gain."""
    step = mp.mpf(2) ** -70
    best = mp.zero
    for _ in range(24):
        left, middle, right = (abs(transfer.at(on_circle(frequency + k * step))) for k in (-1, 0, 1))
        bend = left - 2 * middle + right
        if middle <= best * (1 + mp.mpf(2) ** -90) or bend >= 0:
            return max(best, middle)
        best = middle
        frequency -= step * (right - left) / (2 * bend)
    return best


def normalized(transfer: Transfer, where: Fraction | Literal["peak"], context: Context) -> Transfer:
    """The filter with a gain of +1 at DC or Nyquist, or a magnitude of 1 elsewhere."""
    if transfer.integrates and where in ("peak", 0):
        message = "cannot normalize at DC or the peak: an integrator's gain has no bound there"
        raise DesignError(f"{message}; choose a frequency", "normalize")
    if isinstance(where, str):
        gain, name = precise_peak(transfer), "the peak"
    else:
        value = transfer.at(on_circle(where))
        ends = {Fraction(0): "DC", Fraction(1, 2): "Nyquist"}
        gain, name = (mp.re(value), ends[where]) if where in ends else (abs(value), context.hz(where))
    if not gain:
        message = f"cannot normalize at {name}: the filter has a null there, a gain of zero"
        raise DesignError(f"{message}; choose a frequency that it passes, or peak", "normalize")
    return transfer.scaled(1 / gain).described(
        *transfer.summary[:-1], f"{transfer.summary[-1]}, 0 dB at {name}"
    )


def with_true_limits(transfer: Transfer) -> Transfer:
    """The filter with only those limits that it keeps with a quarter of their room to spare."""

    def holds(limit: Limit) -> bool:
        gain = _extremes(transfer, float(limit.low), float(limit.high), largest=limit.is_upper)[0][1]
        excess = to_db(gain) - limit.level_db
        return bool((-excess if limit.is_upper else excess) >= min(limit.room_db, 1) / 4)

    return replace(transfer, limits=() if transfer.integrates else tuple(filter(holds, transfer.limits)))


def warn_of_odd_gain(transfer: Transfer, context: Context, key: str, *, unscaled: bool = False) -> None:
    """Warn when given numbers seem to lack their gain. `unscaled` says that they look like it too."""
    if transfer.integrates:
        return
    peak = rough_peak(transfer)
    level = float(to_db(peak))
    if not -_ODD_GAIN_DB < level < (6 if unscaled else _ODD_GAIN_DB):
        remedy = "give the sections' gains as scale" if key == "sos" else "give a gain"
        context.warn(
            f"the filter has a {'huge' if level > 0 else 'tiny'} gain, {mp.nstr(peak, 4)} ({level:+.1f} dB) "
            f"at its peak; if that is not meant, {remedy}, or add normalize: dc, nyquist or peak",
            key,
        )
