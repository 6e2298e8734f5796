"""The settings at which a tunable filter is analysed as a fixed one."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product

from filtgen.design.tunable.description import Tunable
from filtgen.spec.parameters import Setting

_MOST_FOR_EVERY_CORNER = 4  # parameters
_SCATTERED_CORNERS = 8
_INSIDE = 6
_NEIGHBOURS = 12
_NEIGHBOURHOOD = 0.002  # as a share of a value
_OFF_SILENCE = 0.01  # as a share of a range


def probe_settings(tunable: Tunable) -> tuple[Setting, ...]:
    """The corners of the ranges, the nominal setting, and a few inside. The slowest filter comes first."""
    names, rng = list(tunable.roles), random.Random(0)
    # Many parameters move in groups, so that all frequencies are low while all widths are narrow.
    group = {name: name if len(names) <= _MOST_FOR_EVERY_CORNER else tunable.roles[name] for name in names}
    groups = list(dict.fromkeys(group.values()))
    positions: list[Mapping[str, float]] = [
        {name: ends[groups.index(group[name])] for name in names}
        for ends in product((0, 1), repeat=len(groups))
    ]
    if len(groups) < len(names):
        positions += [{name: round(rng.random()) for name in names} for _ in range(_SCATTERED_CORNERS)]
    # Each parameter visits every one of some equal parts of its range, in an order of its own.
    orders = {name: sorted(range(_INSIDE), key=lambda _: rng.random()) for name in names}
    positions += [{name: (orders[name][turn] + 0.5) / _INSIDE for name in names} for turn in range(_INSIDE)]
    settings = dict.fromkeys([*(setting_at(tunable, position) for position in positions), tunable.nominal])
    return tuple(sorted(settings, key=lambda setting: _least_damping(tunable, setting)))


def setting_at(tunable: Tunable, positions: Mapping[str, float]) -> Setting:
    """From 0 to 1 along each range. A gain of exactly zero leaves nothing to analyse, so it is skipped."""
    for nudge in (0.0, _OFF_SILENCE, 0.5):
        moved = {name: at + (nudge if at < 1 / 2 else -nudge) for name, at in positions.items()}
        gains = tunable.gain.parameters
        values = {
            parameter.name: parameter.at((moved if parameter.name in gains else positions)[parameter.name])
            for parameter in tunable.parameters
            if parameter.name in positions
        }
        setting = Setting.of(tunable.parameters, tunable.nominal.by_name | values)
        if tunable.gain.at(setting.by_name):
            return setting
    return tunable.nominal


def neighbours(tunable: Tunable, setting: Setting) -> Iterator[Setting]:
    """Settings so near that the filter is all but the same, and its coefficients round in other ways."""
    rng = random.Random(0)
    for _ in range(_NEIGHBOURS):
        values: dict[str, Fraction | float] = {}
        for parameter, value in zip(setting.parameters, setting.values, strict=True):
            change = rng.random() * max(
                _NEIGHBOURHOOD * abs(float(value)), _NEIGHBOURS * float(parameter.step or 0)
            )
            values[parameter.name] = Fraction(
                f"{float(value) + (change if value < parameter.high else -change):.7g}"
            )
        if tunable.gain.at((near := Setting.of(setting.parameters, values)).by_name):
            yield near


def _least_damping(tunable: Tunable, setting: Setting) -> float:
    """About the share of its state that the slowest section loses in a sample, to three digits."""
    values, found = setting.by_name, [1.0]
    for section in tunable.sections:
        g, k = float(section.g.at(values)), float(section.k.at(values)) or 1.0
        found.append(min(g, 1 / g) * min(k, 1 / k))
    return float(f"{min(found):.3g}")
