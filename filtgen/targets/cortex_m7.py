"""Cortex-M7: the M4's instructions, two at a time, and an FPU for doubles."""

from dataclasses import replace

from filtgen.targets import cortex_m4
from filtgen.targets import operations as op

# An add, a shift or a load can start together with another instruction, but a multiply has the one multiplier
# to itself. A float result is late by two cycles or more, of which other work hides about half.
_CYCLES = {
    **dict.fromkeys((op.ADD, op.SHIFT, op.LOAD), 0.5),
    op.ADD64: 1.5,
    op.JOIN: 0,  # its move starts together with a multiply
    op.SHIFT64: 1,
    op.ROUND[32]: 1,
    op.ROUND[64]: 2.5,
    **dict.fromkeys((op.FLOAT_ADD[32], op.FLOAT_SUBTRACT[32], op.FLOAT_MULTIPLY[32]), 1.5),
    **dict.fromkeys((op.FLOAT_ADD[64], op.FLOAT_SUBTRACT[64]), 2.5),
    op.FLOAT_MULTIPLY[64]: 4,
    op.BELOW[64]: 5,
}
_INSTRUCTIONS = {
    operation: replace(instruction, cycles=_CYCLES.get(operation, instruction.cycles))
    for operation, instruction in cortex_m4.TARGET.instructions.items()
}
TARGET = replace(
    cortex_m4.TARGET,
    name="cortex-m7",
    instructions=_INSTRUCTIONS,
    register_cycles=0.4,
    fpu_bits=64,
    fpu_latency=3,
    multiply_wait=1,
    preloads=False,
)
