"""Sending samples through a program on an emulated core."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from filtgen.compilers import Compiler
from filtgen.emulate.avr import run_calls
from filtgen.emulate.board import machine_for
from filtgen.emulate.build import Build, building
from filtgen.emulate.program import STEP, Block, Call, Outcome, Program
from filtgen.formats import SampleType

Pattern = Sequence[int | Block | Literal["step"]]

# Steps among blocks that are empty, odd and even, at every pairing of alignments, and in place.
MIXED: Pattern = (
    STEP,
    64,
    0,
    Block(7, in_offset=1),
    STEP,
    STEP,
    Block(2, out_offset=1),
    1,
    Block(33, in_place=True),
    Block(16, in_offset=1, out_offset=3),
    3,
    Block(12, in_offset=3, in_place=True),
    Block(5, in_offset=2, out_offset=1),
)


def run_on(
    program: Program,
    target: str,
    samples: ArrayLike,
    *,
    blocks: Pattern = MIXED,
    prime: ArrayLike | None = None,
    optimize: str = "speed",
    flags: Sequence[str] = (),
    compiler: Compiler | None = None,
) -> NDArray[Any]:
    """The output for `samples` (frames by channels, or interleaved), in the same layout.

    After `init`, and `prime` if a sample or frame is given, `blocks` repeats until the input is used up:
    STEP is one call of `step`, a number or a Block one call of `process`. A write outside the buffers or the
    state is an error, and so is an unaligned access on which a Cortex-M faults. A block is in place only if
    the input's and the output's types and rates allow that.
    """
    dtype = little_endian(program.input)
    values = np.asarray(samples).astype(dtype)
    if values.size % program.channels:
        raise ValueError(f"{values.size} samples are not whole frames of {program.channels} channels")
    setup = [Call("init")]
    if prime is not None:
        setup.append(Call("prime", np.broadcast_to(prime, program.channels).astype(dtype).tobytes()))
    calls = [*setup, *split(program, values.tobytes(), blocks)]
    with building(program, target, optimize, flags, compiler) as build:
        outcomes = _execute(build, calls)[len(setup) :]
    output = np.frombuffer(b"".join(outcome.output for outcome in outcomes), little_endian(program.output))
    return output.astype(program.output.dtype).reshape(-1, *values.shape[1:])


def selftest_on(program: Program, target: str, *, optimize: str = "speed", flags: Sequence[str] = ()) -> int:
    """What `int NAME_selftest(void)` returns."""
    with building(program, target, optimize, flags) as build:
        (outcome,) = _execute(build, [Call("selftest")])
    return int.from_bytes(outcome.output, "little", signed=True)


def little_endian(sample_type: SampleType) -> np.dtype[Any]:
    return np.dtype(sample_type.dtype).newbyteorder("<")


def split(program: Program, data: bytes, blocks: Pattern) -> Iterator[Call]:
    """The calls that take `data` in the repeating pattern."""
    shapes = [block if isinstance(block, Block) or block == STEP else Block(int(block)) for block in blocks]
    lengths = [shape.frames if isinstance(shape, Block) else 1 for shape in shapes]
    if not any(lengths) or min(lengths) < 0:
        raise ValueError("blocks must take at least one frame in all, and none a negative number")
    at = 0
    for shape, length in cycle(zip(shapes, lengths, strict=True)):
        if at == len(data):
            return
        part = data[at : at + length * program.frame_bytes]
        at += len(part)
        if isinstance(shape, Block):
            frames = len(part) // program.frame_bytes
            in_place = shape.in_place and program.works_in_place
            yield Call("process", part, Block(frames, shape.in_offset, shape.out_offset, in_place))
        else:
            yield Call("step", part)


def _execute(build: Build, calls: Sequence[Call]) -> list[Outcome]:
    if build.core.family == "avr":
        return run_calls(build, calls)
    machine = machine_for(build, sorted({call.function for call in calls}))
    return [machine.call(call) for call in calls]
