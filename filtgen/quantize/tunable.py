"""Quantising a tunable section: from its wiring to a stage whose coefficients `tune` computes."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from filtgen.analysis.enclosures import Unbounded
from filtgen.analysis.switching import SwitchedStage
from filtgen.arithmetic.equations import Equation, Integrators, Kind, Stage, Term
from filtgen.arithmetic.words import REAL, Fixed, Float, NumberType, word_range
from filtgen.design.tunable.formulas import Formula
from filtgen.formats import Format
from filtgen.quantize.conversions import node_name, to_float
from filtgen.quantize.tuning import TuningBuilder, finest_point
from filtgen.structures.parts import SOURCE
from filtgen.structures.trapezoidal import OUTPUT, Wiring

_USED_BITS = {32: 32, 64: 63}
_PRODUCT_SHIFT = 32
"""A product is the top word of a long multiply, so a coefficient has to be under a half."""
_MOST_EXTRA_SHIFT = 30
"""Of a 64-bit operand's product, where a further shift is free and gives a small coefficient more digits."""
_ROOM_FOR_ROUND_OFF = 1.002


@dataclass(frozen=True)
class Source:
    """What a tunable stage reads: a node, its type, and its largest size in sample units."""

    node: str
    type: NumberType
    size: float


def real_stage(wiring: Wiring, coefficient: Callable[[Formula], tuple[float, str]]) -> Stage:
    """With its nodes called by their labels. `coefficient` gives a term's value and its parameter."""
    equations = []
    for node, products in wiring.sums.items():
        terms = []
        for product in products:
            value, parameter = coefficient(product.coefficient)
            terms.append(Term(product.operand, value, product.delay, parameter=parameter))
        equations.append(Equation(node, tuple(terms), label=node))
    return Stage(wiring.title, SOURCE, tuple(equations), Kind.RECURSIVE if wiring.states else Kind.CONVERT)


def computed_stage(wiring: Wiring, builder: TuningBuilder) -> Stage:
    """In real numbers, with a step of `tune` for each coefficient that varies."""
    integrators = None
    if wiring.g:
        g, k = builder.compute(wiring.g, is_frequency=True), builder.compute(wiring.k) if wiring.k else ""
        integrators = Integrators(wiring.states, g, k, wiring.carries, wiring.is_trapezoidal)
    stage = real_stage(
        wiring,
        lambda formula: (
            (float(formula.value), "") if formula.is_constant else (1.0, builder.compute(formula))
        ),
    )
    return replace(stage, integrators=integrators, compensated=bool(wiring.carries))


def lower_float(
    wiring: Wiring, builder: TuningBuilder, number: int, source: str, number_format: Format
) -> Stage:
    def stored(equation: Equation, term: Term) -> Term:
        if term.parameter:
            return replace(
                term, parameter=builder.coefficient(_field_name(number, equation, term), term.parameter)
            )
        return replace(term, coefficient=to_float(term.coefficient, number_format))

    real = computed_stage(wiring, builder)
    equations = (
        replace(
            equation,
            addends=tuple(stored(equation, term) for term in equation.terms),
            type=Float(number_format.bits),
        )
        for equation in real.equations
    )
    return _placed(replace(real, equations=tuple(equations)), wiring, number, source)


def lower_integer(
    wiring: Wiring,
    builder: TuningBuilder,
    number: int,
    source: Source,
    bits: int,
    limits: Mapping[str, float],
    error_feedback: bool = False,
) -> tuple[Stage, Source]:
    """In words of `bits`, with room for every sequence of settings.

    The states and the output are clamped, if they could pass their `limits`. Those are powers of two in
    sample units, by label. With `error_feedback`, the bits that an increment drops join the next one.
    """
    real = computed_stage(wiring, builder)
    state_limit = max((limits.get(state, math.inf) for state in wiring.states), default=math.inf)
    types = dict.fromkeys((SOURCE, *wiring.sums), REAL)
    bounds = SwitchedStage(real, types, builder.enclosures).bounds(source.size, state_limit)
    if not bounds.is_stable:
        raise Unbounded(real.title)
    sizes = {node: size * _ROOM_FOR_ROUND_OFF for node, size in {SOURCE: source.size, **bounds.sizes}.items()}
    clamps = {OUTPUT: limits[OUTPUT]} if sizes[OUTPUT] > limits.get(OUTPUT, math.inf) else {}
    if any(sizes[state] > state_limit for state in wiring.states):
        clamps |= dict.fromkeys(wiring.states, state_limit)
        sizes |= {state: max(sizes[state], state_limit) for state in wiring.states}

    words = _Words(builder, number, bits, sizes, source, wiring.increments, error_feedback)
    equations = [words.equation(equation, clamps.get(equation.node)) for equation in real.equations]
    kept = "" if bits == 32 and not wiring.states else f", {bits}-bit {'state' if wiring.states else 'words'}"
    title = real.title + kept + (", error feedback" if error_feedback and wiring.states else "")
    title += ", clamped" if clamps else ""
    stage = replace(real, title=title, equations=tuple(equations))
    stage = _placed(stage, wiring, number, source.node, words.conversion())
    return stage, Source(stage.output, equations[-1].type, min(sizes[OUTPUT], clamps.get(OUTPUT, math.inf)))


class _Words:
    """The binary points of one stage. All its nodes share one, unless a large coefficient needs a coarser."""

    def __init__(
        self,
        builder: TuningBuilder,
        number: int,
        bits: int,
        sizes: Mapping[str, float],
        source: Source,
        increments: Mapping[str, int],
        error_feedback: bool,
    ) -> None:
        self._builder, self._number, self._bits, self._source = builder, number, bits, source
        self._finest = {node: finest_point(size, _USED_BITS[bits]) for node, size in sizes.items()}
        self._fed_back = {node: times - 1 for node, times in increments.items()} if error_feedback else {}
        """The increments with error feedback, and the further bit of one that a state takes twice."""
        free = {*increments, OUTPUT} - self._fed_back.keys()
        self._shared = min(
            point - self._fed_back.get(node, 0) for node, point in self._finest.items() if node not in free
        )
        self._points = dict.fromkeys(sizes, self._shared)

    def conversion(self) -> Equation | None:
        """Brings the source to the stage's word and binary point, unless it has them."""
        word, change = Fixed(self._bits, self._shared), self._shared - self._source.type.point
        if word == self._source.type:
            return None
        term = (
            Term(self._source.node, 1 << change) if change >= 0 else Term(self._source.node, 1, shift=-change)
        )
        return Equation(
            node_name(self._number, SOURCE),
            (term,),
            word,
            max(self._bits, self._source.type.bits),
            label=SOURCE,
        )

    def equation(self, real: Equation, limit: float | None) -> Equation:
        node, products = real.node, [term for term in real.terms if not _is_shift(term)]
        if node in self._fed_back:
            return self._with_error_feedback(real)
        if products:
            fitting = (
                finest_point(self._size(term)) - _PRODUCT_SHIFT + self._points[term.node] for term in products
            )
            only_products = node == OUTPUT and len(products) == len(real.terms)
            self._points[node] = min(self._finest[node], *fitting, *([] if only_products else [self._shared]))
        elif node == OUTPUT:
            self._points[node] = min(self._finest[node], self._shared)
        point, clamp = self._points[node], None
        if limit:
            clamp = word_range(max(int(math.log2(limit)) + point, 0) + 1)
        terms = tuple(self._term(real, term) for term in real.terms)
        return replace(
            real, addends=terms, type=Fixed(self._bits, point), accumulator_bits=self._bits, clamp=clamp
        )

    def _with_error_feedback(self, real: Equation) -> Equation:
        """One 64-bit sum of whole products, whose low bits are kept."""
        node, residue, finer = real.node, f"{real.node}_low", self._fed_back[real.node]
        self._points[node] = self._shared + finer
        shift = min(_PRODUCT_SHIFT, *(finest_point(self._size(term)) - finer for term in real.terms))
        terms = (
            Term(term.node, 1, term.delay, parameter=self._kept(real, term, shift + finer))
            for term in real.terms
        )
        word = Fixed(self._bits, self._points[node])
        return Equation(node, (*terms, Term(residue, 1, 1)), word, 64, shift, "floor", residue, label=node)

    def _kept(self, real: Equation, term: Term, point: int) -> str:
        return self._builder.coefficient(_field_name(self._number, real, term), term.parameter, point)

    def _term(self, real: Equation, term: Term) -> Term:
        change = self._points[real.node] - self._points[term.node]
        if _is_shift(term):
            sign, exponent = (1 if term.coefficient > 0 else -1), math.frexp(term.coefficient)[1] - 1 + change
            return Term(term.node, sign << max(exponent, 0), term.delay, max(-exponent, 0))
        shift = _PRODUCT_SHIFT
        if self._bits == 64:
            shift = min(finest_point(self._size(term)) - change, _PRODUCT_SHIFT + _MOST_EXTRA_SHIFT)
        if not term.parameter:
            return Term(term.node, round(term.coefficient * 2.0 ** (shift + change)), term.delay, shift)
        return Term(term.node, 1, term.delay, shift, self._kept(real, term, shift + change))

    def _size(self, term: Term) -> float:
        return (
            float(self._builder.enclosures.hulls[term.parameter].size)
            if term.parameter
            else abs(term.coefficient)
        )


def _is_shift(term: Term) -> bool:
    return not term.parameter and abs(math.frexp(term.coefficient)[0]) == 0.5


def _field_name(number: int, equation: Equation, term: Term) -> str:
    return f"{node_name(number, equation.node)}_{term.node}"


def _placed(
    stage: Stage, wiring: Wiring, number: int, source: str, conversion: Equation | None = None
) -> Stage:
    """As stage `number`, with its `prime`: at rest, each node is zero or a multiple of the input."""
    entry = conversion.node if conversion else source

    def unique(node: str) -> str:
        return entry if node == SOURCE else node_name(number, node)

    first, prime = (conversion,) if conversion else (), []
    for equation in stage.equations:
        if equation.node in wiring.states[-1:]:
            prime.append(replace(equation, addends=(Term(SOURCE, 1),)))
        elif equation.node == OUTPUT:
            resting = (term for term in equation.terms if term.node in wiring.resting_at_input)
            prime.append(replace(equation, addends=tuple(replace(term, node=SOURCE) for term in resting)))
    loop = stage.integrators
    return replace(
        stage,
        source=source,
        equations=(*first, *(equation.renamed(unique) for equation in stage.equations)),
        prime=(*first, *(equation.renamed(unique) for equation in prime)),
        number=number,
        integrators=loop and loop.renamed(unique),
    )
