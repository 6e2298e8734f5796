"""The values that a run gives a tunable filter's parameters: held ones, and columns of the recording."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from filtgen.design.runner import Runner
from filtgen.design.tunable.description import Tunable
from filtgen.design.tunable.runner import TunedRunner
from filtgen.errors import FiltgenError
from filtgen.recordings.columns import find_column
from filtgen.recordings.meter import Filter
from filtgen.recordings.recording import Floats, Recording, Samples, counted
from filtgen.spec.parameters import Parameter, Setting, find_parameter
from filtgen.spec.settings import Spec


class Tuned(Protocol):
    """The model, or one channel of the compiled C."""

    def tune(self, *arguments: float) -> None: ...
    def process(self, samples: ArrayLike, arguments: ArrayLike | None = None) -> Samples: ...


class Controls:
    """`values` and `columns` are by parameter name. A parameter that is in neither keeps its default."""

    def __init__(
        self, tunable: Tunable, values: Mapping[str, float | str], columns: Mapping[str, str]
    ) -> None:
        self._tunable, parameters = tunable, tunable.parameters
        self._columns = {find_parameter(parameters, name): column for name, column in columns.items()}
        self._given: dict[Parameter, Fraction | float] = {}
        for name, value in values.items():
            parameter = find_parameter(parameters, name)
            if parameter in self._columns:
                raise FiltgenError(f"{parameter.name} is given both a value and a column; keep one")
            try:
                self._given[parameter] = parameter.read(value) if isinstance(value, str) else value
            except ValueError as error:
                raise FiltgenError(f"--tune {parameter.name}: {error}") from None
        self._block: dict[str, ArrayLike] = {}
        self._outside = dict.fromkeys(self._columns, 0)

    @property
    def requests(self) -> list[str]:
        """The columns that hold no signal, as the user named them."""
        return list(self._columns.values())

    @property
    def setting(self) -> Setting:
        return Setting.of(
            self._tunable.parameters, {parameter.name: value for parameter, value in self._given.items()}
        )

    def spec_for(self, spec: Spec, file_rate_hz: float | None) -> Spec:
        """With the sample rate of this run. A parameter for it follows the file's, unless it is given."""
        rate = self._tunable.rate
        if rate is None:
            return spec
        if rate.parameter in self._columns:
            return replace(spec, sample_rate_hz=None)
        if file_rate_hz:
            self._given.setdefault(rate.parameter, Fraction(file_rate_hz) / rate.factor)
        return replace(spec, sample_rate_hz=float(rate.factor * self.setting.by_name[rate.parameter.name]))

    def indices(self, path: Path, recording: Recording) -> list[int]:
        return [find_column(path, request, recording.columns) for request in self.requests]

    def take(self, block: Floats) -> Floats:
        """Keeps the last columns of a block, which are the parameters', and returns the others."""
        signals = block.shape[1] - len(self._columns)
        self._block = {name: float(value) for name, value in self.setting.by_name.items()}
        for parameter, values in zip(self._columns, block[:, signals:].T, strict=True):
            self._block[parameter.name] = values
            self._outside[parameter] += int(
                np.count_nonzero(~((values >= float(parameter.low)) & (values <= float(parameter.high))))
            )
        return block[:, :signals]

    def filter(self, make: Callable[[], Tuned]) -> Filter:
        running = make()
        running.tune(*self.setting.arguments)
        if not self._columns:
            return running.process

        def process(samples: Samples) -> Samples:
            arguments = (
                parameter.arguments(self._block[parameter.name]) for parameter in self._tunable.parameters
            )
            return running.process(
                samples, np.stack([np.broadcast_to(argument, len(samples)) for argument in arguments], axis=1)
            )

        return process

    def ideal(self) -> Filter:
        if not self._columns:
            return Runner(self._tunable.held(self.setting).design)
        runner = TunedRunner(self._tunable)
        return lambda samples: runner(samples, self._block)

    @property
    def note(self) -> str:
        values = self.setting.by_name
        return ", ".join(
            f"{parameter.name} from column {self._columns[parameter]}"
            if parameter in self._columns
            else f"{parameter.name} = {parameter.spell(values[parameter.name])}"
            for parameter in self._tunable.parameters
        )

    @property
    def warnings(self) -> Sequence[str]:
        def span(parameter: Parameter) -> str:
            return f"its range [{parameter.spell(parameter.low)}, {parameter.spell(parameter.high)}]"

        held = (
            f"{parameter.name} = {parameter.spell(value)} is outside {span(parameter)}, "
            f"so it is taken as {parameter.spell(parameter.limited(value))}"
            for parameter, value in self._given.items()
            if not parameter.low <= value <= parameter.high
        )
        varied = (
            f"{parameter.name} was NaN or outside {span(parameter)} in "
            f"{counted(count, 'frame')}, where tune limits it"
            for parameter, count in self._outside.items()
            if count
        )
        return [*held, *varied]
