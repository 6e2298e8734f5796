"""Which arrays of a C file are filters, and in which layout."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from fractions import Fraction
from functools import partial

from filtgen.importing.biquads import (
    SECTION_READINGS,
    Words,
    by_gain,
    cmsis_reading,
    look_designed,
    subtracted_reading,
)
from filtgen.importing.c_constants import NotConstant
from filtgen.importing.c_kernels import Use, uses_in
from filtgen.importing.c_source import Array, CSource
from filtgen.importing.matlab import array_pairs, pair_reading, require_direct_form
from filtgen.importing.reading import Candidate, Reading, counted, in_rows, refusal
from filtgen.importing.taps import (
    TAP_READINGS,
    has_linear_phase,
    is_symmetric,
    stated_fraction_bits,
    taps_reading,
)

_SUGGESTS_SECTIONS = re.compile(r"(?i)biquad|bq|iir|sos|stage|section")
_SUGGESTS_TAPS = re.compile(r"(?i)tap|fir(?!st|m)")
_SUGGESTS_FILTER = re.compile(r"(?i)coef|tap|fir(?!st|m)|iir|biquad|sos")
_SUGGESTS_DATA = re.compile(r"(?i)state|buf|input|output|signal|test|hist|pins")
_ROW_LENGTHS = re.compile(r"[ND]L(_\w+)?|(?i:\w*_len(gth)?)")  # as in MATLAB's header
_USES_CMSIS = re.compile(r"\barm_(math|fir|biquad)|\b(float32|q15|q31)_t\b")
_POST_SHIFT = re.compile(r"(?i)post[_ -]?shift")
_FIR_FAMILIES = ("fir", "fir_decimate", "fir_interpolate")


def find_arrays(c: CSource) -> Iterator[Candidate]:
    """The arrays that hold numbers. Those that CMSIS-DSP is given make the others unlikely."""
    arrays = [array for array in c.arrays if _holds_numbers(array) and not _ROW_LENGTHS.fullmatch(array.name)]
    uses: dict[str, list[Use]] = {}
    for use in uses_in(c):
        uses.setdefault(use.array, []).append(use)
    pairs = array_pairs([array for array in arrays if array.name not in uses])
    paired = {array.offset for pair in pairs for array in pair}
    has_filter = bool(pairs) or any(array.name in uses for array in arrays)
    for numerator, denominator in pairs:
        yield Candidate(
            numerator.name, c.place(numerator.offset), partial(pair_reading, c, numerator, denominator)
        )
    for array in arrays:
        if array.name in uses:
            yield from _used(c, array, uses[array.name])
        elif array.offset not in paired:
            is_likely = bool(_SUGGESTS_FILTER.search(array.name)) or not has_filter
            is_likely &= not _SUGGESTS_DATA.search(array.name) or "coef" in array.name.lower()
            is_likely &= array.type is None or array.type.is_signed or array.type.bits > 8
            yield from _unused(c, array, is_likely)


def _holds_numbers(array: Array) -> bool:
    if array.initialiser is None:
        return True
    if "*" in array.declaration or re.search(r"\barm_", array.declaration):
        return False
    texts = [text for text, _ in array.initialiser.texts()]
    if array.type is None and not any(re.match(r"[-+(\s]*\.?\d", text) for text in texts):
        return False
    return not all(re.fullmatch(r"[0.]+[fF]?", text) for text in texts)


def _words(c: CSource, array: Array, row: int | None = None) -> Words:
    rows = c.rows(array)
    values = [value for found in rows for value in found] if row is None else rows[row]
    name, place = array.name if row is None else f"{array.name}[{row}]", c.place(array.offset)
    if array.type:
        return Words(name, place, values, array.type.bits if array.type.is_integer else None)
    largest = max(map(abs, values))
    if largest > 8 and all(value.denominator == 1 for value in values):
        return Words(name, place, values, 16 if largest <= 2**15 else 32)
    return Words(name, place, values)


def _used(c: CSource, array: Array, uses: Sequence[Use]) -> Iterator[Candidate]:
    """One filter for each distinct use, or for each part of a table that the code indexes."""
    distinct = {(use.family, use.sample, use.count, use.post_shift): use for use in uses}
    for use in distinct.values():
        size = (use.count or 0) * ((6 if use.sample == "q15" else 5) if use.is_biquad else 1)
        total = sum(1 for _ in array.initialiser.texts()) if array.initialiser else 0
        is_table = any(other.is_part for other in uses) and 0 < size < total
        place = c.place(use.offset if len(distinct) > 1 else array.offset)
        for part in range(total // size if is_table else 1):
            name = f"{array.name}[{part}]" if is_table else array.name
            yield Candidate(
                name, place, partial(_read_used, c, array, use, slice(part * size, (part + 1) * size or None))
            )


def _read_used(c: CSource, array: Array, use: Use, part: slice) -> Reading:
    if c.source.read_as:
        return _read_unused(c, array, None)
    words, line, kernel = _words(c, array), c.place(use.offset).line, use.kernel(c.code)
    if not use.is_biquad and use.family not in _FIR_FAMILIES:
        raise refusal(c.place(use.offset), f"{array.name} is for {kernel}, which filtgen cannot import")
    if use.is_part and not use.count:
        message = f"the code takes a part of {array.name}, and the file does not say how long it is"
        raise refusal(c.place(use.offset), message)
    assumptions = [f"Line {line} hands it to {kernel}."]
    if part.stop is not None and part.stop != len(words.values):
        if part.stop > len(words.values):
            message = f"{kernel} is told to read {part.stop} values, and {array.name} has {len(words.values)}"
            raise refusal(c.place(use.offset), message)
        assumptions.append(
            f"The kernel reads values {part.start + 1} to {part.stop} of its {len(words.values)}."
        )
    bits = int(use.sample[1:]) + 1 if use.sample.startswith("q") else None
    words = replace(words, values=words.values[part], bits=bits)
    if not use.is_biquad:
        if use.family != "fir":
            assumptions.append("The spec has the filter alone, without the kernel's change of sample rate.")
        point = (bits - 1, f"as {kernel} has it") if bits else None
        return taps_reading(words, assumptions, is_reversed=True, point=point, kernel=kernel)
    if "stereo" in use.family:
        assumptions.append("The kernel runs two channels; --set channels=2 does the same.")
    if bits and use.post_shift is not None:
        assumptions.append(f"The post-shift is {use.post_shift}, from line {line}.")
    return cmsis_reading(words, assumptions, use.post_shift, kernel)


def _unused(c: CSource, array: Array, is_likely: bool) -> Iterator[Candidate]:
    """A matrix holds one filter if its rows are as long as a section, and otherwise one in each row."""
    place, items = c.place(array.offset), array.initialiser.items if array.initialiser else ()
    lengths = [sum(1 for _ in item.texts()) for item in items if not isinstance(item, tuple)]
    if len(lengths) == len(items) > 1 and max(lengths) not in (1, 5, 6):
        for row in range(len(items)):
            yield Candidate(f"{array.name}[{row}]", place, partial(_read_unused, c, array, row), is_likely)
    else:
        yield Candidate(array.name, place, partial(_read_unused, c, array, None), is_likely)


def _read_unused(c: CSource, array: Array, row: int | None) -> Reading:
    """An array that the file does not hand to a kernel, so that its layout must be told from its numbers."""
    require_direct_form(c.source)
    words = _words(c, array, row)
    if array.name == "xcoeffs" and "GAIN" in c.names() and not c.source.read_as:
        return _mkshape_reading(c, array, words)
    reading, reason = (c.source.read_as, "") if c.source.read_as else _layout_of(c, array, words)
    assumptions = [reason] if reason else []
    if reading == "cmsis":
        post_shift = _named_post_shift(c, array) if words.bits else None
        if post_shift:
            assumptions.append(f"The post-shift is {post_shift[0]}, from {post_shift[1]}.")
        is_double = array.type is not None and "float64_t" in array.declaration
        kernel = "arm_biquad_cascade_df2T_f64" if is_double else None
        return cmsis_reading(words, assumptions, post_shift[0] if post_shift else None, kernel)
    if reading in SECTION_READINGS:
        return subtracted_reading(words, reading, assumptions)
    point = None
    if words.bits and (stated := stated_fraction_bits(c.source.text, words.bits)):
        point = stated[0], f"from the comment '{stated[1]}'"
    elif array.type and array.type.is_fraction:
        point = array.type.bits - 1, "by the array's type"
    return taps_reading(words, assumptions, is_reversed=reading == "reversed-taps", point=point)


def _mkshape_reading(c: CSource, array: Array, words: Words) -> Reading:
    try:
        gain: Fraction = c.value("GAIN", array.offset)
    except NotConstant as error:
        raise refusal(words.place, f"cannot read the gain of xcoeffs: {error}") from None
    assumptions = ["It is mkfilter's FIR code, which divides the input by GAIN."]
    return taps_reading(words, assumptions, is_reversed=True, point=None, divisor=gain)


def _layout_of(c: CSource, array: Array, words: Words) -> tuple[str, str]:
    """The reading that the evidence leaves, and the reason. Asks if it leaves more than one."""
    label = " ".join((array.name, *array.sizes))
    says_taps = bool(_SUGGESTS_TAPS.search(label) or re.search(r"Structure\s*:.*FIR", c.source.text))
    says_sections = (
        bool(_SUGGESTS_SECTIONS.search(label) or _POST_SHIFT.search(c.source.text)) and not says_taps
    )
    uses_cmsis = bool(_USES_CMSIS.search(c.source.text)) and "MATLAB" not in c.source.text
    stable = words.stable_readings()
    orders = ["taps", "reversed-taps"] if uses_cmsis and not is_symmetric(words.values) else ["taps"]
    is_designed = any(map(look_designed, stable.values())) or (words.bits == 16 and "cmsis" in stable)
    is_designed |= len(words.values) % 5 == 0 and all(
        row[0] and abs(row[0]) == abs(row[2]) for row in in_rows(words.values, 5)
    )
    if has_linear_phase(words.values) and not (says_sections and stable):
        readings, why = orders, "they are symmetric, as a linear-phase filter's taps are"
    elif says_taps:
        readings, why = orders, "the file calls them so"
    elif says_sections or is_designed:
        readings = (
            ["cmsis"] if uses_cmsis and "cmsis" in stable and "sos" not in stable else [*by_gain(stable)]
        )
        # Sections that are stable only with other signs than their library's are a bug or another library's.
        if not readings or (uses_cmsis and readings == ["subtracted"]):
            readings = ["cmsis", *readings] if words.sections("cmsis") else readings
        if not readings:
            message = (
                f"{words.name} looks like sections, but in no layout that filtgen knows and that is stable"
            )
            raise refusal(words.place, f"{message}; for FIR taps, add --as taps")
        why = (
            "their name and their values fit that layout" if says_sections else "their values fit that layout"
        )
    else:
        readings, why = [*orders, *stable], ""
    if len(readings) > 1:
        meanings = SECTION_READINGS | TAP_READINGS
        options = "".join(f"\n  --as {reading:14} {meanings[reading]}" for reading in readings)
        message = (
            f"the {counted(len(words.values), 'value')} of {words.name} can be read in more than one way"
        )
        raise refusal(words.place, f"{message}; choose one:{options}")
    count = len(words.values)
    if readings[0] in SECTION_READINGS:
        return readings[0], f"The {count} values are taken as sections, because {why}."
    if "cmsis" not in stable:
        return "taps", ""
    sections = counted(count // words.cmsis_width, "CMSIS-DSP section")
    return (
        "taps",
        f"The {count} values could also be {sections} (--as cmsis). They are taken as taps, because {why}.",
    )


def _named_post_shift(c: CSource, array: Array) -> tuple[int, str] | None:
    """The value of a macro or constant called post-shift, or of the one that is named after the array."""
    shifts = {name: c.count(name, array.offset) for name in c.names() if _POST_SHIFT.search(name)}
    if not shifts:
        stated = set(re.findall(_POST_SHIFT.pattern + r"\s*(?:[=:]|of|is)?\s*(\d{1,2})\b", c.source.text))
        return (int(stated.pop()), "a comment") if len(stated) == 1 else None
    if len(set(shifts.values())) > 1:
        array_name = array.name.lower()
        shared = {
            name: SequenceMatcher(None, _POST_SHIFT.sub("", name.lower()), array_name).ratio()
            for name in shifts
        }
        shifts = {name: shift for name, shift in shifts.items() if shared[name] == max(shared.values())}
    name, shift = next(iter(shifts.items()))
    return (shift, name) if shift is not None and len(set(shifts.values())) == 1 else None
