"""Short filters that reject only the bands that would alias, and leave their droop for a later stage to
correct.

All have closed forms, so that hundreds can be weighed against each other before any taps are worked out.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from filtgen.design.fir.portable import cos_pi, sin_pi
from filtgen.design.response import Floats
from filtgen.spec.limits import MAX_CIC_ORDER, MAX_TAPS

_EDGES_TRIED = (0.5, 0.7)
"""How far into the transition band the zeros reach. Beyond that, the last stage rejects more and more."""
_POINTS = 17
_NEAR_IMAGES = 2.5
"""The images of a response that keeps falling add up to no more than so many of the largest."""
_TAP_STEP = 2.0**-52


@dataclass(frozen=True)
class Duty:
    """A stage between `rate` and `factor` times that.

    The unit of frequency is the rate at the chain's low end.

    What it lets through within `stopband` of a multiple of `rate` is to stay under `leak`, over `images` of
    them.
    """

    factor: int
    rate: int
    passband: float
    stopband: float
    leak: float
    images: int = 1
    is_last: bool = False
    """It makes the sharp edge."""

    @property
    def high_rate(self) -> int:
        return self.rate * self.factor

    @property
    def leak_of_each(self) -> float:
        return self.leak / math.sqrt(self.images)

    def edge(self, share: float) -> float:
        """The frequency so far into the transition band."""
        return self.passband + share * (self.stopband - self.passband)


@dataclass(frozen=True)
class SpreadCic:
    """A CIC filter whose zeros are spread over each band like a Chebyshev polynomial's, up to
    `width` away.
    """

    factor: int
    order: int
    width: float = 0.0

    @property
    def length(self) -> int:
        return self.order * (self.factor - 1) + 1

    def __call__(self, frequencies: Floats) -> Floats:
        """The signed gain, which is 1 at DC."""
        offsets = self.width * cos_pi((np.arange(self.order) + 0.5) / self.order)
        points = np.append(frequencies, 0.0)[:, None] - offsets
        top, bottom = sin_pi(self.factor * points), self.factor * sin_pi(points)
        product = np.ones(len(points))
        for column in np.divide(top, bottom, out=np.ones_like(top), where=bottom != 0).T:
            product = product * column
        return np.asarray(product[:-1] / product[-1])


@dataclass(frozen=True)
class DolphChebyshev:
    """The taps that reject the most from `edge` up, for their gain at DC."""

    length: int
    edge: float

    def __call__(self, frequencies: Floats) -> Floats:
        """The signed gain, which is 1 at DC."""
        cosines = cos_pi(np.append(frequencies, [0.0, self.edge]))
        x = cosines[:-1] / cosines[-1]
        lower, upper = np.ones_like(x), x  # Chebyshev polynomials whose degrees double
        for bit in f"{self.length - 1:b}":
            between = 2 * lower * upper - x
            lower, upper = (
                (between, 2 * upper * upper - 1) if bit == "1" else (2 * lower * lower - 1, between)
            )
        return np.asarray(lower[:-1] / lower[-1])


Prefilter = SpreadCic | DolphChebyshev


def taps_of(prefilter: Prefilter) -> tuple[float, ...]:
    """From its gain at evenly spaced frequencies, in portable arithmetic."""
    length = prefilter.length
    frequencies = np.arange(length // 2 + 1) / length
    gains = prefilter(frequencies) * np.where((frequencies == 0) | (frequencies == 0.5), 1, 2) / length
    cosines, offsets = cos_pi(np.arange(2 * length) / length), length - 1 - 2 * np.arange((length + 1) // 2)
    half = np.zeros(len(offsets))
    for harmonic, gain in enumerate(gains):
        half += gain * cosines[harmonic * offsets % (2 * length)]
    half = np.rint(half / _TAP_STEP) * _TAP_STEP
    return tuple(np.concatenate([half, half[: length // 2][::-1]]).tolist())


def _suffices(prefilter: Prefilter, duty: Duty) -> bool:
    """The nearest images decide, weighted by how much of each the last stage's transition band passes."""
    shares = np.linspace(0, 1, _POINTS)
    tones = np.concatenate([duty.passband * shares, duty.passband + (duty.stopband - duty.passband) * shares])
    passed = np.concatenate([np.ones(_POINTS), np.minimum(2.1 * (1 - shares) ** 2, 1)])  # a cautious fit
    is_flat = isinstance(prefilter, DolphChebyshev)
    above = (
        np.full_like(tones, prefilter.edge)
        if isinstance(prefilter, DolphChebyshev)
        else (duty.rate + tones) / duty.high_rate
    )
    points = np.concatenate([tones / duty.high_rate, (duty.rate - tones) / duty.high_rate, above])
    in_band, *images = np.abs(prefilter(points)).reshape(3, -1)
    allowed = duty.leak / math.sqrt(duty.images if is_flat else min(duty.images, _NEAR_IMAGES))
    return bool((np.maximum(*images) * passed <= allowed * in_band).all())


def _orders(duty: Duty) -> range:
    return range(1, min(2 * MAX_CIC_ORDER, MAX_TAPS // (duty.factor - 1)) + 1)


@lru_cache(maxsize=4096)
def lowest_cic(duty: Duty) -> SpreadCic | None:
    """The plain CIC filter of the lowest order that does the duty."""
    candidates = (SpreadCic(duty.factor, order) for order in range(1, MAX_CIC_ORDER + 1))
    return next((cic for cic in candidates if _suffices(cic, duty)), None)


@lru_cache(maxsize=4096)
def shortest_prefilter(duty: Duty) -> Prefilter | None:
    return min(_each_kind(duty), key=lambda prefilter: prefilter.length, default=None)


def _each_kind(duty: Duty) -> Iterator[Prefilter]:
    for edge in map(duty.edge, _EDGES_TRIED):
        spread = (SpreadCic(duty.factor, order, edge / duty.high_rate) for order in _orders(duty))
        if found := next((cic for cic in spread if _suffices(cic, duty)), None):
            yield found
        first_image = (duty.rate - edge) / duty.high_rate
        growth = math.acosh(1 / math.cos(math.pi * first_image))
        least = math.ceil(round(math.acosh(1 / min(duty.leak_of_each, 0.5)) / growth, 6)) + 1
        # Droop takes some of the rejection, which a few more taps make up for.
        for length in range(least, min(least + least // 3 + 2, MAX_TAPS), 1 + least // 32):
            if _suffices(flat := DolphChebyshev(length, first_image), duty):
                yield flat
                break
