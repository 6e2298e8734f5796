"""From a realisation that changes the rate to its whole kernel: the parts, and the public functions around
them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import pairwise

from filtgen.arithmetic import polyphase
from filtgen.arithmetic.equations import INPUT, Realisation
from filtgen.kernel.buffers import CHANNELS, FRAMES
from filtgen.kernel.build import Kernel
from filtgen.kernel.channel import CALLER_OWNS, NEEDS_INIT, clamped_input
from filtgen.kernel.code import (
    Assign,
    Body,
    Call,
    Cast,
    Declare,
    Evaluate,
    Expression,
    Field,
    Function,
    If,
    Linkage,
    Literal,
    Return,
    Select,
    SizeOf,
    Statement,
    Struct,
    Variable,
    While,
    apply,
    repeat,
    step_on,
    variables_in,
)
from filtgen.kernel.ports import entering
from filtgen.kernel.rates import pdm
from filtgen.kernel.rates.cost import copy_into, kind_of_part
from filtgen.kernel.rates.filters import Filters, without_uncalled
from filtgen.kernel.rates.part import INDEX, ZERO, Part, Surroundings, is_compact, most_outputs
from filtgen.kernel.rates.picking import Copy
from filtgen.kernel.rates.selftest import RateVectors, selftest
from filtgen.kernel.rates.window import prefers_words
from filtgen.kernel.scope import local_type
from filtgen.kernel.tuning import TUNING_TYPE, tuning_functions
from filtgen.spec.settings import Spec
from filtgen.targets import TARGETS
from filtgen.targets import operations as op
from filtgen.targets.types import SIZE, UNSIGNED, VOID, buffer_type, own_type

TYPICAL_FRAMES = 64
_MOST_BUFFERED = {"speed": (64, 128), "compact": (8, 16)}
"""The samples that wait before a part: where the rate has not risen, and where it has."""
_LONGEST_CHUNK = 1024


@dataclass(frozen=True)
class _Slot:
    """A part that is still to be made, once it is known how many samples it gets."""

    make: Callable[[Surroundings], Part]
    ratio: Fraction
    prefers_words: bool = False
    can_give_words: bool = True


def _slots(realisation: Realisation, spec: Spec) -> Iterator[_Slot]:
    first, *_ = pieces = list(polyphase.pieces(realisation))
    source, result, same = buffer_type(first.input.type), buffer_type(realisation.output.type), Fraction(1)
    if realisation.input.type.is_pdm and pdm.reads_bytes(first.stages[0]):
        yield _Slot(partial(pdm.ByteTables, pieces.pop(0)), Fraction(pdm.BITS, first.stages[0].down))
    elif realisation.input.type.is_pdm:
        yield _Slot(partial(pdm.Unpacking, source), Fraction(pdm.BITS))
    elif first.is_multirate and kind_of_part(first).has_inbox:
        yield _Slot(partial(copy_into, first), same)
    elif not first.is_multirate and spec.channels > 1:
        yield _Slot(partial(Copy, "copy_in", source, source), same)
    for piece in pieces:
        if piece.is_multirate:
            kind, (stage,) = kind_of_part(piece), piece.stages
            in_words = kind.has_inbox and prefers_words(piece, spec)
            yield _Slot(partial(kind, piece), Fraction(stage.up, stage.down), in_words)
        else:
            yield _Slot(partial(Filters, piece), same, can_give_words=False)
    if pieces and not pieces[-1].is_multirate and spec.channels > 1:
        yield _Slot(partial(Copy, "copy_out", result, result), same)


def _most_inputs(slots: Sequence[_Slot], chunk: int) -> list[int]:
    counts = [chunk]
    for slot in slots[:-1]:
        counts.append(most_outputs(counts[-1], slot.ratio))
    return counts


def _chunk_frames(slots: Sequence[_Slot], spec: Spec) -> int:
    """How many frames go through all the parts at a time. It sets the size of the buffers between them."""
    level, risen = _MOST_BUFFERED["compact" if is_compact(spec) else "speed"]
    chunk = _LONGEST_CHUNK
    while chunk > 1 and any(
        count > (risen if count > chunk else level) for count in _most_inputs(slots, chunk)[1:]
    ):
        chunk //= 2
    return chunk


def parts_of(realisation: Realisation, spec: Spec) -> list[Part]:
    slots = list(_slots(realisation, spec))
    chunk, several, parts = _chunk_frames(slots, spec), spec.channels > 1, list[Part]()
    typical = float(min(chunk, TYPICAL_FRAMES))
    in_words = [False, *(one.can_give_words and other.prefers_words for one, other in pairwise(slots)), False]
    for slot, most, words in zip(slots, _most_inputs(slots, chunk), pairwise(in_words), strict=True):
        among_channels = several and not parts, several and slot is slots[-1]
        parts.append(slot.make(Surroundings(spec, most, typical, *among_channels, *words)))
        typical *= slot.ratio
    return parts


def build_multirate_kernel(
    realisation: Realisation, spec: Spec, vectors: RateVectors | None = None
) -> Kernel:
    parts = parts_of(realisation, spec)
    interface = _Interface(parts, realisation, spec)
    helping, prime = interface.prime()
    public = tuple(interface.functions(prime))
    needed = without_uncalled(
        [*(definition for part in parts for definition in part.definitions), *helping, *public]
    )
    return Kernel(
        TARGETS[spec.target],
        interface.structs(),
        needed[: -len(public)],
        (),
        public,
        selftest(vectors, realisation, spec) if vectors else (),
    )


class _Interface:
    def __init__(self, parts: Sequence[Part], realisation: Realisation, spec: Spec) -> None:
        self._parts, self._realisation, self._spec, self._several = (
            parts,
            realisation,
            spec,
            spec.channels > 1,
        )
        self._channel = Variable("s", own_type("channel" if self._several else "state").pointer())
        self._x = Variable(INPUT, buffer_type(realisation.input.type))
        self._in = Variable("in", self._x.type.pointer(read_only=True))
        self._out = Variable("out", buffer_type(realisation.output.type).pointer())

    def structs(self) -> tuple[Struct, ...]:
        structs = [struct for part in self._parts for struct in part.structs]
        fields = tuple(Field((part.name,), part.state_type) for part in self._parts if part.structs)
        fields = fields or (Field(("unused",), UNSIGNED[8], remark="C has no empty struct"),)
        if self._several:
            structs.append(Struct(own_type("channel"), fields))
            fields = (Field(("channel",), own_type("channel"), self._spec.channels),)
        return *structs, Struct(
            own_type("state"), fields, NEEDS_INIT if self._realisation.tuning else CALLER_OWNS
        )

    def _state_of(self, part: Part) -> Expression:
        return self._channel.member(part.name, part.state_type)

    def _for_one_channel(
        self, name: str, parameters: tuple[Variable, ...], body: Body, returns: bool = False
    ) -> Function:
        used = variables_in(body)
        unused = tuple(
            Evaluate(Cast(parameter, VOID)) for parameter in parameters if parameter.name not in used
        )
        linkage: Linkage = "static" if self._several else "public"
        return Function(
            f"{name}_one" if self._several else name,
            SIZE if returns else VOID,
            parameters,
            (*unused, *body),
            linkage,
        )

    def prime(self) -> tuple[list[Function], Function]:
        """The functions that it calls, and itself."""
        realisation, parts = self._realisation, self._parts
        keeping = [index for index, part in enumerate(parts) if part.remembers]
        functions, body = list[Function](), [_clear(self._channel)]
        if realisation.tuning:  # The tuning stays, and its part primes the rest of its state itself.
            body = [
                _clear(self._state_of(part).address())
                for part in parts
                if part.structs and not part.is_tunable
            ]
        level: Expression = self._x
        first = next(polyphase.pieces(realisation))
        if keeping and (first.is_multirate or realisation.input.type.is_pdm):
            level = Variable(
                "level",
                local_type(first.types[INPUT]) if first.is_multirate else buffer_type(first.input.type),
            )
            if realisation.input.type.is_pdm:
                body += pdm.mean_level(self._x, level)
            else:
                value = clamped_input(entering(self._x, first), first, TARGETS[self._spec.target])
                body += [] if value == self._x else [Declare(level, value)]
                level = self._x if value == self._x else level
        for index, part in enumerate(parts[: max(keeping, default=-1) + 1]):
            priming, statements, level = part.prime(
                self._state_of(part).address(), level, passes_on=index < keeping[-1]
            )
            functions += priming
            body += statements
        return functions, self._for_one_channel("prime", (self._channel, self._x), tuple(body))

    def _process(self) -> Iterator[Statement]:
        """Takes a chunk at a time through all the parts. One that is given nothing is not called."""
        parts, written, done, count = (
            self._parts,
            Variable("written", SIZE),
            Variable("done", SIZE),
            Variable("count", SIZE),
        )
        inboxes: list[Expression] = [self._in[done * CHANNELS if self._several else done].address()]
        for part in parts[1:]:
            inboxes.append(
                part.inbox(self._state_of(part))
                if part.has_inbox
                else Variable(f"to_{part.name}", part.source_type.pointer())
            )
            if isinstance(buffer := inboxes[-1], Variable):
                yield Declare(buffer, is_constant=False, length=part.around.most)
        results = [*inboxes[1:], self._out if self._several else self._out[written].address()]
        turn: Body = ()
        for part, source, result in reversed(list(zip(parts, inboxes, results, strict=True))):
            statements, given = part.call(
                self._state_of(part).address() if part.structs else None, source, result, count, written
            )
            if part is parts[-1]:
                turn = (*statements, Assign(written, given) if self._several else step_on(written, given))
            elif given is count:
                turn = (*statements, *turn)
            else:
                later = (If(count.test(">", 0), turn),) if part.ratio < 1 else turn
                turn = (*statements, Assign(count, given), *later)
        length, most = Variable("length", SIZE), Literal(parts[0].around.most, SIZE)
        chunk = (
            Declare(
                length,
                Select((FRAMES - done).test("<", most), FRAMES - done, most, SIZE)
                if len(parts) > 1
                else FRAMES,
            ),
            Declare(count, length, is_constant=len(parts) == 1),
            *turn,
            step_on(done, length),
        )
        yield from (Declare(written, ZERO, is_constant=False), Declare(done, ZERO, is_constant=False))
        yield from (While(done.test("<", FRAMES), chunk), Return(written))

    def _on_tunable(self, s: Variable, function: str, *arguments: Expression) -> Iterator[Statement]:
        """Calls a function of the tunable part, on every channel."""
        channel = s.member("channel", self._channel.type)[INDEX] if self._several else s
        for part in (part for part in self._parts if part.is_tunable):
            state = channel.member(part.name, part.state_type).address()
            call = Evaluate(Call(f"{function}_{part.name}", (state, *arguments)))
            yield repeat(CHANNELS, [call]) if self._several else call

    def _tuning_functions(self, s: Variable) -> Iterator[Function]:
        if self._realisation.tuning is None:
            return
        compute, apply_tuning, tune = tuning_functions(self._realisation.tuning)
        body = tuple(self._on_tunable(s, "apply_tuning", apply_tuning.parameters[1]))
        tuning, arguments = Variable("tuning", TUNING_TYPE), tune.parameters[1:]
        both = Evaluate(compute(tuning.address(), *arguments)), Evaluate(apply_tuning(s, tuning.address()))
        yield from (compute, replace(apply_tuning, body=body))
        yield replace(tune, body=(Declare(tuning, is_constant=False), *both))

    def functions(self, prime: Function) -> Iterator[Function]:
        s, source, out, one = (
            Variable("s", own_type("state").pointer()),
            self._in,
            self._out,
            Literal(1, SIZE),
        )
        process = self._for_one_channel(
            "process", (self._channel, source, out, FRAMES), tuple(self._process()), True
        )
        yield Function("init", VOID, (s,), (_clear(s), *self._on_tunable(s, "init")), "public")
        yield from (*self._tuning_functions(s), prime, process)
        if not self._several:
            yield Function(
                "step", SIZE, (s, self._x, out), (Return(process(s, self._x.address(), out, one)),), "public"
            )
            return
        channel, frame = (
            s.member("channel", self._channel.type)[INDEX].address(),
            Variable(INPUT, source.type),
        )
        yield Function(
            "prime", VOID, (s, frame), (repeat(CHANNELS, [Evaluate(prime(channel, frame[INDEX]))]),), "public"
        )
        # With no frames the buffers may be null, and nothing may be added to them.
        written = Variable("written", SIZE)
        each = repeat(
            CHANNELS,
            [Assign(written, process(channel, source[INDEX].address(), out[INDEX].address(), FRAMES))],
        )
        body = Declare(written, ZERO, is_constant=False), If(FRAMES.test(">", 0), (each,)), Return(written)
        yield (
            process_all := replace(
                process, name="process", parameters=(s, source, out, FRAMES), body=body, linkage="public"
            )
        )
        yield Function("step", SIZE, (s, source, out), (Return(process_all(s, source, out, one)),), "public")


def _clear(state: Expression) -> Statement:
    return Evaluate(apply(op.CLEAR, state, SizeOf(state)))
