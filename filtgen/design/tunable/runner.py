"""The ideal filter's output while its parameters change, in doubles: the reference for retuned code."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from filtgen.design.response import Floats
from filtgen.design.runner import Runner
from filtgen.design.tunable.description import Tunable, TunableSection
from filtgen.design.tunable.formulas import FUNCTIONS, Formula

_ON_ARRAYS: dict[str, Callable[..., Any]] = FUNCTIONS | {
    "minimum": np.minimum,
    "tangent": lambda x: np.tan(np.pi / 2 * x),
    "sine": lambda x: np.sin(np.pi / 2 * x),
    "sinc": np.sinc,
    "cosecant": lambda x: 1 / np.sin(np.pi * x),
    "sinh": np.sinh,
    "exp": np.exp,
    "rise": lambda x: -np.expm1(-x),
    "sqrt": np.sqrt,
}


class TunedRunner:
    """One channel, block by block, from rest."""

    def __init__(self, tunable: Tunable) -> None:
        self._tunable, self._fixed = tunable, Runner(tunable.fixed) if tunable.fixed else None
        self._states = [(0.0, 0.0) for _ in tunable.sections]

    def __call__(self, samples: ArrayLike, values: Mapping[str, ArrayLike]) -> Floats:
        """`values` has, for each parameter, one value or one for each sample."""
        signal = self._fixed(samples) if self._fixed else np.asarray(samples, dtype=np.float64)
        limited = {
            parameter.name: parameter.limited_values(values[parameter.name])
            for parameter in self._tunable.parameters
        }
        for index, section in enumerate(self._tunable.sections):
            parts = (section.g, section.k, section.low, section.middle, section.high)
            g, k, low, middle, high = (np.broadcast_to(_at(part, limited), signal.shape) for part in parts)
            band_pass, low_pass = self._integrated(index, section, signal, g, k)
            signal = low * low_pass + middle * band_pass + high * (signal - low_pass - k * band_pass)
        return np.asarray(signal * _at(self._tunable.gain, limited))

    def _integrated(
        self, index: int, section: TunableSection, x: Floats, g: Floats, k: Floats
    ) -> tuple[Floats, Floats]:
        (first, second), outputs = self._states[index], []
        for sample, gain, damping in zip(x.tolist(), g.tolist(), k.tolist(), strict=True):
            band = 0.0
            if section.kind == "smoother":
                low = second = second + gain * (sample - second)
            elif section.kind == "one pole":
                low = (second + gain * sample) / (1 + gain)
                second = 2 * low - second
            else:
                band = (first + gain * (sample - second)) / (1 + gain * (gain + damping))
                low = second + gain * band
                first, second = 2 * band - first, 2 * low - second
            outputs.append((band, low))
        self._states[index] = first, second
        band_pass, low_pass = np.array(outputs).reshape(-1, 2).T
        return band_pass, low_pass


def _at(formula: Formula, values: Mapping[str, Floats]) -> Any:
    if formula.is_constant:
        return float(formula.value)
    if formula.parameter:
        return values[formula.parameter]
    return _ON_ARRAYS[formula.operator](*(_at(operand, values) for operand in formula.operands))
