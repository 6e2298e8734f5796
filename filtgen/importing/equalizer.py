"""Settings for Equalizer APO, which AutoEq and REW write too: which lines apply to which channel."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from filtgen.errors import Place
from filtgen.importing.equalizer_bands import Band, decimal_at
from filtgen.importing.reading import Candidate, Reading, Source, coefficients, counted, listed, refusal
from filtgen.spec.nodes import shown

_IS_EQUALIZER = re.compile(
    r"(?im)^[ \t]*(?:Filter *\d* *:\s*(?:ON|OFF)\b|Preamp *:\s*[-+\u2212\d.]|GraphicEQ *:)"
)
# REW's other layout is a table. A row is written out as the line that it stands for.
_TABLE_HEADING = re.compile(r"Number\s+Enabled\s+Control\s+Type\s+Frequency\(Hz\)\s+Gain\(dB\)\s+Q\b")
_TABLE_ROW = re.compile(r"(?i)(\d+)\s+(True|False)\s+\w+\s+(\S+)[ \t]?(.*)")
_COMMAND = re.compile(r"([A-Za-z]+)\s*(\d*)\s*:\s*(.*)")
# Commands that change the sound and have no counterpart in a spec. Any other line is a comment to APO too.
_UNSUPPORTED = {
    "graphiceq": "a graphic equaliser is a curve, not a set of filters; take the ParametricEQ file",
    "include": "Include names another file; import that one, or paste its lines here",
    **dict.fromkeys(
        ("convolution", "copy", "delay", "if", "eval", "vstplugin", "loudnesscorrection"),
        "this command has no counterpart in a spec; delete the line to import the rest",
    ),
}
_CHANNEL_NUMBERS = {"1": "L", "2": "R"}
_ALL = "ALL"


@dataclass(frozen=True)
class _Line:
    place: Place
    command: str
    number: str
    parameters: str
    channels: frozenset[str]


def find_equalizer(source: Source) -> Iterator[Candidate]:
    """One filter, or one for each channel if the channels differ."""
    is_table = bool(_TABLE_HEADING.search(source.text))
    if not is_table and not _IS_EQUALIZER.search(source.text):
        return
    lines: list[_Line] = []
    channels, device = frozenset([_ALL]), None
    for place, text in source.lines():
        row = _TABLE_ROW.fullmatch(text) if is_table else None
        found = _COMMAND.fullmatch(_as_line(row) if row else text.partition("#")[0].strip())
        if found is None:
            if re.match(r"(?i)[^#]*\bON\s.*\bFc\b|Preamp\b.*\d", text):
                raise refusal(place, "this line must start with 'Filter:' or 'Preamp:', or with # to skip it")
            continue
        command = found[1].lower()
        if command in _UNSUPPORTED:
            raise refusal(place, f"cannot import {found[1]}: {_UNSUPPORTED[command]}")
        if command == "device":
            if lines and device not in (None, found[3]):
                raise refusal(place, "the settings for a second device start here; keep those of one")
            device = found[3]
        elif command == "channel":
            channels = frozenset(
                _CHANNEL_NUMBERS.get(name, name) for name in re.findall(r"\w+", found[3].upper())
            )
        elif command in ("filter", "preamp"):
            lines.append(_Line(place, command, found[2], found[3], channels))
        elif re.match(r"(?i)ON\s.*\bFc\b", found[3]):
            raise refusal(place, f"'{found[1]}' is not a command; did you mean 'Filter'?")
    names = sorted({name for line in lines for name in line.channels} - {_ALL}) or [_ALL]
    by_channel = {name: [line for line in lines if line.channels & {name, _ALL}] for name in names}
    if len({tuple(line.parameters for line in channel_lines) for channel_lines in by_channel.values()}) == 1:
        names = names[:1]
    for name in names:
        place = next((line.place for line in lines if name in line.channels), Place(source.name))
        yield Candidate(name, place, partial(_reading, source, by_channel[name], name))


def _as_line(row: re.Match[str]) -> str:
    cells = [cell.strip() for cell in row[4].split("\t")] if "\t" in row[0] else row[4].split()
    forms = ["Fc {} Hz", "Gain {} dB", "Q {}"]
    # Without tabs, the empty gain of a filter that has none leaves no trace.
    if "\t" not in row[0] and len(cells) == 2 and not re.match("(?i)PK|Modal|[LH]S", row[3]):
        del forms[1]
    parameters = " ".join(form.format(cell) for form, cell in zip(forms, cells, strict=False) if cell)
    return f"Filter {row[1]}: {'ON' if row[2].lower() == 'true' else 'OFF'} {row[3]} {parameters}"


def _reading(source: Source, lines: Sequence[_Line], channel: str) -> Reading:
    if source.rate_hz is None:
        message = "equaliser settings do not state a sample rate; give it, as in --set sample_rate=48kHz"
        raise refusal(Place(source.name), message)
    preamp_db, entries, skipped = Fraction(0), [], []
    assumptions = ["The filters are those of the Audio EQ Cookbook, as in Equalizer APO."]
    for line in lines:
        if line.command == "preamp":
            if not (found := re.fullmatch(r"(?i)(\S+?)\s*(?:dB)?", line.parameters)):
                raise refusal(
                    line.place, f"the preamp's gain '{shown(line.parameters)}' is not a number of dB"
                )
            preamp_db += decimal_at(line.place, found[1])
            continue
        band = Band(line.place, line.parameters, source.rate_hz, corner_shelves=source.read_as == "corner")
        if entry := band.entry():
            entries.append(entry)
            assumptions += band.assumptions
        elif band.type != "NONE":
            skipped.append(f"filter {line.number}" if line.number else f"line {line.place.line}")
    if skipped:
        assumptions.append(f"Left out as off, or as having a gain of 0 dB: {listed(skipped)}.")
    if (model := re.search(r"(?im)^Equali[sz]er *: *(.*\S)", source.text)) and model[1].lower() != "generic":
        assumptions.append(f"The settings are for '{shown(model[1])}', which may define Q in another way.")
    which = "" if channel == _ALL else f" for channel {channel}"
    return Reading(
        f"Equalizer APO, AutoEq or REW settings{which} with {counted(len(entries), 'filter')}",
        entries or [coefficients(Place(source.name), b=1)],
        list(dict.fromkeys(assumptions)),
        gain=f"{float(preamp_db):.12g} dB" if preamp_db else None,
        read_as="corner" if source.read_as == "corner" else None,
    )
