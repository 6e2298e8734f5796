"""The search's cost estimates beside modelled cycles, for every recipe. Prints Markdown."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from benchmarks.speed.cases import MAIN, SAMPLE_RATE_HZ
from filtgen.codegen.render import render
from filtgen.design.load import parse_design
from filtgen.emulate import Program, measure
from filtgen.search.assembly import assemble
from filtgen.search.cache import CandidateCache
from filtgen.search.correction import Lessons
from filtgen.search.descent import Descent
from filtgen.search.estimates import Limits
from filtgen.search.search import Outcome
from filtgen.search.space import search_spaces

_FILTERS = ("butter-lp4", "ellip-lp8")
_ROWS = (
    *(("cortex-m4", form) for form in ("q15", "q31", "f32")),
    *((target, "q15") for target in ("cortex-m0", "cortex-m3", "rv32", "avr")),
)


@dataclass(frozen=True)
class Point:
    filter: str
    recipe: str
    estimate: float
    cycles: float


def _points(job: tuple[str, str, str]) -> list[Point]:
    target, form, name = job
    spec, design = parse_design(
        {"sample_rate": SAMPLE_RATE_HZ, "format": form, "target": target, "filter": MAIN[name]}, stem="probe"
    )
    points = []
    cache = CandidateCache(next(search_spaces(spec, design)))
    for cascade in Descent(cache, Lessons(Limits.of(spec))).uniform():
        assessment = assemble(cascade)
        if assessment.stable and assessment.never_wraps:
            recipe = cascade.choices[0].recipe
            program = Program(render(Outcome(assessment, cascade.cost, "")), spec.name, spec.format)
            cycles = measure(program, target, input_range=spec.input_range).process.cycles
            width = f", {recipe.word_lengths.node_bits} bits used" if recipe.word_lengths else ""
            points.append(
                Point(
                    name,
                    f"{recipe.structure.build.__name__}: {cascade.candidates[0].stages[-1].title}{width}",
                    cascade.cost,
                    cycles,
                )
            )
    return points


def _summary(row: tuple[str, str], points: list[Point]) -> str:
    """Only the order of the estimates matters, so `regret` is what following them loses on average."""
    ratios = np.array([point.cycles / point.estimate for point in points])
    regrets = [
        min(pair, key=lambda point: point.estimate).cycles / min(point.cycles for point in pair) - 1
        for pair in combinations(points, 2)
        if pair[0].filter == pair[1].filter
    ]
    spread = f"{np.quantile(ratios, 0.1):.2f} to {np.quantile(ratios, 0.9):.2f}"
    cells = [*row, len(points), f"{np.median(ratios):.2f}", spread, f"{100 * np.mean(regrets):.1f} %"]
    return f"| {' | '.join(map(str, cells))} |"


def _lines(targets: list[str], verbose: bool) -> Iterator[str]:
    yield "| target | format | realisations | cycles over estimate | 10th to 90th percentile | regret |"
    yield "| --- | --- | --- | --- | --- | --- |"
    with ProcessPoolExecutor() as pool:
        for row in (known for known in _ROWS if not targets or known[0] in targets):
            points = [
                point for found in pool.map(_points, [(*row, name) for name in _FILTERS]) for point in found
            ]
            yield _summary(row, points)
            for point in points * verbose:
                yield f"    {point.filter:11} {point.estimate:7.1f} {point.cycles:7.1f}  {point.recipe}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibrate", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET")
    parser.add_argument("-v", "--verbose", action="store_true", help="list every realisation")
    options = parser.parse_args()
    for line in _lines(options.targets, options.verbose):
        print(line, flush=True)


if __name__ == "__main__":
    main()
