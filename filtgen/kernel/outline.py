"""All that decides a recursive stage's operations, without the values of its coefficients.

The search prices thousands of stages, most of which differ only in those values.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping

from filtgen.arithmetic.equations import Equation, Stage
from filtgen.arithmetic.words import NumberType, within, word_range
from filtgen.kernel.products import Product, split_sum
from filtgen.targets import Target


def outline(stage: Stage, types: Mapping[str, NumberType], target: Target) -> Hashable:
    """Two stages with equal outlines cost the same."""
    labels, words = stage.labels, {node: word.bits for node, word in types.items()}
    constants: dict[float, int] = {}

    def constant(value: float) -> int:
        """Equal constants share a register."""
        return constants.setdefault(value, len(constants))

    def product_outline(product: Product) -> Hashable:
        is_constant = product.kind not in ("add", "scale")
        factor = (
            (constant(product.factor), within((product.factor,) * 2, word_range(16)))
            if is_constant
            else product.factor
        )
        return product.kind, labels[product.term.node], product.term.delay, factor, product.shift

    def products(equation: Equation) -> Hashable:
        if not equation.is_fixed_point:
            return tuple(
                (labels[term.node], term.delay, term.coefficient < 0, size == 1 or (constant(size),))
                for term in equation.terms
                for size in (abs(term.coefficient),)
            )
        total = split_sum(equation.terms, equation.accumulator_bits, words, target)
        return (
            tuple(map(product_outline, total.top)),
            tuple(map(product_outline, total.products)),
            total.low is None,
        )

    return words[stage.source], *(
        (
            labels[equation.node],
            (equation.bits, equation.accumulator_bits, equation.shift, equation.rounding),
            (equation.residue is None, equation.clamp),
            len(equation.terms) == 1 and equation.point == types[equation.terms[0].node].point,
            products(equation),
        )
        for equation in stage.equations
    )
