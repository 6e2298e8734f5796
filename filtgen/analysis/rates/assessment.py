"""The assessment of a realisation that changes the rate.

Each part is assessed by itself, and this joins them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from filtgen.analysis import noise, overflow, response
from filtgen.analysis.assessment import Assessment
from filtgen.analysis.bounds import Bounds
from filtgen.analysis.grid import Grid, maximum, time_constant
from filtgen.analysis.rates.parts import ChangePart, Errors, after_filter, filter_noise
from filtgen.analysis.response import Extreme, decibels
from filtgen.analysis.verdict import REQUIREMENTS, Check, applicable
from filtgen.arithmetic.equations import equations_of
from filtgen.design.rate_change import RateStage
from filtgen.design.rates import tones
from filtgen.design.rates.ideal import frequency_grid
from filtgen.design.rates.tones import Link
from filtgen.design.response import Floats
from filtgen.design.stages import Design
from filtgen.spec.settings import MaskBand

Part = Assessment | ChangePart
_OFF_THE_ENDS = 1e-9
_WORTH_ITS_OWN_FIGURE = 1.001
"""An error after `prime` that is within this factor of the one from rest stands for both."""


def ideal_links(part: Part) -> list[Link]:
    return [part.design] if isinstance(part, Assessment) else list(part.ideal.stages)


def relative_error(ideal: Sequence[Link], stored: Sequence[Link], frequencies: Floats) -> Extreme:
    """The largest complex difference of two responses, relative to the ideal one's peak."""
    wanted = tones.gain(ideal, frequencies)
    errors = np.abs(tones.gain(stored, frequencies) - wanted)
    worst = int(errors.argmax())
    return Extreme(decibels(float(errors[worst] / (np.abs(wanted).max() or 1.0))), float(frequencies[worst]))


@dataclass(frozen=True)
class MultirateAssessment(Assessment):
    """Frequencies are fractions of the input's rate, and times are in its samples.

    `design` is in sample units. The parts have the same filters, each with its gain changed by the scaling of
    the numbers that it reads and writes. `input_scale` is what the first reads for one sample unit.
    """

    parts: tuple[Part, ...] = ()
    input_scale: float = 1.0

    @property
    def filters(self) -> list[Assessment]:
        """The parts that keep the rate."""
        return [part for part in self.parts if isinstance(part, Assessment)]

    @cached_property
    def links(self) -> list[Link]:
        return tones.links_of(self.design.chain)

    def placed(self) -> Iterator[tuple[Part, float, list[Link]]]:
        """Each part, with the rate at its input and the links that follow it."""
        rate = 1.0
        for index, part in enumerate(self.parts):
            yield part, rate, [link for later in self.parts[index + 1 :] for link in ideal_links(later)]
            rate *= float(tones.ratio_of(ideal_links(part)))

    @cached_property
    def stable(self) -> bool:
        changes = (part.realised for part in self.parts if isinstance(part, ChangePart))
        poles = (
            pole
            for change in changes
            for stage in change.stages
            for branch in stage.branches
            for pole in branch
        )
        return all(part.stable for part in self.filters) and all(abs(pole) < 1 for pole in poles)

    @cached_property
    def realised(self) -> Design:
        first, *others = (part.realised for part in self.parts)
        return Design(chain=(first.scaled(self.input_scale), *others))

    @cached_property
    def time_constant(self) -> float:
        return max(
            time_constant(design) / float(rate)
            for link, rate in tones.with_rates(self.links)
            for design in ([link] if isinstance(link, Design) else tones.allpass_branches(link) or [Design()])
        )

    @cached_property
    def memory(self) -> float:
        """The length of all that has a finite one."""
        return sum(
            (len(link.taps) if isinstance(link, RateStage) else sum(stage.length for stage in link.fir))
            / float(rate)
            for link, rate in tones.with_rates(self.links)
        )

    @cached_property
    def grid(self) -> Grid:
        points = np.union1d(frequency_grid(self.links), response.mask_edges(self.mask))
        return Grid(np.unique(points.clip(_OFF_THE_ENDS, 0.5 - _OFF_THE_ENDS)))

    @cached_property
    def noise_grid(self) -> Grid:
        return self.grid

    @cached_property
    def _errors(self) -> Errors | None:
        """At the output."""
        if not self.stable or not self.spec.format.is_integer or not all(part.bounds for part in self.parts):
            return None
        errors = Errors()
        for part in self.parts:
            errors = after_filter(part, errors) if isinstance(part, Assessment) else part.after(errors)
        return errors

    @cached_property
    def bounds(self) -> Bounds | None:
        """Only the figures of the output. `headroom` has the ranges of the nodes."""
        errors = self._errors
        if errors is None:
            return None
        is_apart = errors.after_prime > _WORTH_ITS_OWN_FIGURE * errors.largest
        largest, after_prime = (
            (errors.largest, errors.after_prime) if is_apart else (errors.after_prime, None)
        )
        return Bounds({}, errors.idle, largest, (largest, largest), 0.0, error_after_prime=after_prime)

    @property
    def movement_lsb(self) -> int | None:
        return self._errors.movement if self._errors else None

    @cached_property
    def _node_names(self) -> list[dict[str, str]]:
        """For each part, what the realisation calls its nodes."""
        nodes = (equation.node for equation in self.realisation.equations)
        stages_of_parts = (
            part.realisation.stages if isinstance(part, Assessment) else part.stages for part in self.parts
        )
        return [
            {equation.node: next(nodes) for equation in equations_of(stages)} for stages in stages_of_parts
        ]

    def _headroom(self, *, complete: bool) -> tuple[overflow.Headroom, ...]:
        """Unless it is `complete`, only that of the equations that run for each sample."""
        found: list[overflow.Headroom] = []
        for part, names in zip(self.parts, self._node_names, strict=True) if self.bounds else ():
            if isinstance(part, Assessment):
                rooms = part.all_headroom if complete else part.headroom
                found += [replace(room, node=names[room.node]) for room in rooms]
            else:
                for stage, stage_bounds in zip(part.stages, part.bounds or (), strict=True):
                    found += (
                        stage_bounds.headroom if complete else stage_bounds.headroom[: len(stage.equations)]
                    )
        return tuple(found)

    @cached_property
    def headroom(self) -> tuple[overflow.Headroom, ...]:
        return self._headroom(complete=False)

    @cached_property
    def all_headroom(self) -> tuple[overflow.Headroom, ...]:
        return self._headroom(complete=True)

    @cached_property
    def tones(self) -> noise.Tones:
        return noise.passband_tones(tones.gain(self.links, self.grid.frequencies), self.grid, self.spec)

    def _levels(self, level: float) -> Iterator[float]:
        """How large a tone of this size can be at each part's input, in that part's numbers, and at the
        output.
        """
        gain = np.full(len(self.grid.frequencies), level * self.input_scale)
        for part, rate, _ in self.placed():
            yield float(gain.max())
            gain = gain * np.abs(tones.gain(ideal_links(part), self.grid.frequencies / rate))
        yield float(gain.max())

    @cached_property
    def noise(self) -> noise.Noise:
        spec, total = self.spec, noise.SILENCE
        amplitudes = self._levels(math.hypot(self.tones.amplitude, math.sqrt(2) * self.tones.offset))
        for (part, _, later), amplitude in zip(self.placed(), amplitudes, strict=False):
            total += (
                filter_noise(part, later) if isinstance(part, Assessment) else part.noise(later, amplitude)
            )
        if spec.format.is_integer:
            return total
        gain = tones.gain(self.links, self.grid.frequencies)
        return total + noise.port_noise(
            spec.format, self.realisation.input, spec.output, gain, self.grid, self.tones
        )

    @cached_property
    def response_error(self) -> Extreme:
        return relative_error(self.links, tones.links_of(self.realised.chain), self.grid.frequencies)

    @cached_property
    def mask_excess(self) -> Extreme | None:
        """The worst of each part against its own mask, and of the whole against the one that the
        spec states.
        """
        found = [self._excess_in(band) for band in self.mask]
        for part, rate, _ in self.placed():
            excess_of_part = (
                part.mask_excess if isinstance(part, Assessment) else part.ideal.mask and part.passband_excess
            )
            if excess_of_part:
                found.append(Extreme(excess_of_part.db, excess_of_part.frequency * rate))
        return max(found, key=lambda excess: excess.db, default=None)

    def _excess_in(self, band: MaskBand) -> Extreme:
        stored, points = tones.links_of(self.realised.chain), self.grid.frequencies
        inside = np.concatenate([[band.low], points[(points > band.low) & (points < band.high)], [band.high]])
        excess, frequency = maximum(lambda at: response.band_excess(tones.gain(stored, at), band), inside)
        return Extreme(round(excess, response.MASK_DECIMALS) + 0.0, frequency)

    @cached_property
    def leaks(self) -> list[tuple[Extreme, float]]:
        """For each change that has a mask: its worst alias or images, and their limit. The tightest
        is first.
        """
        found = [
            (Extreme(part.leak.db, part.leak.frequency * rate), -part.ideal.mask.attenuation_db)
            for part, rate, _ in self.placed()
            if isinstance(part, ChangePart) and part.ideal.mask
        ]
        return sorted(found, key=lambda pair: pair[1] - pair[0].db)

    @cached_property
    def float_fill(self) -> dict[str, float]:
        fills: dict[str, float] = {}
        levels = list(self._levels(self.spec.input.magnitude / float(np.finfo(self.spec.format.dtype).max)))
        for index, (part, names) in enumerate(zip(self.parts, self._node_names, strict=True)):
            if isinstance(part, Assessment):
                fills |= {names[node]: fill for node, fill in part.float_fill.items()}
            else:
                fills |= {stage.output: max(levels[index : index + 2]) for stage in part.stages}
        return fills

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """A requirement that only filters at one rate have gets the worst of their verdicts."""
        found = {
            requirement.key: requirement.verdict(self) for requirement in applicable(self.spec, self.design)
        }
        of_the_chain = set(found)
        for check in (
            check for part in self.filters for check in part.checks if check.key not in of_the_chain
        ):
            if check.key not in found or not check.ok:
                found[check.key] = check
        return tuple(found[key] for key in REQUIREMENTS if key in found)
