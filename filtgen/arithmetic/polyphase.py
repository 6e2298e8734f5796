"""A realisation that changes the rate, taken apart into pieces that each run at one rate.

A stage's equations are written at the rate between its `up` and its `down`, where most inputs are zeros and
most outputs are dropped. These pieces compute only what is left. The model, the bounds and the kernel all use
them.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from itertools import groupby

from filtgen.arithmetic.equations import INPUT, OUTPUT, Dot, Equation, Kind, Realisation, Stage
from filtgen.arithmetic.words import Fixed, NumberType
from filtgen.formats import SAMPLE_TYPES, Format, Port


def dot_of(stage: Stage) -> Dot:
    """The taps of a polyphase or CIC stage. Its later equations have no memory."""
    (dot,) = stage.equations[0].addends
    assert isinstance(dot, Dot)
    return dot


@lru_cache(maxsize=16)
def phases(stage: Stage) -> tuple[Stage, ...]:
    """Phase p is the FIR stage that gives the output which lies p / `up` samples after the newest input."""
    (first, *others), dot = stage.equations, dot_of(stage)
    rows = (replace(dot, taps=dot.taps[phase :: stage.up]) for phase in range(stage.up))
    return tuple(
        replace(stage, equations=(replace(first, addends=(row,)), *others), kind=Kind.FIR, up=1, down=1)
        for row in rows
    )


def branches(stage: Stage) -> tuple[tuple[Stage, ...], tuple[Equation, ...]]:
    """An all-pass stage's branches at the lower rate, and the equations from the sum of their outputs on.

    Branch p takes the input that is p samples old when it decimates, and gives the p-th output when it
    interpolates.
    """
    factor = stage.up * stage.down
    join = next(
        at for at, equation in enumerate(stage.equations) if any(t.delay % factor for t in equation.terms)
    )
    nodes, found, start = [equation.node for equation in stage.equations], [], 0
    for term in stage.equations[join].terms:
        end = nodes.index(term.node) + 1
        equations = tuple(
            replace(
                equation, addends=tuple(replace(term, delay=term.delay // factor) for term in equation.terms)
            )
            for equation in stage.equations[start:end]
        )
        found.append(
            replace(stage, title=f"branch {term.delay + 1}", equations=equations, prime=(), up=1, down=1)
        )
        start = end
    return tuple(found), stage.equations[join:]


def joining(stage: Stage) -> Stage:
    """What follows an all-pass stage's branches. It reads the sum of those outputs that are not zero."""
    join, *others = branches(stage)[1]
    return replace(
        stage, source=join.node, equations=tuple(others), kind=Kind.CONVERT, prime=(), up=1, down=1
    )


def port_for(word: NumberType, number_format: Format) -> Port:
    """The samples that hold a node, on their way from one piece to the next."""
    return Port.whole(
        SAMPLE_TYPES[f"int{word.bits}"] if isinstance(word, Fixed) else number_format.sample_type
    )


def with_names(stage: Stage, names: Mapping[str, str]) -> Stage:
    """With other names for some of its nodes."""
    return stage.renamed(lambda node: names.get(node, node))


def pieces(realisation: Realisation) -> Iterator[Realisation]:
    """Each stage that changes the rate by itself, and each run of other stages as a filter of its own."""
    runs = [
        run
        for is_multirate, group in groupby(realisation.stages, lambda stage: stage.is_multirate)
        for run in ([(stage,) for stage in group] if is_multirate else [tuple(group)])
    ]
    types = realisation.types
    for run in runs:
        source, result = (
            port_for(types[node], realisation.format) for node in (run[0].source, run[-1].output)
        )
        if run is runs[0] and not realisation.input.type.is_pdm:
            source = realisation.input
        names = {run[0].source: INPUT} | ({} if run[0].is_multirate else {run[-1].output: OUTPUT})
        stages = tuple(with_names(stage, names) for stage in run)
        tuning = realisation.tuning if any(stage.parameters for stage in run) else None
        result = realisation.output if run is runs[-1] else result
        yield replace(realisation, input=source, output=result, stages=stages, tuning=tuning)


def rates_of(realisation: Realisation) -> dict[str, Fraction]:
    """Of every node, over the input's. Those of a stage that changes the rate have its output's."""
    rates, rate = {INPUT: Fraction(1)}, Fraction(1)
    for stage in realisation.stages:
        rate *= Fraction(stage.up, stage.down)
        rates |= {equation.node: rate for equation in stage.equations}
    return rates
