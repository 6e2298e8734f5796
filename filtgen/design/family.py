"""What a filter family is made of: a model of its keys, and a method that designs it."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Annotated, Literal

from pydantic import Field

from filtgen.design.precise import Real, from_db, precise
from filtgen.design.transfer import Transfer
from filtgen.spec import quantities
from filtgen.spec.fields import QUANTITY, Read, choice, frequency_or_end, real, text_of
from filtgen.spec.keys import Keys, Rate, nearest
from filtgen.spec.nodes import Node, shown, squash

SPARE_TAPS = 2
"""How many more than the fewest taps an FIR design may have, where that makes its code cheaper."""
BAND_NAMES = {
    "lowpass": "low-pass",
    "highpass": "high-pass",
    "bandpass": "band-pass",
    "bandstop": "band-stop",
    "allpass": "all-pass",
}
BAND_ALIASES = {
    "low": "lowpass",
    "lp": "lowpass",
    "high": "highpass",
    "hp": "highpass",
    "bp": "bandpass",
    "bandreject": "bandstop",
}
AnyBand = Annotated[str, choice("lowpass", "highpass", "bandpass", "bandstop", aliases=BAND_ALIASES)]
LowOrHigh = Annotated[str, choice("lowpass", "highpass", aliases=BAND_ALIASES)]
Quality = Annotated[Fraction, real(0, 1e9, exclusive=True)]


class DesignError(Exception):
    """A filter that cannot be designed. The message is reported at the value of `key`."""

    def __init__(self, message: str, key: str = "type") -> None:
        super().__init__(message)
        self.key = key


@dataclass(frozen=True)
class Context:
    """What a family may use beside its keys: `members` are the filters under its key `of`."""

    rate_hz: Fraction | None
    members: tuple[Transfer, ...] = ()
    auto_family: str | None = None
    warnings: list[tuple[str, str]] = field(default_factory=list)
    tap_room: float = 0.0
    """The room for an FIR design to leave, in standard deviations of the error that 16-bit taps add."""
    spends_taps: bool = False
    """An FIR design is to take up to SPARE_TAPS more than it needs, and to leave what room they give."""
    may_integrate: bool = False
    """Whether the spec limits the output, which allows the filter one pole at z = 1."""

    def hz(self, *frequencies: Fraction | float) -> str:
        """Fractions of the sample rate in the spec's units."""
        return " and ".join(quantities.spell_frequency(frequency, self.rate_hz) for frequency in frequencies)

    def warn(self, message: str, key: str = "type") -> None:
        """Note something doubtful at the value of `key`."""
        self.warnings.append((key, message))


@dataclass(frozen=True)
class Size:
    """What a filter adds to the totals that have limits."""

    order: int = 0
    taps: int = 0
    averaged: int = 0

    def __add__(self, other: Size) -> Size:
        return Size(self.order + other.order, self.taps + other.taps, self.averaged + other.averaged)


def _normalize(node: Node, rate: Rate) -> Fraction | str:
    text = text_of(node, "dc, nyquist, peak or a frequency")
    if squash(text) == "peak":
        return "peak"
    if text.isalpha() and squash(text) not in ("dc", "nyquist", "pi"):
        guess = nearest(text, ("dc", "nyquist", "peak"))
        advice = f"; did you mean '{guess}'?" if guess else ""
        raise ValueError(f"'{shown(text)}' must be dc, nyquist, peak or a frequency{advice}")
    return frequency_or_end(node, rate)


def _gain(node: Node, _: Rate) -> Real:
    text = text_of(node, "a factor, or a level such as -6 dB")
    value, unit = quantities.quantity(text)
    if unit.lower() == "db":
        if abs(value) > 1000:
            raise ValueError(f"{shown(text)} is beyond the limit of 1000 dB")
        return from_db(value)
    if unit.lower() not in ("", "x", "f"):
        raise ValueError(f"'{shown(text)}' must be a factor, or a level such as -6 dB")
    if value == 0:
        raise ValueError("0 would silence the filter; no change is 1, or 0 dB")
    return precise(value)


class Family(Keys):
    """The keys that every filter takes."""

    type: Annotated[object, Read(lambda node, _: node.value, {"type": "string"})]
    normalize: (
        Annotated[
            Fraction | Literal["peak"],
            Read(_normalize, {"anyOf": [{"enum": ["dc", "nyquist", "peak"]}, QUANTITY]}),
        ]
        | None
    ) = Field(None, description="Scales the gain to 1 at dc, nyquist, the peak or a frequency")
    gain: Annotated[Real, Read(_gain, QUANTITY)] | None = Field(
        None, description="A factor, or a level such as -6 dB, applied after normalize"
    )

    def design(self, context: Context) -> Transfer:
        """The filter before `normalize` and `gain`."""
        raise NotImplementedError

    def size(self) -> Size:
        """The size as far as the keys tell it, so that a spec over a limit is refused before any work."""
        return Size()

    def can_leave_room(self) -> bool:
        """Whether the design depends on `Context.tap_room` and `Context.spends_taps`."""
        return False

    def given(self, *keys: str) -> list[str]:
        """Those of `keys` that the spec states."""
        return [key for key in keys if key in self.model_fields_set]

    def one_of(self, *keys: str) -> str:
        """The one of `keys` that is stated."""
        given = self.given(*keys)
        if len(given) > 1:
            raise DesignError(f"{' and '.join(given)} cannot be given together; keep one", given[1])
        if not given:
            raise DesignError(f"{self.type} needs one of the keys {', '.join(keys)}")
        return given[0]


def spell(value: Fraction | Real) -> str:
    """A number for a summary or a message."""
    return f"{float(value):.6g}"
