"""`filtgen cost`."""

from __future__ import annotations

import json
from argparse import Namespace
from pathlib import Path

from filtgen.cli.specs import for_each, opened
from filtgen.emulate import cost_json, cost_text
from filtgen.errors import FiltgenError
from filtgen.spec.quantities import hertz


def cost(arguments: Namespace) -> int:
    try:
        clock_hz = None if arguments.clock is None else float(hertz(arguments.clock))
    except ValueError as error:
        raise FiltgenError(f"--clock: {error}") from None

    def measure(path: Path) -> bool:
        with opened(path, arguments) as filter_:
            measured, rate = filter_.cost(), filter_.spec.sample_rate_hz
        if arguments.json:
            print(json.dumps(cost_json(measured, clock_hz=clock_hz, sample_rate_hz=rate)), flush=True)
        else:
            print(cost_text(measured, clock_hz=clock_hz, sample_rate_hz=rate), flush=True)
        return True

    return for_each(arguments, measure)
