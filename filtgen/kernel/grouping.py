"""Dividing a cascade into passes: for speed, as many stages as fit the registers; for size, loops."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from filtgen.arithmetic.equations import OUTPUT, Realisation, Stage, delay_depths, equations_of
from filtgen.arithmetic.words import NumberType
from filtgen.kernel import pairs
from filtgen.kernel.cost import registers
from filtgen.kernel.fir.passes import is_long_fir
from filtgen.kernel.lanes.cascade import vector_groups
from filtgen.kernel.lanes.fir import fir_pass
from filtgen.kernel.liveness import live_nodes
from filtgen.kernel.looped import looped_pass
from filtgen.kernel.passes import Pass, straight_pass
from filtgen.kernel.rolling import Loop, roll
from filtgen.kernel.tally import tally
from filtgen.kernel.window import WindowPass, is_window
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets import operations as op


def passes_of(realisation: Realisation, spec: Spec) -> list[Pass]:
    """Each long FIR stage is a pass of its own. The last takes along what follows, if that keeps no state."""
    if realisation.integrates:  # An integrator reads the input as well as the stage before it.
        return [straight_pass(realisation.stages, realisation.types, spec)]
    if groups := vector_groups(realisation, spec):
        return [straight_pass(group, realisation.types, spec) for group in groups]
    passes: list[Pass] = []
    waiting: list[Stage] = []
    for index, stage in enumerate(realisation.stages):
        if not (is_window(stage) or is_long_fir(stage, realisation.types, spec)):
            waiting.append(stage)
            continue
        passes += _grouped(waiting, realisation, spec)
        waiting, rest = [], realisation.stages[index + 1 :]
        writer = WindowPass if is_window(stage) else fir_pass
        keeps_more = delay_depths(equations_of(rest)) or any(later.parameters for later in rest)
        if not keeps_more and not realisation.reset_on_nan:
            return [*passes, writer((stage, *rest), realisation.types, spec).as_pass()]
        passes.append(writer((stage,), realisation.types, spec).as_pass())
    return passes + _grouped(waiting, realisation, spec)


def _grouped(stages: Sequence[Stage], realisation: Realisation, spec: Spec) -> list[Pass]:
    if not stages:
        return []
    types = realisation.types
    room = TARGETS[spec.target].registers_for(spec.format)
    # A loop gives every section the longest history of any, and flushing would look at all of that.
    if spec.optimize == "size" and not realisation.flush_denormals:
        return _for_size(stages, types, spec)
    if spec.optimize == "speed" and room:
        return _for_speed(stages, types, spec, room)
    return [straight_pass(stages, types, spec)]


def _for_size(stages: Sequence[Stage], types: Mapping[str, NumberType], spec: Spec) -> list[Pass]:
    passes: list[Pass] = []
    waiting: list[Stage] = []
    for part in (*roll(stages), None):
        if isinstance(part, Stage):
            waiting.append(part)
            continue
        if waiting:
            passes.append(straight_pass(waiting, types, spec))
            waiting = []
        if isinstance(part, Loop):
            passes.append(looped_pass(part, len(passes) + 1, types, spec))
    return passes


def _for_speed(stages: Sequence[Stage], types: Mapping[str, NumberType], spec: Spec, room: int) -> list[Pass]:
    def is_packed(stage: Stage) -> bool:
        return pairs.can_pack(spec) and pairs.is_packed_section(stage, types[stage.source].bits)

    def can_join(group: list[Stage], stage: Stage, room: int) -> bool:
        if is_packed(group[0]):
            if stage.output == OUTPUT:
                return pairs.is_packed_output(stage.equations[0])
            return is_packed(stage) and len(group) < pairs.MOST_SECTIONS
        if not delay_depths(stage.equations) or not delay_depths(equations_of(group)):
            return True
        if is_packed(stage):
            return False
        joined = straight_pass([*group, stage], types, spec)
        is_too_wide_for_a_buffer = types[stage.source].bits > 32
        # `room` leaves one register for a node.
        extra = max(live_nodes(joined) - 1, 0) if spec.format.is_integer else 0
        return is_too_wide_for_a_buffer or registers(joined, tally(joined.body)) + extra <= room

    def as_pass(group: list[Stage]) -> Pass:
        if is_packed(group[0]):
            return pairs.packed_pass(group, types, spec)
        pass_ = straight_pass(group, types, spec)
        operations = tally(pass_.body)
        spare = room - registers(pass_, operations)
        if op.ROUND_BY_PRODUCT in operations.written:
            if spare <= 0:
                pass_ = straight_pass(group, types, spec, has_spare_register=False)
            spare -= 1
        return replace(pass_, spare_registers=max(spare, 0))

    def grouped(room: int) -> list[list[Stage]]:
        groups: list[list[Stage]] = []
        for stage in stages:
            if groups and can_join(groups[-1], stage, room):
                groups[-1].append(stage)
            else:
                groups.append([stage])
        return groups

    passes = list(map(as_pass, grouped(room)))
    # The compiler seldom uses the very last register well, so that is worth only a pass less.
    is_crowded = spec.format.is_integer and any(
        not (pass_.spare_registers or pass_.is_packed) for pass_ in passes
    )
    if is_crowded and len(passes) > 1 and len(roomier := grouped(room - 1)) == len(passes):
        return list(map(as_pass, roomier))
    return passes
