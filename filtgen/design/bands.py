"""From an analog low-pass prototype to a digital filter in any band."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from filtgen.design.family import Context, DesignError
from filtgen.design.precise import Complex, Real, mp, warped, with_conjugates
from filtgen.design.transfer import Limit, Transfer, bilinear

# What a design by order may lose to quantisation.
RIPPLE_ROOM_DB = mp.mpf(1) / 20
ATTENUATION_ROOM_DB = mp.one


@dataclass(frozen=True)
class Prototype:
    """An analog low-pass whose cutoff is 1 rad/s."""

    poles: list[Complex]
    zeros: list[Complex]
    dc_gain: Real = mp.one


def ellipse_poles(order: int, real_axis: Real = 1, imag_axis: Real = 1) -> list[Complex]:
    """Poles spread evenly on the left half of the unit circle, which is then stretched."""
    points = (mp.expjpi(mp.mpf(2 * k + 1) / (2 * order)) for k in range(order // 2))
    pairs = with_conjugates(mp.mpc(-real_axis * point.imag, imag_axis * point.real) for point in points)
    return pairs + [-mp.mpf(real_axis)] * (order % 2)


@dataclass(frozen=True)
class Band:
    """A frequency transformation, in warped frequencies. `width` is the cutoff of a low- or high-pass."""

    kind: str
    width: Real
    center_squared: Real = 0

    @property
    def is_inverted(self) -> bool:
        """Whether the prototype's passband lies away from the centre, which for one cutoff is DC."""
        return self.kind in ("highpass", "bandstop")

    def digital(self, prototype: Prototype) -> Transfer:
        """The prototype moved to this band and through the bilinear transform."""
        zeros, poles = (
            [moved for root in roots for moved in self._moved(root)]
            for roots in (prototype.zeros, prototype.poles)
        )
        center = mp.mpc(0, mp.sqrt(self.center_squared))
        at_infinity = {"lowpass": [], "bandstop": [center, -center]}.get(self.kind, [mp.zero])
        transfer = bilinear(zeros + at_infinity * (len(prototype.poles) - len(prototype.zeros)), poles)
        image_of_dc = {"highpass": -mp.one, "bandpass": (1 + center) / (1 - center)}.get(self.kind, mp.one)
        return replace(transfer, gain=transfer.gain * prototype.dc_gain / mp.re(transfer.at(image_of_dc)))

    def _moved(self, root: Complex) -> list[Complex]:
        moved = self.width / root if self.is_inverted else self.width * root
        if not self.center_squared:
            return [moved]
        spread = mp.sqrt(moved * moved / 4 - self.center_squared)
        return [moved / 2 + spread, moved / 2 - spread]

    def _spans(self, edge: Real, *, below: bool) -> list[tuple[Real, Real]]:
        """The fractions of the sample rate that map to below or above `edge` of the prototype."""
        width = self.width / edge if self.is_inverted else self.width * edge
        upper = width / 2 + mp.sqrt(width * width / 4 + self.center_squared)
        low, high = (mp.atan(warped) / mp.pi for warped in (self.center_squared / upper, upper))
        if below != self.is_inverted:
            return [(low, high)]
        return [(0, low), (high, 0.5)] if self.center_squared else [(high, 0.5)]

    def ripple_limits(self, edge: Real, min_db: Real, max_db: Real) -> tuple[Limit, ...]:
        """The mask for a prototype that ripples between two levels up to `edge`."""
        sides = ((min_db - RIPPLE_ROOM_DB, False), (max_db + RIPPLE_ROOM_DB, True))
        spans = self._spans(edge, below=True)
        return tuple(Limit(*span, *side, RIPPLE_ROOM_DB) for span in spans for side in sides)

    def attenuation_limits(self, edge: Real, attenuation_db: Real) -> tuple[Limit, ...]:
        """The mask for a prototype that attenuates from `edge` on."""
        level = ATTENUATION_ROOM_DB - attenuation_db
        return tuple(
            Limit(*span, level, True, ATTENUATION_ROOM_DB) for span in self._spans(edge, below=False)
        )


def band_at(kind: str, edges: tuple[Fraction, ...]) -> Band:
    """The transformation that puts the prototype's cutoff at `edges`."""
    if len(edges) == 1:
        return Band(kind, warped(edges[0]))
    low, high = map(warped, edges)
    return Band(kind, high - low, low * high)


def require_rising(key: str, edges: tuple[Fraction, ...], context: Context) -> None:
    """Fail if a pair of edges is reversed or too close to tell apart."""
    if len(edges) == 2 and edges[1] - edges[0] < 1e-12:
        fault = "reversed" if edges[0] > edges[1] else "equal"
        raise DesignError(f"{key} edges {context.hz(*edges)} are {fault}: the band needs [low, high]", key)
