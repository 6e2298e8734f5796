"""From the SPEC arguments to filters."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from filtgen.api import Filter, load
from filtgen.cli.terminal import complain, progress
from filtgen.errors import FiltgenError, Problem


def spec_paths(arguments: Sequence[Path]) -> list[Path]:
    """A folder stands for the YAML files directly in it. A file that is named twice counts once."""
    found: dict[str, Path] = {}
    for argument in arguments:
        paths = [argument]
        if os.path.isdir(argument):
            paths = sorted(
                entry for entry in argument.glob("[!.]*") if entry.suffix.lower() in (".yaml", ".yml")
            )
            if not paths:
                raise FiltgenError(f"{argument}: there is no .yaml or .yml file in this folder")
        for path in paths:
            found.setdefault(os.path.abspath(path), path)
    return list(found.values())


@contextmanager
def opened(path: Path, arguments: Namespace) -> Iterator[Filter]:
    """With its warnings printed, and its progress shown while the block runs."""
    with progress(path.name) as show:
        filter_ = load(path, arguments.set, templates=arguments.templates)
        _warn(filter_.spec_warnings)
        filter_.progress = show
        yield filter_
    _warn(filter_.search_warnings)


def _warn(warnings: Sequence[Problem]) -> None:
    for warning in warnings:
        complain(f"{warning.place}: warning: {warning.message}")


def only_path(arguments: Namespace) -> Path:
    paths = spec_paths(arguments.specs)
    if len(paths) > 1:
        raise FiltgenError(
            f"{arguments.specs[0]}: {arguments.command} takes one spec, and this folder has {len(paths)}"
        )
    return paths[0]


def for_each(arguments: Namespace, action: Callable[[Path], bool]) -> int:
    """Goes on past a spec that fails, so that one run shows every fault. Returns the worst exit code."""
    code = 0
    for path in spec_paths(arguments.specs):
        try:
            code = max(code, 0 if action(path) else 1)
        except FiltgenError as error:
            complain(str(error))
            code = max(code, error.exit_code)
    return code
