"""Cortex-M0 and M0+: a 32-bit product only, eight working registers, and floats in software."""

from filtgen.targets import operations as op
from filtgen.targets.target import Instruction, Target, plain_c
from filtgen.targets.types import I16, I32

_ASSEMBLY = ("armv6m",)
_INSTRUCTIONS = plain_c(
    add=1,
    shifted_add=2,
    add64=18,  # it needs two pairs of the eight registers, so most of this is spills
    shift=1,
    shift64=4,
    load=2,
    mac32=4,
    mac64=26,
    mac_half=14,
    mac_high=34,
    mul_wide=89,
    clamp=7,
    f32=90,
    f64=200,
) | {
    op.SHIFT_LEFT64: Instruction(1, _ASSEMBLY),
    op.MAC[32]: Instruction(4, _ASSEMBLY, fast_is_larger=True),
    op.MAC[64]: Instruction(26, _ASSEMBLY, "halves", "for speed"),
    op.MAC_HALF: Instruction(10, _ASSEMBLY, inlining="for speed"),
    op.MUL_HALF: Instruction(12, _ASSEMBLY, inlining="for speed", fast_is_larger=True),
    op.SATURATE_SIGNED: Instruction(4, _ASSEMBLY),
    op.SATURATE_UNSIGNED: Instruction(2, _ASSEMBLY),
    op.ROUND[32]: Instruction(3),
    op.TAP32: Instruction(2, _ASSEMBLY),
    op.IN_TURN[I16]: Instruction(1, _ASSEMBLY),
    **dict.fromkeys(
        (op.IN_TURN[I32], op.HIDDEN_INTEGER, op.HIDDEN_POINTER[I16], op.HIDDEN_POINTER[I32]),
        Instruction(0, _ASSEMBLY),
    ),
    op.MAC_HIGH: Instruction(22, _ASSEMBLY, "halves", "for speed"),
    op.MUL_HIGH: Instruction(35, plain="halves"),
}
TARGET = Target("cortex-m0", _INSTRUCTIONS, register_cycles=2, registers=6, core_registers=8, unroll=4)
