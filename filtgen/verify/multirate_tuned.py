"""Measuring the C of a change of rate beside tunable filters: held at its worst settings, and retuned."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from filtgen.analysis.rates.tuned import TunedMultirateAssessment
from filtgen.analysis.requirements.safety import OVERFLOW, STABILITY
from filtgen.analysis.tuned import for_the_range, worst_checks
from filtgen.analysis.verdict import Check
from filtgen.verify import judge
from filtgen.verify.agreement import model_check
from filtgen.verify.compiled import Compiled, Library
from filtgen.verify.criteria import RETUNED
from filtgen.verify.multirate import measured_checks
from filtgen.verify.multirate_bench import Bench
from filtgen.verify.retuning import compare_while_retuning, random_arguments
from filtgen.verify.verification import Verification

_MOST_HELD = 3
_RETUNED_FRAMES = 1024


@np.errstate(all="ignore")
def verify_tuned_multirate(
    assessment: TunedMultirateAssessment,
    shipped: Library,
    one_channel: Library,
    *,
    customised: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Verification:
    progress("comparing the C with the model")
    model = model_check(Compiled(shipped), assessment)
    checks = {check.key: check for check in assessment.checks}
    worst = (check.setting for check in checks.values() if check.setting and check.limit is not None)
    settings = list(islice(dict.fromkeys((*worst, assessment.tuned.tunable.nominal)), _MOST_HELD))
    measured: list[Check] = []
    for setting in settings:
        bench = Bench(assessment.held(setting), partial(Compiled, one_channel.held_at(setting)))
        measured += [replace(check, setting=setting) for check in measured_checks(bench, progress).values()]
    for key, check in worst_checks(measured).items():
        is_worst = checks[key].ok and checks[key].setting in (None, *settings)
        if key not in (STABILITY.key, OVERFLOW.key) and (is_worst or not check.ok):
            checks[key] = for_the_range(replace(check, setting=checks[key].setting and check.setting))
    progress("retuning")
    retuned = _retuned(assessment, shipped)
    if customised or not model.ok or not retuned.ok:
        checks = {key: judge.unproved(check, model.ok and retuned.ok) for key, check in checks.items()}
    return Verification(assessment.spec.name, tuple(checks.values()), (model, retuned))


def _retuned(assessment: TunedMultirateAssessment, shipped: Library) -> Check:
    """At full scale, and slow enough to pass a decimator. The model's integers cannot wrap."""
    spec, rng = assessment.spec, np.random.default_rng(3)
    values = rng.choice(spec.buffer_range, _RETUNED_FRAMES).repeat(rng.choice([1, 3, 40], _RETUNED_FRAMES))
    samples = spec.input.type.samples(values[:_RETUNED_FRAMES])
    arguments = random_arguments(spec.parameters, len(samples))
    wrong, total = compare_while_retuning(assessment, shipped, samples, arguments)
    note = f"{total} samples, with tune before each frame of the input: at random, and out of range"
    return Check(RETUNED.key, not wrong, wrong, 0, "measured", note=note)
