"""Where a design's gain is largest and smallest, on a grid that follows its roots."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from filtgen.design.delay_lines import DelayLine, stride_of
from filtgen.design.response import Floats, response, terms_response
from filtgen.design.stages import Design

_NEGLIGIBLE = 1e-7
_FINEST_STEP = 1e-14


def grid(design: Design, low: float = 0.0, high: float = 0.5) -> Floats:
    """Rising frequencies that are dense near every root, on the scale of its distance from the circle."""
    length = sum(stage.length for stage in design.fir)
    count = int(min(4 * length, 1 << 17) * 2 * (high - low))
    parts = [np.linspace(low, high, 513 + count)]
    for root in {*design.poles, *design.zeros}:
        if root.imag >= 0:
            distance = abs(1 - abs(root))
            width = (distance if distance > 1e-14 else 1e-7) / (2 * math.pi)
            reach = math.asinh(0.02 / width)
            offsets = width * np.sinh(np.arange(0, reach + 0.25, 0.25))
            center = abs(cmath.phase(root)) / (2 * math.pi)
            parts += [center - offsets, center + offsets]
    parts += [resonance_points(line, 0.25) for line in design.delay_lines]
    if design.integrator:
        parts.append(np.geomspace(1e-12, 0.5, 256))
    points = np.unique(np.concatenate(parts))
    return np.asarray(points[(points >= low) & (points <= high)])


@lru_cache(maxsize=8)
def resonance_points(line: DelayLine, fineness: float) -> Floats:
    """Frequencies up to Nyquist whose steps are about `fineness` times the distance to a delay line's poles.

    The poles are not needed: near one, its distance is the length of Newton's step, |a / a'|.
    """
    slope_terms = tuple((delay, delay * coefficient) for delay, coefficient in line.a[1:])
    period = stride_of(line.a)
    count = period * math.ceil(2 / fineness * line.length / period)  # which puts a comb's nulls on the grid
    width, starts = 0.5 / count, np.arange(count) * (0.5 / count)
    points = [starts, np.array([0.5])]
    while len(starts) and width > _FINEST_STEP:
        width /= 2
        middles = starts + width
        value, slope = (np.abs(terms_response(terms, middles)) for terms in (line.a, slope_terms))
        too_wide = 2 * width * math.tau * slope > fineness * value
        points.append(middles[too_wide])
        starts = np.concatenate([starts[too_wide], middles[too_wide]])
    return np.sort(np.concatenate(points))


def summits(
    function: Callable[[Floats], Floats], frequencies: Floats, values: Floats, *, halvings: int, always: int
) -> list[tuple[float, float]]:
    """The frequency and value of a function's highest local maxima, the highest first.

    `values` are those at `frequencies`. The `always` highest peaks among them are closed in on, and any
    other for as long as it could be the highest: a concave peak stays below the lines through its top sample
    and either neighbour.
    """
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    peaks = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    around = (peaks[:, None] + np.arange(-1, 2)).clip(0, len(values) - 1)
    at, heights = frequencies[around], values[around]
    for _ in range(halvings if len(peaks) else 0):
        best = float(heights[:, 1].max())
        with np.errstate(all="ignore"):
            gaps, drops = np.diff(at, axis=1), heights[:, 1:2] - heights[:, ::2]
            hope = heights[:, 1] + (drops / gaps * gaps[:, ::-1]).max(axis=1)
        kept = (hope > best + _NEGLIGIBLE * abs(best)) | (gaps == 0).any(axis=1)
        kept[np.argsort(-heights[:, 1], kind="stable")[:always]] = True
        at, heights = at[kept], heights[kept]
        between = (at[:, :2] + at[:, 1:]) / 2
        found = function(between.ravel()).reshape(between.shape)
        at, heights = np.insert(at, [1, 2], between, axis=1), np.insert(heights, [1, 2], found, axis=1)
        # The middle wins a tie, so that a peak at the grid's end keeps its one side.
        around = np.array([2, 1, 3])[heights[:, [2, 1, 3]].argmax(axis=1)][:, None] + np.arange(-1, 2)
        at, heights = np.take_along_axis(at, around, 1), np.take_along_axis(heights, around, 1)
    order = np.argsort(-heights[:, 1], kind="stable")
    return list(zip(at[order, 1].tolist(), heights[order, 1].tolist(), strict=True))


def crossings(holds: Callable[[Floats], NDArray[np.bool_]], frequencies: Floats) -> tuple[float, ...]:
    """Where a condition starts or stops holding, between neighbouring frequencies."""
    held = holds(frequencies)
    edges = np.flatnonzero(held[1:] != held[:-1])
    low, high = frequencies[edges], frequencies[edges + 1]
    for _ in range(60 if len(edges) else 0):
        middle = (low + high) / 2
        like_low = holds(middle) == held[edges]
        low, high = np.where(like_low, middle, low), np.where(like_low, high, middle)
    return tuple(low.tolist())


def extremes(design: Design, low: float, high: float, *, largest: bool) -> list[tuple[float, float]]:
    """The frequency and gain of the most extreme local maxima or minima in a band, the most extreme first."""
    sign, points = 1 if largest else -1, grid(design, low, high)

    def height(frequencies: Floats) -> Floats:
        return sign * np.abs(response(design, frequencies))

    found = summits(height, points, height(points), halvings=20, always=256)
    return [(frequency, sign * value) for frequency, value in found]


def peak(design: Design) -> tuple[float, float]:
    """The frequency and the value of the largest gain, which is infinite for an integrator."""
    if design.integrator:
        return 0.0, math.inf
    return extremes(design, 0.0, 0.5, largest=True)[0]
