"""Cortex-M55: the M4's instructions, an FPU for doubles, and Helium's vectors.

The costs of the vector operations are instructions, since QEMU, which runs this core, has no model of cycles.
"""

from dataclasses import replace

from filtgen.targets import cortex_m4, vectors
from filtgen.targets import operations as op
from filtgen.targets.target import Instruction

_HELIUM = (vectors.INSTRUCTION_SET,)
_INSTRUCTIONS = {
    **{
        operation: instruction
        for operation, instruction in cortex_m4.TARGET.instructions.items()
        if operation is not op.STEPPED  # A loop with a hidden pointer could not be a low-overhead one.
    },
    **dict.fromkeys((op.FLOAT_ADD[64], op.FLOAT_SUBTRACT[64], op.FLOAT_MULTIPLY[64]), Instruction(1)),
    op.BELOW[64]: Instruction(4),
    op.FUSED_MULTIPLY_ADD: Instruction(1, plain="fused"),
    **{operation: Instruction(operation.instructions, _HELIUM, None) for operation in vectors.OPERATIONS},
}
TARGET = replace(cortex_m4.TARGET, name="cortex-m55", instructions=_INSTRUCTIONS, fpu_bits=64, preloads=False)
