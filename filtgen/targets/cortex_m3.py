"""Cortex-M3: long multiplies of several cycles, saturation, and floats in software."""

from filtgen.targets import operations as op
from filtgen.targets.target import Instruction, Target, plain_c
from filtgen.targets.types import I16, I32

_THUMB2 = ("thumb2",)
_INSTRUCTIONS = plain_c(
    add=1,
    shifted_add=1,
    add64=3,
    shift=1,
    shift64=2,
    load=1.5,
    mac32=2,
    mac64=6,
    mac_half=11,
    mac_high=11,
    mul_wide=22,
    clamp=1,
    f32=45,
    f64=80,
) | {
    op.MAC[32]: Instruction(2, _THUMB2),
    op.MAC[64]: Instruction(6, _THUMB2),
    op.SHIFTED_LESS: Instruction(1, _THUMB2),
    op.MAC_HIGH: Instruction(11, plain="halves"),
    op.SATURATE_SIGNED: Instruction(1, (*_THUMB2, "acle")),
    op.SATURATE_UNSIGNED: Instruction(1, (*_THUMB2, "acle")),
    **dict.fromkeys(
        (op.IN_TURN[I16], op.IN_TURN[I32], op.HIDDEN_INTEGER, op.HIDDEN_POINTER[I16], op.HIDDEN_POINTER[I32]),
        Instruction(0, _THUMB2),
    ),
    op.LOADED: Instruction(0, plain="thumb2"),
    op.STEPPED: Instruction(0, plain="thumb2"),
}
TARGET = Target("cortex-m3", _INSTRUCTIONS, register_cycles=0.6, registers=9, unroll=4, loads_together=2)
