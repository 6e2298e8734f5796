"""A user's folder of templates: what it replaces, reading it, and saying where it went wrong."""

from __future__ import annotations

import os
import traceback
from collections.abc import Callable
from pathlib import Path

import jinja2

from filtgen.errors import FiltgenError, Place, Problem
from filtgen.resources import templates_dir
from filtgen.spec.source import read_text

_RETIRED = (
    *(
        "blocks",
        "clamps",
        "compiler",
        "float_equation",
        "float_helpers",
        "integer_equation",
        "integer_helpers",
    ),
    *(
        "interface",
        "pairs",
        "passes",
        "prime",
        "products",
        "selftest",
        "shifts",
        "state",
        "syntax",
        "taps",
        "twin",
    ),
)
"""Inner templates of earlier versions, whose C now comes from the kernel."""

_PRINTED = "{{% for text in code.{} %}}\n\n{{{{ text }}}}\n{{% endfor %}}\n"
_HELPERS = (
    '{% for key, text in code.helpers.items() if key not in ("wrap", "clear") %}\n\n{{ text }}\n{% endfor %}'
)
RELEASED_PARTS = jinja2.DictLoader(
    {
        "compiler.j2": '{% include "assumptions.j2" %}',
        "integer_helpers.j2": _HELPERS,
        "float_helpers.j2": _HELPERS,
        "syntax.j2": "{% macro constant(value) %}{{ value | constant }}{% endmacro %}",
        **{
            f"{part}.j2": _PRINTED.format(part)
            for part in ("state", "passes", "blocks", "interface", "selftest")
        },
    }
)
"""What a user's whole copy of an earlier top template includes. Such a copy writes wrap and clear itself."""


def builtin_names() -> list[str]:
    folder = templates_dir()
    found = (*folder.glob("*.j2"), *folder.glob("instructions/*.j2"))
    return sorted(path.relative_to(folder).as_posix() for path in found)


def overridden(templates: Path | None) -> list[Path]:
    """The files in a user's folder that take the place of built-in templates."""
    if templates is None:
        return []
    if not templates.is_dir():
        raise FiltgenError(f"{templates}: no such folder of templates")
    for path in (templates / f"{name}.j2" for name in _RETIRED):
        if os.path.lexists(path):
            raise FiltgenError(
                f"{path}: filtgen no longer has a template of this name, so it would have no effect; "
                "move your changes into a block of filter.h.j2 or filter.c.j2, or into a file in "
                "instructions/, and then delete or rename this file"
            )
    return [templates / name for name in builtin_names() if os.path.lexists(templates / name)]


def template_warnings(templates: Path | None) -> tuple[Problem, ...]:
    if templates is None or overridden(templates):
        return ()
    message = f"no file here has the name of a template, so none is used: {', '.join(builtin_names())}"
    return (Problem(Place(str(templates)), message),)


class UserLoader(jinja2.BaseLoader):
    """Reads the encodings that a spec may have."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.read: set[str] = set()

    def get_source(
        self, environment: jinja2.Environment, template: str
    ) -> tuple[str, str, Callable[[], bool]]:
        path = self.folder.joinpath(*jinja2.loaders.split_template_path(template))
        if not os.path.lexists(path):
            raise jinja2.TemplateNotFound(template)
        text, guessed = read_text(path)
        if guessed:
            valid = path.read_bytes().decode("utf-8", errors="replace").partition("\ufffd")[0]
            place = Place(str(path), valid.count("\n") + 1)
            raise FiltgenError(f"{place}: this line is not UTF-8; save the template as UTF-8")
        self.read.add(str(path))
        return text.removeprefix("\ufeff").rstrip("\x1a"), str(path), lambda: True

    def problem(self, error: Exception) -> Problem:
        """At the last line of the user's that ran, or else at the built-in line that it let down."""
        if isinstance(error, jinja2.TemplateSyntaxError) and error.filename:
            return Problem(Place(error.filename, error.lineno), _cause(error))
        frames = [
            frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.endswith(".j2")
        ]
        frames += [
            frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in self.read
        ]
        place = Place(frames[-1].filename, frames[-1].lineno) if frames else Place(str(self.folder))
        return Problem(place, _cause(error))


def _cause(error: Exception) -> str:
    if isinstance(error, jinja2.TemplateNotFound):
        return f"there is no template {error.name}"
    if isinstance(error, RecursionError):
        return "this refers to itself without end; a built-in template is called builtin/NAME"
    if isinstance(error, jinja2.TemplateError):
        return error.message or type(error).__name__
    return f"{type(error).__name__}: {error}"
