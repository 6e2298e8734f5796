"""How a pass's function over a block reaches its samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from filtgen.kernel.code import Body, Declare, Expression, Global, Variable, While, repeat, step_on
from filtgen.targets.types import COUNT, SIZE, Type

FRAMES = Variable("frames", SIZE)
TURN = Variable("i", SIZE)
"""The first frame of a turn, in a loop that counts them."""
CHANNELS = Global("CHANNELS", COUNT).cast(SIZE)


@dataclass(frozen=True)
class BlockBuffers:
    """`source` and `result` are the same pointer for a pass that works in place."""

    source: Variable
    result: Variable
    interleaved: frozenset[Variable]
    """Those of them that hold the other channels' samples too."""
    taken: Callable[[Expression], Expression]
    """The pass's argument, for a sample of `source`."""
    admit: Callable[[Expression], Expression]
    """What the pass does to its argument before its stages: the first one clamps it."""
    one_sample: Callable[[Expression], Expression]
    """The whole pass, from its argument to its value."""
    stored: Callable[[Expression], Expression]
    """A sample of `result`, for the pass's value."""
    counts_frames: bool = False
    """The loop's turn reads TURN."""

    @property
    def is_indexed(self) -> bool:
        """Stepping a later channel's pointer would take it beyond the buffer's end."""
        return bool(self.interleaved) or self.counts_frames

    @property
    def pointers(self) -> tuple[Variable, ...]:
        return tuple(dict.fromkeys((self.source, self.result)))

    @property
    def result_type(self) -> Type:
        assert self.result.type.target
        return self.result.type.target

    def sample(self, pointer: Variable, frame: Expression) -> Expression:
        return pointer[frame * CHANNELS if pointer in self.interleaved else frame]

    def loop(self, turn: Body, frames: int, *, steps_itself: bool = False) -> Body:
        """Over the whole block, where each turn takes so many frames and may step the pointers itself."""
        if self.is_indexed:
            return (repeat(FRAMES, turn, frames),)
        end = Variable("end", self.result_type.pointer(read_only=True))
        steps = () if steps_itself else (step_on(pointer, frames) for pointer in self.pointers)
        loop = While(self.result.test("!=", end), (*turn, *steps), runs_at_least_once=True)
        return Declare(end, self.result + FRAMES), loop

    def in_turn(self, pointer: Variable, offset: int) -> Expression:
        """Inside `loop`: the sample that is `offset` frames after the turn's first."""
        return self.sample(pointer, TURN + offset) if self.is_indexed else pointer[offset]
