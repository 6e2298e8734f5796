"""The kernel of a filter that changes the rate, and what its header states beside the guarantees."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.rates.assessment import MultirateAssessment
from filtgen.analysis.rates.tuned import TunedMultirateAssessment
from filtgen.analysis.response import in_passband
from filtgen.analysis.timing import settling_samples
from filtgen.codegen.selftest import multirate_vectors
from filtgen.codegen.tuning import tuning_text
from filtgen.design.rates import tones
from filtgen.kernel.build import Kernel
from filtgen.kernel.code import Declare, walk
from filtgen.kernel.rates.build import build_multirate_kernel
from filtgen.kernel.sizes import Sizes
from filtgen.spec.settings import Spec


def kernel_and_names(assessment: Assessment, spec: Spec, selftest: bool) -> tuple[Kernel, dict[str, Any]]:
    assert isinstance(assessment, MultirateAssessment)
    vectors = multirate_vectors(assessment) if selftest else None
    kernel = build_multirate_kernel(assessment.realisation, spec, vectors)
    return kernel, {
        "vectors": vectors,
        "tuning": tuning_text(assessment) if isinstance(assessment, TunedMultirateAssessment) else None,
        "max_output": _max_output(spec.frame_ratios),
        "stack_buffer_bytes": _stack_buffer_bytes(kernel),
        **_timing(assessment),
    }


def _timing(assessment: MultirateAssessment) -> dict[str, Any]:
    """In samples of the input.

    The delay is at DC if that passes, and otherwise in the middle of the passband.
    """
    links, frequencies = assessment.links, assessment.grid.frequencies
    passes = in_passband(tones.gain(links, frequencies))
    first = int(passes.argmax())
    last = first + int(np.append(passes[first:], False).argmin()) - 1
    frequency = float(f"{(frequencies[first] + frequencies[last]) / 2:.6g}") if first else 0.0
    delay = round(float(tones.group_delay(links, np.array([frequency]))[0]), 6)
    return {
        "delay_samples": math.floor(delay + 0.5),
        "delay_frequency": frequency * (assessment.spec.sample_rate_hz or 1),
        "output_delay": float(f"{delay * tones.ratio_of(links):.7g}"),
        "settling_samples": settling_samples(assessment.design),
    }


def _max_output(ratios: Sequence[Fraction]) -> str:
    """The body of the macro: each change rounds its count upward. A long holds the products on a
    16-bit core.
    """
    count = "(frames)"
    for ratio in ratios:
        up, down = ratio.as_integer_ratio()
        if up > 1:
            count = f"({count} * {up}{'UL' if down > 1 else 'u'})"
        if down > 1:
            count = f"(({count} + {down - 1}u) / {down}u)"
    return count


def _stack_buffer_bytes(kernel: Kernel) -> int:
    """Of the arrays that `process` and the functions under it declare."""
    sizes = Sizes(kernel.target, kernel.state)
    arrays = (
        node
        for node in walk((*kernel.passes, *kernel.interface))
        if isinstance(node, Declare) and node.length
    )
    return sum(
        array.length * sizes.of_type(array.variable.type.target)
        for array in arrays
        if array.variable.type.target
    )
