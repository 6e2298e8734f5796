"""A spec as a tree of text that remembers where each value was written.

Scalars stay text until a key's reader asks for a number or a word, so YAML's guesses (`no` as false,
`01000` as octal, `48e3` as text) never apply.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from filtgen.errors import Place, Problem, SpecError
from filtgen.spec.limits import MAX_NESTING, MAX_TEXT, MAX_VALUES

TOO_DEEP = f"the spec is nested deeper than the limit of {MAX_NESTING} levels"
TOO_LONG = f"this value is longer than the limit of {MAX_TEXT} characters"
TOO_MANY = f"the spec holds more than the limit of {MAX_VALUES} values, with its aliases expanded"


@dataclass(frozen=True)
class Node:
    """Text, null, a list, or a mapping indexed by `squash` of its keys."""

    value: str | tuple[Node, ...] | dict[str, Node] | None
    place: Place
    key: str = ""
    key_place: Place | None = None

    def get(self, key: str) -> Node | None:
        """The value of a key, unless it is absent or null."""
        child = self.value.get(squash(key)) if isinstance(self.value, dict) else None
        return None if child is None or child.value is None else child

    def place_of(self, *path: str | int) -> Place:
        """The place of the deepest node that exists along a path of keys and indexes."""
        child = None
        if path and isinstance(path[0], str):
            child = self.get(path[0])
        elif path and isinstance(path[0], int) and isinstance(self.value, tuple):
            child = self.value[path[0]] if path[0] < len(self.value) else None
        return self.place if child is None else child.place_of(*path[1:])


def squash(word: str) -> str:
    """The spelling that `Low-Pass`, `low_pass` and `lowpass` share."""
    return re.sub("[-_\\s\u2010-\u2015\u2212]", "", unicodedata.normalize("NFKC", word).casefold())


def shown(text: str) -> str:
    """The user's text, short and printable enough for a message."""
    short = text if len(text) <= 60 else text[:57] + "..."
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in short)


def from_python(data: object, source: str) -> Node:
    """The tree for dicts, lists, arrays and scalars. A value's place is its dotted path."""
    count = 0

    def convert(item: object, path: tuple[str, ...], key: str = "") -> Node:
        nonlocal count
        count += 1
        if len(path) > MAX_NESTING or count > MAX_VALUES:
            raise SpecError(Problem(Place(source), TOO_MANY if count > MAX_VALUES else TOO_DEEP))
        place = Place(f"{source} {'.'.join(path)}" if path else source)
        if hasattr(item, "tolist"):
            item = item.tolist()
        if isinstance(item, Mapping):
            entries: dict[str, Node] = {}
            for name, value in item.items():
                child = convert(value, (*path, shown(str(name))), str(name))
                if entries.setdefault(squash(child.key), child) is not child:
                    raise SpecError(Problem(child.place, f"key '{shown(child.key)}' is given twice"))
            return Node(entries, place, key)
        if isinstance(item, list | tuple):
            return Node(tuple(convert(member, (*path, str(i))) for i, member in enumerate(item)), place, key)
        if (isinstance(item, int) and item.bit_length() > MAX_TEXT) or len(str(item)) > MAX_TEXT:
            raise SpecError(Problem(place, TOO_LONG))
        return Node(None if item is None else str(item), place, key)

    return convert(data, ())
