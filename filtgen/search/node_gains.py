"""Estimated gains to and from every node of an arrangement, for whichever structure a part is given."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache

import numpy as np

from filtgen.analysis.grid import time_constant
from filtgen.analysis.l1_estimates import UNSHAPED, NodeGains, estimate_l1_gains, six_digits
from filtgen.analysis.loops import Loop, solve_loop
from filtgen.analysis.reference import fir_cascade
from filtgen.analysis.spectra import spectra
from filtgen.analysis.transfer import running_sum_taps
from filtgen.arithmetic.equations import Equation, Stage
from filtgen.design.delay_lines import DelayLine
from filtgen.design.sections import Section
from filtgen.design.stages import Average, Design, Taps
from filtgen.quantize.conversions import node_name
from filtgen.quantize.feedback import FEEDBACKS
from filtgen.quantize.lowering import ideal_graph
from filtgen.search.arrangement import Arrangement
from filtgen.structures import ALL_ZERO, DELAY_LINE, REFERENCE, Structure
from filtgen.structures.parts import SOURCE, FlowGraph

_SMALLEST_DENOMINATOR = 1e-10  # below this, doubles cannot follow a structure that is not well conditioned
_WORD_FILL = 0.95  # the rest of the word is for round-off, and for the error of the estimate


class GainEstimates:
    """Each figure is worked out when it is first asked for. All are in sample units."""

    def __init__(self, arrangement: Arrangement) -> None:
        self.arrangement, self._parts = arrangement, arrangement.parts
        self.l1_gains = cache(self._l1_gains)
        self.sine_gains = cache(self._sine_gains)
        self._sections = cache(self._estimate_sections)
        self._fir_gain = cache(self._estimate_fir_gain)

    @property
    def total(self) -> float:
        """The L1 norm of the whole filter, at most."""
        return self._gain_from(0)

    def _l1_gains(self, index: int, structure: Structure) -> dict[str, NodeGains]:
        """For SOURCE and each node of a part, in a structure that suits it."""
        graph = self._graph(index, structure)
        if structure.is_fir:
            return self._fir_part(index, graph)
        if structure.is_delay_line:
            return self._delay_line_part(index)
        if self._can_estimate(index, structure):
            return self._sections(structure)[index]
        # Its errors are amplified enormously. That is all it takes to show why a forced structure fails.
        reference = self._sections(REFERENCE)[index]
        output = reference[self._stand_in(index, REFERENCE).equations[-1].node]
        hopeless = _with_any_feedback(output.from_input, 1 / _SMALLEST_DENOMINATOR)
        return {SOURCE: reference[SOURCE]} | {equation.node: hopeless for equation in graph.equations}

    def _sine_gains(self, index: int, structure: Structure) -> dict[str, float]:
        """The largest gain at any frequency, from the filter's input to SOURCE and each node of a part."""
        stage = Stage("", SOURCE, self._graph(index, structure).equations)
        responses, before = spectra(stage, self.arrangement.grid).from_source, self.arrangement.before[index]
        return {node: float(np.abs(response * before).max()) for node, response in responses.items()}

    def with_full_words(self, largest_input: float) -> Arrangement | None:
        """The arrangement with its gain spread so that each section's output all but fills its word.

        That lowers the round-off by up to 6 dB. None if a unity DC gain has to stay exact in every part, or
        if there is only one section.
        """
        parts = list(self._parts)
        sections = [index for index, part in enumerate(parts) if isinstance(part.shape, Section)]
        if len(sections) < 2 or parts[0].unity_dc_gain:
            return None
        boost_so_far = 1.0
        for index in sections:
            boost = 1.0
            if index != sections[-1]:
                size = self._sections(REFERENCE)[index + 1][SOURCE].from_input * largest_input
                boost = round(_WORD_FILL / math.frexp(size)[0], 2) if size else 1.0
            parts[index] = replace(parts[index], gain=parts[index].gain * boost / boost_so_far)
            boost_so_far = boost
        return Arrangement(self.arrangement.design, self.arrangement.grid, parts)

    def _graph(self, index: int, structure: Structure) -> FlowGraph:
        graph = ideal_graph(self._parts[index], structure)
        assert graph
        return graph

    def _can_estimate(self, index: int, structure: Structure) -> bool:
        part = self._parts[index]
        assert part.sensitivity
        if ideal_graph(part, structure) is None:
            return False
        smallest = float(np.abs(part.sensitivity.denominator).min())
        return structure.well_conditioned or smallest > _SMALLEST_DENOMINATOR

    def _stand_in(self, index: int, structure: Structure) -> FlowGraph:
        """The section in this structure if it can be, and otherwise in one with the same response."""
        if self._can_estimate(index, structure):
            return self._graph(index, structure)
        return ideal_graph(self._parts[index], REFERENCE) or self._graph(index, ALL_ZERO)

    def _estimate_sections(self, structure: Structure) -> dict[int, dict[str, NodeGains]]:
        """All the sections as one system, so that the estimates see how they cancel each other's gain."""
        equations: list[Equation] = []
        names: dict[int, dict[str, str]] = {}
        for index, part in enumerate(self._parts):
            if isinstance(part.shape, Section):
                stand_in = self._stand_in(index, structure).equations
                names[index] = {equation.node: node_name(index, equation.node) for equation in stand_in}
                names[index][SOURCE] = equations[-1].node if equations else SOURCE
                equations += [equation.renamed(names[index].__getitem__) for equation in stand_in]
        if not equations:
            return {}
        slowest = time_constant(Design(poles=self.arrangement.design.poles))
        gains = estimate_l1_gains(equations, SOURCE, slowest, FEEDBACKS)
        fir_gain = self._fir_gain(0, len(self._parts))
        return {
            index: {
                node: NodeGains(gains[name].from_input * fir_gain, gains[name].to_output)
                for node, name in nodes.items()
            }
            for index, nodes in names.items()
        }

    def _estimate_fir_gain(self, start: int, stop: int) -> float:
        """The L1 norm of the delay lines and FIR parts among these, at most."""
        parts = self._parts[start:stop]
        taps = (
            part.gain * np.array(part.shape.taps) for part in parts if isinstance(part.shape, Taps | Average)
        )
        loops = (
            self._loop(index) for index, part in enumerate(parts, start) if isinstance(part.shape, DelayLine)
        )
        return six_digits(fir_cascade(taps).l1_norm * math.prod(loop.gain(SOURCE, "y") for loop in loops))

    def _loop(self, index: int) -> Loop:
        return solve_loop(self._graph(index, DELAY_LINE).equations, SOURCE)

    def _delay_line_part(self, index: int) -> dict[str, NodeGains]:
        loop, before, onward = self._loop(index), self._fir_gain(0, index), self._gain_from(index + 1)
        return {
            node: _with_any_feedback(
                six_digits(before * loop.gain(SOURCE, node)), six_digits(loop.gain(node, "y") * onward)
            )
            for node in loop.from_inputs
        }

    def _gain_from(self, index: int) -> float:
        """Through the FIR parts from this one on, and then all the sections."""
        first_section = next(iter(self._sections(REFERENCE).values()), None)
        through_sections = first_section[SOURCE].to_output[UNSHAPED] if first_section else 1.0
        return self._fir_gain(index, len(self._parts)) * through_sections

    def _fir_part(self, index: int, graph: FlowGraph) -> dict[str, NodeGains]:
        shape = self._parts[index].shape
        assert isinstance(shape, Taps | Average)
        before, onward = self._fir_gain(0, index), self._gain_from(index + 1)
        *sums, output = graph.equations
        sizes = (
            sum(map(abs, running_sum_taps(total))) if total.feeds_back else shape.length for total in sums
        )
        return {
            SOURCE: _with_any_feedback(before, self._fir_gain(index, index + 1) * onward),
            # An inner node of an FIR structure is a sum of input samples, which is exact.
            **{
                total.node: _with_any_feedback(before * size, 0.0)
                for total, size in zip(sums, sizes, strict=True)
            },
            output.node: _with_any_feedback(self._fir_gain(0, index + 1), onward),
        }


def _with_any_feedback(from_input: float, to_output: float) -> NodeGains:
    return NodeGains(from_input, dict.fromkeys(FEEDBACKS, to_output))
