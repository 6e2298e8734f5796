"""How a CMSIS-DSP kernel does with a spec's own coefficients, beside the code that filtgen would write."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from filtgen.analysis.response import decibels
from filtgen.api import Filter, load
from filtgen.arithmetic.model import Model
from filtgen.cmsis.export import require_own_samples
from filtgen.cmsis.verdict import Verdict, judge
from filtgen.design.families.coefficients import Coefficients
from filtgen.design.stages import Taps
from filtgen.emulate.cores import GENERIC_CORE
from filtgen.errors import FiltgenError, Problem
from filtgen.importing.kernel_models import (
    BIQUAD_KERNELS,
    FIR_KERNELS,
    Cycles,
    KernelInUse,
    cycles_basis,
    kernel_cycles,
)
from filtgen.spec.document import parse_yaml
from filtgen.spec.keys import Rate, validate
from filtgen.spec.nodes import Node, shown
from filtgen.spec.overrides import Overrides, apply_overrides
from filtgen.spec.source import read_text

_FRAMES = 1 << 14
_MOST_TAPS = 1024  # which the model runs within seconds
# CMSIS-DSP asks its users for two bits of headroom, and the test signal leaves it that.
_LEVEL = 0.25
_NOISE_SHARE = 0.3
_FINEST_DB = -300.0  # the ideal output is computed in doubles


@dataclass(frozen=True)
class Contender:
    """`error_db` is the RMS distance from the ideal output. `cycles` is None where there is no figure."""

    name: str
    error_db: float
    cycles: Cycles | None


@dataclass(frozen=True)
class Comparison:
    """The kernel's `verdict` against the spec, its figures, and those of filtgen's code.

    `ours` has the code for the spec, then the cheapest code at the kernel's accuracy; either is absent if
    the search finds none, and the second if it is no faster.
    `notes` says so, and gives the basis of the figures.
    """

    core: str
    verdict: Verdict
    kernel: Contender
    ours: tuple[Contender, ...]
    notes: tuple[str, ...]
    warnings: tuple[Problem, ...]

    def as_json(self) -> dict[str, Any]:
        findings = {finding.key: finding.text for finding in self.verdict.findings}
        return {
            "core": self.core,
            "kernel": asdict(self.kernel) | {"ok": self.verdict.ok, "findings": findings},
            "filtgen": [asdict(contender) for contender in self.ours],
            "notes": list(self.notes),
        }

    def lines(self) -> list[str]:
        rows = [(f"on {self.core}", "error", "cycles in blocks of 64", "one sample at a time")]
        rows += [self._row(contender) for contender in (self.kernel, *self.ours)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return [*self.verdict.lines(), "", *table, "", *self.notes]

    def _row(self, contender: Contender) -> tuple[str, str, str, str]:
        error, theirs = f"{contender.error_db:.1f} dB", self.kernel.cycles
        if contender is not self.kernel:
            gain = round(self.kernel.error_db - contender.error_db, 1)
            error += f" ({abs(gain):.1f} dB {'worse' if gain < 0 else 'better'})" if gain else " (the same)"
        if contender.cycles is None:
            return contender.name, error, "unknown", "unknown"
        cells = []
        for mode in ("block", "sample"):
            cycles = getattr(contender.cycles, mode)
            cells.append(f"{cycles:.1f}")
            if theirs and contender is not self.kernel:
                ratio = getattr(theirs, mode) / cycles
                cells[-1] += (
                    f" ({ratio:.2f} times as fast)" if ratio >= 1 else f" ({1 / ratio:.2f} times as slow)"
                )
        return contender.name, error, cells[0], cells[1]


def compare(path: str | Path, overrides: Overrides = (), *, kernel: str | None = None) -> Comparison:
    """For a spec whose one filter is a CMSIS-DSP array or FIR taps. `kernel` names the function in use."""
    filter_ = load(path, overrides)
    require_own_samples(filter_.spec)
    if filter_.spec.parameters:
        raise FiltgenError(
            f"{filter_.spec.source}: a CMSIS-DSP kernel cannot be retuned, so compare takes no parameters; "
            "write their values into the spec"
        )
    used = _kernel_in_use(filter_, _coefficients(Path(path), overrides), kernel)
    spec, samples = filter_.spec, _test_signal(filter_)
    core = GENERIC_CORE if spec.target == "generic" else spec.target
    ideal = filter_.ideal.filter(samples)

    def error_db(model: Model) -> float:
        rms = float(np.sqrt(np.mean(np.square(model.process(samples) - ideal))))
        return max(decibels(rms / spec.full_scale), _FINEST_DB)

    verdict = judge(used, spec, filter_.design)
    if not verdict["stable"].ok:
        raise FiltgenError(f"{spec.source}: {used.function} is {verdict['stable'].text}")
    theirs = Contender(
        used.function,
        error_db(Model(used.realisation(spec.input_range))),
        kernel_cycles(used.function, core, used.size),
    )
    notes = [
        "The error is the RMS distance from the ideal filter in dB of full scale, on bit-exact models of",
        "both, for a tone that crosses the passband with noise on it, at a quarter of the range.",
        "Cycles are modelled, per sample. filtgen's code is built with -O2 and run on the emulated core.",
        f"The kernel's cycles are for its fastest build, from a table for {cycles_basis()}."
        if theirs.cycles
        else f"The cycles of {used.function} have not been measured on {core}.",
    ]
    if theirs.cycles and used.is_fir:
        notes.append("That table is a straight line, which can be 11 % off for an FIR kernel.")
    ours = []
    if filter_.ok:
        ours.append(
            Contender("filtgen, this spec", error_db(filter_.model()), _measured_cycles(filter_, notes))
        )
    else:
        notes.append("No code was found that meets the spec's requirements; `filtgen check` says why.")
    limits = _limits_at(theirs.error_db, filter_)
    matched = load(
        path, {**overrides, **limits} if isinstance(overrides, Mapping) else [*overrides, *_as_set(limits)]
    )
    if matched.ok:
        cycles = _measured_cycles(matched, notes)
        contender = Contender("filtgen, the kernel's accuracy", error_db(matched.model()), cycles)
        if any(_is_no_worse(stated, contender, theirs.error_db) for stated in ours):
            notes.append("Asking only for the kernel's accuracy gives no faster code.")
        else:
            ours.append(contender)
            notes += ["The last row is this spec with:", "  --set " + " --set ".join(_as_set(limits))]
    else:
        notes.append("No code was found at the kernel's accuracy.")
    return Comparison(core, verdict, theirs, tuple(ours), tuple(dict.fromkeys(notes)), filter_.warnings)


def _coefficients(path: Path, overrides: Overrides) -> Coefficients:
    """The keys of the spec's one filter, which hold the very words that its design has multiplied out."""
    root = apply_overrides(parse_yaml(read_text(path)[0], str(path), []), overrides, [])
    node: Node | None = root.get("filter")
    if node and isinstance(node.value, tuple) and len(node.value) == 1:
        node = node.value[0]
    keys = node and validate(Coefficients, node, Rate(), [], "the filter")
    if not keys or not (keys.cmsis or (keys.b and len(keys.a or ()) <= 1)):
        raise FiltgenError(
            f"{path}: compare needs one filter of type coefficients, with cmsis or with FIR taps in b; for "
            "any other filter, `filtgen export --to cmsis` writes an array and says how it will do"
        )
    return keys


def _kernel_in_use(filter_: Filter, keys: Coefficients, function: str | None) -> KernelInUse:
    form, source = filter_.spec.format, filter_.spec.source
    known = (BIQUAD_KERNELS if keys.cmsis else FIR_KERNELS).get(form.name, ())
    matches = [name for name in known if function is None or name.lower().endswith(function.lower())]
    if not matches:
        wanted = f"the kernel '{shown(function)}'" if function else "a kernel"
        choices = f"; it has {' and '.join(known)}" if known else ""
        raise FiltgenError(
            f"{source}: filtgen has no model of {wanted} for this filter in {form.name}{choices}"
        )
    if keys.cmsis:
        if keys.given("gain", "normalize"):
            raise FiltgenError(f"{source}: the kernel runs the array alone; leave out gain and normalize")
        if keys.bits != (form.bits if form.is_integer else None):
            formats = f"q{keys.bits - 1}" if keys.bits else "f32 or f64"
            raise FiltgenError(
                f"{source}: the array is for a kernel in {formats}, and the format is {form.name}"
            )
        rows = np.array(keys.cmsis_rows(), dtype=float)
    else:
        rows = _stored_taps(filter_)
    rows = rows if form.is_integer else rows.astype(form.dtype)
    return KernelInUse(form, tuple(map(tuple, rows.tolist())), keys.post_shift, matches[0])


def _stored_taps(filter_: Filter) -> NDArray[np.float64]:
    """One row of taps, rounded to the kernel's words if they are not its words already."""
    form, source = filter_.spec.format, filter_.spec.source
    taps = np.array([filter_.design.gain])
    for stage in filter_.design.fir:
        taps = np.convolve(taps, stage.taps) if isinstance(stage, Taps) else taps
    if len(taps) > _MOST_TAPS:
        raise FiltgenError(
            f"{source}: the filter has {len(taps)} taps, and compare takes at most {_MOST_TAPS}"
        )
    if form.is_integer:
        taps = np.rint(taps * 2 ** (form.bits - 1)) / 2 ** (form.bits - 1)
        if not taps.any() or taps.min() < -1 or taps.max() >= 1:
            raise FiltgenError(
                f"{source}: the taps do not fit the kernel's words, which run from -1 to below 1"
            )
    return taps.reshape(1, -1)


def _test_signal(filter_: Filter) -> NDArray[Any]:
    """A tone that crosses the passband, with noise on it, quiet enough for the output to have headroom."""
    spec, (low, high) = filter_.spec, filter_.spec.input_range
    frequencies = np.linspace(0, 0.5, 4099)[1:-1]
    gains = filter_.ideal.magnitude(frequencies * (spec.sample_rate_hz or 1))
    passband = frequencies[gains >= gains.max() / 2]
    tone = np.sin(2 * np.pi * np.cumsum(passband[np.arange(_FRAMES) * len(passband) // _FRAMES]))
    wave = (1 - _NOISE_SHARE) * tone + _NOISE_SHARE * np.random.RandomState(1).uniform(-1, 1, _FRAMES)
    amplitude = _LEVEL * min((high - low) / 2, spec.full_scale / filter_.ideal.peak()[1])
    return spec.format.samples(min(max(0, low + amplitude), high - amplitude) + amplitude * wave)


def _limits_at(error_db: float, filter_: Filter) -> dict[str, float | None]:
    """Requirements that ask for the kernel's error, and for nothing that it does not give."""
    limit = round(min(error_db, 0), 1)
    lifted = ("require.idle_lsb", "require.max_error_lsb") if filter_.spec.format.is_integer else ()
    return {"require.noise_db": limit, "require.response_error_db": limit, **dict.fromkeys(lifted)}


def _as_set(limits: Mapping[str, float | None]) -> list[str]:
    return [f"{key}={'null' if value is None else value}" for key, value in limits.items()]


def _is_no_worse(stated: Contender, matched: Contender, error_db: float) -> bool:
    """The search is local, so a looser requirement does not always give faster code."""
    if stated.cycles is None or matched.cycles is None or stated.error_db > error_db:
        return False
    return stated.cycles.block <= matched.cycles.block


def _measured_cycles(filter_: Filter, notes: list[str]) -> Cycles | None:
    """Without a cross compiler or the emulator there is no figure, and a note says what to install."""
    try:
        cost = filter_.cost()
    except FiltgenError as error:
        notes += str(error).splitlines()
        return None
    return Cycles(cost.process.cycles, cost.step.cycles)
