"""What the compiler knows of a processor."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from filtgen.formats import Format
from filtgen.targets import operations as op
from filtgen.targets.operations import Operation

Inlining = Literal["always", "for speed", "never"]

_CALL_CYCLES = 12  # a product that takes longer than a call is not worth its flash in every step of `tune`
_MOST_CYCLES_INLINED = 8  # by the compiler, in a small build
_QUOTIENT_ADDS = 130
_DIVISION_CYCLES = 12  # what a float division takes beyond two multiplies


@dataclass(frozen=True)
class Instruction:
    """How a target does one operation. An instruction set is a template in templates/instructions/."""

    cycles: float
    """With the loading of its constant. `python -m benchmarks.calibrate` checks these."""
    fast: tuple[str, ...] = ()
    """The instruction sets that spell it where the compiler has them, the best first."""
    plain: str | None = "portable"
    """The one that spells it in plain C. With None, a kernel may use it only where a fast set is present."""
    inlining: Inlining = "always"
    fast_is_larger: bool = False
    """With `optimize: size` only the plain spelling is written."""


Table = Mapping[Operation, Instruction]


@dataclass(frozen=True, eq=False)
class Target:
    name: str
    instructions: Table
    """A kernel uses an optional operation, such as a dual multiply, wherever its target lists it."""
    register_cycles: float
    """What each word of state or constant costs a sample, in loads, stores or passes over the block."""
    registers: int | None = None
    """Left for state and constants in a loop over a block. With None the whole cascade runs in one loop."""
    float_registers: int | None = None
    core_registers: int = 14
    """All that a function can use for integers and pointers."""
    fpu_registers: int = 0
    fpu_bits: int = 0
    """The widest float that the hardware has."""
    fpu_latency: int = 1
    """How many instructions after a float operation its result can be used without a wait."""
    multiply_wait: float = 0
    """The cycles that an integer multiply waits for an operand that other multiplies have just made."""
    unroll: int = 1
    """How many samples one turn of a block's loop takes."""
    loads_together: int = 1
    """How many integer samples to load in a row, where a load that follows another is quicker."""
    preloads: bool = False
    """`step` gains by loading its values in a row. A core that dual-issues its loads gains nothing."""
    address_bits: int = 32
    alignment: int = 8
    """The most bytes that a field is aligned to."""
    saves_memory: bool = False
    """RAM is too scarce to trade for speed."""

    def has(self, operation: Operation) -> bool:
        return operation in self.instructions

    def cycles(self, operation: Operation) -> float:
        return self.instructions[operation].cycles

    def calls(self, operation: Operation) -> bool:
        """Whether a small build has one copy of it, and calls that."""
        instruction = self.instructions[operation]
        return instruction.inlining != "always" and instruction.cycles > _MOST_CYCLES_INLINED

    def registers_for(self, number_format: Format) -> int | None:
        if number_format.is_integer:
            return self.registers
        return self.float_registers if number_format.bits == 32 else None

    @property
    def gains_by_short_coefficients(self) -> bool:
        """Whether a 16-bit coefficient makes a rounded product of a 32-bit value quicker."""
        return self.cycles(op.MAC_HALF) < self.cycles(op.MAC_HIGH)

    @property
    def largest_object(self) -> int:
        """In bytes. C needs the distance between any two bytes of an object to fit a signed address."""
        return (1 << (self.address_bits - 1)) - 1


def plain_c(
    *,
    add: float,
    shifted_add: float,
    add64: float,
    shift: float,
    shift64: float,
    load: float,
    mac32: float,
    mac64: float,
    mac_half: float,
    mac_high: float,
    mul_wide: float,
    clamp: float,
    f32: float,
    f64: float,
) -> dict[Operation, Instruction]:
    """Every operation that a target must have, in plain C, from the cycles of the basic ones.

    `f32` and `f64` are for one add or one multiply.
    """
    cycles = {
        op.ADD: add,
        op.SHIFTED_ADD: shifted_add,
        op.ADD64: add64,
        op.SHIFT: shift,
        op.SHIFT64: shift64,
        op.LOAD: load,
        op.ROUND[32]: shift + add,
        op.ROUND[64]: shift64 + add64,
        op.MAC[32]: mac32,
        op.MAC[64]: mac64,
        op.MAC_HALF: mac_half,
        op.MAC_HIGH: mac_high,
        op.MUL_HALF: mac_half + shift,
        op.MUL_HIGH: mac_high + shift,
        op.MUL_WIDE: mul_wide,
        op.MUL_TINY: mul_wide,
        op.WRAP: 2 * add,
    }
    cycles |= dict.fromkeys((op.CLAMP[32], op.SCALE_UP[32]), clamp)
    cycles |= dict.fromkeys((op.CLAMP[64], op.SCALE_UP[64]), 2 * clamp)
    cycles |= dict.fromkeys((op.MODULAR, op.JOIN, op.CLEAR, op.FENCE), 0)
    for bits, one in ((32, f32), (64, f64)):
        cycles |= dict.fromkeys((op.FLOAT_ADD[bits], op.FLOAT_SUBTRACT[bits], op.FLOAT_MULTIPLY[bits]), one)
        cycles |= {op.ROUNDED[bits]: 0, op.BELOW[bits]: 2 * one, op.FINITE[bits]: 3 * add}
        cycles[op.TO_INTEGER[bits]] = one + 4 * add
    cycles[op.FLOAT_TO_INT32] = f32 + 10 * add
    long_ones = (op.MAC_HALF, op.MUL_HALF, op.MUL_WIDE, op.MUL_TINY)
    return {
        operation: Instruction(count, inlining="for speed" if operation in long_ones else "always")
        for operation, count in cycles.items()
    } | _for_tuning(cycles)


def _for_tuning(cycles: Mapping[Operation, float]) -> dict[Operation, Instruction]:
    """The operations of instructions/tuning.j2, from the cycles of the others."""
    product, add = cycles[op.MAC[64]], cycles[op.ADD]
    found = {
        op.LONG_PRODUCT: Instruction(
            product, plain="tuning", inlining="never" if product > _CALL_CYCLES else "always"
        ),
        op.QUOTIENT: Instruction(_QUOTIENT_ADDS * add, plain="tuning", inlining="never"),
        op.CLAMP_WIDE: Instruction(cycles[op.CLAMP[64]], plain="tuning"),
    }
    for bits in (32, 64):
        multiply = cycles[op.FLOAT_MULTIPLY[bits]]
        found[op.FLOAT_DIVIDE[bits]] = Instruction(2 * multiply + _DIVISION_CYCLES, plain="tuning")
        found[op.LIMITED_FLOAT[bits]] = Instruction(2 * cycles[op.BELOW[bits]] + 3 * add, plain="tuning")
    return found
