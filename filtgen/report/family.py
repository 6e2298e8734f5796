"""The family of responses that a tunable filter has, over the range of each parameter."""

from __future__ import annotations

import numpy as np

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.probes import setting_at
from filtgen.analysis.tuned import TunedAssessment
from filtgen.design.response import response
from filtgen.report.chart import Axis, Chart, Role, curve, in_db, spanning
from filtgen.report.views import View
from filtgen.spec.parameters import Parameter

_CURVES = 7
_MOST_CHARTS = 12
_DEPTH_DB = 60
_BELOW_LOWEST_POLE = 8  # how far the plot reaches below it, as a ratio


def family_charts(assessment: Assessment) -> list[Chart]:
    """One for each parameter. A fixed filter has none."""
    if not isinstance(assessment, TunedAssessment):
        return []
    used = [
        parameter for parameter in assessment.spec.parameters if parameter.name in assessment.tunable.roles
    ]
    return [_chart(assessment, parameter) for parameter in used[:_MOST_CHARTS]]


def _chart(assessment: TunedAssessment, parameter: Parameter) -> Chart:
    """Each curve is of the coefficients that `tune` computes. Each is in Hz at its own sample rate."""
    tunable = assessment.tunable
    settings = [setting_at(tunable, {parameter.name: index / (_CURVES - 1)}) for index in range(_CURVES)]
    members = [assessment.held(setting) for setting in (*settings, tunable.nominal)]
    rates = [held.spec.sample_rate_hz or 1.0 for held in members]
    corners = (
        abs(np.log(pole)) / (2 * np.pi) * rate
        for held, rate in zip(members, rates, strict=True)
        for pole in held.design.poles
    )
    highest = max(rates) / 2
    lowest = min(min(corners, default=highest), highest / _BELOW_LOWEST_POLE) / _BELOW_LOWEST_POLE
    has_rate = bool(assessment.spec.sample_rate_hz)
    axis = Axis(
        View(0, 1).axis(assessment.spec.sample_rate_hz).label, lowest, highest, log=True, prefixed=has_rate
    )

    looks: dict[int, tuple[Role, str]] = {
        0: ("low_end", parameter.spell(settings[0].by_name[parameter.name], 4)),
        _CURVES - 1: ("high_end", parameter.spell(settings[-1].by_name[parameter.name], 4)),
        _CURVES: ("nominal", parameter.spell(tunable.nominal.by_name[parameter.name], 4)),
    }
    traces = []
    for index, (held, rate) in enumerate(zip(members, rates, strict=True)):
        frequencies = View(min(lowest / rate, 0.25), 0.5, log=True).points(held.noise_grid.frequencies)
        gain = in_db(response(held.realised if held.stable else held.design, frequencies))
        traces.append(curve(*looks.get(index, ("between", "")), axis, frequencies * rate, gain))
    floors = [np.maximum(trace.y, trace.y.max() - _DEPTH_DB) for trace in traces]
    others = " The other parameters are at their defaults." if len(tunable.parameters) > 1 else ""
    caption = (
        f"The gain of the coefficients that tune computes, for {_CURVES} values across the range "
        f"and for the default.{others}"
    )
    y = spanning("gain (dB)", *floors, least=2)
    return Chart(
        f"family-{parameter.name}", f"Over the range of {parameter.name}", caption, axis, y, tuple(traces)
    )
