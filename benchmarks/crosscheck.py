"""The cycle model beside llvm-mca, on the inner loops of our code and of CMSIS-DSP's. Prints Markdown."""

from __future__ import annotations

import argparse
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.speed.cases import MAIN, Case
from benchmarks.speed.download import fetch
from benchmarks.speed.ours import generated
from benchmarks.speed.peer import usual_program
from benchmarks.speed.tables import markdown_table
from filtgen.emulate import Program
from filtgen.emulate.build import building
from filtgen.emulate.cost import BLOCK_FRAMES
from filtgen.emulate.machine import Machine
from filtgen.emulate.program import Call
from filtgen.emulate.run import little_endian, split
from filtgen.errors import FiltgenError

_FILTERS = ("butter-lp4", "ellip-lp8")
_CORES = ("cortex-m4", "cortex-m7")
_ITERATIONS = 100
_BRANCH = re.compile(r"(b[a-z]{0,2}(?:\.w)?) #(0x[0-9a-f]+)")


@dataclass(frozen=True)
class Loop:
    """Straight code that branches back to its start. `turns` and `cycles` are for each sample."""

    lines: tuple[str, ...]
    turns: float
    cycles: float


def inner_loops(
    program: Program, core: str, flags: Sequence[str], input_range: tuple[float, float]
) -> list[Loop]:
    """Those of one call of `process`."""
    with building(program, core, "speed", flags) as build:
        machine = Machine(build, ("init", "process"), timed=True)
    machine.call(Call("init"))
    machine.total.counts.clear()
    machine.total.cycles.clear()
    noise = np.random.RandomState(0).uniform(*input_range, BLOCK_FRAMES)
    for call in split(program, noise.astype(little_endian(program.input)).tobytes(), [BLOCK_FRAMES]):
        machine.call(call)
    counts, listing, loops = machine.total.counts, machine.listing, []
    for end, turns in counts.items():
        if turns > 1 and (branch := _BRANCH.fullmatch(listing[end].text)):
            body = [address for address in sorted(counts) if int(branch[2], 16) <= address <= end]
            # A loop whose test lies before its end leaves once without taking the branch back.
            if body and all(abs(counts[address] - turns) <= 1 for address in body):
                lines = tuple(_BRANCH.sub(r"\1 start", listing[address].text) for address in body)
                cycles = sum(machine.total.cycles[address] for address in body)
                loops.append(Loop(lines, counts[body[0]] / BLOCK_FRAMES, cycles / BLOCK_FRAMES))
    if not loops:
        raise FiltgenError(f"{program.name} has no straight inner loop on {core}")
    return loops


def _by_mca(mca: str, loop: Loop, core: str) -> float:
    """Cycles a sample."""
    command = [mca, "-mtriple=thumbv7em-none-eabihf", f"-mcpu={core}", f"-iterations={_ITERATIONS}"]
    done = subprocess.run(
        command, input="\n".join(["start:", *loop.lines, ""]), capture_output=True, text=True
    )
    total = re.search(r"Total Cycles: +(\d+)", done.stdout)
    if done.returncode or total is None or "error" in done.stderr:
        raise FiltgenError(f"{mca} cannot read the loop:\n{done.stderr[:1000]}")
    return int(total[1]) / _ITERATIONS * loop.turns


def _rows(mca: str, core: str, case: Case) -> Iterator[object]:
    ours = generated({**case.spec(), "target": core}).program
    assert ours
    model, theirs = [], []
    for program, flags in ((ours, ()), usual_program(case, fetch())):
        loops = inner_loops(program, core, flags, case.input_range)
        model.append(sum(loop.cycles for loop in loops))
        theirs.append(sum(_by_mca(mca, loop, core) for loop in loops))
    yield from (core, case.row.format, case.name, model[0], theirs[0], model[1], theirs[1])
    yield from (f"{peer / our_cycles:.2f}" for our_cycles, peer in (model, theirs))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.crosscheck", description=__doc__)
    parser.add_argument("--mca", default="llvm-mca-22", help="the program to run")
    mca = parser.parse_args(arguments).mca
    cases = [Case(name, f"m4-{form}", MAIN[name]) for form in ("q15", "q31", "f32") for name in _FILTERS]
    try:
        if shutil.which(mca) is None:
            raise FiltgenError(
                f"{mca} is not on PATH; install it (Debian: apt install llvm-22), or use --mca"
            )
        rows = [list(_rows(mca, core, case)) for core in _CORES for case in cases]
    except FiltgenError as error:
        print(error, file=sys.stderr)
        return 2
    head = [
        "core",
        "format",
        "filter",
        "ours",
        "by llvm-mca",
        "CMSIS-DSP",
        "by llvm-mca",
        "ratio",
        "by llvm-mca",
    ]
    print(markdown_table("Cycles a sample in the inner loops, with the default requirements", head, rows))
    return 0


if __name__ == "__main__":
    sys.exit(main())
