"""The Python API: the compiler, joined with the tools that work on its results."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from filtgen.compilation import Compilation, PathLike
from filtgen.design.ideal import IdealFilter
from filtgen.design.limited import UNLIMITED
from filtgen.design.load import load_design, parse_design
from filtgen.design.rates.ideal import ideal_filter
from filtgen.design.rates.tunable import held_at
from filtgen.design.tunable.description import Tunable
from filtgen.errors import FiltgenError
from filtgen.formats import pdm_levels
from filtgen.spec.overrides import Overrides
from filtgen.spec.parameters import Setting

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from filtgen.emulate import Cost
    from filtgen.recordings import RunSummary
    from filtgen.verify.verification import Verification


def load(path: PathLike, overrides: Overrides = (), *, templates: PathLike | None = None) -> Filter:
    """Reads a spec file. `overrides` are `key=value` strings as `--set` takes them, or a mapping."""
    return Filter(*load_design(path, overrides), templates=templates)


def parse(
    source: str | Mapping[str, object],
    overrides: Overrides = (),
    *,
    stem: str = "filter",
    templates: PathLike | None = None,
) -> Filter:
    """Like `load`, for YAML text or a dict. `stem` stands for the file's name."""
    return Filter(*parse_design(source, stem=stem, overrides=overrides), templates=templates)


class Filter(Compilation):
    """A valid spec, with every step of the compiler and every tool. A tool is imported when first used."""

    def arguments(self, /, **values: float) -> tuple[float, ...]:
        """What `tune` takes for these values, in Hz or dB, and for the defaults of the others."""
        return Setting.of(self._tunable.parameters, values).arguments

    def ideal_at(self, /, **values: float) -> IdealFilter:
        """The ideal filter, held at these values of the parameters and the defaults of the others."""
        setting = Setting.of(self._tunable.parameters, values)
        rate_hz = (self.spec if self.spec.changes_rate else self._tunable.held(setting).spec).sample_rate_hz
        return ideal_filter(held_at(self.design, setting), rate_hz)

    @property
    def _tunable(self) -> Tunable:
        if self.design.tunable is None:
            raise FiltgenError(f"{self.spec.source}: the spec has no parameters, so there is nothing to tune")
        return self.design.tunable

    def run_file(
        self,
        source: PathLike,
        destination: PathLike,
        *,
        columns: Sequence[str] = (),
        compile: bool = True,
        tune: Mapping[str, float | str] | None = None,
        tune_columns: Mapping[str, str] | None = None,
    ) -> RunSummary:
        """Streams a WAV, CSV or NPY recording through the compiled C, or through the model.

        `tune` holds parameters at values, and `tune_columns` takes them from columns, both by name.
        """
        from filtgen.recordings import Controls, run_recording

        make = self.compiled_channel if compile else self.model
        controls = None
        if self.spec.parameters or tune or tune_columns:
            controls = Controls(self._tunable, tune or {}, tune_columns or {})
        if tune_columns and self.spec.changes_rate:
            raise FiltgenError(
                f"{self.spec.source}: a column cannot tune a filter that changes the rate; use --tune"
            )
        return run_recording(
            self.spec,
            Path(source),
            Path(destination),
            make_filter=lambda: controls.filter(make) if controls else make().process,
            controls=controls,
            make_ideal=controls.ideal
            if controls and not self.spec.changes_rate
            else lambda: self._ideal_channel(controls.setting if controls else None),
            columns=columns,
            progress=lambda done: self.progress(f"filtering, {100 * done:.0f} %"),
        )

    def _ideal_channel(self, setting: Setting | None) -> Callable[[NDArray[Any]], NDArray[Any]]:
        """The ideal filter over the numbers in the input's buffer."""
        ideal = ideal_filter(held_at(self.design, setting)) if setting else self.ideal
        runner, port = ideal.runner(limits=self.spec.output_range or UNLIMITED), self.spec.input
        return (lambda stream: runner(pdm_levels(stream, port.magnitude))) if port.type.is_pdm else runner

    def cost(self) -> Cost:
        """Measured on the emulated target."""
        from filtgen.emulate import Program, measure

        spec = self.spec
        program = Program.of(spec, self.sources())
        return measure(program, spec.target, optimize=spec.optimize, input_range=spec.buffer_range)

    def export(self, to: Literal["json", "csv", "cmsis"]) -> str:
        from filtgen.cmsis import export_cmsis
        from filtgen.design import export as at_one_rate
        from filtgen.design.rates import export as with_rates

        if to == "cmsis":
            return export_cmsis(self.spec, self.design).header
        writer = with_rates if self.spec.changes_rate else at_one_rate
        text: str = {"json": writer.to_json, "csv": writer.to_csv}[to](self.spec, self.design)
        return text

    def report(self, path: PathLike) -> Verification:
        """Writes one HTML page, or the main plots as PNG or SVG, by the name's suffix."""
        from filtgen.report import write_report

        return write_report(self, Path(path))
