"""Our own code on one case, through the public API. Each step is kept until what it reads changes."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import filtgen
from benchmarks.cache import cycle_model, remembered, toolchain
from benchmarks.speed.accuracy import Signals
from benchmarks.speed.cases import Case
from benchmarks.speed.results import PeerResult, Result
from filtgen.emulate import STEP, Program, run_on
from filtgen.emulate.build import building
from filtgen.emulate.cost import BLOCK_FRAMES, time_calls
from filtgen.errors import RequirementError
from filtgen.formats import FORMATS
from filtgen.resources import templates_dir

_NAME = "bench"


def matching(case: Case, peer: PeerResult, column: str, overflow: str) -> dict[str, Any]:
    """A spec that asks for the peer's accuracy and for nothing that the peer does not offer."""
    require: dict[str, Any] = {
        "noise_db": peer.noise_db,
        "response_error_db": peer.response_error_db,
        "mask": None,
    }
    if FORMATS[case.row.format].is_integer:
        require.update(idle_lsb=None, overflow=overflow)
    return case.spec(require=require, optimize="size" if column == "size" else "speed")


@dataclass(frozen=True)
class Generated:
    """With no `program`, `choice` says why there is none."""

    program: Program | None
    choice: str


def generated(spec: Mapping[str, Any]) -> Generated:
    def generate() -> dict[str, Any]:
        try:
            compiled = filtgen.parse(dict(spec), stem=_NAME)
            return {"sources": compiled.sources(), "choice": " ".join(compiled.choice.split())}
        except RequirementError as error:
            return {"sources": None, "choice": " ".join(str(error).split())}

    found = remembered("generated", (spec, _compiler_digest()), generate)
    form, channels = FORMATS[spec["format"]], spec.get("channels", 1)
    return Generated(found["sources"] and Program(found["sources"], _NAME, form, channels), found["choice"])


@cache
def _compiler_digest() -> bytes:
    files = [*Path(filtgen.__file__).parent.rglob("*.py"), *templates_dir().rglob("*.j2")]
    return hashlib.sha256(b"\0".join(map(Path.read_bytes, sorted(files)))).digest()


def timed(program: Program, case: Case, optimize: str = "speed", flags: Sequence[str] = ()) -> dict[str, Any]:
    """The fields of a `Result` that need no test signal."""

    def measure() -> dict[str, Any]:
        with building(program, case.row.target, optimize, flags) as build:
            image = build.link(("init", "process"))
            block, sample = time_calls(build, (BLOCK_FRAMES, STEP), case.input_range)
        return {
            "cycles": {"block": block.cycles, "sample": sample.cycles},
            "flash_bytes": image.flash_bytes,
            "ram_bytes": build.state_bytes + image.data_bytes,
            "stack_bytes": block.stack_bytes,
        }

    facts = (program.sources, optimize, tuple(flags), case.input_range, cycle_model(case.row.target))
    fields: dict[str, Any] = remembered("cycles", facts, measure)
    return fields


def measure_ours(
    case: Case, specs: Mapping[str, dict[str, Any]], signals: Signals
) -> dict[str, Result | str]:
    """A result for each column's spec, or why there is none."""
    return {column: _measure(case, spec, signals) for column, spec in specs.items()}


def _measure(case: Case, spec: dict[str, Any], signals: Signals) -> Result | str:
    code, target, optimize = generated(spec), case.row.target, spec.get("optimize", "speed")
    if (program := code.program) is None:
        return code.choice

    def error_db() -> float:
        output = run_on(program, target, signals.mixed, blocks=[BLOCK_FRAMES], optimize=optimize)
        return signals.error_db(output, signals.ideal)

    facts = (program.sources, optimize, toolchain(target), signals.mixed.tobytes(), signals.ideal.tobytes())
    return Result(
        code.choice, total_error_db=remembered("errors", facts, error_db), **timed(program, case, optimize)
    )
