"""The sets of filters, and among them one that is drawn at random."""

from __future__ import annotations

import math
import random
from typing import Any

from benchmarks.speed.cases import MAIN, MORE

SEED = 800
"""Chosen after the last tuning, so that nothing was fitted to its filters. More tuning needs a new one."""
_COUNT = 8
_LOWEST_HZ, _HIGHEST_HZ = 1500, 14_000  # below, the coefficients of the peer's q15 kernel are too coarse
_PARAMETERS: dict[str, dict[str, tuple[float, ...]]] = {
    "butterworth": {},
    "bessel": {},
    "chebyshev1": {"ripple_db": (0.1, 0.5, 1)},
    "chebyshev2": {"attenuation_db": (40, 50, 60)},
    "elliptic": {"ripple_db": (0.1, 0.5, 1), "attenuation_db": (40, 50, 60)},
}
_BANDS = {"lowpass": "lp", "highpass": "hp", "bandpass": "bp", "bandstop": "bs"}
_SINGLE_SECTIONS = ("notch", "peaking", "low_shelf", "high_shelf")
_SHARE_OF_SINGLE_SECTIONS = 0.25


def drawn(seed: int) -> dict[str, dict[str, Any]]:
    """By name, which starts with a letter for the draw and ends in the number of poles."""
    rng = random.Random(seed)
    filters = (_filter(rng) for _ in range(_COUNT))
    return {f"{chr(ord('a') + index)}-{name}": design for index, (name, design) in enumerate(filters)}


def _filter(rng: random.Random) -> tuple[str, dict[str, Any]]:
    hertz = round(math.exp(rng.uniform(math.log(_LOWEST_HZ), math.log(_HIGHEST_HZ))))
    if rng.random() < _SHARE_OF_SINGLE_SECTIONS:
        kind = rng.choice(_SINGLE_SECTIONS)
        keys = (
            {"cutoff": hertz, "slope": 1}
            if kind.endswith("shelf")
            else {"center": hertz, "q": rng.choice((1, 2, 5))}
        )
        gain = {} if kind == "notch" else {"gain_db": rng.choice((-6, -3, 3, 6))}
        return f"{kind}2", {"type": kind, **keys, **gain}
    kind, band = rng.choice(list(_PARAMETERS)), rng.choice(list(_BANDS))
    has_two_edges = band.startswith("band")
    order = rng.randint(1, 4) if has_two_edges else rng.randint(2, 10)
    cutoff = [hertz, round(1.5 * hertz)] if has_two_edges else hertz
    parameters = {key: rng.choice(values) for key, values in _PARAMETERS[kind].items()}
    design = {"type": kind, "band": band, "order": order, "cutoff": cutoff, **parameters}
    return f"{kind}-{_BANDS[band]}{2 * order if has_two_edges else order}", design


def filters_in(name: str, seed: int = SEED) -> dict[str, dict[str, Any]]:
    """One of SETS."""
    return {"main": MAIN, "more": MORE, "drawn": drawn(seed)}[name]


SETS = ("main", "more", "drawn")
