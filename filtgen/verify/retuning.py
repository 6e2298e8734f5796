"""Measuring a tunable filter's C: held at its worst settings, retuned at random and at the worst rate."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from filtgen.analysis.assessment import Assessment
from filtgen.analysis.requirements.retuning import FLOAT_CLICK, INTEGER_CLICK, click_scale
from filtgen.analysis.requirements.safety import OVERFLOW, STABILITY
from filtgen.analysis.response import decibels
from filtgen.analysis.tuned import TunedAssessment, for_the_range, worst_checks
from filtgen.analysis.verdict import Check
from filtgen.arithmetic.multirate_model import model_of
from filtgen.design.response import Floats
from filtgen.design.runner import Runner
from filtgen.spec.parameters import Parameter, Setting
from filtgen.verify import judge
from filtgen.verify.agreement import model_check
from filtgen.verify.compiled import Compiled, Library
from filtgen.verify.criteria import RETUNED, SWITCHED_PEAK
from filtgen.verify.signals import Signals
from filtgen.verify.verification import Verification, measure

_MOST_HELD = 3  # settings, beside the nominal one
_MOST_PAIRS = 12  # of settings to switch between
_HOLDS = (1, 2, 3, 4, 8, 16, 64)  # samples
_FRAMES, _MODEL_WORK = (
    4096,
    150_000,
)  # of a switched signal; and the steps and multiplies that the model may take
_QUIETEST_LSB = 64
_LONGEST_SETTLING = 1 << 21
_LEVELS = (0.7371, -0.5113)  # of the room that a constant input has


@dataclass(frozen=True, eq=False)
class _Trial:
    """An input, and the arguments of `tune` before each of its samples."""

    samples: NDArray[Any]
    arguments: Floats
    words: str


@np.errstate(all="ignore")
def verify_tunable(
    assessment: TunedAssessment,
    shipped: Library,
    one_channel: Library,
    *,
    customised: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Verification:
    """As `verify`. The measurements that it keeps are those of the nominal setting."""
    progress("comparing the C with the model")
    model = model_check(Compiled(shipped), assessment)
    checks = {check.key: check for check in assessment.checks}

    nominal = assessment.tunable.nominal
    worst = (check.setting for check in checks.values() if check.setting and check.limit is not None)
    held = {
        setting: measure(assessment.held(setting), one_channel.held_at(setting), progress)
        for setting in islice(dict.fromkeys((nominal, *worst)), 1 + _MOST_HELD)
    }
    measured = [
        replace(check, setting=setting) for setting, result in held.items() for check in result.checks
    ]
    for key, check in worst_checks(measured).items():
        is_worst = checks[key].ok and checks[key].setting in held
        if key not in (STABILITY.key, OVERFLOW.key) and (is_worst or not check.ok):
            checks[key] = for_the_range(check)

    progress("retuning")
    for requirement in (INTEGER_CLICK, FLOAT_CLICK):
        if requirement.key in checks:
            checks[requirement.key] = judge.with_extreme(
                checks[requirement.key], _click(assessment, one_channel)
            )
    peak, hardest = _switched_peak(assessment, one_channel)
    retuned = _retuned(assessment, shipped, hardest)
    if customised or not model.ok or not retuned.ok:
        checks = {key: judge.unproved(check, model.ok and retuned.ok) for key, check in checks.items()}
    impulse = min((check for result in held.values() for check in result.code), key=lambda check: check.ok)
    return replace(held[nominal], checks=tuple(checks.values()), code=(model, retuned, peak, impulse))


def hostile_arguments(parameter: Parameter) -> list[float]:
    """The ends of the range and of the C type, and what lies just outside the range."""
    low, high = parameter.argument(parameter.low), parameter.argument(parameter.high)
    if parameter.step:
        return [max(low - 1, -(2**31)), low, high, min(high + 1, 2**31 - 1), 0, -1, -(2**31), 2**31 - 1]
    return [
        low,
        high,
        low - abs(low) / 2,
        2 * high,
        0.0,
        -1.0,
        1e-44,
        3e38,
        -3e38,
        math.inf,
        -math.inf,
        math.nan,
    ]


def random_arguments(parameters: tuple[Parameter, ...], frames: int, seed: int = 0) -> Floats:
    """A row for each frame. A third of the arguments are hostile ones."""
    rng, columns = np.random.default_rng(seed), []
    for parameter in parameters:
        inside = [parameter.argument(parameter.at(position)) for position in rng.uniform(0, 1, 64)]
        hostile = rng.choice(hostile_arguments(parameter), frames)
        columns.append(np.where(rng.uniform(0, 1, frames) < 1 / 3, hostile, rng.choice(inside, frames)))
    return np.stack(columns, axis=1)


def compare_while_retuning(
    assessment: Assessment, shipped: Library, samples: NDArray[Any], arguments: Floats
) -> tuple[int, int]:
    """How many of the C's output samples differ from the model's, and how many it gives."""
    model, compiled = model_of(assessment.realisation), Compiled(shipped)
    for running in (model, compiled):
        running.tune(*arguments[-1])
        running.prime(samples[0])
    wanted = model.process(samples, arguments)[:, None]
    found = compiled.process(np.repeat(samples[:, None], assessment.spec.channels, axis=1), arguments)
    if len(found) != len(wanted):
        return wanted.size, found.size
    return int(((found != wanted) & ~(np.isnan(found) & np.isnan(wanted))).sum()), found.size


def _retuned(assessment: TunedAssessment, shipped: Library, hardest: _Trial) -> Check:
    """At full scale. The model's integers cannot wrap, so C that did would differ from it."""
    spec, realisation = assessment.spec, assessment.realisation
    assert realisation.tuning
    work = len(realisation.tuning.steps) + sum(len(equation.terms) for equation in realisation.equations)
    frames, (low, high) = min(max(_MODEL_WORK // work, 64), _FRAMES), spec.input.range
    noise = np.random.default_rng(3).choice([low, high], frames)
    loudest = np.where(hardest.samples[:frames] > hardest.samples.mean(), high, low)
    wrong = 0
    for values, arguments in (
        (noise, random_arguments(spec.parameters, frames)),
        (loudest, hardest.arguments[:frames]),
    ):
        wrong += compare_while_retuning(assessment, shipped, spec.input.type.samples(values), arguments)[0]
    note = (
        f"{2 * frames * spec.channels} samples, with tune before each: "
        "at random, out of range, and at the worst rate"
    )
    return Check(RETUNED.key, not wrong, wrong, 0, "measured", note=note)


def _switched_peak(assessment: TunedAssessment, one_channel: Library) -> tuple[Check, _Trial]:
    """The loudest output that switching was found to give, over the input's peak, beside the proved bound."""
    spec, fixed, fixed_gain = assessment.spec, assessment.tunable.fixed, 1.0
    if fixed and assessment.fixed:
        length = min(Signals.of(assessment.fixed).decay(1e6), _LONGEST_SETTLING)
        fixed_gain = 1.01 * float(np.abs(Runner(fixed)(np.arange(length) == 0)).sum())
    amplitude, slack = spec.input.magnitude, 0.0
    if spec.output.type.is_integer:  # so that the output's saturation hides nothing
        room = spec.full_scale / assessment.largest_output(amplitude * fixed_gain)
        amplitude, slack = min(amplitude, max(amplitude * room, _QUIETEST_LSB)), 1.0
    peaks = {}
    for trial in _trials(assessment, amplitude):
        output = Compiled(one_channel).process(trial.samples, trial.arguments).astype(np.float64)
        peaks[trial] = float(np.nan_to_num(np.abs(output).max(), nan=math.inf))
    hardest = max(peaks, key=peaks.__getitem__)
    size = max(float(np.abs(trial.samples.astype(np.float64)).max()) for trial in peaks)
    bound = assessment.largest_output(size * fixed_gain + (slack * _QUIETEST_LSB if fixed else 0.0)) + slack
    value, limit = decibels(peaks[hardest] / size), decibels(bound / size)
    return Check(SWITCHED_PEAK.key, value <= limit, value, limit, "measured", note=hardest.words), hardest


def _trials(assessment: TunedAssessment, amplitude: float) -> Iterator[_Trial]:
    """Switching between the most distant settings, at fixed rates and at those that pump a resonance."""
    signals, numbers = Signals.of(assessment.held(assessment.tunable.nominal)), np.arange(_FRAMES)
    noise = np.random.default_rng(4).choice([-1.0, 1.0], _FRAMES)
    for first, second in _distant_pairs(assessment):
        periods = [_ringing_period(assessment, setting) for setting in (first, second)]
        quarters = tuple(max(round(period / 4), 1) for period in periods)
        for holds in dict.fromkeys([*((hold, hold) for hold in _HOLDS), quarters, (_FRAMES // 4,) * 2]):
            is_second = numbers % sum(holds) >= holds[0]
            arguments = np.where(is_second[:, None], second.arguments, first.arguments)
            words = f"with {first} for {holds[0]} and {second} for {holds[1]} samples, in turn"
            in_step = np.sign(
                np.cos(2 * np.pi * np.cumsum(np.where(is_second, 1 / periods[1], 1 / periods[0])))
            )
            for wave in (noise, in_step):
                yield _Trial(signals.samples(amplitude * wave), arguments, words)


def _distant_pairs(assessment: TunedAssessment) -> list[tuple[Setting, Setting]]:
    def distance(pair: tuple[Setting, Setting]) -> float:
        values = zip(assessment.spec.parameters, pair[0].values, pair[1].values, strict=True)
        return float(
            sum(abs(first - second) / (parameter.high - parameter.low) for parameter, first, second in values)
        )

    return sorted(combinations(assessment.settings, 2), key=distance, reverse=True)[:_MOST_PAIRS]


def _ringing_period(assessment: TunedAssessment, setting: Setting) -> float:
    """Of the least damped section, in samples."""
    sections, values = assessment.tunable.sections, setting.by_name
    if not sections:
        return 2.0
    sharpest = min(sections, key=lambda section: section.k.at(values) or math.inf)
    return math.pi / math.atan(float(sharpest.g.at(values)))


def _click(assessment: TunedAssessment, one_channel: Library) -> float:
    """The filter settles by running, so that it ends wherever round-off leaves it, and then it jumps."""
    spec, largest, running = assessment.spec, 0.0, Compiled(one_channel)
    ends = assessment.settings[0], assessment.settings[-1]
    for level, pair in zip(_LEVELS * 2, (ends, ends[::-1], *_distant_pairs(assessment)[:2]), strict=False):
        signals = Signals.of(assessment.held(pair[0]))
        settling = signals.decay(1e3 * 2.0**spec.format.bits if spec.format.is_integer else 1e9)
        x = signals.samples(signals.centre + level * signals.amplitude)
        running.init()
        running.tune(*pair[0].arguments)
        if settling > _LONGEST_SETTLING:
            running.prime(x)
        before = float(running.process(np.full(min(settling, _LONGEST_SETTLING), x))[-1])
        running.tune(*pair[1].arguments)
        largest = max(
            largest, float(np.abs(running.process(np.full(_FRAMES, x)).astype(np.float64) - before).max())
        )
    return largest if spec.format.is_integer else decibels(largest / click_scale(spec, assessment.design))
