"""The HTML page."""

from __future__ import annotations

from collections.abc import Sequence

import jinja2
from markupsafe import Markup

from filtgen.analysis.controller import ControllerAssessment
from filtgen.analysis.overflow import clips_inside
from filtgen.analysis.response import decibels
from filtgen.analysis.sweep import Rounded, sweep
from filtgen.analysis.verdict import figure
from filtgen.design.ideal import IdealFilter
from filtgen.design.sections import pair
from filtgen.report import controller, magnitude, multirate, noise, phase, transients
from filtgen.report.chart import Chart
from filtgen.report.coefficients import MOST_LISTED, stored_stages
from filtgen.report.drawing import inline_svg
from filtgen.report.evidence import Evidence
from filtgen.report.family import family_charts
from filtgen.report.formatting import frequency_text, printable, unbroken
from filtgen.report.roots import pole_rows, root_charts
from filtgen.report.word_lengths import headroom_rows, sweep_chart
from filtgen.resources import template_environment
from filtgen.verify.summary import summary_rows
from filtgen.version import VERSION


def page(evidence: Evidence) -> str:
    assessment, result = evidence.assessment, evidence.verification
    name, variables_of = "page.html.j2", _at_one_rate
    if evidence.rates:
        name, variables_of = "multirate.html.j2", _at_several_rates
    return (
        _environment(assessment.spec.sample_rate_hz)
        .get_template(name)
        .render(
            variables_of(evidence),
            evidence=evidence,
            spec=assessment.spec,
            assessment=assessment,
            design=assessment.design,
            outcome=evidence.outcome,
            ok=result.ok,
            rows=summary_rows(result, assessment),
            headroom=headroom_rows(assessment),
            clips=clips_inside(assessment.realisation),
            stages=stored_stages(assessment.realisation),
            most_listed=MOST_LISTED,
            version=VERSION,
        )
    )


def _at_one_rate(evidence: Evidence) -> dict[str, object]:
    assessment = evidence.assessment
    realised = IdealFilter(assessment.realised)
    rounded = () if assessment.design.integrator else sweep(assessment.design)
    peak_frequency, peak = realised.peak() if assessment.stable else (0.0, 0.0)
    return {
        "charts": {group: list(filter(None, found)) for group, found in _charts(evidence, rounded).items()},
        "poles": pole_rows(assessment),
        "sweep": rounded,
        "sections": pair(assessment.design),
        "bounded_real": assessment.stable and realised.is_bounded_real(),
        "peak": {"gain": peak, "db": decibels(peak), "frequency": peak_frequency},
    }


def _at_several_rates(evidence: Evidence) -> dict[str, object]:
    assert evidence.rates
    return {
        "charts": {
            "overall": multirate.overall_charts(evidence.rates),
            "stages": list(multirate.stage_charts(evidence.rates)),
            "family": [],
        },
    }


def _charts(evidence: Evidence, rounded: Sequence[Rounded]) -> dict[str, list[Chart | None]]:
    """By the section of the page."""
    assessment = evidence.assessment
    if isinstance(assessment, ControllerAssessment):
        return {
            "frequency": [*controller.frequency_charts(evidence, assessment)],
            "roots": list(root_charts(assessment)),
            "time": [controller.reversal_chart(evidence, assessment)],
            "noise": [],
            "sweep": [],
        }
    return {
        "frequency": [
            magnitude.magnitude(evidence),
            magnitude.passband(evidence),
            phase.phase(evidence),
            phase.group_delay(evidence),
            magnitude.response_error(evidence),
            magnitude.detail(evidence),
        ],
        "roots": list(root_charts(assessment)),
        "time": [transients.impulse(evidence), transients.step(evidence)],
        "noise": [noise.round_off(evidence), noise.round_off_spectrum(evidence)],
        "sweep": [sweep_chart(assessment, rounded)],
        "family": [*family_charts(assessment)],
    }


def _environment(rate_hz: float | None) -> jinja2.Environment:
    environment = template_environment(
        "report", autoescape=True, finalize=lambda value: printable(value) if type(value) is str else value
    )
    environment.filters.update(
        svg=lambda chart: Markup(inline_svg(chart)),
        frequency=lambda value, digits=6: frequency_text(value, rate_hz, digits),
        unbroken=unbroken,
        figure=lambda value, key: figure(key, value),
    )
    return environment
