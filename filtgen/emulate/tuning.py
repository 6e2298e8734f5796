"""What retuning costs on an emulated core."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from filtgen.emulate.avr import CALL_AND_RETURN_CYCLES, run_calls
from filtgen.emulate.board import machine_for
from filtgen.emulate.build import building
from filtgen.emulate.program import Block, Call, Program
from filtgen.formats import FORMATS
from filtgen.resources import template_environment
from filtgen.spec.parameters import Parameter

_SETTINGS = 8
_NO_TUNE, _TUNE, _NO_APPLY, _APPLY = range(4)


@dataclass(frozen=True)
class TuningCost:
    """Of one call, with the call and the return. `tune` is timed at settings across the ranges."""

    cycles: float
    most_cycles: int
    stack_bytes: int
    apply_cycles: int
    """Of `apply_tuning`, which is all that has to be locked against the filter."""


def spread_arguments(parameters: Sequence[Parameter]) -> list[list[float]]:
    """Each parameter crosses its range, from end to end, and neighbours do so in opposite directions."""
    return [
        [
            parameter.argument(parameter.at(abs(index % 2 - turn / (_SETTINGS - 1))))
            for index, parameter in enumerate(parameters)
        ]
        for turn in range(_SETTINGS)
    ]


def measure_tuning(
    program: Program,
    target: str,
    arguments: Sequence[Sequence[float]],
    *,
    optimize: str = "speed",
    flags: Sequence[str] = (),
) -> TuningCost:
    """The program has NAME_tuning_data, NAME_tune and NAME_apply_tuning, and `tuning` in its state."""
    number_format = FORMATS["q31"] if program.format.is_integer else program.format
    number, prefix = number_format.sample_type, "filtgen_tuner"
    header = next(name for name in program.sources if name.endswith(".h"))
    names = {"name": program.name, "header": header, "number": number.c_type, "count": len(arguments[0])}
    environment = template_environment("emulate")
    harness = {f"{prefix}.{end}": environment.get_template(f"tuner.{end}.j2").render(names) for end in "hc"}
    rows = [np.array(row, dtype=np.dtype(number.dtype).newbyteorder("<")).tobytes() for row in arguments]
    calls = [Call("process", rows[0], Block(which)) for which in (_NO_TUNE, _NO_APPLY, _APPLY)]
    calls += [Call("process", row, Block(_TUNE)) for row in rows]
    with building(
        Program({**program.sources, **harness}, prefix, number_format), target, optimize, flags
    ) as build:
        if build.core.family == "avr":
            outcomes, bare_call = run_calls(build, calls, timed=True), CALL_AND_RETURN_CYCLES
        else:
            machine = machine_for(build, ("init", "process"), timed=True)
            outcomes, bare_call = [machine.call(call) for call in calls], machine.call(Call("init")).cycles
    no_tune, no_apply, applied, *tuned = outcomes
    cycles = [outcome.cycles - no_tune.cycles + bare_call for outcome in tuned]
    stack_bytes = max(outcome.stack_bytes for outcome in tuned) - no_tune.stack_bytes
    return TuningCost(
        sum(cycles) / len(cycles), max(cycles), stack_bytes, applied.cycles - no_apply.cycles + bare_call
    )
