"""What filters and changes of rate in series make of a tone. Frequencies are fractions of the
input's rate.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from filtgen.design import phase
from filtgen.design.rate_change import RateChange, RateStage
from filtgen.design.response import Complexes, Floats, phasor, response
from filtgen.design.stages import Design, Taps

Link = Design | RateStage
"""A filter at one rate, or a stage that changes it."""

_ENTRIES_AT_A_TIME = 1 << 18


def links_of(chain: Iterable[Design | RateChange]) -> list[Link]:
    """With each change of rate as its stages."""
    return [link for part in chain for link in (part.stages if isinstance(part, RateChange) else (part,))]


def ratio_of(links: Iterable[Link]) -> Fraction:
    return math.prod((link.ratio for link in links if isinstance(link, RateStage)), start=Fraction(1))


def with_rates(links: Iterable[Link]) -> Iterator[tuple[Link, Fraction]]:
    """Each link with the rate that its filter runs at, over the input's."""
    rate = Fraction(1)
    for link in links:
        up, down = (link.up, link.down) if isinstance(link, RateStage) else (1, 1)
        yield link, rate * up
        rate *= Fraction(up, down)


def allpass_branches(stage: RateStage) -> list[Design]:
    """The two filters whose mean an all-pass half-band is, the second with its delay."""
    designs = []
    for delay, coefficients in enumerate(stage.branches):
        radii = [math.sqrt(coefficient) for coefficient in coefficients]
        poles = tuple(complex(0, sign * radius) for radius in radii for sign in (1, -1))
        delayed = (Taps((0.0, 1.0)),) if delay else ()
        designs.append(Design(tuple(1 / pole for pole in poles), poles, math.prod(coefficients), delayed))
    return designs


def own_response(link: Link, frequencies: Floats) -> Complexes:
    """At fractions of the rate that its filter runs at. The zeros that a stage puts in cost it
    their share.
    """
    if isinstance(link, Design):
        return response(link, frequencies)
    if link.branches:
        first, second = (response(branch, frequencies) for branch in allpass_branches(link))
        return (first + second) * (link.gain / link.up / 2)
    return response(Design(fir=(Taps(tuple(map(float, link.taps))),)), frequencies) * (link.gain / link.up)


def gain(links: Sequence[Link], frequencies: ArrayLike) -> Complexes:
    """What a tone keeps of itself. Above half of a rate, that is its alias."""
    points = np.asarray(frequencies, dtype=np.float64)
    total = np.ones(points.shape, dtype=np.complex128)
    for link, rate in with_rates(links):
        total = total * own_response(link, points / float(rate))
    return total


def group_delay(links: Sequence[Link], frequencies: Floats) -> Floats:
    """In samples of the input."""
    total = np.zeros_like(frequencies)
    for link, rate in with_rates(links):
        normalised = frequencies / float(rate)
        normalised = np.abs(normalised - np.rint(normalised))
        if isinstance(link, Design):
            total += phase.group_delay(link, normalised) / float(rate)
        elif link.branches:  # The sum of two all-pass filters has the mean of their phases.
            total += sum(phase.group_delay(branch, normalised) for branch in allpass_branches(link)) / float(
                2 * rate
            )
        else:
            used = np.flatnonzero(link.taps)  # They are symmetric, but for a delay.
            total += (used[0] + used[-1]) / float(2 * rate)
    return total


def components(links: Sequence[Link], frequencies: Floats) -> Complexes:
    """A row for each complex tone of size 1, with all the tones that come out for it.

    Of n columns, the k-th lies k / n of the output's rate above the first, which is the tone itself.
    """
    found = np.ones((len(frequencies), 1), dtype=np.complex128)
    for link, rate in with_rates(links):
        up, down = (link.up, link.down) if isinstance(link, RateStage) else (1, 1)
        count = found.shape[1] * up
        found = np.tile(found, up) * _at_images(link, frequencies / float(rate), count)
        if down > 1:
            shared = math.gcd(count, down)
            folded = found.reshape(len(found), shared, -1).sum(axis=1)
            found = np.empty_like(folded)
            found[:, np.arange(count // shared) * (down // shared) % (count // shared)] = folded
    return found


def _at_images(link: Link, frequencies: Floats, count: int) -> Complexes:
    """The response at each frequency plus every multiple of 1 / `count`."""
    if isinstance(link, Design) or link.branches or count == 1:
        return own_response(link, frequencies[:, None] + np.arange(count) / count)
    # These are the Fourier transform of the responses of the taps' `count` phases.
    taps = np.array(link.taps, dtype=np.float64) * (link.gain / link.up)
    rows = np.pad(taps, (0, -len(taps) % count)).reshape(-1, count)[:, : len(taps)]
    delays = np.vander(phasor(-frequencies * count), len(rows), increasing=True)
    phases = (delays @ rows) * np.vander(phasor(-frequencies), rows.shape[1], increasing=True)
    return np.asarray(np.fft.fft(phases, count, axis=1))


def summarised(
    links: Sequence[Link], frequencies: Floats, summary: Callable[[Floats, Floats], Floats]
) -> Floats:
    """`summary(frequencies, powers of their components)`, worked out a few frequencies at a time."""
    stages = [link for link in links if isinstance(link, RateStage)]
    phases = math.prod(stage.up for stage in stages)
    width = max([phases, *(len(stage.taps) // stage.up for stage in stages if phases > 1)])
    step = max(_ENTRIES_AT_A_TIME // width, 1)
    pieces = (frequencies[start : start + step] for start in range(0, len(frequencies), step))
    return np.concatenate([summary(piece, np.abs(components(links, piece)) ** 2) for piece in pieces])


def total_power(links: Sequence[Link], frequencies: Floats) -> Floats:
    """Of all that comes out for each tone, over the tone's."""
    return summarised(links, frequencies, lambda _, powers: powers.sum(axis=1))


def image_power(links: Sequence[Link], frequencies: Floats) -> Floats:
    """The same without the tone itself."""
    return summarised(links, frequencies, lambda _, powers: powers[:, 1:].sum(axis=1))
