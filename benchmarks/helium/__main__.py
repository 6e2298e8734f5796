"""Compare the Cortex-M55's code with CMSIS-DSP's. Prints Markdown; exits with 1 if a goal is missed."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.helium.cases import CASCADE_CHANNELS, FILTERS, FIR_FILTERS, FORMATS, HeliumCase, compilers
from benchmarks.helium.ours import measure_ours
from benchmarks.helium.peer import measure_peer
from benchmarks.helium.tables import comparison_tables, shortfalls
from benchmarks.speed.cases import select
from benchmarks.speed.download import fetch
from filtgen.errors import FiltgenError


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.helium", description=__doc__)
    add = parser.add_argument
    add("--filters", nargs="+", default=["*"], metavar="PATTERN", help=f"among {', '.join(FILTERS)}")
    add("--formats", nargs="+", default=FORMATS, choices=FORMATS)
    add(
        "--channels",
        nargs="+",
        type=int,
        default=CASCADE_CHANNELS,
        choices=[1, *range(3, 9)],
        help="of a cascade",
    )
    add("--redo", action="store_true", help="measure CMSIS-DSP again, although it is in the cache")
    add("--jobs", type=int, default=os.cpu_count() or 1, help="cases to measure at once")
    return parser.parse_args(arguments)


def main(arguments: Sequence[str] | None = None) -> int:
    options = _options(arguments)
    try:
        names = select(FILTERS, options.filters)
        kinds = [[name for name in names if (name in FIR_FILTERS) == is_fir] for is_fir in (True, False)]
        groups = [
            [HeliumCase(name, form) for name in kind] for kind in kinds if kind for form in options.formats
        ]
        compilers()
        with ProcessPoolExecutor(max(1, options.jobs)) as pool:
            peers = pool.map(partial(measure_peer, cmsis=fetch(), redo=options.redo), groups)
            cases = [case for group in groups for case in group]
            measured = pool.map(
                partial(measure_ours, channels=options.channels),
                cases,
                [peer for group in peers for peer in group],
            )
            cells = [cell for of_case in measured for cell in of_case]
    except FiltgenError as error:
        print(error, file=sys.stderr)
        return 2
    print(comparison_tables(cells))
    return int(any(shortfalls(cells)))


if __name__ == "__main__":
    sys.exit(main())
