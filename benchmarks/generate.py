"""The time and memory of `filtgen generate`, beside a script that designs the same filter with SciPy.

Prints Markdown; exits with 1 if a goal is missed.
"""

from __future__ import annotations

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

_REPEATS = 5
_RATE_HZ = 48_000
_MOST_MB = 300


@dataclass(frozen=True)
class Job:
    """`scipy` is the same design as a call of scipy.signal, and `goal` the most that the ratio may be."""

    title: str
    filter: dict[str, object]
    scipy: str
    goal: float | None = None
    input_type: str | None = None


def _butterworth(order: int, cutoff_hz: float, goal: float | None = None) -> Job:
    design: dict[str, object] = {
        "type": "butterworth",
        "band": "lowpass",
        "order": order,
        "cutoff": cutoff_hz,
    }
    call = f"butter({order}, {cutoff_hz}, fs={_RATE_HZ}, output='sos')"
    return Job(f"Butterworth {order}, {cutoff_hz:g} Hz", design, call, goal)


def _elliptic(order: int, attenuation_db: float, goal: float) -> Job:
    design = {
        **_butterworth(order, 4000).filter,
        "type": "elliptic",
        "ripple_db": 0.5,
        "attenuation_db": attenuation_db,
    }
    call = f"ellip({order}, 0.5, {attenuation_db}, 4000, fs={_RATE_HZ}, output='sos')"
    return Job(f"elliptic {order}, 4000 Hz", design, call, goal)


def _fir(taps: int) -> Job:
    """A windowed sinc. It is made without SciPy, since a child's peak memory starts from this process's."""
    offsets = (index - taps // 2 for index in range(taps))
    sinc = ((n, math.sin(0.1 * math.pi * n) / (math.pi * n) if n else 0.1) for n in offsets)
    values = [value * (0.54 + 0.46 * math.cos(math.pi * n / (taps // 2))) for n, value in sinc]
    return Job(f"FIR, {taps} taps", {"type": "coefficients", "b": values}, f"firwin({taps}, 0.1)")


def _change(title: str, keys: dict[str, object], edge_hz: float, taps: int, up: int = 1) -> Job:
    """SciPy designs one equiripple filter for the mask, and is told how many taps that takes."""
    design = {**keys, "passband": 0.4 * edge_hz, "ripple_db": 0.1, "attenuation_db": 70}
    bands = [0, 0.4 * edge_hz, 0.6 * edge_hz, up * _RATE_HZ / 2]
    return Job(title, design, f"remez({taps}, {bands}, [1, 0], weight=[1, 18], fs={up * _RATE_HZ})", goal=10)


def _changes() -> list[Job]:
    by_64 = _change("decimate by 64", {"type": "decimate", "factor": 64}, _RATE_HZ / 64, 1025)
    return [
        _change("decimate by 8", {"type": "decimate", "factor": 8}, _RATE_HZ / 8, 129),
        by_64,
        replace(by_64, title="PDM, decimate by 64", input_type="pdm"),
        _change("interpolate by 16", {"type": "interpolate", "factor": 16}, _RATE_HZ, 258, up=16),
        _change("resample to 44100 Hz", {"type": "resample", "to": 44_100}, 44_100, 2561, up=147),
    ]


def _jobs() -> list[Job]:
    return [
        _butterworth(6, 2000, goal=3),
        _elliptic(6, 60, goal=3),
        _butterworth(20, 2000, goal=12),
        _elliptic(20, 120, goal=12),
        _butterworth(4, 1),
        _butterworth(20, 1),
        _butterworth(60, 2000),
        _fir(2001),
        *_changes(),
    ]


def _measure(arguments: Sequence[str]) -> tuple[float, float]:
    """The median seconds and the most MB of a new Python process."""
    seconds, megabytes = [], 0.0
    for _ in range(_REPEATS):
        start = time.perf_counter()
        with subprocess.Popen([sys.executable, *arguments]) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"failed: {' '.join(arguments)}")
        seconds.append(time.perf_counter() - start)
        megabytes = max(megabytes, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
    return statistics.median(seconds), megabytes


def main() -> int:
    formats, missed = ("q15", "q31", "f32"), []
    heads = [f"filter at {_RATE_HZ} Hz", "SciPy script", *formats, "worst ratio", "goal", "most memory"]
    print(f"| {' | '.join(heads)} |")
    print("| --- " * (len(formats) + 5) + "|")
    with tempfile.TemporaryDirectory() as folder:
        for job in _jobs():
            path = Path(folder) / "spec.yaml"
            spec = {"sample_rate": _RATE_HZ, "target": "cortex-m4", "input_type": job.input_type}
            path.write_text(json.dumps({**spec, "filter": job.filter}))
            peer, _ = _measure(["-c", f"from scipy import signal; signal.{job.scipy}"])
            command = ["-m", "filtgen", "generate", str(path), "-q", "-o", folder, "--set"]
            seconds, megabytes = zip(
                *(_measure([*command, f"format={form}"]) for form in formats), strict=True
            )
            ratio = max(seconds) / peer
            cells = [
                job.title,
                *(f"{taken:.2f} s" for taken in (peer, *seconds)),
                f"{ratio:.1f}",
                f"{job.goal or ''}",
            ]
            print(f"| {' | '.join(cells)} | {max(megabytes):.0f} MB |", flush=True)
            if ratio > (job.goal or ratio) or max(megabytes) > _MOST_MB:
                missed.append(job.title)
    if missed:
        print(f"\nShort of the goals: {'; '.join(missed)}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
