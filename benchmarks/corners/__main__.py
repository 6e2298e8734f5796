"""Where the generated C has the least lead on the M4. Prints Markdown; exits with 1 if a goal is missed."""

from __future__ import annotations

import argparse
import math
import os
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from statistics import geometric_mean
from typing import Any

from benchmarks.corners.by_hand import step_cycles_by_hand
from benchmarks.speed.accuracy import signals_for
from benchmarks.speed.cases import Case
from benchmarks.speed.download import Cmsis, fetch
from benchmarks.speed.drawn import SEED, SETS, filters_in
from benchmarks.speed.ours import generated, matching, timed
from benchmarks.speed.peer import measure_peer
from benchmarks.speed.results import PeerResult
from benchmarks.speed.tables import markdown_table
from filtgen.cmsis import export_cmsis
from filtgen.design.load import parse_design
from filtgen.errors import FiltgenError

MEAN_RATIO = 1.2
_RECOVERY_SHARE = 0.1
_CHANNEL_SHARE = 0.02  # for the loop over the channels
_AVERAGE_LENGTHS = (16, 128, 1024, 8192)
_PORTABLE = ("-DFILTGEN_PORTABLE",)


@dataclass(frozen=True)
class Cell:
    """Cycles a sample. `least` is the goal for the other side's over ours."""

    corner: str
    filter: str
    ours: float
    other: float
    least: float = 1.0
    is_against_ourselves: bool = False

    @property
    def ratio(self) -> float:
        return self.other / self.ours

    @property
    def has_code(self) -> bool:
        return not math.isnan(self.ratio)


def _cycles(case: Case, spec: dict[str, Any], mode: str = "block", flags: Sequence[str] = ()) -> float:
    """NaN if no code meets the spec."""
    program = generated(spec).program
    return float(timed(program, case, flags=flags)["cycles"][mode]) if program else math.nan


def _peer(case: Case, cmsis: Cmsis) -> PeerResult:
    spec, design = parse_design(case.spec(name="peer"))
    return measure_peer(case, export_cmsis(spec, design), signals_for(spec, design), cmsis)["block"]


def _cells(cmsis: Cmsis, named: tuple[str, dict[str, Any]]) -> list[Cell]:
    name, design = named
    q15, q31, f32 = (Case(name, f"m4-{form}", design) for form in ("q15", "q31", "f32"))
    corner = "q15 in blocks, default requirements, beside CMSIS-DSP"
    cells = [Cell(corner, name, _cycles(q15, q15.spec()), _peer(q15, cmsis).cycles["block"])]
    for case in (q31, f32):
        peer = _peer(case, cmsis)
        specs = {"its accuracy": matching(case, peer, "block", "never"), "default requirements": case.spec()}
        for title, spec in specs.items():
            corner = f"{case.row.format} in blocks without assembly, {title}, beside CMSIS-DSP"
            cells.append(Cell(corner, name, _cycles(case, spec, flags=_PORTABLE), peer.cycles["block"]))
    for channels, title, keys in ((1, "one channel", {}), (3, "three channels", {"channels": 3})):
        ours = _cycles(f32, f32.spec(**keys), "sample")
        corner = f"f32 by step, {title}, beside a biquad written by hand"
        cells.append(Cell(corner, name, ours, step_cycles_by_hand(f32, channels)))
    for case in (q15, q31, f32):
        two, one = _cycles(case, case.spec(channels=2)), _cycles(case, case.spec())
        corner = f"{case.row.format} in blocks, each of two channels, beside one"
        cells.append(Cell(corner, name, two, one, 1 / (1 + _CHANNEL_SHARE), is_against_ourselves=True))
    recovering, plain = _cycles(f32, f32.spec(on_nan="reset")), _cycles(f32, f32.spec())
    corner = "f32 in blocks with on_nan: reset, beside the same without"
    return [
        *cells,
        Cell(corner, name, recovering, plain, 1 / (1 + _RECOVERY_SHARE), is_against_ourselves=True),
    ]


def _averages() -> Iterator[Cell]:
    cases = [
        Case(str(length), "m4-f32", {"type": "moving_average", "length": length})
        for length in _AVERAGE_LENGTHS
    ]
    for mode, title in (("block", "in blocks"), ("sample", "by step")):
        shortest, *longer = (_cycles(case, case.spec(), mode) for case in cases)
        corner = f"f32 moving average {title}, beside one of {_AVERAGE_LENGTHS[0]}"
        for case, cycles in zip(cases[1:], longer, strict=True):
            yield Cell(corner, f"length {case.name}", cycles, shortest, 1 / (1 + _CHANNEL_SHARE), True)


def shortfalls(cells: Sequence[Cell]) -> list[str]:
    missed = [
        f"{cell.corner}, {cell.filter}: {cell.ratio:.2f}, under {cell.least:.2f}"
        for cell in cells
        if cell.ratio < cell.least
    ]
    missed += [f"{cell.corner}, {cell.filter}: no code meets the spec" for cell in cells if not cell.has_code]
    mean = _mean_beside_others(cells)
    return (
        missed if mean >= MEAN_RATIO else [*missed, f"the geometric mean is {mean:.2f}, under {MEAN_RATIO}"]
    )


def _mean_beside_others(cells: Sequence[Cell]) -> float:
    return geometric_mean(cell.ratio for cell in cells if cell.has_code and not cell.is_against_ourselves)


def tables(cells: Sequence[Cell]) -> str:
    corners = {cell.corner: [other for other in cells if other.corner == cell.corner] for cell in cells}
    rows = [
        (corner, cell.filter, cell.ours, cell.other, f"{cell.ratio:.2f}")
        for corner, members in corners.items()
        for cell in members
    ]
    ratios = {
        corner: [cell.ratio for cell in members if cell.has_code] for corner, members in corners.items()
    }
    summary = [
        (corner, f"{geometric_mean(found):.2f}", f"{min(found):.2f}")
        for corner, found in ratios.items()
        if found
    ]
    return "\n\n".join(
        [
            markdown_table("Modelled cycles a sample", ("corner", "filter", "ours", "other", "ratio"), rows),
            markdown_table(
                "The other side's cycles over ours", ("corner", "geometric mean", "worst"), summary
            ),
            f"Beside CMSIS-DSP and the biquad, the geometric mean is {_mean_beside_others(cells):.2f}.",
            "## Short of the goals",
            "\n".join(f"- {line}" for line in shortfalls(cells)) or "Nothing.",
        ]
    )


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.corners", description=__doc__)
    parser.add_argument("--set", choices=SETS, default="main", help="the filters")
    parser.add_argument("--seed", type=int, default=SEED, help="of the set that is drawn")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="filters to measure at once")
    options = parser.parse_args(arguments)
    try:
        with ProcessPoolExecutor(max(1, options.jobs)) as pool:
            groups = pool.map(partial(_cells, fetch()), filters_in(options.set, options.seed).items())
            cells = [*(cell for group in groups for cell in group), *_averages()]
    except FiltgenError as error:
        print(error, file=sys.stderr)
        return 2
    print(tables(cells))
    return int(bool(shortfalls(cells)))


if __name__ == "__main__":
    sys.exit(main())
