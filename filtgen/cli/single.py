"""The commands that take one spec: `run`, `report` and `export`."""

from __future__ import annotations

import os
from argparse import Namespace
from pathlib import Path

from filtgen.api import Filter
from filtgen.cli.specs import only_path, opened
from filtgen.cli.terminal import complain, deliver
from filtgen.codegen.render import overridden
from filtgen.compilers import CompilerError, NoCompilerError
from filtgen.errors import FiltgenError
from filtgen.search.explain import explain_failure


def _spec(arguments: Namespace) -> Path:
    path = only_path(arguments)
    if arguments.output and os.path.realpath(arguments.output) == os.path.realpath(path):
        raise FiltgenError(f"{arguments.output}: the output would replace the spec; give another name")
    return path


def _working_compiler(filter_: Filter) -> str | None:
    """The compiler that built the C, or None if the model has to stand in for it."""
    filter_.progress("compiling")
    try:
        return filter_.compiled().compiler
    except NoCompilerError:
        return None
    except CompilerError as error:
        if overridden(filter_.templates):
            raise  # The fault is likely in the templates, which the model knows nothing of.
        complain(f"warning: {error}")
        return None


def run(arguments: Namespace) -> int:
    with opened(_spec(arguments), arguments) as filter_:
        filter_.require()
        compiler = None if arguments.no_compile else _working_compiler(filter_)
        summary = filter_.run_file(
            arguments.input,
            arguments.output,
            columns=arguments.column,
            compile=compiler is not None,
            tune=dict(arguments.tune),
            tune_columns=dict(arguments.tune_column),
        )
    print("\n".join(summary.lines()))
    if compiler:
        print(f"this ran the C, built with {compiler}")
    elif arguments.no_compile:
        print("this ran the bit-exact model")
    else:
        print("this ran the bit-exact model, since there is no C compiler that works")
    return 0


def report(arguments: Namespace) -> int:
    """A report on a spec that fails is a job done, so the exit code is 0."""
    with opened(_spec(arguments), arguments) as filter_:
        path = arguments.output or Path(f"{filter_.spec.stem}.html")
        ok = filter_.report(path).ok
        can_run = filter_.assessment.stable and filter_.assessment.never_wraps
        compiler = _working_compiler(filter_) if can_run else None
    print(f"{filter_.spec.source}: wrote {path}")
    if compiler:
        print(f"  measured on the C, built with {compiler}")
    elif can_run:
        print("  from the analysis and the bit-exact model, since there is no C compiler that works")
    if not ok:
        complain(
            explain_failure(filter_.assessment)
            or f"{filter_.spec.source}: a measurement fails; see the report"
        )
    return 0


def export(arguments: Namespace) -> int:
    with opened(_spec(arguments), arguments) as filter_:
        design = filter_.design
    if arguments.to != "cmsis":
        deliver(filter_.export(arguments.to), arguments.output)
        return 0
    from filtgen.cmsis import export_cmsis

    exported = export_cmsis(filter_.spec, design)
    deliver(exported.header, arguments.output)
    (print if arguments.output else complain)("\n".join(exported.verdict.lines()))
    return 0
