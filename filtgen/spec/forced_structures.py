"""The values of the `structure` key, other than `auto`.

The spec is read before any structure is loaded, so they are listed here. A test holds this table to the
traits in `filtgen.structures`.
"""

from __future__ import annotations

from dataclasses import dataclass

from filtgen.formats import Format


@dataclass(frozen=True)
class ForcedStructure:
    """Which structures a value of the key selects, and for which formats."""

    name: str
    """The `Structure.name` that it selects."""
    integers: bool = True
    floats: bool = True
    error_feedback: bool | None = None
    """Whether there must be error feedback or must be none. None leaves that to the search."""
    textbook: bool = False
    """With 16-bit state, no variant is used that keeps sums of input samples, which are wider than that."""
    tunable: bool = False
    """A section with parameters can have it."""
    compensated: bool = False
    """Its float sums carry their rounding errors on to the next sample."""

    def suits(self, number_format: Format) -> bool:
        return self.integers if number_format.is_integer else self.floats


FORCED_STRUCTURES = {
    "df1": ForcedStructure("df1", error_feedback=False, textbook=True),
    "df1_ef": ForcedStructure("df1", floats=False, error_feedback=True),
    "tdf2": ForcedStructure("tdf2", integers=False),
    "svf": ForcedStructure("svf", tunable=True),
    "svf_compensated": ForcedStructure("svf_compensated", integers=False, tunable=True, compensated=True),
}
