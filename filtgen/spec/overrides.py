"""`--set key=value`: changes to the tree before it is validated."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from filtgen.errors import Place, Problem, SpecError
from filtgen.spec.document import parse_yaml
from filtgen.spec.limits import MAX_NESTING
from filtgen.spec.nodes import TOO_DEEP, Node, from_python, shown, squash

Overrides = Sequence[str] | Mapping[str, object]


def apply_overrides(root: Node, overrides: Overrides, problems: list[Problem]) -> Node:
    """The tree with each override applied in turn. Those that cannot be applied go to `problems`."""
    for override in [overrides] if isinstance(overrides, str) else overrides:
        place = Place(f"--set {shown(override)}")
        try:
            if isinstance(overrides, Mapping):
                key, value = override, from_python(overrides[override], place.source)
            else:
                key, equals, text = override.partition("=")
                if not equals:
                    raise ValueError("expected key=value, such as format=q15 or filter.0.cutoff=1kHz")
                value = parse_yaml(text.strip(), place.source, problems, lines=False)
            path = [step.strip() for step in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]
            if not all(path):
                raise ValueError("a part of the key is empty")
            if len(path) > MAX_NESTING:
                raise ValueError(TOO_DEEP)
            root = _with(root, path, value, place)
        except ValueError as error:
            problems.append(Problem(place, str(error)))
        except SpecError as error:
            problems.extend(error.problems)
    return root


def _with(node: Node, path: list[str], value: Node, place: Place) -> Node:
    """A changed copy: an alias shares its node with other places, which must not change."""
    if not path:
        return replace(value, key=node.key, key_place=place)
    step, name = path[0], shown(node.key) or "the value"
    index = int(step) if re.fullmatch("[0-9]{1,9}", step) else None
    if isinstance(node.value, tuple):
        items = node.value
        if index is None and len(items) == 1:
            return replace(node, value=(_with(items[0], path, value, place),))
        if index is None or index > len(items) or (index == len(items) and len(path) > 1):
            raise ValueError(f"{name} is a list of {len(items)}; pick an item by its index, counted from 0")
        old = items[index] if index < len(items) else Node(None, place)
        return replace(node, value=(*items[:index], _with(old, path[1:], value, place), *items[index + 1 :]))
    if index == 0 and node.value is not None:
        return _with(node, path[1:], value, place)
    if index is not None:
        raise ValueError(f"{name} is not a list in this spec, so it has no item {index}")
    if isinstance(node.value, str):
        raise ValueError(f"{name} is a single value, so it has no key '{shown(step)}'")
    entries = node.value or {}
    old = entries.get(squash(step), Node(None, place, step, place))
    return replace(node, value=entries | {squash(step): _with(old, path[1:], value, place)})
