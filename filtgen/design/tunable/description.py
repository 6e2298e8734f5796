"""A design with parameters, as the design stage hands it on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Literal

from filtgen.design.tunable.formulas import Formula, formula
from filtgen.spec.parameters import Parameter, Reference, Setting

if TYPE_CHECKING:
    from filtgen.design.stages import Design
    from filtgen.spec.settings import Spec

ZERO, ONE = formula(0), formula(1)


@dataclass(frozen=True)
class TunableSection:
    """A section whose shape is a formula of the parameters. With s = (1 - 1/z) / (1 + 1/z) / g, it is

    two poles:  (high s^2 + middle s + low) / (s^2 + k s + 1)
    one pole:   (high s + low) / (s + 1)
    smoother:   g / (1 - (1 - g) / z)
    """

    kind: Literal["two poles", "one pole", "smoother"]
    g: Formula
    k: Formula = ZERO
    low: Formula = ZERO
    """The gain at DC."""
    middle: Formula = ZERO
    high: Formula = ZERO
    """The gain at the Nyquist frequency."""


@dataclass(frozen=True)
class Held:
    """The spec and the design that a setting gives when its numbers are written in."""

    spec: Spec
    design: Design


@dataclass(frozen=True, eq=False)
class Tunable:
    """The cascade as it runs: the fixed filters, then the sections, and last the gain."""

    parameters: tuple[Parameter, ...]
    fixed: Design | None
    sections: tuple[TunableSection, ...]
    gain: Formula
    held: Callable[[Setting], Held]
    nominal: Setting
    """The setting of the design that carries this. It is the default, unless that has a gain of zero."""
    roles: dict[str, str] = field(default_factory=dict)
    """For each parameter that is used, what it sets: `frequency`, `width`, `gain` or `rate`."""
    summary: tuple[str, ...] = ()
    """The keys that the parameters set, in a line for each filter."""
    rate: Reference | None = None
    """What `sample_rate` is, if a parameter sets it."""

    def scaled(self, factor: float) -> Tunable:
        def held(setting: Setting) -> Held:
            unscaled = self.held(setting)
            return Held(unscaled.spec, unscaled.design.scaled(factor))

        return replace(self, gain=self.gain * Fraction(factor), held=held)

    @property
    def dc_gain(self) -> Formula:
        """Of the sections and the gain."""
        total = self.gain
        for section in self.sections:
            total *= section.low
        return total
