"""Whether a cascade can run four channels at once, in which passes, and at what cost."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from filtgen.arithmetic.equations import Realisation, Stage, delay_depths, equations_of
from filtgen.arithmetic.words import NumberType
from filtgen.kernel import cost
from filtgen.kernel.code import BLANK, Body, Comment, Return, Statement, Variable, variables_in
from filtgen.kernel.equations import accumulators, histories_for, lower, without_unread
from filtgen.kernel.histories import LONGEST_SHIFTED_DELAY
from filtgen.kernel.lanes.helpers import NeedsScalarCode, has_vectors, lanes_of
from filtgen.kernel.lanes.long_sums import long_sum_statements
from filtgen.kernel.lanes.widening import widened, widened_body
from filtgen.kernel.passes import STATE, advance, stages_scope
from filtgen.kernel.tally import tally
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS, generic, vectors
from filtgen.targets.types import buffer_type

_FEWEST_CHANNELS = 3
"""A vector instruction takes two cycles, so two channels would gain nothing."""
_MOST_STATE_VECTORS = vectors.REGISTERS - 3
"""The others hold the sample, a sum and a product."""
_MOST_CONSTANTS = 11
"""The core registers that a loop's two pointers and its counter leave."""
_STATE_SHARE, _CONSTANT_SHARE = 0.5, 0.1
"""Of the instructions of one more pass over the block, for each register that a stage takes."""
_SCALAR_PENALTY = 50
"""For a stage that has no vector form, since it makes the whole cascade run channel by channel."""


def runs_across_channels(spec: Spec) -> bool:
    """Whether it would, if all its stages had a vector form."""
    is_plain = spec.on_nan != "reset" and not spec.parameters
    samples = buffer_type(spec.input.type), buffer_type(spec.output.type)
    fit_lanes = all(sample in vectors.ELEMENTS for sample in samples)
    return spec.channels >= _FEWEST_CHANNELS and is_plain and fit_lanes and has_vectors(spec)


@dataclass(frozen=True)
class VectorPass:
    """Some stages for four channels. Its state has the fields of the plain pass, with a vector for each."""

    source: Variable
    body: Body
    state_vectors: int

    @classmethod
    def of(cls, stages: Sequence[Stage], types: Mapping[str, NumberType], spec: Spec) -> VectorPass:
        """It starts from the plainest form of the stages, which has none of a core's own instructions."""
        equations = equations_of(stages)
        is_long = max(delay_depths(equations).values(), default=0) > LONGEST_SHIFTED_DELAY
        if is_long:
            raise NeedsScalarCode("a ring buffer")
        scope = replace(stages_scope(stages, types, spec), target=generic.TARGET)
        histories = histories_for(equations, stages[0].source, scope, spec)
        scope = scope.with_histories(histories, STATE)
        source, result = scope.variable(stages[0].source), scope.variable(stages[-1].output)
        lowered = without_unread(lower(equations, scope), (result, *map(scope.variable, scope.histories)))
        sums: list[Statement] = []
        for stage in stages:
            needed = [equation for equation in stage.equations if equation.node in lowered]
            sums += (BLANK, Comment(stage)) if needed else ()
            for equation in needed:
                if equation.accumulator_bits > 32:
                    sums += long_sum_statements(equation, scope)
                else:
                    sums += widened_body(lowered[equation.node].statements)
        moves = widened_body(advance(histories, STATE, scope))
        body = (
            *widened_body(accumulators(tuple(sums))),
            *sums,
            BLANK,
            *moves,
            BLANK,
            Return(widened(result)),
        )
        if source.name not in variables_in(body):
            raise NeedsScalarCode("a pass that ignores its input")
        depths = (history.depth for history in histories)
        return cls(Variable(source.name, lanes_of(source.type)), body, sum(depths))

    @property
    def fits_registers(self) -> bool:
        constants = tally(self.body).constants
        return self.state_vectors <= _MOST_STATE_VECTORS and len(constants) <= _MOST_CONSTANTS


def vector_groups(realisation: Realisation, spec: Spec) -> list[list[Stage]]:
    """The stages of each pass, or none if the filter has to run channel by channel."""
    if not runs_across_channels(spec) or realisation.integrates:
        return []
    types = realisation.types
    groups: list[list[Stage]] = []
    try:
        for stage in realisation.stages:
            alone = VectorPass.of([stage], types, spec)
            must_join = groups and not (alone.state_vectors and delay_depths(equations_of(groups[-1])))
            if must_join or (groups and VectorPass.of([*groups[-1], stage], types, spec).fits_registers):
                groups[-1].append(stage)
            else:
                groups.append([stage])
    except NeedsScalarCode:
        return []
    return groups


def cycles(stages: Sequence[Stage], source_bits: int, spec: Spec) -> float:
    """As `cost.cycles`, for a spec that runs across channels: instructions, for one of four channels."""
    try:
        pass_ = VectorPass.of(stages, cost.types_of(stages, source_bits, spec), spec)
    except NeedsScalarCode:
        return cost.cycles(stages, source_bits, spec) + _SCALAR_PENALTY
    operations = tally(pass_.body)
    passing = _STATE_SHARE * pass_.state_vectors + _CONSTANT_SHARE * len(operations.constants)
    return (operations.cycles(TARGETS[spec.target]) + passing) / vectors.LANES
