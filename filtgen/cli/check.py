"""`filtgen check`."""

from __future__ import annotations

import json
from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filtgen.analysis.requirements.units import DECIBELS
from filtgen.analysis.sweep import Rounded
from filtgen.analysis.verdict import left_out
from filtgen.api import Filter
from filtgen.cli.specs import for_each, opened
from filtgen.cli.terminal import coloured
from filtgen.verify.criteria import IMPULSE_ERROR
from filtgen.verify.summary import Row, summary_rows
from filtgen.verify.verification import Verification

_INDENT = " " * 8
_BASES = "proved: holds for every input. predicted: follows from a model. measured: seen in the compiled C."


def check(arguments: Namespace) -> int:
    def check_one(path: Path) -> bool:
        with opened(path, arguments) as filter_:
            result = filter_.check(compile=not arguments.no_compile)
            sweep = filter_.sweep() if arguments.sweep else ()
        if arguments.json:
            print(json.dumps(_as_json(filter_, result, sweep)), flush=True)
        else:
            print("\n".join([*_verdict(filter_, result, arguments.verbose), *_sweep(sweep), ""]), flush=True)
        return result.ok

    return for_each(arguments, check_one)


def _as_json(filter_: Filter, result: Verification, sweep: Sequence[Rounded]) -> dict[str, Any]:
    entries = result.as_json() | {"choice": filter_.choice, "summary": filter_.summary}
    entries["compiler"] = filter_.compiled().compiler if result.code else None
    if sweep:
        entries["sweep"] = [asdict(row) for row in sweep]
    return entries


def _verdict(filter_: Filter, result: Verification, verbose: bool) -> Iterator[str]:
    """The outcome, what the filter does, and a line for each check, with the failures first."""
    spec = filter_.spec
    outcome = coloured("meets its requirements", "good") if result.ok else coloured("FAILS", "bad")
    yield f"{coloured(spec.source, 'strong')}: {spec.format_and_types} for {spec.target} {outcome}"
    yield f"  {filter_.summary}"
    rows = sorted(summary_rows(result, filter_.assessment), key=lambda row: row.ok)
    if not verbose:
        # The impulse response only backs up the other checks, so it is news only when it fails.
        rows = [row for row in rows if not (row.ok and row.key == IMPULSE_ERROR.key)]
    key_width = max(len(row.key) for row in rows)
    for row in rows:
        mark = coloured("ok  ", "good") if row.ok else coloured("FAIL", "bad")
        yield f"  {mark}  {row.key:{key_width}}  {row.basis:9}  {row.statement}"
        yield from (f"{_INDENT}{line}" for line in _beneath(row, verbose))
    if result.code:
        yield f"  measured on the C, built with {filter_.compiled().compiler}"
    if verbose:
        yield from _method(filter_)


def _beneath(row: Row, verbose: bool) -> Iterator[str]:
    if verbose:
        figures = f"value {row.value}; limit {row.limit}"
        yield coloured(f"{figures}; {row.detail}" if row.detail else figures, "faint")
    if verbose or not row.ok:
        yield from row.findings
    if row.remedy:
        yield f"to do: {row.remedy}"


def _method(filter_: Filter) -> Iterator[str]:
    for key, reason in left_out(filter_.assessment.spec, filter_.design).items():
        yield coloured(f"  {key} is left out: {reason}", "faint")
    yield f"  {'chose' if filter_.ok else 'nearest:'} {filter_.choice}"
    if filter_.ok and filter_.outcome.rejected:
        yield f"  {filter_.outcome.rejected}"
    yield coloured(f"  {_BASES}", "faint")


def _sweep(rows: Sequence[Rounded]) -> Iterator[str]:
    if rows:
        yield "  plain rounding of each section's coefficients, with two integer bits (predicted):"
        yield "    bits  stable    pole radius   response error"
    for row in rows:
        stable = "yes     " if row.stable else coloured("UNSTABLE", "bad")
        error = DECIBELS.figure(row.response_error_db) if row.stable else "-"
        yield f"    {row.bits:4}  {stable}  {row.pole_radius:<12.9f}  {error}"
