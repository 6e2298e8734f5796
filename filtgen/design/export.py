"""The ideal filter's numbers for other tools."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from filtgen.design.ideal import IdealFilter, fir_gain_and_delay, without_delay_lines
from filtgen.design.precise import mp
from filtgen.design.sections import Section, pair
from filtgen.design.stages import Design
from filtgen.design.sums import as_taps, expanded
from filtgen.design.transfer import Transfer, unrounded
from filtgen.spec.settings import Spec

_LONGEST_FACTORED_FIR = 512
_LONGEST_FACTORED_DELAY = 1024
_COLUMNS = ("value", "imag", "b0", "b1", "b2", "a0", "a1", "a2")
_CONVENTIONS = {
    "sos": "rows of b0, b1, b2, a0, a1, a2 with SciPy's signs (a1 and a2 are subtracted); gain included; "
    "the whole filter is these sections and then the fir stages",
    "fir": "one row of taps for each stage: y[n] = taps[0] x[n] + taps[1] x[n-1] + ...",
    "zpk": "H(z) = gain z^-delay prod(1 - zero/z) / prod(1 - pole/z); each root is real, imaginary",
    "b_a": "the whole filter with SciPy's signs: y[n] = b[0] x[n] + ... - a[1] y[n-1] - ...; "
    "one polynomial loses a narrow filter, so compute with sos",
    "feedforward_feedback": "the whole filter with feedback added, as in CMSIS-DSP: "
    "y[n] = feedforward[0] x[n] + ... + feedback[0] y[n-1] + ...",
}
_CONVENTION_OF = {
    "sos": "sos",
    "fir": "fir",
    **dict.fromkeys(("zeros", "poles", "gain", "delay"), "zpk"),
    **dict.fromkeys(("b", "a"), "b_a"),
    **dict.fromkeys(("feedforward", "feedback"), "feedforward_feedback"),
}


def to_dict(spec: Spec, design: Design) -> dict[str, Any]:
    """Sections, roots and combined coefficients. `conventions` gives the signs of each."""
    b, a = _polynomials(design)
    if sum(line.length for line in design.delay_lines) > _LONGEST_FACTORED_DELAY:
        why = "; left empty, since the delay lines are too long to factor: use b and a"
        data = to_dict(spec, replace(design, delay_lines=()))
        emptied: dict[str, Any] = {"sos": [], "fir": [], "zeros": [], "poles": [], "gain": [], "delay": []}
        data["conventions"] |= {key: data["conventions"][key] + why for key in emptied}
        return data | emptied | _combined(b, a)
    design = without_delay_lines(design)
    factored = len(b) - len(design.zeros) <= _LONGEST_FACTORED_FIR
    gain, delay = fir_gain_and_delay(design) if factored else (1.0, 0)
    conventions = {key: _CONVENTIONS[name] for key, name in _CONVENTION_OF.items()}
    if not factored:
        conventions["zeros"] += "; the fir stages are too long to factor and multiply this"
    return {
        "name": spec.name,
        "sample_rate_hz": spec.sample_rate_hz,
        "summary": list(design.summary),
        **_parameters(design),
        "conventions": conventions,
        "sos": _sos(design),
        "fir": [list(stage.taps) for stage in design.fir],
        "zeros": [[zero.real, zero.imag] for zero in IdealFilter(design).zeros(fir=factored)],
        "poles": [[pole.real, pole.imag] for pole in design.poles],
        "gain": design.gain * gain,
        "delay": delay,
        **_combined(b, a),
    }


def _parameters(design: Design) -> dict[str, Any]:
    """Of a tunable filter: each parameter's range, and the value that the coefficients are for."""
    if design.tunable is None:
        return {}
    values = design.tunable.nominal.by_name
    return {
        "parameters": {
            parameter.name: {
                "unit": parameter.unit,
                "range": [float(parameter.low), float(parameter.high)],
                "value": float(values[parameter.name]),
            }
            for parameter in design.tunable.parameters
        }
    }


def _polynomials(design: Design) -> tuple[list[float], list[float]]:
    """The whole filter's numerator and denominator."""
    exact, lines = unrounded(design), design.delay_lines
    top = replace(exact, fir=(*exact.fir, *(as_taps(line.b) for line in lines)))
    bottom = Transfer(exact.poles, fir=tuple(as_taps(line.a) for line in lines))
    return [float(value) + 0.0 for value in expanded(top)], [float(value) + 0.0 for value in expanded(bottom)]


def _combined(b: list[float], a: list[float]) -> dict[str, list[float]]:
    return {"b": b, "a": a, "feedforward": b, "feedback": [0.0 - value for value in a[1:]]}


def _sos(design: Design) -> list[list[float]]:
    """The sections, each with an equal share of the gain."""
    sections = pair(design) or (Section((), ()),)
    share = mp.root(abs(mp.mpf(design.gain)), len(sections))
    gains = [mp.sign(design.gain) * share] + [share] * (len(sections) - 1)
    return [
        [*(float(gain * x) for x in section.b), *section.a]
        for gain, section in zip(gains, sections, strict=True)
    ]


def to_json(spec: Spec, design: Design) -> str:
    """`to_dict` as JSON, with one row of numbers to a line."""
    lines = []
    for key, value in to_dict(spec, design).items():
        text = json.dumps(value, indent=2 if isinstance(value, dict) else None)
        if isinstance(value, list) and value and not isinstance(value[0], float):
            text = "[\n" + ",\n".join(f"  {json.dumps(row)}" for row in value) + "\n]"
        lines.append(f'"{key}": {text}')
    return "{\n  " + ",\n".join(lines).replace("\n", "\n  ") + "\n}\n"


def to_csv(spec: Spec, design: Design) -> str:
    """One table: a row for each section, root and coefficient. Each kind's first row has its convention."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["quantity", "index", *_COLUMNS, "convention"])
    data = to_dict(spec, design)
    if spec.sample_rate_hz:
        writer.writerow(["sample_rate_hz", 0, spec.sample_rate_hz, *[""] * len(_COLUMNS)])
    for name, parameter in data.get("parameters", {}).items():
        writer.writerow(
            [f"parameter {name}", 0, parameter["value"], *[""] * (len(_COLUMNS) - 1), parameter["unit"]]
        )
    for key, convention in data["conventions"].items():
        for quantity, index, cells in _rows(key, data[key]):
            writer.writerow([quantity, index, *(cells.get(column, "") for column in _COLUMNS), convention])
            convention = ""
    return stream.getvalue()


def _rows(key: str, value: Any) -> Iterator[tuple[str, int, dict[str, float]]]:
    for index, item in enumerate(value if isinstance(value, list) else [value]):
        if key == "fir":
            yield from ((f"fir{index}", position, {"value": tap}) for position, tap in enumerate(item))
        else:
            names = _COLUMNS[2:] if key == "sos" else _COLUMNS
            yield key, index, dict(zip(names, item if isinstance(item, list) else [item], strict=False))
