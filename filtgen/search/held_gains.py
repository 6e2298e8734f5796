"""Estimates of a tunable cascade's gains at held settings, from its exact formulas."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

from filtgen.analysis.grid import time_constant
from filtgen.analysis.l1_estimates import estimate_l1_gains
from filtgen.arithmetic.equations import Equation
from filtgen.design.tunable.description import Tunable
from filtgen.quantize.conversions import node_name
from filtgen.quantize.tunable import real_stage
from filtgen.spec.parameters import Setting
from filtgen.structures.parts import SOURCE
from filtgen.structures.trapezoidal import OUTPUT, wiring

_CLAMP_MARGIN = 1.1  # for the estimate's error, and for the settings between those that were tried


class HeldGains:
    """Each figure is the largest over `settings`."""

    def __init__(self, tunable: Tunable, settings: Sequence[Setting]) -> None:
        self._tunable, self._settings = tunable, settings
        self._wirings = [wiring(section) for section in tunable.sections]

    @cached_property
    def largest_g(self) -> list[float]:
        """For each section."""
        values = [setting.by_name for setting in self._settings]
        return [
            round(max(float(section.g.at(by_name)) for by_name in values), 6)
            for section in self._tunable.sections
        ]

    @cached_property
    def sensitivity(self) -> float:
        """About how many times larger a relative error in g is as an error of the response."""
        values = [setting.by_name for setting in self._settings]
        dampings = (
            min(float(section.k.at(by_name)) or 1.0 for by_name in values)
            for section in self._tunable.sections
        )
        return 1 + sum(2 / min(k, 1.0) for k in dampings)

    @cached_property
    def total(self) -> float:
        """The L1 norm of the sections and the gain."""
        last = node_name(len(self._wirings) - 1, OUTPUT)
        pairs = zip(self._settings, self._norms, strict=True)
        return max(
            abs(float(self._tunable.gain.at(setting.by_name))) * norms.get(last, 1.0)
            for setting, norms in pairs
        )

    def limits(self, index: int, input_size: float) -> dict[str, float]:
        """Powers of two that a section's states, and its output if another section follows, stay within."""
        if index >= len(self._wirings):
            return {}

        def limit(*labels: str) -> float:
            gain = max(norms[node_name(index, label)] for norms in self._norms for label in labels)
            return 2.0 ** math.frexp(gain * input_size * _CLAMP_MARGIN)[1]

        states = self._wirings[index].states
        output = {OUTPUT: limit(OUTPUT)} if index + 1 < len(self._wirings) else {}
        return dict.fromkeys(states, limit(*states)) | output

    @cached_property
    def _norms(self) -> list[dict[str, float]]:
        return [self._norms_at(setting) for setting in self._settings]

    def _norms_at(self, setting: Setting) -> dict[str, float]:
        """From the first section's input to each node."""
        equations: list[Equation] = []
        for index, section_wiring in enumerate(self._wirings):
            names = {label: node_name(index, label) for label in section_wiring.sums}
            names[SOURCE] = equations[-1].node if equations else SOURCE
            stage = real_stage(section_wiring, lambda formula: (float(formula.at(setting.by_name)), ""))
            equations += [equation.renamed(names.__getitem__) for equation in stage.equations]
        if not equations:
            return {}
        gains = estimate_l1_gains(equations, SOURCE, time_constant(self._tunable.held(setting).design))
        return {node: found.from_input for node, found in gains.items()}
