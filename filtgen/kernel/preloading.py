"""Loading all that a float `step` needs at its start, where a load that follows another is quicker."""

from __future__ import annotations

from filtgen.kernel.channel import PlacedPass
from filtgen.kernel.code import Apply, Body, Cast, Comment, Evaluate, Expression, Literal, apply, walk
from filtgen.kernel.histories import History
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets import operations as op
from filtgen.targets.types import FLOAT, VOID

_FETCH = op.IN_TURN[FLOAT[32]]
_MOST_VALUES = 14
"""A function has 16 float registers that it need not save. The sample and a product take two."""


def preloading(placed: PlacedPass, state: Expression, spec: Spec) -> Body:
    """Left to itself, GCC puts each coefficient's load beside its multiply."""
    own = placed.own
    if spec.format.name != "f32" or not TARGETS[spec.target].preloads_floats:
        return ()
    if own.over_block or own.parameters or any(type(history) is not History for history in own.histories):
        return ()
    factors = (
        node.arguments[0]
        for node in walk(own.body)
        if isinstance(node, Apply) and node.helper.operation is op.FLOAT_MULTIPLY[32]
    )
    values: list[Expression] = list(
        dict.fromkeys(factor for factor in factors if isinstance(factor, Literal))
    )
    values += (place for history in own.histories for place in history.places(placed.state_in(state)))
    if not 1 < len(values) <= _MOST_VALUES:
        return ()
    reason = Comment("Has these loaded in a row, where each after the first takes a cycle less.")
    return reason, *(Evaluate(Cast(apply(_FETCH, value), VOID)) for value in values)
