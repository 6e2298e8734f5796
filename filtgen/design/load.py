"""From a spec, as a file, text or a dict, to its settings and its ideal filter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from filtgen.design.build import build_design
from filtgen.design.rates.chain import build_chain, changes_rate, frame_ratios
from filtgen.design.stages import Design
from filtgen.design.tunable.uses import has_parameters
from filtgen.errors import Place, Problem, SpecError
from filtgen.spec.document import parse_yaml
from filtgen.spec.limits import MAX_PROBLEMS
from filtgen.spec.nodes import Node, from_python
from filtgen.spec.overrides import Overrides, apply_overrides
from filtgen.spec.settings import Spec
from filtgen.spec.source import read_text
from filtgen.spec.toplevel import read_rate, read_settings


def load_design(path: str | Path, overrides: Overrides = ()) -> tuple[Spec, Design]:
    """Read and design a spec file, or raise SpecError with all that is wrong with it.

    `overrides` are `key=value` strings as `--set` takes them, or a mapping from such keys to values.
    """
    path = Path(path)
    text, guessed = read_text(path)
    problems: list[Problem] = []
    root = parse_yaml(text, str(path), problems)
    spec, design = _designed(root, str(path), path.stem, overrides, problems)
    written = root.get("description")
    if guessed and written and not spec.description.isascii():
        message = "the file is not UTF-8, so description was read as Windows-1252; save the file as UTF-8"
        spec = replace(spec, warnings=(*spec.warnings, Problem(written.place, message)))
    return spec, design


def parse_design(
    source: str | Mapping[str, object], *, stem: str = "filter", overrides: Overrides = ()
) -> tuple[Spec, Design]:
    """Like `load_design`, for YAML text or a dict. `stem` stands for the file's name."""
    name = f"<{stem}>"
    problems: list[Problem] = []
    root = parse_yaml(source, name, problems) if isinstance(source, str) else from_python(source, name)
    return _designed(root, name, stem, overrides, problems)


def _designed(
    root: Node, source: str, stem: str, overrides: Overrides, problems: list[Problem]
) -> tuple[Spec, Design]:
    if isinstance(root.value, dict | None):
        root = apply_overrides(root, overrides, problems)
    if has_parameters(root):
        from filtgen.design.tunable.reading import read_tunable

        return read_tunable(root, lambda fixed: _without_parameters(fixed, source, stem, []), problems)
    return _without_parameters(root, source, stem, problems)


def _without_parameters(root: Node, source: str, stem: str, problems: list[Problem]) -> tuple[Spec, Design]:
    spec = read_settings(root, source, stem, problems)
    filters, limited = root.get("filter"), root.get("output_range") is not None
    reads_bits, design = bool(spec and spec.input.type.is_pdm), None
    if filters and (reads_bits or changes_rate(filters)):
        design = build_chain(filters, read_rate(root), problems)
    elif filters:
        design = build_design(filters, read_rate(root), problems, may_integrate=limited)
    if problems or spec is None or design is None:
        found = sorted(
            dict.fromkeys(problems),
            key=lambda problem: (
                problem.place.source != source,
                problem.place.line or 0,
                problem.place.column or 0,
            ),
        )
        if len(found) > MAX_PROBLEMS:
            found[MAX_PROBLEMS:] = [Problem(Place(source), f"more errors follow the first {MAX_PROBLEMS}")]
        raise SpecError(*found)
    return replace(spec, frame_ratios=frame_ratios(design, reads_bits=reads_bits)), design
