"""The filter with equal ripple in the stopband."""

from __future__ import annotations

from filtgen.design.bands import Band, Prototype
from filtgen.design.classical import ByOrderOrMask
from filtgen.design.families.chebyshev1 import Chebyshev1, chebyshev_poles
from filtgen.design.family import spell
from filtgen.design.masks import epsilon_of
from filtgen.design.precise import Real, mp, precise, with_conjugates
from filtgen.design.transfer import Limit


def _inverse_chebyshev(order: int, edge: Real, stop_epsilon: Real) -> Prototype:
    nulls = (edge / mp.cospi(mp.mpf(2 * k + 1) / (2 * order)) for k in range(order // 2))
    poles = [edge / pole for pole in chebyshev_poles(order, 1 / stop_epsilon)]
    return Prototype(poles, with_conjugates(mp.mpc(0, null) for null in nulls))


class Chebyshev2(ByOrderOrMask):
    """A flat passband and ripple in the stopband. The cutoff is where the gain first is -attenuation_db."""

    title = "Chebyshev II"
    cutoff_is = "stopband edge at"
    level_keys = ("attenuation_db",)

    def prototype(self, order: int) -> Prototype:
        assert self.attenuation_db
        return _inverse_chebyshev(order, 1, epsilon_of(self.attenuation_db))

    def limits(self, band: Band, order: int) -> tuple[Limit, ...]:
        assert self.attenuation_db
        return band.attenuation_limits(1, precise(self.attenuation_db))

    def details(self) -> str:
        return f", {spell(self.attenuation_db)} dB down"

    @staticmethod
    def rejection(order: int, selectivity: Real) -> Real:
        return Chebyshev1.rejection(order, selectivity)

    @staticmethod
    def fitted(order: int, selectivity: Real, epsilon: Real) -> Prototype:
        return _inverse_chebyshev(order, selectivity, epsilon * Chebyshev1.rejection(order, selectivity))
