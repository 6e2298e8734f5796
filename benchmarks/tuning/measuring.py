"""Both sides of one case, on the emulated core."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import filtgen
from benchmarks.cache import cycle_model, remembered
from benchmarks.speed.accuracy import signals_for
from benchmarks.speed.cases import MAIN, Case
from benchmarks.speed.download import Cmsis
from benchmarks.speed.peer import measure_peer
from benchmarks.tuning.cases import TuningCase
from filtgen.cmsis import export_cmsis
from filtgen.design.load import parse_design
from filtgen.emulate import Program
from filtgen.emulate.tuning import measure_tuning, spread_arguments

_ONE_SECTION = "butter-lp2"


@dataclass(frozen=True)
class Cycles:
    """Of one call each. That of `tune` is the mean over settings across the ranges."""

    tune: float
    step: float


@dataclass(frozen=True)
class Comparison:
    case: TuningCase
    peer: Cycles
    ours: Cycles
    choice: str


def compare(cmsis: Cmsis, case: TuningCase) -> Comparison:
    filter_ = filtgen.parse(case.spec(), stem="bench")
    cost = filter_.cost()
    assert cost.tune
    peer = Cycles(_cookbook_cycles(case), _kernel_cycles(case, cmsis))
    return Comparison(case, peer, Cycles(cost.tune.cycles, cost.step.cycles), filter_.choice)


def _cookbook_cycles(case: TuningCase) -> float:
    """In floats with newlib's sinf and cosf, whatever our format is."""
    spec = parse_design(case.spec("f32"))[0]
    sources = {name: Path(__file__).with_name(name).read_text() for name in ("peer.h", "peer.c")}
    defines = f"-DPEER_RATE_HZ={spec.sample_rate_hz:.1f}f", f"-DPEER_NOTCH={int(case.filter_name == 'notch')}"
    flags, arguments = (*defines, "-fhosted", "-lm", "-lc_nano"), spread_arguments(spec.parameters)
    program = Program(sources, "peer", spec.format)
    facts = (sources, flags, arguments, cycle_model(spec.target))
    return float(
        remembered(
            "cookbook", facts, lambda: measure_tuning(program, spec.target, arguments, flags=flags).cycles
        )
    )


def _kernel_cycles(case: TuningCase, cmsis: Cmsis) -> float:
    """CMSIS-DSP's fastest call for one sample of one section, which takes as long for any coefficients."""
    fixed = Case(_ONE_SECTION, case.row_name, MAIN[_ONE_SECTION])
    spec, design = parse_design(fixed.spec(name="peer"))
    results = measure_peer(fixed, export_cmsis(spec, design), signals_for(spec, design), cmsis)
    return results["sample"].cycles["sample"]
