"""From another tool's file to a spec: find its filters, settle on one, write the spec and check it."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from filtgen.api import Filter, parse
from filtgen.design.overview import overview
from filtgen.errors import FiltgenError, Place, Problem, SpecError
from filtgen.files import write_all
from filtgen.importing.biquads import SECTION_READINGS
from filtgen.importing.c_arrays import find_arrays
from filtgen.importing.c_source import CSource
from filtgen.importing.equalizer import find_equalizer
from filtgen.importing.exports import find_exports
from filtgen.importing.matlab import find_fcf
from filtgen.importing.minidsp import find_minidsp
from filtgen.importing.mkfilter import find_recurrences
from filtgen.importing.reading import Candidate, Reading, Source, listed, refusal
from filtgen.importing.taps import TAP_READINGS
from filtgen.importing.writing import spec_lines, tree_of
from filtgen.spec.limits import MAX_FILE_BYTES
from filtgen.spec.nodes import Node, shown
from filtgen.spec.overrides import Overrides, apply_overrides
from filtgen.spec.quantities import hertz
from filtgen.spec.source import TOO_LARGE, read_text, tidy
from filtgen.spec.toplevel import read_rate

READINGS = (*SECTION_READINGS, *TAP_READINGS, "corner")
_MOST_LISTED = 20
_STATED_RATE = re.compile(
    r"(?i)\b(?:\w{0,30}sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)(?:_hz)?|fs)\b[ \t]*[:=]?[ \t]*\(?"
    r"(\d[\d.]{0,20}(?:e\+?\d)?)(?: ?([kM]?Hz)\b|[fUL]{0,2}\)?[ \t]*(?:[;,]|\. |/[/*]|\*/|$))",
    re.M,
)
_LAYOUTS = (
    "C with a CMSIS-DSP array or FIR taps, MATLAB's .fcf or C header, mkfilter's recurrence, miniDSP "
    "biquads, Equalizer APO, AutoEq or REW settings, and filtgen's exports"
)


@dataclass(frozen=True)
class Imported:
    """The spec's `text`, what the file was taken for, and what was assumed.

    `kernel` is the CMSIS-DSP function that runs the file's coefficients, if they are for one.
    """

    text: str
    layout: str
    assumptions: tuple[str, ...]
    warnings: tuple[Problem, ...]
    kernel: str | None
    filter: Filter

    @property
    def summary(self) -> str:
        """What the filter does, in one line. Unlike `Filter.summary`, it needs no search."""
        return overview(self.filter.design, self.filter.spec.sample_rate_hz)

    def write(self, path: str | Path, *, force: bool = False) -> None:
        """Writes the spec. Another file of that name may hold edits, so only `force` replaces it."""
        path, data = Path(path), self.text.encode()
        if (
            not force
            and os.path.isfile(path)
            and (path.stat().st_size != len(data) or path.read_bytes() != data)
        ):
            raise FiltgenError(f"{path}: exists already; give another name, or --force to replace it")
        write_all({path: data})


def import_file(
    path: str | Path, overrides: Overrides = (), *, pick: str | None = None, read_as: str | None = None
) -> Imported:
    """Reads another tool's file. `overrides` change the spec as `--set` does.

    `pick` names one of several filters, and `read_as` one of several readings. Where either is needed, a
    SpecError lists the choices.
    """
    path = Path(path)
    place = Place(str(path))
    if read_as is not None and read_as not in READINGS:
        raise refusal(
            Place("--as"), f"'{shown(read_as)}' is not known; the choices are {', '.join(READINGS)}"
        )
    stated_rate = _overridden(Node({}, place), overrides, partly=True)
    rate = read_rate(stated_rate)
    if rate.broken and (node := stated_rate.get("sample_rate")):
        raise refusal(node.place, "sample_rate must be a frequency above 0, such as 48kHz")
    source = Source(str(path), _text_of(path), read_as, rate.hz)
    candidates = _candidates(source)
    chosen = _chosen(candidates, pick, place)
    reading = chosen.read()
    if read_as not in (None, reading.read_as):
        raise refusal(chosen.place, f"--as {read_as} does not apply to {reading.layout}")
    if pick is None and (others := [other.name for other in candidates if other is not chosen]):
        note = f"Not taken for filters: {listed(others)}; --pick NAME takes one."
        reading = replace(reading, assumptions=[*reading.assumptions, note])
    if rate.hz is None:
        reading = _with_stated_rate(reading, source)
    return _imported(reading, chosen.place, path, overrides)


def _text_of(path: Path) -> str:
    try:
        text = tidy(read_text(path)[0])
    except SpecError as error:
        if error.problems[0].message == TOO_LARGE:
            message = (
                f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB; copy the filter out of it"
            )
            raise refusal(Place(str(path)), message) from None
        raise
    if "\0" in text or not text.strip():
        raise refusal(Place(str(path)), "the file is not text" if text.strip() else "the file is empty")
    return text.translate(dict.fromkeys(map(ord, "\u2013\u2212"), "-"))


def _overridden(root: Node, overrides: Overrides, *, partly: bool = False) -> Node:
    """With `partly`, an override that needs the rest of the spec is passed over."""
    problems: list[Problem] = []
    root = apply_overrides(root, overrides, problems)
    if problems and not partly:
        raise SpecError(*problems)
    return root


def _candidates(source: Source) -> list[Candidate]:
    """The filters in the first layout that the file has, each under a name of its own."""
    # C may quote in a comment the settings that its arrays were made from.
    has_array = re.search(r"\]\s*=\s*\{", source.text)
    for find in () if has_array else (find_exports, find_fcf, find_minidsp, find_equalizer):
        if found := list(find(source)):
            return found
    c = CSource(source)
    recurrences = list(find_recurrences(c))
    arrays = [replace(found, is_likely=False) if recurrences else found for found in find_arrays(c)]
    found = sorted(recurrences + arrays, key=lambda candidate: candidate.place.line or 0)
    if not found:
        is_spec = re.search(r"(?m)^filter *:", source.text)
        advice = "it is a spec already" if is_spec else f"filtgen imports {_LAYOUTS}"
        raise refusal(Place(source.name), f"found no filter to import; {advice}")
    counts = Counter(candidate.name for candidate in found)
    return [
        replace(candidate, name=f"{candidate.name}:{candidate.place.line}")
        if counts[candidate.name] > 1
        else candidate
        for candidate in found
    ]


def _chosen(candidates: Sequence[Candidate], pick: str | None, place: Place) -> Candidate:
    if pick is None:
        offered = [candidate for candidate in candidates if candidate.is_likely] or list(candidates)
        if len(offered) == 1 and offered[0].is_likely:
            return offered[0]
        problem = (
            f"the file holds {len(offered)} filters"
            if offered[0].is_likely
            else "no array looks like a filter"
        )
    else:
        exact = [candidate for candidate in candidates if candidate.name == pick]
        if matches := exact or [
            candidate for candidate in candidates if candidate.name.lower() == pick.lower()
        ]:
            return matches[0]
        offered, problem = list(candidates), f"the file has no filter '{shown(pick)}'"
    options = [
        f"\n  --pick {candidate.name}" + (f"   (line {candidate.place.line})" if candidate.place.line else "")
        for candidate in offered[:_MOST_LISTED]
    ]
    more = f"\n  and {len(offered) - _MOST_LISTED} more" if len(offered) > _MOST_LISTED else ""
    raise refusal(place, f"{problem}; choose one:{''.join(options)}{more}")


def _with_stated_rate(reading: Reading, source: Source) -> Reading:
    """A sample rate from a comment or a macro only labels the frequencies; it changes no coefficient."""
    if "sample_rate" in reading.settings:
        return reading
    rates = {}
    for found in _STATED_RATE.finditer(source.text):
        try:
            rates[hertz(found[1] + (found[2] or ""))] = source.place(found.start()).line
        except ValueError:
            continue
    if len(rates) > 1:
        note = "The file names several sample rates; give the right one with --set sample_rate=..."
        return replace(reading, assumptions=[*reading.assumptions, note])
    if rates and 1 < min(rates) < 1e12:
        ((rate, line),) = rates.items()
        note = f"The sample rate is from line {line}."
        settings = {**reading.settings, "sample_rate": f"{float(rate):.15g} Hz"}
        return replace(reading, assumptions=[*reading.assumptions, note], settings=settings)
    note = "No sample rate is stated, so frequencies are fractions of it; --set sample_rate=... gives Hz."
    return replace(reading, assumptions=[*reading.assumptions, note])


def _imported(reading: Reading, place: Place, path: Path, overrides: Overrides) -> Imported:
    root = _overridden(tree_of(reading, Place(str(path))), overrides)
    if question := reading.question:
        stated = root.get("filter")
        if stated and not any(stated.get(key) for key in question.keys):
            raise refusal(place, question.message)
    lines = spec_lines(root, [f"Imported from {shown(path.name)}: {reading.layout}.", *reading.assumptions])
    text = "".join(line + "\n" for line, _ in lines)

    def in_file(problem: Problem) -> Problem:
        line = problem.place.line
        return Problem(lines[line - 1][1] if line and line <= len(lines) else place, problem.message)

    try:
        filter_ = parse(text, stem=path.stem)
    except SpecError as error:
        raise SpecError(*map(in_file, error.problems)) from None
    warnings = tuple(map(in_file, filter_.spec_warnings))
    return Imported(text, reading.layout, tuple(reading.assumptions), warnings, reading.kernel, filter_)
