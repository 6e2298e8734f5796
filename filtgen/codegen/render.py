"""Rendering the templates. It returns text, and writes nothing."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import jinja2

from filtgen.codegen import literals
from filtgen.codegen.context import context
from filtgen.codegen.custom import RELEASED_PARTS, UserLoader, overridden, template_warnings
from filtgen.ctext import comment_lines
from filtgen.errors import FiltgenError
from filtgen.resources import templates_dir
from filtgen.search.search import Outcome
from filtgen.spec.settings import Spec

__all__ = ["overridden", "render", "render_builtin", "template_warnings"]

_NOT_INCLUDABLE = re.compile(r"""["\\]|\?\?[=/'()!<>-]""")
# The last is what glibc's stdint.h includes.
_STANDARD_HEADERS = ("float", "stddef", "stdint", "features")


def render(
    outcome: Outcome, *, selftest: bool = False, templates: Path | None = None, channels: int | None = None
) -> dict[str, str]:
    """The text of STEM.h and STEM.c, by name; for another number of `channels` than the spec's, if given."""
    spec, customised = outcome.assessment.spec, bool(overridden(templates))
    _require_includable(spec)
    spec = replace(spec, channels=channels or spec.channels)

    def files(environment: jinja2.Environment) -> dict[str, str]:
        names = context(outcome, spec, environment, selftest=selftest, guaranteed=not customised)
        return {
            spec.stem + end: environment.get_template(f"filter{end}.j2").render(names) for end in (".h", ".c")
        }

    if templates is None or not customised:
        return files(_builtin_environment())
    loader = UserLoader(templates)
    try:
        return files(_environment(loader, RELEASED_PARTS))
    except FiltgenError:
        raise
    except Exception as error:
        raise FiltgenError(str(loader.problem(error))) from None


def render_builtin(template: str, **names: object) -> str:
    return _builtin_environment().get_template(template).render(names)


def _require_includable(spec: Spec) -> None:
    invisible = (
        character
        for character in spec.stem
        if (not character.isprintable() and not character.isspace()) or character < " "
    )
    if found := [*_NOT_INCLUDABLE.findall(spec.stem), *invisible]:
        raise FiltgenError(
            f"{spec.source}: C cannot include a header with {found[0]!r} in its name; rename the spec"
        )
    if spec.stem.lower() in _STANDARD_HEADERS:
        raise FiltgenError(
            f"{spec.source}: {spec.stem}.h would hide the C header of that name; rename the spec"
        )


@lru_cache(maxsize=1)
def _builtin_environment() -> jinja2.Environment:
    return _environment()


def _environment(*first: jinja2.BaseLoader) -> jinja2.Environment:
    builtin = jinja2.FileSystemLoader(templates_dir())
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader([*first, builtin, jinja2.PrefixLoader({"builtin": builtin})]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        optimized=False,  # compiling takes longer than rendering
    )
    environment.filters.update(
        comment_lines=comment_lines, integer=literals.integer, constant=literals.constant, real=literals.real
    )
    return environment
