"""`filtgen generate`."""

from __future__ import annotations

import difflib
import os
from argparse import Namespace
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path

from filtgen.api import Filter
from filtgen.cli.specs import for_each, opened
from filtgen.cli.terminal import complain
from filtgen.codegen.overwriting import require_replaceable
from filtgen.errors import FiltgenError
from filtgen.files import write_all
from filtgen.glue.depfile import depfile_text, installation_files

_MOST_DIFF_LINES = 20


def generate(arguments: Namespace) -> int:
    folder: Path = arguments.output or Path()
    built: list[tuple[Filter, dict[Path, str]]] = []

    def build(path: Path) -> bool:
        with opened(path, arguments) as filter_:
            _require_distinct(filter_, [other for other, _ in built])
            sources = filter_.sources(selftest=arguments.selftest)
            built.append((filter_, {folder / name: text for name, text in sources.items()}))
        return True

    if code := for_each(arguments, build):
        return code
    texts = {path: text for _, files in built for path, text in files.items()}
    if arguments.check:
        return _compare(texts, arguments.quiet)
    contents = {path: text.encode() for path, text in texts.items()}
    inputs = [Path(filter_.spec.source) for filter_, _ in built]
    if arguments.depfile:
        _require_apart([arguments.depfile], [*inputs, *contents])
        contents[arguments.depfile] = os.fsencode(_dependencies(built, arguments.templates))
    _require_apart(list(texts), inputs)
    require_replaceable(texts)
    write_all(contents)
    if not arguments.quiet:
        for filter_, files in built:
            _announce(filter_, list(files))
    return 0


def _announce(filter_: Filter, files: Sequence[Path]) -> None:
    print(f"{filter_.spec.source}: wrote {' and '.join(map(str, files))}")
    print(f"  {filter_.summary}")
    print(f"  chose {filter_.choice}")
    if filter_.outcome.rejected:
        print(f"  {filter_.outcome.rejected}")


def _require_distinct(filter_: Filter, others: Sequence[Filter]) -> None:
    """Letter case does not count: many file systems ignore it, and so do the headers' macros."""
    for other in others:
        both = f"{other.spec.source} and {filter_.spec.source}"
        if other.spec.stem.casefold() == filter_.spec.stem.casefold():
            raise FiltgenError(f"{both} would both write {filter_.spec.stem}.c; rename one")
        if other.spec.name.upper() == filter_.spec.name.upper():
            raise FiltgenError(f"{both} would both define {filter_.spec.name}_step; give one another name")


def _require_apart(outputs: Sequence[Path], others: Sequence[Path]) -> None:
    taken = set(map(os.path.realpath, others))
    for path in outputs:
        if os.path.realpath(path) in taken:
            raise FiltgenError(f"{path}: writing this would replace a spec or another output")


def _dependencies(built: Sequence[tuple[Filter, Mapping[Path, str]]], templates: Path | None) -> str:
    custom = [templates, *sorted(templates.rglob("*.j2"))] if templates else []
    shared = [*custom, *installation_files()]
    return depfile_text([(list(files), [Path(filter_.spec.source), *shared]) for filter_, files in built])


def _compare(texts: Mapping[Path, str], quiet: bool) -> int:
    """Line endings do not count, since a checkout may have converted them."""
    stale = 0
    for path, text in texts.items():
        if not path.exists():
            complain(f"{path}: missing")
        elif (found := path.read_text(encoding="utf-8", errors="replace")) != text:
            complain(f"{path}: stale")
            diff = difflib.unified_diff(
                found.splitlines(), text.splitlines(), str(path), "generated now", n=1, lineterm=""
            )
            lines = list(islice(diff, _MOST_DIFF_LINES + 1))
            if len(lines) > _MOST_DIFF_LINES:
                lines[-1] = "..."
            complain("\n".join(lines))
        else:
            continue
        stale += 1
    if stale:
        complain("run the same command without --check to bring the files up to date")
    elif not quiet:
        print(f"{len(texts)} files are current")
    return int(stale > 0)
