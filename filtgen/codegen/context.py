"""The names that templates can use. What only some filters need is imported for those, which saves time."""

from __future__ import annotations

from typing import Any

import jinja2

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.timing import SETTLED, delay_samples, passband_frequency, settling_samples
from filtgen.analysis.verdict import guarantees
from filtgen.arithmetic.equations import Realisation, Stage
from filtgen.arithmetic.polyphase import rates_of
from filtgen.codegen.helpers import Helpers
from filtgen.codegen.notes import describe_stage
from filtgen.design.stages import Design
from filtgen.errors import Place, Problem, SpecError
from filtgen.kernel.build import Kernel, build_kernel
from filtgen.kernel.code import Function, variables_in
from filtgen.search.search import Outcome
from filtgen.spec.settings import Spec
from filtgen.targets.types import FLOAT


def context(
    outcome: Outcome, spec: Spec, environment: jinja2.Environment, *, selftest: bool, guaranteed: bool
) -> dict[str, Any]:
    """Without `guaranteed`, the figures are withheld: they hold for the built-in templates' C."""
    assessment = outcome.assessment
    design, realisation = assessment.design, assessment.realisation
    kernel, variables = (_multirate if design.chain else _single_rate)(assessment, spec, selftest)
    names = {
        "name": spec.name,
        "NAME": spec.name.upper(),
        "spec": spec,
        "design": design,
        "realisation": realisation,
        "format": spec.format,
        "real": FLOAT.get(spec.format.bits, FLOAT[32]).name,
        "sample": realisation.input.type.c_type,
        "output_sample": realisation.output.type.c_type,
        "several": spec.channels > 1,
        "in_passes": True,  # for copies of an earlier filter.c.j2, which ask before they write the blocks
        "choice": outcome.choice,
        "guarantees": guarantees(assessment) if guaranteed else {},
        "settled_percent": 100 * SETTLED,
        **variables,
    }
    _require_room(kernel, spec)
    types, rates = realisation.types, rates_of(realisation)

    def describe(stage: Stage) -> str:
        return describe_stage(
            stage, types, spec.sample_rate_hz and spec.sample_rate_hz * rates.get(stage.output, 1)
        )

    return names | _printed(kernel, Helpers(environment, names, kernel.target, describe), realisation)


def _single_rate(assessment: Assessment, spec: Spec, selftest: bool) -> tuple[Kernel, dict[str, Any]]:
    """The kernel, and the names that depend on the kind of filter."""
    vectors = tuning = None
    if selftest:
        from filtgen.codegen.selftest import reference_vectors

        vectors = reference_vectors(assessment)
    if assessment.design.tunable:
        from filtgen.codegen.tuning import tuning_text

        tuning = tuning_text(assessment)
    names = {"vectors": vectors, "tuning": tuning, **_timing(assessment.design, spec)}
    return build_kernel(assessment.realisation, spec, vectors), names


def _multirate(assessment: Assessment, spec: Spec, selftest: bool) -> tuple[Kernel, dict[str, Any]]:
    from filtgen.codegen.multirate import kernel_and_names

    return kernel_and_names(assessment, spec, selftest)


def _timing(design: Design, spec: Spec) -> dict[str, float | None]:
    """An integrator has no passband, and its step response never settles."""
    if design.integrator:
        return dict.fromkeys(("delay_samples", "delay_frequency", "settling_samples"))
    return {
        "delay_samples": delay_samples(design),
        "delay_frequency": passband_frequency(design) * (spec.sample_rate_hz or 1),
        "settling_samples": settling_samples(design),
    }


def _require_room(kernel: Kernel, spec: Spec) -> None:
    """No compiler takes an object that is larger than half of the address space."""
    if (needed := kernel.state_bytes) > (limit := kernel.target.largest_object):
        message = (
            f"the filter's state takes {needed} bytes, and on {spec.target} an object can have at most "
            f"{limit}; use a shorter filter, fewer channels or narrower samples"
        )
        raise SpecError(Problem(Place(spec.source), message))


def _printed(kernel: Kernel, helpers: Helpers, realisation: Realisation) -> dict[str, Any]:
    """Each part of the kernel, as a list of the texts of its definitions."""
    helpers.add(kernel.helpers)
    parts = {
        "state": kernel.state,
        "passes": kernel.passes,
        "blocks": kernel.blocks,
        "interface": kernel.interface,
        "selftest": kernel.selftest,
    }
    code = {part: helpers.syntax.definitions(definitions) for part, definitions in parts.items()}
    functions = [definition for definition in kernel.definitions if isinstance(definition, Function)]
    return {
        "code": code | {"guards": list(helpers.guards.values()), "helpers": helpers.texts},
        "macros": list(helpers.macros),
        "used": frozenset({*helpers.macros, *helpers.texts, *(function.name for function in functions)}),
        "local_names": _labels(kernel, realisation),
        "functions": [function for function in kernel.passes if isinstance(function, Function)],
        "prime": kernel.interface[1],
    }


def _labels(kernel: Kernel, realisation: Realisation) -> set[str]:
    """Of the nodes that the passes compute. A loop over sections calls its nodes by their labels alone."""
    variables = variables_in(kernel.passes)
    return {
        label
        for stage in realisation.stages
        for node, label in stage.labels.items()
        if node != stage.source and (node in variables or label in variables)
    }
