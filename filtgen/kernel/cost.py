"""What stages cost, in cycles a sample in a block or in bytes, read from the kernel that would be printed."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from filtgen.arithmetic.equations import Stage, equations_of
from filtgen.arithmetic.words import Fixed, Float, NumberType, word_of
from filtgen.kernel import pairs
from filtgen.kernel.code import Struct, Table
from filtgen.kernel.fir.passes import is_long_fir
from filtgen.kernel.histories import LONGEST_SHIFTED_DELAY
from filtgen.kernel.lanes.fir import fir_pass
from filtgen.kernel.looped import looped_pass
from filtgen.kernel.outline import outline
from filtgen.kernel.passes import Pass, straight_pass
from filtgen.kernel.recovery import stays_bad
from filtgen.kernel.rolling import Loop, roll, runs_of
from filtgen.kernel.sizes import Sizes
from filtgen.kernel.tally import Tally, tally
from filtgen.kernel.window import WindowPass, is_window
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS, Target
from filtgen.targets import operations as op

# What the compiler makes of registers and loops is not in the kernel. These figures stand for it, and
# `python -m benchmarks.calibrate` holds them against the emulator.
_PASS_CYCLES = 4
"""Loading and storing a sample, and the loop, for one more pass over the block."""
_PACKED_PASS_CYCLES = 1.5
"""A section's share of those, two samples at a time."""
_SPILL_CYCLES = 1.5
_FLOAT_REGISTER_SHARE = 0.25
"""There are more float registers, so a word of float state causes fewer passes."""
_INSTRUCTION_BYTES = 4
_OFFSET_BYTES = 2
"""The half that a sum starts from. Some share a register."""
_LOAD_AND_STORE_BYTES = 6
_SUBROUTINE_BYTES_A_CYCLE = 2
_OPERAND_CYCLES = 3
"""Of an operation's cycles, those that fetch its operands, and so are not in its subroutine."""
_LOOP_BYTES = 16
_LONG_SUM_LOOP_BYTES = 28
"""With 64-bit sums a loop over sections runs short of registers."""


def types_of(stages: Sequence[Stage], source_bits: int, spec: Spec) -> dict[str, NumberType]:
    source = Fixed(source_bits) if spec.format.is_integer else Float(spec.format.bits)
    return {stages[0].source: source} | {equation.node: equation.type for equation in equations_of(stages)}


def registers(pass_: Pass, operations: Tally) -> int:
    """The words of state and the constants that a pass needs at hand."""
    state = (
        min(history.depth, LONGEST_SHIFTED_DELAY)
        * (2 if history.type.bits == 64 and not history.type.is_float else 1)
        for history in pass_.histories
    )
    return sum(state) + len(operations.constants) + len(pass_.parameters)


def cycles(stages: Sequence[Stage], source_bits: int, spec: Spec) -> float:
    """Of consecutive stages. `source_bits` is the word that an integer input arrives in."""
    types = types_of(stages, source_bits, spec)
    return sum(_stage_cycles(stage, types, spec) for stage in stages)


def _stage_cycles(stage: Stage, types: Mapping[str, NumberType], spec: Spec) -> float:
    target = TARGETS[spec.target]
    if is_window(stage):
        return tally(_alone(stage, types, spec).body).cycles(target)
    if is_long_fir(stage, types, spec):
        return fir_pass([stage], types, spec).cycles() + _PASS_CYCLES
    if pairs.can_pack(spec) and pairs.is_packed_section(stage, types[stage.source].bits):
        return tally([pairs.two_samples(stage)]).cycles(target) / 2 + _PACKED_PASS_CYCLES
    if stage.is_fir or stage.parameters or any(equation.hold for equation in stage.equations):
        return _straight_cycles(stage, types, spec)
    known, key = _known_cycles(spec), outline(stage, types, target)
    if key not in known:
        known[key] = _straight_cycles(stage, types, spec)
    return known[key]


@lru_cache(maxsize=4)
def _known_cycles(_spec: Spec) -> dict[Hashable, float]:
    """By outline."""
    return {}


def _straight_cycles(stage: Stage, types: Mapping[str, NumberType], spec: Spec) -> float:
    target = TARGETS[spec.target]
    pass_ = straight_pass([stage], types, spec)
    operations = tally(pass_.body)
    needed, room = registers(pass_, operations), target.registers_for(spec.format)
    share = 1 if spec.format.is_integer else _FLOAT_REGISTER_SHARE
    spilled = max(needed - room, 0) if room else 0
    return operations.cycles(target) + target.register_cycles * needed * share + _SPILL_CYCLES * spilled


def recovery_cycles(last: Stage, spec: Spec) -> float:
    """What `on_nan: reset` adds in a block, if the last stage's output can be bad for one sample only."""
    target = TARGETS[spec.target]
    is_summed = spec.on_nan == "reset" and target.registers_for(spec.format) and not stays_bad([last])
    return target.cycles(op.FLOAT_ADD[spec.format.bits]) if is_summed else 0


def output_cycles(last: Stage, output: Stage, spec: Spec) -> float:
    """Of the output stage, which cannot always share a packed section's pass."""
    alone = cycles([output], last.equations[-1].bits, spec)
    if pairs.can_pack(spec) and pairs.is_packed_section(last, 16):
        return alone / 2 if pairs.is_packed_output(output.equations[0]) else alone + _PASS_CYCLES
    return alone


class _Size(NamedTuple):
    own_bytes: float
    subroutines: frozenset[op.Operation]
    """The operations that it calls. Each stands once in the file, however many stages call it."""


def size(stages: Sequence[Stage], spec: Spec) -> float:
    """Flash and RAM together, for a whole cascade."""
    types = types_of(stages, word_of(spec.input, spec.format).bits, spec)
    known, sizes = _known_sizes(spec), list[_Size]()
    for run in runs_of(stages):  # A cascade shares most of its runs with those that were priced before it.
        key = (run, types[run[0].source])
        if key not in known:
            known[key] = [_size_of(part, types, spec) for part in roll(run)]
        sizes += known[key]
    subroutines = {operation for part in sizes for operation in part.subroutines}
    called_cycles = sum(TARGETS[spec.target].cycles(operation) - _OPERAND_CYCLES for operation in subroutines)
    return sum(part.own_bytes for part in sizes) + _SUBROUTINE_BYTES_A_CYCLE * called_cycles


def _loop_bytes(loop: Loop) -> int:
    has_long_sums = any(equation.accumulator_bits == 64 for equation in loop.body)
    return _LONG_SUM_LOOP_BYTES if has_long_sums else _LOOP_BYTES


@lru_cache(maxsize=1)
def _known_sizes(_spec: Spec) -> dict[Hashable, list[_Size]]:
    return {}


def _alone(stage: Stage, types: Mapping[str, NumberType], spec: Spec) -> Pass:
    return (
        WindowPass([stage], types, spec).as_pass()
        if is_window(stage)
        else straight_pass([stage], types, spec)
    )


def _size_of(part: Loop | Stage, types: Mapping[str, NumberType], spec: Spec) -> _Size:
    target = TARGETS[spec.target]
    pass_ = looped_pass(part, 1, types, spec) if isinstance(part, Loop) else _alone(part, types, spec)
    operations = tally(pass_.body)
    instructions = sum(count * operation.instructions for operation, count in operations.written.items())
    instructions += 2 * operations.constant_coefficients + operations.stored_coefficients
    moved = sum(min(history.depth, LONGEST_SHIFTED_DELAY) for history in set(pass_.histories))
    total = (
        _INSTRUCTION_BYTES * instructions
        + _OFFSET_BYTES * operations.offsets
        + _LOAD_AND_STORE_BYTES * moved
        + _data_bytes(pass_, target)
        + (_loop_bytes(part) if isinstance(part, Loop) else 0)
    )
    return _Size(total, frozenset(filter(target.calls, operations.written)))


def _data_bytes(pass_: Pass, target: Target) -> int:
    """Its state and its tables."""
    sizes = Sizes(
        target, [*pass_.state_structs, *(part for part in pass_.definitions if isinstance(part, Struct))]
    )
    tables = (part for part in pass_.definitions if isinstance(part, Table))
    return sum(map(sizes.of_field, pass_.fields)) + sum(map(sizes.of_table, tables))
