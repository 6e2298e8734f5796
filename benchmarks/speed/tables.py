"""The comparison as Markdown, and the goals that it is held to."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from statistics import geometric_mean

from benchmarks.speed.cases import MODES
from benchmarks.speed.results import Comparison, Result

MEAN_RATIO, LEAST_RATIO = 3.0, 1.3
ERROR_ALLOWANCE_DB = {"q15": 2.0, "q31": 2.0, "f32": 6.0}
_TITLES = {"block": "blocks of 64", "sample": "one sample at a time", "size": "built for size"}
_NONE = "-"


def markdown_table(title: str, head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [list(head), *([f"{x:.1f}" if isinstance(x, float) else str(x) for x in row] for row in rows)]
    widths = [max(3, *(len(row[column]) for row in cells)) for column in range(len(head))]
    cells.insert(1, ["-" * width for width in widths])
    lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells]
    return "\n".join([f"## {title}", "", *lines])


def _ours(comparison: Comparison, column: str) -> Result | None:
    result = comparison.ours.get(column)
    return result if isinstance(result, Result) else None


def _names(comparison: Comparison) -> tuple[str, str]:
    return comparison.case.row_name, comparison.case.name


def ratios(comparisons: Iterable[Comparison], modes: Sequence[str] = MODES, column: str = "") -> list[float]:
    """The peer's cycles over ours, for each cell that has both. Ours is matched unless `column` is given."""
    return [
        comparison.peer[mode].cycles[mode] / ours.cycles[mode]
        for comparison in comparisons
        for mode in modes
        if (ours := _ours(comparison, column or mode))
    ]


def _mean(values: Sequence[float]) -> str:
    return f"{geometric_mean(values):.2f}" if values else _NONE


def shortfalls(comparisons: Sequence[Comparison]) -> Iterator[str]:
    """Each way in which the results miss a goal."""
    for comparison in comparisons:
        for column, ours in comparison.ours.items():
            cell = f"{', '.join(_names(comparison))}, {_TITLES.get(column, 'default requirements')}"
            if isinstance(ours, str):
                yield f"{cell}: no code: {ours}"
            elif peer := comparison.peer.get(column):
                excess = ours.total_error_db - peer.total_error_db
                if excess > ERROR_ALLOWANCE_DB[comparison.case.row.format]:
                    yield f"{cell}: total error is {excess:.1f} dB above the peer's"
                if column != "size":
                    if (ratio := peer.cycles[column] / ours.cycles[column]) < LEAST_RATIO:
                        yield f"{cell}: {ratio:.2f} times the peer's speed, under {LEAST_RATIO}"
                    continue
                if ours.flash_bytes > peer.flash_bytes:
                    yield f"{cell}: {ours.flash_bytes} bytes of flash against {peer.flash_bytes}"
                if ours.ram_bytes > peer.ram_bytes:
                    yield f"{cell}: {ours.ram_bytes} bytes of RAM against {peer.ram_bytes}"
    if (found := ratios(comparisons)) and geometric_mean(found) < MEAN_RATIO:
        yield f"the geometric mean is {_mean(found)}, under {MEAN_RATIO:g}"


def peer_tables(comparisons: Sequence[Comparison]) -> str:
    head = ("row", "filter", "kernel", "cycles", "flash", "RAM", "noise dB", "response dB", "total dB")
    return "\n\n".join(
        markdown_table(
            f"CMSIS-DSP, {title}",
            head,
            (
                (
                    *_names(comparison),
                    (peer := comparison.peer[column]).label,
                    peer.cycles["block" if column == "size" else column],
                    *(peer.flash_bytes, peer.ram_bytes),
                    *(peer.noise_db, peer.response_error_db, peer.total_error_db),
                )
                for comparison in comparisons
            ),
        )
        for column, title in _TITLES.items()
    )


def _speed_row(comparison: Comparison, mode: str) -> list[object]:
    peer, ours, default = comparison.peer[mode], _ours(comparison, mode), _ours(comparison, "default")
    row: list[object] = [*_names(comparison), peer.label, peer.cycles[mode], peer.total_error_db]
    for result in (ours, default):
        if result:
            ratio = f"{peer.cycles[mode] / result.cycles[mode]:.2f}"
            row += [result.cycles[mode], ratio, result.total_error_db]
        else:
            row += [_NONE] * 3
    return [*row, comparison.bare_count, ours.cycles[mode] / comparison.bare_count if ours else _NONE]


def _size_row(comparison: Comparison) -> list[object]:
    row: list[object] = [*_names(comparison), comparison.peer["size"].label]
    for result in (comparison.peer["size"], _ours(comparison, "size")):
        if result:
            row += [result.flash_bytes, result.ram_bytes, result.stack_bytes]
            row += [result.cycles["block"], result.total_error_db]
        else:
            row += [_NONE] * 5
    return row


def _summary(comparisons: Sequence[Comparison]) -> str:
    groups = {comparison.case.row_name: list[Comparison]() for comparison in comparisons}
    for comparison in comparisons:
        groups[comparison.case.row_name].append(comparison)
    return markdown_table(
        "Times the speed of CMSIS-DSP: geometric means",
        (
            "row",
            *(_TITLES[mode] for mode in MODES),
            "both",
            "worst cell",
            "default requirements",
            "their worst",
        ),
        (
            (
                name,
                *(_mean(ratios(group, [mode])) for mode in MODES),
                _mean(ratios(group)),
                _mean(sorted(ratios(group))[:1]),
                _mean(ratios(group, column="default")),
                _mean(sorted(ratios(group, column="default"))[:1]),
            )
            for name, group in [*groups.items(), ("all", comparisons)]
        ),
    )


_KEY = """\
Cycles are modelled, a sample, with the call. An error is the RMS distance from the ideal filter on one input
for both sides, in dB of full scale (for f32, of the input range). `ours` is required to have the peer's noise
and response error, `default` has the default requirements. `bare` counts the instructions for the multiplies
and adds of the textbook sections alone, and `over bare` is our cycles over that."""


def comparison_tables(comparisons: Sequence[Comparison], *, choices: bool = False) -> str:
    head = ["row", "filter", "kernel", "peer", "error", "ours", "ratio", "error", "default", "ratio", "error"]
    parts = [_KEY]
    parts += [
        markdown_table(
            f"Speed, {_TITLES[mode]}",
            [*head, "bare", "over bare"],
            (_speed_row(c, mode) for c in comparisons),
        )
        for mode in MODES
    ]
    if any("size" in comparison.ours for comparison in comparisons):
        figures = ("RAM", "stack", "cycles", "error")
        sizes = [*head[:3], "peer's flash", *figures, "our flash", *figures]
        parts.append(markdown_table("Size in bytes, both built with -Os", sizes, map(_size_row, comparisons)))
    if choices:
        rows = [(*_names(c), k, r.label) for c in comparisons for k in c.ours if (r := _ours(c, k))]
        parts.append(markdown_table("What was chosen", [*head[:2], "column", "realisation"], rows))
    missed = "\n".join(f"- {line}" for line in shortfalls(comparisons))
    return "\n\n".join([*parts, _summary(comparisons), "## Short of the goals", missed or "Nothing."])
