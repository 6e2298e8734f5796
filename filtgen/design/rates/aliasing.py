"""Whether the filters before a `downsample` have removed what it would fold into their passband."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from filtgen.design import extremes
from filtgen.design.family import Context
from filtgen.design.rate_change import RateChange
from filtgen.design.rates import tones
from filtgen.design.response import Floats, response
from filtgen.design.stages import Design

_TOLERATED_DB = -40
_POINTS = 4096
_REMEDY = "put a low-pass filter before it, or use type: decimate"


def aliasing_warning(
    before: Sequence[Design | RateChange], change: RateChange, context: Context
) -> str | None:
    """Frequencies here are fractions of the rate that the `downsample` takes."""
    if not before:
        return (
            f"nothing filters the input first, so all above {context.hz(change.ratio / 2)} aliases; {_REMEDY}"
        )
    new_rate = float(change.ratio)
    nearest = np.linspace(0, min(2 * new_rate, 0.5), _POINTS)
    design_grid = extremes.grid(before[-1]) if isinstance(before[-1], Design) else np.zeros(0)
    points = np.unique(np.concatenate([np.linspace(0, 0.5, _POINTS), nearest, design_grid]))
    level = _level(before, points)
    in_passband = level.max() / math.sqrt(2)
    aliases = np.abs(points - new_rate * np.rint(points / new_rate))
    # A tone counts if it lands in the passband, or if it is in the passband itself.
    counts = (points > new_rate / 2) & (np.maximum(_level(before, aliases), level) >= in_passband)
    worst = int(np.where(counts, level, 0.0).argmax())
    level_db = 20 * math.log10(max(level[worst] / level.max(), 1e-30))
    if not counts[worst] or level_db <= _TOLERATED_DB:
        return None
    tone, alias = (context.hz(float(f"{values[worst]:.4g}")) for values in (points, aliases))
    return (
        f"the filters before it let aliases through: a tone at {tone} is only {abs(level_db):.0f} dB down, "
        f"and comes out at {alias}; {_REMEDY}"
    )


def _level(chain: Sequence[Design | RateChange], frequencies: Floats) -> Floats:
    """The gain at each frequency of the output. A mask stands for its stages, which are not chosen yet."""
    level = np.ones_like(frequencies)
    for part in reversed(chain):
        if isinstance(part, Design):
            level = level * np.abs(response(part, frequencies))
            continue
        frequencies = frequencies * float(part.ratio)
        if part.mask:
            edges = part.mask.passband, part.mask.stopband
            level = level * 10 ** np.interp(frequencies, edges, (0, -part.mask.attenuation_db / 20))
        else:
            level = level * np.abs(tones.gain(part.stages, frequencies))
    return level
