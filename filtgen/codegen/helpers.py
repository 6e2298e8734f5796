"""The helpers of a source file: each operation that the kernel applies, as its target spells it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import jinja2

from filtgen.arithmetic.equations import Stage
from filtgen.codegen.syntax import Syntax, comment
from filtgen.ctext import comment_lines
from filtgen.errors import FiltgenError
from filtgen.kernel.code import Expression, Function, Helper, Linkage, Variable
from filtgen.targets import Target

_COMMENT_WIDTH = 100


class Helpers:
    """Records what the file needs while it is printed, and writes each helper after those that it calls.

    `names` are the variables for the instruction sets' templates.
    """

    def __init__(
        self,
        environment: jinja2.Environment,
        names: Mapping[str, Any],
        target: Target,
        describe: Callable[[Stage], str],
    ) -> None:
        self._environment, self._target = environment, target
        self._is_small: bool = names["spec"].optimize == "size"
        self._float_bits: int = names["format"].bits
        self._names = {**names, "helper": self._called, "guard": self._guard, "macro": self._macro}
        self._names["word_type"] = self._word_type
        self._being_written: list[str] = []
        self._instruction_sets: dict[str, Any] = {}
        self.syntax = Syntax(names["name"], self._guard, self._macro, describe)
        self.guards: dict[str, str] = {}
        """The text that defines each instruction set's macro."""
        self.texts: dict[str, str] = {}
        """The text of each helper, by name."""
        self.macros: dict[str, None] = {}
        """Every macro that the source file defines, in order."""

    def add(self, helpers: Iterable[Helper]) -> None:
        for helper in helpers:
            if helper.name not in self.texts:
                self._being_written.append(helper.name)
                text = self._text(helper)  # which first adds those that it calls
                self.texts[self._being_written.pop()] = text

    def _word_type(self) -> str:
        return self.syntax.symbol(f"{self._being_written[-1]}_word")

    def _macro(self, name: str) -> str:
        self.macros[name] = None
        return self.syntax.symbol(name)

    def _guard(self, instruction_set: str) -> str:
        name = instruction_set.upper()
        if name not in self.guards:
            purpose, condition = (
                " ".join(self._spelled(instruction_set, part, {})) for part in ("purpose", "condition")
            )
            symbol, lines = (
                self.syntax.symbol(name),
                comment("\n".join(comment_lines(purpose, _COMMENT_WIDTH))),
            )
            lines += [f"#if {condition}", f"#define {symbol} 1", "#else", f"#define {symbol} 0", "#endif"]
            if hasattr(self._instruction_sets[instruction_set], "header"):
                lines[-3:-3] = self._spelled(instruction_set, "header", {})
            self.guards[name] = "\n".join(lines)
        return self._macro(name)

    def _called(self, name: str) -> str:
        """For one helper that calls another. Of a float operation it takes the format's width."""
        operation = next(
            operation
            for operation in self._target.instructions
            if operation.name == name
            and all(
                type_.bits == self._float_bits for type_ in operation.parameters.values() if type_.is_float
            )
        )
        self.add([Helper(operation, name)])
        return self.syntax.symbol(name)

    def _spelled(self, instruction_set: str, macro: str, constants: Mapping[str, object]) -> list[str]:
        if instruction_set not in self._instruction_sets:
            template = self._environment.get_template(f"instructions/{instruction_set}.j2")
            self._instruction_sets[instruction_set] = template.make_module(self._names)
        if (spell := getattr(self._instruction_sets[instruction_set], macro, None)) is None:
            path = self._environment.get_template(f"instructions/{instruction_set}.j2").filename
            raise FiltgenError(f"{path}: there is no macro {macro} here, and the filter needs it")
        return str(spell(**constants)).splitlines()

    def _text(self, helper: Helper) -> str:
        operation, instruction = helper.operation, self._target.instructions[helper.operation]
        constants = {
            name: self.syntax.expression(value) if isinstance(value, Expression) else value
            for name, value in helper.constants.items()
        }
        fast = () if self._is_small and instruction.fast_is_larger else instruction.fast
        sets = [*fast, *filter(None, [instruction.plain])]
        bodies = [self._spelled(name, operation.name, constants) for name in sets]
        if operation.is_macro:
            self._macro(helper.name)
            return "\n".join(bodies[0])
        # The last spelling needs no #if: it is plain C, or else the whole helper is behind its #if.
        lines: list[str] = []
        for index, (name, body) in enumerate(zip(sets[:-1], bodies, strict=False)):
            lines += [f"{'#elif' if index else '#if'} {self._guard(name)}", *body]
        lines += ["#else", *bodies[-1], "#endif"] if lines else bodies[-1]
        is_called = instruction.inlining == "for speed" and self._is_small
        linkage: Linkage = (
            "subroutine" if instruction.inlining == "never" else "static" if is_called else "inline"
        )
        parameters = tuple(Variable(name, type_) for name, type_ in operation.parameters.items())
        meaning, needs = operation.meaning.format(**constants), "" if instruction.plain else sets[-1]
        function = Function(helper.name, operation.result, parameters, (), linkage, meaning, needs)
        return "\n".join(self.syntax.function(function, lines))
