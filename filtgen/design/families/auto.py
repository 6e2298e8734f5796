"""A mask whose family is left to the compiler."""

from __future__ import annotations

from pydantic import Field

from filtgen.design.classical import ByOrderOrMask, MaskKeys
from filtgen.design.families.butterworth import Butterworth
from filtgen.design.families.chebyshev1 import Chebyshev1
from filtgen.design.families.chebyshev2 import Chebyshev2
from filtgen.design.families.elliptic import Elliptic
from filtgen.design.family import AnyBand, Context
from filtgen.design.transfer import Transfer

# At equal order the earlier wins: its zeros need no multiplies, or its poles have a lower Q.
CANDIDATES: dict[str, type[ByOrderOrMask]] = {
    "butterworth": Butterworth,
    "chebyshev1": Chebyshev1,
    "chebyshev2": Chebyshev2,
    "elliptic": Elliptic,
}


class Auto(MaskKeys):
    """The cheapest Butterworth, Chebyshev or elliptic filter that meets a mask."""

    band: AnyBand | None = Field(None, description="Follows from passband and stopband; checked if given")

    def design(self, context: Context) -> Transfer:
        mask = self.mask(context, self.band)
        if context.auto_family:
            return CANDIDATES[context.auto_family].by_mask(mask, context)
        return min(CANDIDATES.values(), key=lambda family: family.least_order(mask)).by_mask(mask, context)
