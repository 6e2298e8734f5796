"""From a design that changes the rate to its realisation: part by part, each within its share of
the limits.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.levels import nominal_gains
from filtgen.analysis.noise import OUTPUT_VARIANCE
from filtgen.analysis.rates.assessment import MultirateAssessment, Part
from filtgen.analysis.rates.bounds import Reach
from filtgen.analysis.rates.tuned import TunedMultirateAssessment, at_loudest, held_reach
from filtgen.analysis.response import decibels
from filtgen.analysis.tuned import TunedAssessment
from filtgen.arithmetic.equations import INPUT, OUTPUT, Realisation, Stage
from filtgen.arithmetic.words import Range, within
from filtgen.design.rate_change import RateChange
from filtgen.design.rates.chain import summary_of
from filtgen.design.rates.tunable import is_tunable
from filtgen.design.stages import Design
from filtgen.formats import PDM_LEVEL, SAMPLE_TYPES, Port, SampleType
from filtgen.quantize.conversions import node_name
from filtgen.quantize.rate_stages import Exit, ScaledSignal, bits_for
from filtgen.search.rates.change import cheapest_change
from filtgen.search.rates.task import Budget, Task
from filtgen.search.search import Outcome, Progress
from filtgen.search.space import search_spaces
from filtgen.spec.settings import Requirements, Spec

ChooseFilter = Callable[[Spec, Design], Outcome]
"""The search for filters at one rate."""

_TIGHTENINGS = (1.0, 0.5, 0.2)
"""Of every part's share, for when all keep to theirs and the whole still fails."""
_SCATTER = 0.9  # of the variance, since `check` holds a measurement to the limit too
_L1_OF_CHANGE = {"stated": 1.001, "linear": 4.0, "any": 32.0}
"""Above the proved worst-case gain of any change of rate, over its gain in the passband."""
_L1_OVER_PEAK = 3.0
_L1_MARGIN = 1.03
_MOST_RESCALINGS = 3


def realize_chain(spec: Spec, design: Design, progress: Progress, choose_filter: ChooseFilter) -> Outcome:
    steps = count(1)
    with np.errstate(all="ignore"):
        first = None
        for tightening in _TIGHTENINGS:
            chain = _Chain(
                spec, design, tightening, choose_filter, lambda: progress(f"searching, {next(steps)} steps")
            )
            outcome = chain.outcome()
            first = first or outcome
            if outcome.ok:
                return outcome
            if not chain.parts_pass or chain.sharing == 1:
                break
    assert first
    return first


def _power_of_two_below(value: float) -> float:
    return math.ldexp(0.5, math.frexp(min(value, 1e300) * (1 + 1e-9))[1])


def _drops(part: Design | RateChange) -> bool:
    return isinstance(part, RateChange) and part.only_drops_samples


def _peak(parts: Sequence[Design | RateChange]) -> float:
    loudest = tuple(at_loudest(part) if isinstance(part, Design) else part for part in parts)
    return nominal_gains(Design(chain=loudest))[0] if parts else 1.0


def _held_reach(assessment: Assessment) -> Range | None:
    if isinstance(assessment, TunedAssessment):
        return held_reach(assessment)
    return assessment.bounds.ranges[OUTPUT] if assessment.bounds else None


class _Chain:
    def __init__(
        self,
        spec: Spec,
        design: Design,
        tightening: float,
        choose_filter: ChooseFilter,
        tick: Callable[[], None],
    ) -> None:
        self._spec, self._design, self._tightening = spec, design, tightening
        self._choose_filter, self._tick = choose_filter, tick
        self._stated = list(design.chain)
        if spec.output_range and not any(isinstance(part, Design) for part in self._stated[self._final :]):
            self._stated.append(Design())  # Only a filter at one rate knows how to limit its output.
        self.sharing = max(sum(not _drops(part) for part in self._stated), 1)
        self.parts_pass = True
        self._parts: list[Part] = []
        self._chosen: list[Design | RateChange] = []
        self._stages: list[Stage] = []
        self._cost = 0.0
        # What the next part is given.
        self._input, self._input_scale, self._rate, self._port = spec.input, 1.0, 1.0, spec.input
        if spec.input.type.is_pdm:
            self._input, self._input_scale = (
                Port(spec.input.type, (-PDM_LEVEL, PDM_LEVEL)),
                PDM_LEVEL / spec.input.magnitude,
            )
            self._rate, self._port = 8.0, Port(self._type_between(16), self._input.range)
        low, high = self._input.range if spec.format.is_integer else (0, 0)
        self._source = ScaledSignal(INPUT, self._input_scale, Reach.of((int(low), int(high))))

    @property
    def _final(self) -> int:
        """The part that makes the output. Any after it only drop samples."""
        return max((index for index, part in enumerate(self._stated) if not _drops(part)), default=0)

    def _type_between(self, bits: int) -> SampleType:
        return SAMPLE_TYPES[f"int{bits}"] if self._spec.format.is_integer else self._spec.format.sample_type

    def outcome(self) -> Outcome:
        spec = self._spec
        for index, part in enumerate(self._stated):
            if isinstance(part, Design):
                self._add_filter(index, part)
            else:
                self._add_change(index, part)
        stages, chain = tuple(self._stages), tuple(self._chosen)
        realisation = Realisation(
            spec.format, self._input, spec.output, stages, spec.on_nan == "reset", spec.flush_denormals
        )
        design = replace(self._design, chain=chain, summary=summary_of(chain, spec.sample_rate_hz))
        kind = MultirateAssessment
        for tuned in self._parts:
            if isinstance(tuned, TunedAssessment):
                kind, realisation = (
                    TunedMultirateAssessment,
                    replace(realisation, tuning=tuned.realisation.tuning),
                )
        assessment = kind(spec, design, realisation, parts=tuple(self._parts), input_scale=self._input_scale)
        return Outcome(assessment, self._cost, _choice(stages))

    def _amplitude(self, index: int) -> float:
        """How large a tone can be at a part's input."""
        return self._spec.input.magnitude * _peak(self._stated[:index])

    def _budget(self, index: int) -> Budget:
        spec, require, later = self._spec, self._spec.require, self._stated[index + 1 :]
        peak, share = _peak(later), self._tightening / self.sharing
        worst_case = peak * _L1_OVER_PEAK ** sum(not _drops(part) for part in later)
        budget, is_final = Budget(), index >= self._final
        if require.noise_db is not None:
            certain = OUTPUT_VARIANCE if spec.output.type.is_integer else 0.0
            variance = (
                max((spec.full_scale * 10 ** (require.noise_db / 20)) ** 2 - certain, 0.0) * share * _SCATTER
            )
            output_variance = certain if is_final and spec.format.is_integer else 0.0
            budget = replace(
                budget, noise_rms=math.sqrt(variance * 1.0001 + output_variance * 1.0001 + 1e-300) / peak
            )
        if require.max_error_lsb is not None:
            rounding = min(0.5, require.max_error_lsb)
            budget = replace(
                budget, error=((require.max_error_lsb - rounding) * share + rounding * is_final) / worst_case
            )
        if require.idle_lsb is not None:
            budget = replace(budget, idle=require.idle_lsb * share / worst_case)
        if require.response_error_db is not None:
            budget = replace(budget, response_db=require.response_error_db + round(decibels(share), 1))
        return budget

    def _coarsest_scale(self, index: int, budget: Budget) -> float:
        """At which rounding a part's output takes no more than half its budget.

        A decimator removes much of that.
        """
        ratios = (
            part.ratio
            for part in self._stated[index + 1 :]
            if isinstance(part, RateChange) and not _drops(part)
        )
        kept = min(float(math.prod(ratios)), 1.0)
        return max(math.sqrt(2 * OUTPUT_VARIANCE * kept) / budget.noise_rms, 1 / max(budget.error, 1e-9))

    def _scale_in_32_bits(self, index: int, budget: Budget, size: float, preferred: float) -> float:
        coarsest = self._coarsest_scale(index, budget)
        wanted = preferred if preferred >= coarsest else 2 * _power_of_two_below(coarsest)
        return min(wanted, _power_of_two_below(2.0**31 / size))

    def _exit(self, index: int, change: RateChange, budget: Budget) -> Exit | None:
        if index >= self._final:
            low, high = self._spec.output.range
            return Exit(1.0, (int(low), int(high)))
        if change.only_drops_samples:
            return Exit(self._source.scale)
        if isinstance(next(part for part in self._stated[index + 1 :] if not _drops(part)), RateChange):
            return None
        # A filter keeps a DC gain of exactly 1 only if it works in sample units.
        kind = "stated" if change.mask is None else "any" if change.mask.allows_any_phase else "linear"
        size = (
            max(map(abs, self._source.reach.range))
            / self._source.scale
            * abs(change.gain)
            * _L1_OF_CHANGE[kind]
        )
        return Exit(self._scale_in_32_bits(index, budget, size, 1.0))

    def _add_change(self, index: int, change: RateChange) -> None:
        budget, is_integer = self._budget(index), self._spec.format.is_integer
        ending = self._exit(index, change, budget) if is_integer else None
        budget = Budget() if change.only_drops_samples else budget
        task = Task(
            self._spec,
            self._next_number,
            self._source,
            self._port,
            ending,
            budget,
            self._rate,
            self._amplitude(index),
        )
        best = cheapest_change(task, change, self._tick)
        self._add(best.part, best.change, best.part.stages, best.cost, best.passes)
        self._rate *= float(change.ratio)
        self._hand_on(index, best.output.scale, best.output.reach.range)

    @property
    def _next_number(self) -> int:
        return max((stage.number or 0 for stage in self._stages), default=0) + 1

    def _add(
        self, part: Part, chosen: Design | RateChange, stages: Sequence[Stage], cost: float, passes: bool
    ) -> None:
        self._parts.append(part)
        self._chosen.append(chosen)
        self._stages += stages
        self._cost += cost
        self.parts_pass &= passes

    def _hand_on(self, index: int, scale: float, reached: Range) -> None:
        last = self._stages[-1].equations[-1]
        if self._spec.format.is_integer:
            low, high = last.clamp or reached
            reach = Reach.of((max(reached[0], low), min(reached[1], high)))
            self._port = Port(
                self._type_between(last.bits), (min(reach.range[0], -1), max(reach.range[1], 1))
            )
        else:
            reach, size = self._source.reach, self._amplitude(index + 1)
            self._port = Port(self._type_between(32), (-size, size))
        self._source = ScaledSignal(last.node, scale, reach)

    def _filter_spec(self, index: int, output_type: SampleType, scale: float) -> Spec:
        spec, budget, is_final = self._spec, self._budget(index), index >= self._final
        part_spec = replace(
            spec,
            is_inside_chain=True,
            sample_rate_hz=spec.sample_rate_hz
            and spec.sample_rate_hz * self._rate / (8 if spec.input.type.is_pdm else 1),
            input_type=self._port.type,
            input_range=self._port.range,
            output_type=output_type,
            output_range=spec.output_range if is_final else None,
            frame_ratios=(),
            parameters=spec.parameters if is_tunable(self._stated[index]) else (),
        )
        if self.sharing == 1 and index == 0 and not spec.input.type.is_pdm:
            return replace(part_spec, require=replace(spec.require, defaulted=frozenset()))
        variance = (budget.noise_rms * scale) ** 2
        if output_type.is_integer and not (is_final and spec.format.is_integer):
            variance = variance / (1 if is_final else 2) + OUTPUT_VARIANCE * 1.0001

        def finite(limit: float) -> float | None:
            return limit if math.isfinite(limit) else None

        require = Requirements(
            response_error_db=finite(budget.response_db),
            noise_db=finite(decibels(math.sqrt(variance) / part_spec.full_scale)),
            idle_lsb=finite(budget.idle * scale),
            max_error_lsb=finite(budget.error * scale),
            mask="design" if spec.require.mask == "design" else None,
        )
        return replace(part_spec, require=require)

    def _word_after_filter(self, index: int, size: float) -> tuple[SampleType, float]:
        """The type and the scale of an inner filter's output, which has to hold `size` sample units."""
        budget = self._budget(index)
        in_16_bits = _power_of_two_below((2**15 - 2) / size)
        for scale in (min(in_16_bits, self._source.scale), in_16_bits):
            if scale >= self._coarsest_scale(index, budget):
                return self._type_between(16), scale
        return self._type_between(32), self._scale_in_32_bits(index, budget, 2 * size, self._source.scale)

    def _search_filter(self, index: int, design: Design) -> tuple[Outcome, float]:
        """With the scale of its output, at which it is proved never to saturate unless that is the
        filter's.
        """

        def search(output_type: SampleType, scale: float) -> Outcome:
            return self._choose_filter(
                self._filter_spec(index, output_type, scale), design.scaled(scale / self._source.scale)
            )

        if index >= self._final or not self._spec.format.is_integer:
            return search(
                self._spec.output.type if index >= self._final else self._type_between(32), 1.0
            ), 1.0
        unscaled = replace(self._filter_spec(index, self._type_between(32), 1.0), parameters=())
        gain = next(search_spaces(unscaled, at_loudest(design))).gains.total
        size = gain * self._port.magnitude / self._source.scale * _L1_MARGIN
        for _ in range(_MOST_RESCALINGS):
            output_type, scale = self._word_after_filter(index, size)
            outcome = search(output_type, scale)
            reached = _held_reach(outcome.assessment)
            if reached is None or bits_for(reached) <= output_type.bits:
                break
            size = max(2 * size, max(map(abs, reached)) / scale)
        return outcome, scale

    def _add_filter(self, index: int, design: Design) -> None:
        outcome, scale = self._search_filter(index, design)
        part = outcome.assessment
        stages = _renumbered(
            part, self._next_number - 1, self._source.node, is_last=index == len(self._stated) - 1
        )
        # A tunable filter's headroom is for every sequence of settings.
        reached = part.headroom[-1].reached if design.tunable and part.headroom else _held_reach(part)
        *inner, last = stages[-1].equations
        if index < self._final and reached and last.clamp and within(reached, last.clamp):
            stages[-1] = replace(stages[-1], equations=(*inner, replace(last, clamp=None)))
        chosen = replace(part.design.scaled(self._source.scale / scale), alternatives=())
        self._add(
            part,
            design if design.tunable else chosen,
            stages,
            outcome.cost * (self._rate * 64 if self._spec.optimize == "speed" else 1),
            outcome.ok,
        )
        self._hand_on(index, scale, reached or (-1, 1))


def _renumbered(part: Assessment, earlier: int, source: str, *, is_last: bool) -> list[Stage]:
    """A filter's stages, after so many `earlier` ones."""
    stages = [
        replace(stage, number=stage.number and stage.number + earlier) for stage in part.realisation.stages
    ]
    names = {
        INPUT: source,
        OUTPUT: OUTPUT if is_last else node_name(max(stage.number or 0 for stage in stages) + 1, "in"),
    }
    for stage in stages:
        unnamed = (
            (node, label)
            for node, label in stage.labels.items()
            if node != stage.source and node not in names
        )
        names |= {node: node_name(stage.number or 0, label) for node, label in unnamed}
    return [stage.renamed(names.__getitem__) for stage in stages]


def _choice(stages: Sequence[Stage]) -> str:
    """Each kind of stage, with the numbers of those that are of it."""
    numbers = defaultdict(list)
    for stage in {stage.number: stage for stage in stages if stage.number}.values():
        numbers[stage.title].append(str(stage.number))
    if len(numbers) == 1:
        return next(iter(numbers))
    return "; ".join(
        f"{title} ({'stages' if len(listed) > 1 else 'stage'} {', '.join(listed)})"
        for title, listed in numbers.items()
    )
