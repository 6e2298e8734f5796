"""How many registers a pass needs for the nodes that it has computed and still has to use."""

from __future__ import annotations

from filtgen.kernel.code import Assign, Declare, Expression, Member, Variable, walk
from filtgen.kernel.passes import STATE, Pass


def live_nodes(pass_: Pass) -> int:
    """The most values beyond the state that are live at the end of any equation."""
    state = {name for field in pass_.fields for name in field.names}
    live, most = state | _names(pass_.result), 0
    for statement in reversed(pass_.body):
        if isinstance(statement, Declare) and statement.value:
            most = max(most, len(live) - len(state))
            live = (live - {statement.variable.name}) | _names(statement.value)
        elif isinstance(statement, Assign):
            overwritten = set() if statement.operator else _names(statement.place)
            live = (live - overwritten) | _names(statement.value)
    return most


def _names(value: Expression) -> set[str]:
    return {node.name for node in walk([value]) if isinstance(node, Variable | Member)} - {STATE.name}
