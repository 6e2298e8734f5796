"""From a realisation to its whole kernel."""

from __future__ import annotations

from dataclasses import dataclass, replace

from filtgen.arithmetic.equations import Realisation
from filtgen.kernel.blocks import block_passes
from filtgen.kernel.channel import Channel, channel_of
from filtgen.kernel.code import Apply, Definition, Function, Helper, Struct, walk
from filtgen.kernel.interface import Interface
from filtgen.kernel.lanes.cascade import vector_groups
from filtgen.kernel.lanes.channels import AcrossChannels
from filtgen.kernel.lanes.guards import Guards
from filtgen.kernel.lanes.helpers import has_vectors
from filtgen.kernel.selftest import Vectors, selftest
from filtgen.kernel.sizes import Sizes
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS, Target


@dataclass(frozen=True)
class Kernel:
    """Everything that the two files define, in order."""

    target: Target
    state: tuple[Struct, ...]
    """The header's types. The last is NAME_state."""
    passes: tuple[Definition, ...]
    """The arithmetic, written once: a function for each pass that takes one sample, after its tables."""
    blocks: tuple[Function, ...]
    interface: tuple[Function, ...]
    selftest: tuple[Definition, ...] = ()

    @property
    def definitions(self) -> tuple[Definition, ...]:
        return *self.passes, *self.blocks, *self.interface, *self.selftest

    @property
    def helpers(self) -> tuple[Helper, ...]:
        """The operations that it applies, each once."""
        applied = (node.helper for node in walk(self.definitions) if isinstance(node, Apply))
        return tuple({helper.name: helper for helper in applied}.values())

    @property
    def state_bytes(self) -> int:
        return Sizes(self.target, self.state).of_type(self.state[-1].type)


def build_kernel(realisation: Realisation, spec: Spec, vectors: Vectors | None = None) -> Kernel:
    channel = channel_of(realisation, spec)
    runs_in_blocks = spec.optimize == "speed"
    blocks = block_passes(channel.passes, realisation, spec) if runs_in_blocks else ()
    kernel = Kernel(
        TARGETS[spec.target],
        channel.structs,
        tuple(part for placed in channel.passes for part in (*placed.pass_.definitions, placed.function)),
        tuple(function for block in blocks for function in (*block.subroutines, block.function)),
        tuple(Interface(channel, blocks, realisation, spec).functions()),
        selftest(vectors, realisation, spec.channels) if vectors else (),
    )
    return _with_vectors(kernel, channel, realisation, spec) if has_vectors(spec) else kernel


def _with_vectors(kernel: Kernel, channel: Channel, realisation: Realisation, spec: Spec) -> Kernel:
    if vector_groups(realisation, spec):
        lanes = AcrossChannels(channel, realisation, spec)
        passes, blocks = (*kernel.passes, *lanes.passes), (*kernel.blocks, *lanes.blocks)
        kernel = replace(
            kernel, passes=passes, blocks=blocks, interface=tuple(lanes.interface(kernel.interface))
        )
    guards = Guards(kernel.definitions)
    blocks, interface = guards.on(kernel.blocks), guards.on(kernel.interface)
    return replace(kernel, passes=guards.on(kernel.passes), blocks=blocks, interface=interface)
