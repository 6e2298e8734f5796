"""Filters side by side, and a filter subtracted from its input."""

from __future__ import annotations

from pydantic import Field

from filtgen.design.family import Context, Family
from filtgen.design.levels import rough_peak
from filtgen.design.precise import mp, to_db
from filtgen.design.sparse import sum_of
from filtgen.design.transfer import Transfer, product
from filtgen.spec.toplevel import Filters


class Parallel(Family):
    """The sum of filters that share their input."""

    of: Filters = Field(description="The filters whose outputs are added")

    def design(self, context: Context) -> Transfer:
        if len(context.members) == 1:
            return context.members[0]
        return sum_of(context.members).described(
            f"Sum of {' and '.join(member.title for member in context.members)}"
        )


class Invert(Family):
    """The input minus a filter's output."""

    of: Filters = Field(description="The filter that is subtracted")

    def design(self, context: Context) -> Transfer:
        inner = product(context.members)
        transfer = sum_of([Transfer(), inner.scaled(-1)])
        if not transfer.integrates and (peak := rough_peak(transfer)) > 1.01:
            context.warn(
                f"the inverted filter peaks at {mp.nstr(peak, 4)} ({float(to_db(peak)):+.1f} dB), because "
                "inversion ignores phase; for a flat passband, design the opposite band directly"
            )
        return transfer.described(f"Input minus {inner.title}")
