"""Validating a node against a pydantic model, with errors that read like a compiler's."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from filtgen.errors import Problem
from filtgen.spec.limits import MAX_PROBLEMS
from filtgen.spec.nodes import Node, shown, squash

# Other tools' words for our keys. They are suggested, never accepted: their meanings may differ.
_SYNONYMS = {
    "sample_rate": "fs rate samplingrate samplingfrequency samplefrequency",
    "cutoff": "fc f0 wn freq frequency corner center",
    "center": "centre fc f0 w0 freq frequency cutoff",
    "order": "n poles",
    "band": "btype mode response",
    "ripple_db": "rp",
    "attenuation_db": "rs",
    "bandwidth": "bw width",
    "length": "n taps window size",
    "b": "taps numerator num",
    "a": "denominator den",
    "of": "filters filter",
}


@dataclass(frozen=True)
class Rate:
    """The sample rate that frequencies are read against. When it is `broken`, they cannot be judged."""

    hz: Fraction | None = None
    broken: bool = False


class AlreadyReported(ValueError):
    """A value cannot be read because of a fault that has its own message."""


class Keys(BaseModel):
    """A mapping in a spec. Keys match in any case and spelling, and null stands for the default."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)
    null_is_value: ClassVar[bool] = False

    @classmethod
    def also_required(cls, node: Node) -> tuple[str, ...]:
        """Optional keys that this mapping needs, given its other keys."""
        return ()

    @model_validator(mode="before")
    @classmethod
    def _entries(cls, node: Node) -> dict[str, object]:
        names = [field.alias or name for name, field in cls.model_fields.items()]
        if not isinstance(node.value, dict):
            raise ValueError(f"must be a mapping of keys ({', '.join(names)}), not {kind_of(node)}")
        known = {squash(name): name for name in names}
        entries: dict[str, object] = {}
        for spelling, child in node.value.items():
            if spelling not in known:
                if len(entries) < MAX_PROBLEMS:
                    problem = Problem(child.key_place or child.place, _unknown(child.key, names))
                    entries[f"?{len(entries)}"] = problem
            elif child.value is not None:
                entries[known[spelling]] = child
            elif cls.null_is_value:
                entries[known[spelling]] = None
        return entries


def kind_of(node: Node) -> str:
    """What a node is, for a message about a value of the wrong shape."""
    if isinstance(node.value, str):
        return f"'{shown(node.value)}'"
    return "nothing" if node.value is None else "a list" if isinstance(node.value, tuple) else "a mapping"


def nearest(word: str, names: Iterable[str]) -> str | None:
    """The name that `word` is most likely a slip for."""
    known = {squash(name): name for name in names}
    word = squash(word[:60])
    close = difflib.get_close_matches(word, known, n=1, cutoff=0.65)
    close = close or [candidate for candidate in known if len(word) > 2 and candidate.startswith(word)]
    return known[close[0]] if close else None


def _unknown(key: str, names: list[str]) -> str:
    message = f"unknown key '{shown(key)}'"
    if ":" in key or "=" in key:
        return f"{message}; write 'key: value', with a space after the colon"
    if key[:1].isdigit():
        return f"{message}; several values go in brackets, as in [1, 2]"
    synonyms = [name for name in names if squash(key) in _SYNONYMS.get(name, "").split()]
    if guess := synonyms[0] if synonyms else nearest(key, names):
        return f"{message}; did you mean '{guess}'?"
    return f"{message}; the keys here are {', '.join(names)}"


Model = TypeVar("Model", bound=Keys)


def validate(model: type[Model], node: Node, rate: Rate, problems: list[Problem], what: str) -> Model | None:
    """The node as a model, or None with every fault added to `problems`. `what` names the mapping."""
    missing = (key for key in model.also_required(node) if not node.get(key))
    found = [Problem(node.place, f"{what} needs the key '{key}'") for key in missing]
    try:
        keys = model.model_validate(node, context=rate)
        if not found:
            return keys
    except ValidationError as failure:
        errors = failure.errors(include_url=False)[: 2 * MAX_PROBLEMS]
        found += [problem for error in errors if (problem := _problem(error, node, what))]
    # A misspelt key is one fault, not an unknown key and a missing one.
    meant = {problem.message.partition("did you mean ")[2].rstrip("?") for problem in found} - {""}
    problems.extend(
        problem for problem in found if problem.message.partition("needs the key ")[2] not in meant
    )
    return None


def _problem(error: Mapping[str, Any], node: Node, what: str) -> Problem | None:
    if isinstance(error["input"], Problem):
        return error["input"]
    cause = error.get("ctx", {}).get("error", error["msg"])
    if isinstance(cause, AlreadyReported):
        return None
    place = node.place_of(*error["loc"])
    names = [what, *(step for step in error["loc"] if isinstance(step, str))]
    if error["type"] == "missing":
        return Problem(place, f"{names[-2]} needs the key '{names[-1]}'")
    return Problem(place, f"{names[-1]} {cause}")
