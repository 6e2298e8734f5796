"""What the search for one change of rate is given, and what its stages cost there."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

from filtgen.analysis.rates.parts import ChangePart, Errors
from filtgen.arithmetic import polyphase
from filtgen.arithmetic.equations import INPUT, Realisation, Stage
from filtgen.arithmetic.words import NumberType, word_of
from filtgen.formats import Port
from filtgen.kernel.rates import pdm
from filtgen.kernel.rates.build import TYPICAL_FRAMES
from filtgen.kernel.rates.cost import copy_into, cost_of, kind_of_part
from filtgen.kernel.rates.part import Surroundings, is_compact
from filtgen.kernel.rates.window import prefers_words
from filtgen.quantize.rate_stages import Exit, ScaledSignal
from filtgen.spec.settings import Spec
from filtgen.targets.types import buffer_type

_COMPACT_FRAMES = 8


@dataclass(frozen=True)
class Budget:
    """A part's share of each limit, at its own output and in sample units."""

    noise_rms: float = math.inf
    error: float = math.inf
    idle: float = math.inf
    response_db: float = math.inf


@dataclass(frozen=True, eq=False)
class Task:
    spec: Spec
    number: int
    """Of its first stage."""
    source: ScaledSignal
    port: Port
    """The samples that it reads."""
    exit: Exit | None
    budget: Budget
    rate: float
    """Its input samples for each frame of the filter's."""
    amplitude: float
    """How large its input can be, in sample units."""

    @property
    def is_first(self) -> bool:
        return self.source.node == INPUT

    @property
    def reads_bits(self) -> bool:
        return self.is_first and self.spec.input.type.is_pdm

    @property
    def word(self) -> NumberType:
        return word_of(self.port, self.spec.format)

    def cost(self, stage: Stage, source: NumberType, rate: float, *, is_first: bool) -> float:
        """Of a stage that takes `rate` samples for each of the change's. `is_first` is within the change."""
        spec, output = self.spec, stage.equations[-1].type
        port = self.port if is_first else polyphase.port_for(source, spec.format)
        renamed = replace(polyphase.with_names(stage, {stage.source: INPUT}), prime=())
        piece = Realisation(spec.format, port, polyphase.port_for(output, spec.format), (renamed,))
        return _cost(piece, spec, rate * self.rate, is_first and self.is_first)

    def within_bounds(self, part: ChangePart, scale: float) -> bool:
        """Whether it keeps to its share of the worst-case limits. `scale` is that of its output."""
        errors = part.after(Errors())
        return errors.largest <= self.budget.error * scale and errors.idle <= self.budget.idle * scale


@lru_cache(maxsize=1024)
def _cost(piece: Realisation, spec: Spec, rate: float, reads_input: bool) -> float:
    frames = _COMPACT_FRAMES if is_compact(spec) else TYPICAL_FRAMES

    kind = kind_of_part(piece)

    def around(samples: float) -> Surroundings:
        return Surroundings(spec, math.ceil(frames * samples), frames * samples)

    def itself() -> float:
        return cost_of(
            kind(piece, replace(around(rate), takes_words=kind.has_inbox and prefers_words(piece, spec)))
        )

    if not reads_input:
        return itself()
    if not spec.input.type.is_pdm:
        return itself() + (cost_of(copy_into(piece, around(rate))) if kind.has_inbox else 0)
    if pdm.reads_bytes(piece.stages[0]):
        return cost_of(pdm.ByteTables(piece, around(1)))
    return itself() + cost_of(pdm.Unpacking(buffer_type(piece.input.type), around(1)))
