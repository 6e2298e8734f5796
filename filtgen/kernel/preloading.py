"""Loading a pass's coefficients and state in a row, where a load that follows another is quicker.

Left to itself, GCC puts each coefficient's load beside its multiply.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from filtgen.kernel.code import Apply, Body, Cast, Comment, Evaluate, Expression, Literal, apply, walk
from filtgen.kernel.histories import History
from filtgen.kernel.passes import Pass
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets import operations as op
from filtgen.targets.types import FLOAT, I32, VOID

if TYPE_CHECKING:
    from filtgen.kernel.channel import PlacedPass

_MOST_FLOATS = 14
"""A function has 16 float registers that it need not save. The sample and a product take two."""
_MOST_INTEGERS = 9
"""Of one pass. The other core registers hold the state's address, the sample and the sum."""
_LEAST_INTEGER_PASSES = 3
"""Integers need registers that the function has to save, which it takes a few passes to repay."""


def step_preloads(passes: Sequence[PlacedPass], state: Expression, spec: Spec) -> list[Body]:
    """For each pass, the statements that go before it in `step`."""
    nothing: list[Body] = [()] * len(passes)
    is_wanted = TARGETS[spec.target].preloads and spec.optimize == "speed" and spec.channels == 1
    if not is_wanted or not all(_is_plain(placed.pass_) for placed in passes):
        return nothing
    values = [_loaded(placed, state) for placed in passes]
    if spec.format.is_integer:
        word, pays = I32, len(passes) >= _LEAST_INTEGER_PASSES and max(map(len, values)) <= _MOST_INTEGERS
    else:
        word, pays = FLOAT[32], len(passes) == 1 and 1 < len(values[0]) <= _MOST_FLOATS
    if not pays:
        return nothing
    reason = Comment("Has these loaded in a row, where each after the first takes a cycle less.")
    first, *others = (_fetches(op.IN_TURN[word], of_pass) for of_pass in values)
    return [(reason, *first), *others]


def pair_preloads(state: Iterable[Expression], coefficients: Iterable[Literal]) -> Body:
    """For one section of a packed pass."""
    stored = (pair for pair in dict.fromkeys(coefficients) if not _is_immediate(int(pair.value)))
    return _fetches(op.PAIR_IN_TURN, (*state, *stored))


def _fetches(fetch: op.Operation, values: Iterable[Expression]) -> Body:
    return tuple(Evaluate(Cast(apply(fetch, value.cast(fetch.result)), VOID)) for value in values)


def _is_plain(pass_: Pass) -> bool:
    """Whether its coefficients are constants, and its state is in separate words."""
    has_words = all(type(history) is History and history.type.bits <= 32 for history in pass_.histories)
    return has_words and pass_.result.type.bits <= 32 and not (pass_.over_block or pass_.parameters)


def _loaded(placed: PlacedPass, state: Expression) -> list[Expression]:
    places = (place for history in placed.pass_.histories for place in history.places(placed.state_in(state)))
    return [*places, *dict.fromkeys(_stored_coefficients(placed.pass_))]


def _stored_coefficients(pass_: Pass) -> Iterable[Literal]:
    """Those that no move instruction can hold."""
    for node in walk(pass_.body):
        if isinstance(node, Apply):
            arguments = dict(zip(node.helper.operation.parameters, node.arguments, strict=False))
            factor = arguments.get(op.COEFFICIENT)
            if isinstance(factor, Literal) and (factor.type.is_float or not _is_immediate(int(factor.value))):
                yield factor


def _is_immediate(value: int) -> bool:
    return 0 <= value < 1 << 16 or abs(value).bit_count() == 1
