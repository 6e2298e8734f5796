"""Numbers as C reads them, whatever the locale and however wide its `int`."""

from __future__ import annotations

import struct


def integer(value: float) -> str:
    """The most negative value of a word is not the negation of a literal that fits it."""
    whole = int(value)
    return f"({whole + 1} - 1)" if whole in (-(1 << 31), -(1 << 63)) else str(whole)


def constant(value: float) -> str:
    """An integer for a macro, which has to be safe inside any expression."""
    text = integer(value)
    return f"({text})" if text.startswith("-") else text


def hexadecimal(value: int) -> str:
    return f"0x{value:X}u" if value else "0u"


def real(value: float, bits: int = 64) -> str:
    """The fewest digits that read back as the same float."""
    if bits == 64:
        return repr(float(value))
    stored = struct.pack("f", value)
    digits = (float(f"{value:.{count}g}") for count in range(1, 10))
    shortest = next(
        rounded for rounded in digits if abs(rounded) <= 3.4028235e38 and struct.pack("f", rounded) == stored
    )
    return f"{shortest!r}f"
