"""The filter at a setting, which is always designed by writing the setting's numbers into the spec."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import product

from filtgen.design.stages import Design
from filtgen.design.tunable.families import TUNABLE_FAMILIES
from filtgen.design.tunable.knobs import Knobs, scalar, with_keys
from filtgen.design.tunable.uses import Use, family_name, references
from filtgen.errors import Problem, SpecError
from filtgen.spec.nodes import Node
from filtgen.spec.parameters import Parameter, Setting, is_reference, read_reference
from filtgen.spec.settings import Spec

Designer = Callable[[Node], tuple[Spec, Design]]
"""Designs a whole spec that has no parameters, or raises SpecError."""

_MOST_VARIED = 6  # parameters, in the search for a range's end that its filter cannot take


class Writer:
    def __init__(
        self, root: Node, designer: Designer, parameters: tuple[Parameter, ...], uses: list[Use]
    ) -> None:
        self._root, self._designer = with_keys(root, parameters=None), designer
        self._parameters, self._uses = parameters, uses
        self.rate = None
        """The sample rate as a formula, if the spec has one."""
        if root.get("sample_rate"):
            with suppress(ValueError):  # The design reports a rate that cannot be read.
                self.rate = Knobs(root, parameters).hertz("sample_rate")

    def design(
        self, filters: Node | None, setting: Setting, *, is_whole: bool = False, limits: bool = True
    ) -> tuple[Spec, Design]:
        """The spec with these filters, at a setting. A fault that the setting may cause names it."""
        try:
            return self._designer(
                self.written_in_root(filters and self.written_in(filters, setting, limits), setting)
            )
        except SpecError as error:
            places = {use.node.place for use in self._uses}
            problems = (
                problem
                if is_whole and problem.place not in places
                else Problem(problem.place, f"{problem.message} (with {setting})")
                for problem in error.problems
            )
            raise SpecError(*problems) from None

    def written_in_root(self, filters: Node | None, setting: Setting) -> Node:
        rate = self._root.get("sample_rate")
        return with_keys(
            self._root, filter=filters, sample_rate=rate and self.written_in(scalar(rate), setting)
        )

    def written_in(self, node: Node, setting: Setting, limits: bool = True) -> Node:
        """With a number for each reference, and with `limits` each frequency limited as `tune` limits it."""
        if is_reference(node):
            with suppress(ValueError):  # That leaves only the value of an unknown key, which is reported.
                return replace(node, value=read_reference(node, self._parameters).written_in(setting))
        if isinstance(node.value, tuple):
            return replace(node, value=tuple(self.written_in(item, setting, limits) for item in node.value))
        if not isinstance(node.value, dict):
            return node
        entries = {key: self.written_in(value, setting, limits) for key, value in node.value.items()}
        written, family = replace(node, value=entries), family_name(node) or ""
        if (
            node.get("gain")
            and is_reference(scalar(node.value["gain"]))
            and scalar(entries["gain"]).value == "0"
        ):
            written = with_keys(written, gain=None)  # No design is silent, so this one stands for its shape.
        if limits and family in TUNABLE_FAMILIES:
            with suppress(ValueError, ZeroDivisionError):  # The design reports a key that cannot be read.
                return with_keys(written, **self.knobs(node).limits_at(setting, family))
        return written

    def knobs(self, node: Node) -> Knobs:
        return Knobs(node, self._parameters, self.rate)

    def corners(self, node: Node) -> list[Setting]:
        """With each parameter that a filter can depend on at either end of its range."""
        names = {read_reference(found, self._parameters).parameter.name for found in references(node)}
        names |= self.rate.parameters if self.rate else set()
        varied = [parameter for parameter in self._parameters if parameter.name in names][:_MOST_VARIED]
        ends = product(
            *(((parameter.name, parameter.low), (parameter.name, parameter.high)) for parameter in varied)
        )
        return [Setting.of(self._parameters, dict(corner)) for corner in ends]
