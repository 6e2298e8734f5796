"""The curves of standards, at any sample rate."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Annotated

from pydantic import Field

from filtgen.design.curve import Curve
from filtgen.design.factoring import ratio
from filtgen.design.family import Context, DesignError, Family
from filtgen.design.following import DEFAULT_TOLERANCE_DB, Tolerance, fitted
from filtgen.design.precise import Real, mp, precise, to_db
from filtgen.design.stages import CurveLimit
from filtgen.design.transfer import Transfer, product
from filtgen.spec.fields import choice

_NAMES = {"a": "A-weighting", "c": "C-weighting", "k": "K-weighting", "riaa": "RIAA playback"}
_LOWEST_HZ = 10
_HIGHEST_HZ = 20_000
_HIGHEST_SHARE = Fraction(45, 100)
_REFERENCE_HZ = 1000

# IEC 61672: the poles in Hz. A has four zeros at DC, and C has two.
_C_POLES_HZ = ("20.598997", "20.598997", "12194.217", "12194.217")
_A_POLES_HZ = (*_C_POLES_HZ, "107.65265", "737.86223")
_RIAA_ZERO_S = "318e-6"
_RIAA_POLES_S = ("3180e-6", "75e-6")
# ITU-R BS.1770 defines K by b and a of two sections at 48 kHz, and calibrates with a tone of 997 Hz.
_K_RATE_HZ = 48_000
_K_REFERENCE_HZ = 997
_K_SECTIONS = (
    ("1.53512485958697 -2.69169618940638 1.19839281085285", "1 -1.69065929318241 0.73248077421585"),
    ("1 -2 1", "1 -1.99004745483398 0.99007225036621"),
)


class Weighting(Family):
    """A standard's curve: A or C of IEC 61672, K of ITU-R BS.1770, or RIAA playback."""

    curve: Annotated[str, choice(*_NAMES)] = Field(description="Which standard's curve")
    tolerance_db: Tolerance = Field(
        DEFAULT_TOLERANCE_DB,
        description="The largest error, from 10 Hz to 20 kHz or to 0.45 of the sample rate",
    )

    def design(self, context: Context) -> Transfer:
        name, rate_hz = _NAMES[self.curve], context.rate_hz
        if rate_hz is None:
            raise DesignError(f"{name} is defined in Hz, so it needs the key sample_rate", "curve")
        low, high = _LOWEST_HZ / rate_hz, min(_HIGHEST_HZ / rate_hz, _HIGHEST_SHARE)
        if not 1e-9 < low < high / 2:
            raise DesignError(f"{name} is a curve for audio, and sample_rate is {context.hz(1)}", "curve")
        curve = standard_curve(self.curve, precise(rate_hz))
        if self.curve == "k" and rate_hz == _K_RATE_HZ:
            published = _k_at_48_khz().described(f"{name}, with the coefficients of ITU-R BS.1770")
            limit = CurveLimit(
                curve, published.rounded(), ((float(low), float(high)),), float(self.tolerance_db)
            )
            return replace(published, curves=(limit,))
        reference = (_K_REFERENCE_HZ if self.curve == "k" else _REFERENCE_HZ) / rate_hz
        if isinstance(self.normalize, Fraction) and self.normalize:
            reference = self.normalize
        exact_at = float(reference) if reference <= high else None
        transfer, accuracy = fitted(curve, (low, high), self.tolerance_db, exact_at, context)
        return transfer.described(f"{name} with {accuracy}")


def standard_curve(name: str, rate_hz: Real) -> Curve:
    """One of the curves that `weighting` knows, over fractions of a sample rate."""
    if name == "k":
        standard = _k_at_48_khz()
        zeros, poles = (
            tuple(complex((root - 1) / (root + 1)) for root in roots)
            for roots in (standard.zeros, standard.poles)
        )
        return Curve(zeros, poles, float(to_db(standard.at(-mp.one))), float(rate_hz / _K_RATE_HZ))
    if name == "riaa":
        poles_rad_s = [-1 / mp.mpf(time) for time in _RIAA_POLES_S]
        curve = Curve.of([-1 / mp.mpf(_RIAA_ZERO_S)], poles_rad_s, mp.one, rate_hz)
    else:
        poles_rad_s = [-2 * mp.pi * mp.mpf(hz) for hz in (_A_POLES_HZ if name == "a" else _C_POLES_HZ)]
        curve = Curve.of([mp.zero] * (len(poles_rad_s) - 2), poles_rad_s, mp.one, rate_hz)
    return curve.scaled(1 / mp.sqrt(curve.power(_REFERENCE_HZ / rate_hz)))


def _k_at_48_khz() -> Transfer:
    return product(
        ratio([Fraction(word) for word in b.split()], [Fraction(word) for word in a.split()])
        for b, a in _K_SECTIONS
    )
