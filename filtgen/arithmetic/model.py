"""The bit-exact model: a realisation run in Python, with no C compiler.

Integers here are unbounded, so C that wrapped anywhere would disagree with the model.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from filtgen.arithmetic.equations import INPUT, Equation, Hold, Realisation, Stage, Term, delay_depths
from filtgen.arithmetic.flushing import FLUSH_LEVELS, flush_witnesses, flushed_nodes
from filtgen.arithmetic.tuning import argument_rows
from filtgen.arithmetic.window import Window

_History = dict[str, list[Any]]
_Coefficients = dict[str, Any]


class Model:
    """One channel of a filter, with the calls of the generated C. It starts at rest."""

    def __init__(self, realisation: Realisation) -> None:
        self._realisation = realisation
        self._program = _translate(realisation)
        self._history: _History = {}
        self._tuned: _Coefficients = {}
        self.init()

    def init(self) -> None:
        self._clear()
        if tuning := self._realisation.tuning:
            self.tune(*tuning.defaults)

    def tune(self, *arguments: float) -> None:
        """Takes what the C takes: in the integer formats, a count of each parameter's step."""
        if (tuning := self._realisation.tuning) is None:
            raise ValueError("the spec has no parameters, so there is nothing to tune")
        self._tuned = tuning.compute(arguments)

    def _clear(self) -> None:
        zero = self._program.number(0)
        self._history = {node: [zero] * depth for node, depth in self._program.depths.items()}
        for node, (window, _) in self._program.windows.items():
            self._history[_window_key(node)] = window.at_rest(zero)

    def prime(self, x: float) -> None:
        """Set the state as if the input had always been `x`."""
        self._clear()
        with np.errstate(all="ignore"):
            values = self._program.prime(as_input([x], self._realisation)[0], self._tuned)
        for node, past in self._history.items():
            if node in values:
                past[:] = [values[node]] * len(past)
        zero = self._program.number(0)
        for node, (window, source) in self._program.windows.items():
            with np.errstate(all="ignore"):
                for _ in range(window.priming_samples):
                    window.step(self._history[_window_key(node)], values.get(source, zero), zero)

    def step(self, x: float) -> float:
        result: float = self.process([x])[0].item()
        return result

    def process(self, samples: ArrayLike, arguments: ArrayLike | None = None) -> NDArray[Any]:
        """`arguments` has a row for each sample, with which `tune` is called before it."""
        with np.errstate(all="ignore"):
            output = [
                y
                for run in self._runs(samples, arguments)
                for y in self._program.process(run, self._history, self._tuned)
            ]
            return as_output(output, self._realisation)

    def _runs(self, samples: ArrayLike, arguments: ArrayLike | None) -> Iterator[list[Any]]:
        """The samples, in runs that share a setting. It retunes before each."""
        values, tuning = as_input(samples, self._realisation), self._realisation.tuning
        if arguments is None:
            yield values
            return
        rows = argument_rows(
            tuning.parameters if tuning else (), self._realisation.format, arguments, len(values)
        )
        changes = np.flatnonzero((rows[1:] != rows[:-1]).any(axis=1)) + 1
        for start, stop in pairwise([0, *changes.tolist(), len(values)] if values else []):
            self.tune(*rows[start])
            yield values[start:stop]


def as_input(samples: ArrayLike, realisation: Realisation) -> list[Any]:
    """As the input node holds them."""
    number_format, port = realisation.format, realisation.input
    values = port.type.samples(samples)
    if number_format.is_integer:
        low, high = map(int, port.range)
        return list(np.clip(values, low, high).tolist())
    values = number_format.samples(values)
    return list(values if number_format.bits == 32 else values.tolist())


def as_output(values: list[Any], realisation: Realisation) -> NDArray[Any]:
    """The output node's values as samples."""
    number_format, output_type = realisation.format, realisation.output.type
    if number_format.is_integer:
        return np.array(values, dtype=output_type.dtype)
    return output_type.samples(np.array(values, dtype=number_format.dtype))


class Program:
    """The equations as Python functions, which run some twenty times faster than an interpreter over them."""

    def __init__(self, realisation: Realisation) -> None:
        form = realisation.format
        self._realisation = realisation
        self.windows = {
            equation.node: (window, equation.addends[0].node)
            for equation in realisation.equations
            if (window := Window.of(equation))
        }
        """The moving sums, which keep a state of their own, each with the node that it sums."""
        self.depths = delay_depths(
            equation for equation in realisation.equations if equation.node not in self.windows
        )
        self.number: Callable[[Any], Any] = (
            int if form.is_integer else np.float32 if form.bits == 32 else float
        )
        self._names: dict[str, Any] = {"zero": self.number(0), "fused": fused_multiply_add}
        self._names |= {_window_key(node): window for node, (window, _) in self.windows.items()}
        exec("\n".join([*self._process(), *self._prime()]), self._names)
        self.process: Callable[[list[Any], _History, _Coefficients], list[Any]] = self._names["process"]
        self.prime: Callable[[Any, _Coefficients], dict[str, Any]] = self._names["prime"]

    def _process(self) -> Iterator[str]:
        realisation = self._realisation
        yield "def process(samples, history, tuned):"
        yield from (f" {node}_past = history[{node!r}]" for node in self.depths)
        yield " output = []"
        yield f" for {INPUT} in samples:"
        for stage in realisation.stages:
            for equation in stage.equations:
                yield from (f"  {line}" for line in self._equation(equation))
            if realisation.flush_denormals:
                yield from self._flush(stage)
        yield from (f"  {node}_past.pop(); {node}_past.insert(0, {node})" for node in self.depths)
        result = realisation.output_node
        if realisation.reset_on_nan:
            yield f"  if not abs({result}) < {self._constant(realisation.output_overflows_at or math.inf)}:"
            yield "   for past in history.values(): past[:] = [zero] * len(past)"
            yield f"   {result} = {self._constant(realisation.output_after_reset)}"
        yield f"  output.append({result})"
        yield " return output"

    def _flush(self, stage: Stage) -> Iterator[str]:
        single, together = map(self._constant, FLUSH_LEVELS[self._realisation.format.bits])
        nodes = flushed_nodes(stage)
        yield from (f"  if abs({node}) < {single}: {node} = zero" for node in nodes)
        if witnesses := [self._product(Term(node, 1, delay)) for node, delay in flush_witnesses(stage)]:
            yield f"  if {' and '.join(f'abs({witness}) < {together}' for witness in witnesses)}:"
            yield f"   {' = '.join(nodes)} = zero"

    def _prime(self) -> Iterator[str]:
        yield f"def prime({INPUT}, tuned):"
        for stage in self._realisation.stages:
            for equation in stage.prime:
                yield from (f" {line}" for line in self._equation(equation))
        yield " return locals()"

    def _constant(self, value: float) -> str:
        name = f"c{len(self._names)}"
        self._names[name] = self.number(value)
        return name

    def _product(self, term: Term, mirrored: Term | None = None) -> str:
        operand = _operand(term)
        if mirrored:
            operand = (
                f"({operand} {'+' if mirrored.coefficient == term.coefficient else '-'} {_operand(mirrored)})"
            )
        factor = f"tuned[{term.parameter!r}]" if term.parameter else self._constant(term.coefficient)
        product = operand if term.coefficient == 1 and not term.parameter else f"{factor} * {operand}"
        return f"({product} + {1 << (term.shift - 1)} >> {term.shift})" if term.shift else product

    def _equation(self, equation: Equation) -> Iterator[str]:
        if Window.of(equation):
            key = _window_key(equation.node)
            yield f"{equation.node} = {key}.step(history[{key!r}], {equation.addends[0].node}, zero)"
            return
        products = [self._product(*terms) for terms in equation.products] or ["zero"]
        yield f"acc = {products[0]}"
        if equation.is_fused:
            for (term,) in equation.products[1:]:
                yield f"acc = fused(acc, {term.coefficient!r}, {_operand(term)})"
        else:
            yield from (f"acc = acc + {product}" for product in products[1:])
        if equation.residue:
            yield f"{equation.residue} = acc & {(1 << equation.shift) - 1}"
        if equation.hold:
            yield from self._held(equation.node, equation.hold)
        value = _shifted(equation)
        if equation.clamp:
            low, high = map(self._constant, equation.clamp)
            value = f"min(max({value}, {low}), {high})"
            if self._realisation.reset_on_nan:
                value += " if acc - acc == 0 else acc"
        yield f"{equation.node} = {value}"

    def _held(self, node: str, hold: Hold) -> Iterator[str]:
        (low, high), beside, last = map(self._constant, hold.limits), hold.beside or "zero", f"{node}_past[0]"
        yield f"if acc + {beside} > {high}: acc = min(acc, max({high} - {beside}, min({last}, {high})))"
        yield f"elif acc + {beside} < {low}: acc = max(acc, min({low} - {beside}, max({last}, {low})))"


def fused_multiply_add(total: np.float32, factor: float, value: np.float32) -> np.float32:
    """total + factor x value, rounded once. The factor is a 32-bit float too, so a double holds the product.

    An inexact sum of doubles goes to the neighbour whose last bit is 1, which rounds as the exact sum would.
    """
    addend, product = float(total), factor * float(value)
    result = product + addend
    from_addend = result - product
    lost = (addend - from_addend) + (product - (result - from_addend))
    if abs(lost) > 0 and result / math.ulp(result) % 2 == 0:
        result = math.nextafter(result, math.copysign(math.inf, lost))
    return np.float32(result)


def _window_key(node: str) -> str:
    return f"{node}_window"


def _operand(term: Term) -> str:
    return f"{term.node}_past[{term.delay - 1}]" if term.delay else term.node


def _shifted(equation: Equation) -> str:
    shift = equation.shift
    if shift <= 0:
        return f"acc << {-shift}" if shift else "acc"
    half = 1 << (shift - 1)
    return {
        "nearest": f"acc + {half} >> {shift}",
        "even": f"acc + {half - 1} + (acc >> {shift} & 1) >> {shift}",
        "floor": f"acc >> {shift}",
    }[equation.rounding]


@lru_cache(maxsize=8)
def _translate(realisation: Realisation) -> Program:
    return Program(realisation)
