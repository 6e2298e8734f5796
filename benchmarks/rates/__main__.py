"""Compare changes of sample rate with CMSIS-DSP's and with published ones.

Prints Markdown; exits with 1 if a goal is missed.
"""

from __future__ import annotations

import argparse
import os
import statistics
import sys
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import filtgen
from benchmarks.rates.cases import CHANGES, PDM, PUBLISHED, Change
from benchmarks.rates.peer import measure_peer
from benchmarks.speed.cases import ROWS, select
from benchmarks.speed.download import Cmsis, fetch
from filtgen.design.rates.ideal import MultirateFilter
from filtgen.emulate import Program
from filtgen.emulate.build import building
from filtgen.emulate.cost import time_calls
from filtgen.errors import FiltgenError

_DECIMATOR_GOAL = 3.0
_PDM_CYCLES, _PDM_FLASH_BYTES = 400, 6144

Cell = dict[str, Any]


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.rates", description=__doc__)
    add = parser.add_argument
    add("--changes", nargs="+", default=["*"], metavar="PATTERN", help=f"among {', '.join(CHANGES)}")
    add("--rows", nargs="+", default=["*"], metavar="PATTERN", help=f"among {', '.join(ROWS)}")
    add("--phase", choices=("linear", "any"), default="linear", help="what ours may have")
    add("--only-cmsis", action="store_true", help="leave out the published designs and PDM")
    add("--stages", action="store_true", help="also list the stages, flash and RAM of each cell")
    add("--redo", action="store_true", help="measure CMSIS-DSP again, although it is in the cache")
    add("--jobs", type=int, default=os.cpu_count() or 1, help="rows to measure at once")
    return parser.parse_args(arguments)


def _row(cmsis: Cmsis, options: argparse.Namespace, name: str) -> dict[str, Cell]:
    row, changes = ROWS[name], [CHANGES[change] for change in select(CHANGES, options.changes)]
    peers = {
        kind: measure_peer(kind, row, cmsis, redo=options.redo)
        for kind in {change.kind for change in changes}
    }
    cells = {}
    for change in changes:
        filter_ = filtgen.parse(change.spec(row, options.phase), stem="bench")
        with building(Program.of(filter_.spec, filter_.sources()), row.target, "speed", ()) as build:
            (speed,) = time_calls(build, [change.block])
            sizes = {"flash": build.link(("process",)).flash_bytes, "ram": build.state_bytes}
        cells[change.name] = {
            "ours": speed.cycles,
            "stages": filter_.choice,
            **sizes,
            **peers[change.kind][change.name],
        }
    return cells


def _table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    for cells in (heads, ["---"] * len(heads), *rows):
        yield f"| {' | '.join(map(str, cells))} |"
    yield ""


def _ratio(cell: Cell) -> float:
    return float(cell["cycles"] / cell["ours"])


def _comparison(changes: Sequence[Change], results: dict[str, dict[str, Cell]]) -> Iterator[str]:
    """Each cell has our cycles for an input sample, CMSIS-DSP's, and their ratio."""
    rows: list[list[object]] = []
    for change in changes:
        cells = [row[change.name] for row in results.values()]
        figures = (f"{cell['ours']:.1f} / {cell['cycles']:.1f} = {_ratio(cell):.2f}" for cell in cells)
        rows.append([change.factor, cells[0]["taps"], *figures])
    means = (
        statistics.geometric_mean(_ratio(row[change.name]) for change in changes) for row in results.values()
    )
    rows.append(["geometric mean", "", *(f"{mean:.2f}" for mean in means)])
    return _table([f"{changes[0].kind} by", "CMSIS-DSP's taps", *results], rows)


def _published(missed: list[str]) -> Iterator[str]:
    rows = []
    for title, (best, spec) in PUBLISHED.items():
        ideal = filtgen.parse({**spec, "format": "f32", "target": "cortex-m4"}).ideal
        assert isinstance(ideal, MultirateFilter)
        rows.append(
            [title, best, f"{ideal.multiplies:.2f}", "; ".join(stage.title for stage in ideal.stages)]
        )
        missed += [title] if ideal.multiplies >= best else []
    return _table(["decimator", "best published", "ours", "stages"], rows)


def _pdm(missed: list[str]) -> Iterator[str]:
    cost = filtgen.parse(PDM).cost()
    cycles = cost.process.cycles / cost.outputs_per_input
    missed += ["PDM"] if cycles > _PDM_CYCLES or cost.flash_bytes > _PDM_FLASH_BYTES else []
    ours = ["ours", f"{cycles:.0f}", cost.flash_bytes, cost.ram_bytes, cost.process.stack_bytes]
    heads = ["PDM by 64, 75 dB, M4", "cycles an output sample", "flash", "RAM", "stack"]
    return _table(heads, [ours, ["goal", _PDM_CYCLES, _PDM_FLASH_BYTES, "", ""]])


def main(arguments: Sequence[str] | None = None) -> int:
    options = _options(arguments)
    try:
        names, changes = (
            select(ROWS, options.rows),
            [CHANGES[name] for name in select(CHANGES, options.changes)],
        )
        with ProcessPoolExecutor(max(1, options.jobs)) as pool:
            results = dict(zip(names, pool.map(partial(_row, fetch(), options), names), strict=True))
        cells = [
            (f"{change.name} {name}", change, row[change.name])
            for change in changes
            for name, row in results.items()
        ]
        missed = [
            title
            for title, change, cell in cells
            if not change.interpolates and _ratio(cell) < _DECIMATOR_GOAL
        ]
        lines: list[str] = []
        for kind in dict.fromkeys(change.kind for change in changes):
            lines += _comparison([change for change in changes if change.kind == kind], results)
        if options.stages:
            columns = "flash", "ram", "build", "stages"
            rows = ([title, *(cell[key] for key in columns)] for title, _, cell in cells)
            lines += _table(["cell", "flash", "RAM", "CMSIS-DSP's fastest", "our stages"], rows)
        if not options.only_cmsis:
            lines += [*_published(missed), *_pdm(missed)]
    except FiltgenError as error:
        print(error, file=sys.stderr)
        return 2
    print("\n".join([*lines, f"Short of the goals: {'; '.join(missed)}" if missed else "Every goal is met."]))
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
