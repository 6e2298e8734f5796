"""An order and a scaling of the sections that keep a filter's evaluation in floating point accurate."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from filtgen.design.response import Floats, response
from filtgen.design.sections import Section, pair
from filtgen.design.stages import Design


def balanced(design: Design, frequencies: Floats) -> Iterator[tuple[Section, int]]:
    """The sections in the order that magnifies a rounding least, each with the bits of gain that it adds.

    `frequencies` has to follow the poles.
    """
    sections, points = list(pair(design)), frequencies[:: 1 + len(frequencies) // 2000]
    gains = [np.abs(response(Design(section.zeros, section.poles), points)) for section in sections]
    levels = np.log2(np.clip(np.reshape(gains, (len(sections), len(points))), 1e-300, 1e300))
    before, after, bits = np.zeros_like(points), levels.sum(axis=0), 0
    while sections:
        best = int(np.round((before + levels).max(axis=1) + (after - levels).max(axis=1), 3).argmin())
        before, after = before + levels[best], after - levels[best]
        levels, grown = np.delete(levels, best, axis=0), round(before.max()) - bits
        bits += grown
        yield sections.pop(best), grown
