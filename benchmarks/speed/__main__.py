"""Compare the generated C with CMSIS-DSP. Prints Markdown; exits with 1 if a goal is missed."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.speed.accuracy import signals_for
from benchmarks.speed.cases import MODES, ROWS, Case, select
from benchmarks.speed.download import Cmsis, fetch
from benchmarks.speed.drawn import SEED, SETS, filters_in
from benchmarks.speed.ours import matching, measure_ours
from benchmarks.speed.peer import measure_peer
from benchmarks.speed.results import Comparison
from benchmarks.speed.tables import comparison_tables, peer_tables, shortfalls
from filtgen.cmsis import export_cmsis
from filtgen.design.load import parse_design
from filtgen.emulate.cores import core_for
from filtgen.errors import FiltgenError


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    add = parser.add_argument
    add("--set", choices=SETS, default="main", help="the filters to choose from")
    add("--seed", type=int, default=SEED, help="of the set that is drawn")
    add("--filters", nargs="+", default=["*"], metavar="PATTERN", help="such as butter-lp4 or 'ellip*'")
    add("--rows", nargs="+", default=["*"], metavar="PATTERN", help=f"among {', '.join(ROWS)}")
    add("--skip", nargs="+", default=[], choices=("default", "size"), help="columns of ours to leave out")
    add("--overflow", choices=("never", "saturate"), default="never", help="what ours is required to do")
    add("--choices", action="store_true", help="also list the realisation in each cell")
    add("--peer-only", action="store_true", help="measure CMSIS-DSP alone")
    add("--redo", action="store_true", help="measure CMSIS-DSP again, although it is in the cache")
    add("--jobs", type=int, default=os.cpu_count() or 1, help="cases to measure at once")
    return parser.parse_args(arguments)


def _compare_naming(cmsis: Cmsis, options: argparse.Namespace, case: Case) -> Comparison:
    try:
        return _compare(cmsis, options, case)
    except FiltgenError as error:
        raise FiltgenError(f"{case.row_name}, {case.name}: {error}") from None


def _compare(cmsis: Cmsis, options: argparse.Namespace, case: Case) -> Comparison:
    spec, design = parse_design(case.spec(name="peer"))
    export, signals = export_cmsis(spec, design), signals_for(spec, design)
    peer = measure_peer(case, export, signals, cmsis, redo=options.redo)
    # The build for size has the requirements of the one for blocks, so that only `optimize` differs.
    specs = {
        column: matching(case, peer[column if column in MODES else "block"], column, options.overflow)
        for column in peer
    }
    specs["default"] = case.spec()
    wanted = {column: required for column, required in specs.items() if column not in options.skip}
    terms = [sum(map(bool, row)) for row in export.cascade.rows]
    bare = sum(count * case.row.multiply + (count - 1) * case.row.add for count in terms)
    return Comparison(
        case, float(bare), peer, {} if options.peer_only else measure_ours(case, wanted, signals)
    )


def main(arguments: Sequence[str] | None = None) -> int:
    options = _options(arguments)
    filters = filters_in(options.set, options.seed)
    comparisons = []
    try:
        rows, names = select(ROWS, options.rows), select(filters, options.filters)
        cases = [Case(name, row, filters[name]) for row in rows for name in names]
        core_for(cases[0].row.target)
        with ProcessPoolExecutor(max(1, options.jobs)) as pool:
            for comparison in pool.map(partial(_compare_naming, fetch(), options), cases):
                comparisons.append(comparison)
                if sys.stderr.isatty():
                    end = "\n" if len(comparisons) == len(cases) else ""
                    print(f"\r{len(comparisons)} of {len(cases)} cases", end=end, file=sys.stderr, flush=True)
    except FiltgenError as error:
        print(error, file=sys.stderr)
        return 2
    if options.peer_only:
        print(peer_tables(comparisons))
        return 0
    print(comparison_tables(comparisons, choices=options.choices))
    return int(any(shortfalls(comparisons)))


if __name__ == "__main__":
    sys.exit(main())
