"""From the nodes under `filter` to a design: first every key is read, then every filter is designed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction

from filtgen.design.families import FAMILIES, family_of
from filtgen.design.families.auto import CANDIDATES, Auto
from filtgen.design.family import Context, DesignError, Family, Size, spell
from filtgen.design.integrator import split_integrator, with_integrator_cancelled
from filtgen.design.levels import normalized
from filtgen.design.precise import mp
from filtgen.design.roots import NoConvergence
from filtgen.design.stability import require_stable
from filtgen.design.stages import Average, Design
from filtgen.design.transfer import Transfer
from filtgen.errors import Place, Problem, SpecError
from filtgen.spec.keys import Rate, kind_of, nearest, validate
from filtgen.spec.limits import MAX_AVERAGE, MAX_DELAY, MAX_FILTERS, MAX_ORDER, MAX_PROBLEMS, MAX_TAPS
from filtgen.spec.nodes import Node, shown

# Values of `Context.tap_room`. The first suits the 24 bits of a float. With 16 bits, the worst of a
# response's many ripples usually needs 2 or 3.
_TAP_ROOMS = (1 / 512, 0.6, 1.5, 2.5, 4.0)


@dataclass(frozen=True)
class _Part:
    """A filter of the spec. Without `keys` it is at fault, and only its members can still be judged."""

    node: Node
    keys: Family | None
    members: tuple[_Part, ...] = ()

    def walk(self) -> Iterator[_Part]:
        yield self
        for member in self.members:
            yield from member.walk()


def build_design(
    node: Node, rate: Rate, problems: list[Problem], *, may_integrate: bool = False
) -> Design | None:
    """The design, or None with the faults of all its filters added to `problems`.

    With `may_integrate` it may have one pole at z = 1.
    """
    try:
        root = _Parser(rate, problems).part(node)
        design = _Designer(rate.hz, problems, may_integrate=may_integrate).whole(root)
    except SpecError as error:
        problems.extend(error.problems)
        return None
    if design is None:
        return None
    if design.integrator:
        return design  # an integrator voids the masks that alternative designs are for
    families = [part.keys for part in root.walk() if part.keys]
    designers = []
    if any(isinstance(family, Auto) for family in families):
        designers += [_Designer(rate.hz, [], name) for name in CANDIDATES]
    if any(family.can_leave_room() for family in families):
        designers.append(_Designer(rate.hz, [], spends_taps=True))
        designers += [_Designer(rate.hz, [], tap_room=room) for room in _TAP_ROOMS]
    alternatives: list[Design] = []
    for designer in designers:
        try:
            other = designer.whole(root)
        except SpecError:
            continue
        if other is not None and other not in (design, *alternatives):
            alternatives.append(other)
    return replace(
        design, alternatives=tuple(sorted(alternatives, key=lambda candidate: len(candidate.poles)))
    )


def _require_within(place: Place, size: Size) -> None:
    for what, count, limit in (
        ("total order", size.order, MAX_ORDER),
        ("total number of taps", size.taps, MAX_TAPS),
        ("total length of moving averages", size.averaged, MAX_AVERAGE),
    ):
        if count > limit:
            raise SpecError(Problem(place, f"the {what} reaches {count} here, above the limit of {limit}"))


@dataclass
class _Parser:
    rate: Rate
    problems: list[Problem]
    counts: Counter[str] = field(default_factory=Counter)
    size: Size = field(default_factory=Size)

    def part(self, node: Node) -> _Part:
        if isinstance(node.value, tuple):
            entries = {"type": Node("cascade", node.place), "of": node}
            node = Node(entries, node.place)
        if len(self.problems) > MAX_PROBLEMS:
            raise SpecError
        name = self.type_of(node)
        # A list that only holds filters is not one more of them.
        kind = "lists of filters" if name in ("cascade", "parallel") else "filters"
        self.counts[kind] += 1
        if self.counts[kind] > MAX_FILTERS:
            raise SpecError(Problem(node.place, f"the spec has more than the limit of {MAX_FILTERS} {kind}"))
        keys = validate(FAMILIES[name], node, self.rate, self.problems, name) if name else None
        if keys:
            keys = keys.model_copy(update={"type": name})
            self.size += keys.size()
            _require_within(node.place, self.size)
        inner = node.get("of")
        if inner is None or (name and "of" not in FAMILIES[name].model_fields):
            return _Part(node, keys)
        if inner.value == ():
            self.problems.append(Problem(inner.place, "the list of filters is empty"))
            keys = None
        return _Part(
            node, keys, tuple(map(self.part, inner.value if isinstance(inner.value, tuple) else [inner]))
        )

    def type_of(self, node: Node) -> str | None:
        if not isinstance(node.value, dict):
            example = "{type: butterworth, band: lowpass, order: 2, cutoff: 0.1}"
            problem = Problem(node.place, f"a filter is a mapping such as {example}, not {kind_of(node)}")
        elif named := node.get("type"):
            try:
                return family_of(named)
            except ValueError as error:
                problem = Problem(named.place, f"type {error}")
        else:
            problem = Problem(node.place, f"a filter needs the key 'type': one of {', '.join(FAMILIES)}")
            for child in node.value.values():
                if child.value is not None and nearest(child.key, ["type"]):
                    message = f"unknown key '{shown(child.key)}'; did you mean 'type'?"
                    problem = Problem(child.key_place or child.place, message)
        self.problems.append(problem)
        return None


@dataclass
class _Designer:
    rate_hz: Fraction | None
    problems: list[Problem]
    auto_family: str | None = None
    tap_room: float = 0.0
    spends_taps: bool = False
    may_integrate: bool = False
    warnings: list[Problem] = field(default_factory=list)
    order: int = 0

    def whole(self, root: _Part) -> Design | None:
        transfer = self.transfer(root)
        if transfer is None:
            return None
        if not 1e-300 < abs(transfer.gain) < 1e300:
            remedy = "lower the order or widen the band" if abs(transfer.gain) < 1 else "lower the gain"
            message = f"the filter's gain factor {mp.nstr(transfer.gain, 3)} is beyond the range of a double"
            raise SpecError(Problem(root.node.place, f"{message}; {remedy}"))
        try:
            integrator = split_integrator(transfer) if transfer.integrates else None
        except DesignError as error:
            raise SpecError(Problem(root.node.place, str(error))) from None
        return replace(transfer.rounded(), warnings=tuple(self.warnings), integrator=integrator)

    def transfer(self, part: _Part) -> Transfer | None:
        members = tuple(
            designed for member in part.members if (designed := self.transfer(member)) is not None
        )
        if part.keys is None or len(members) < len(part.members):
            return None
        context = Context(
            self.rate_hz,
            members,
            self.auto_family,
            tap_room=self.tap_room,
            spends_taps=self.spends_taps,
            may_integrate=self.may_integrate,
        )
        try:
            transfer = part.keys.design(context)
            if transfer.integrates:
                transfer = with_integrator_cancelled(transfer)
            self.count(part, transfer)
            require_stable(transfer.poles, context, "type")
            transfer = _scaled(transfer, part.keys, context)
        except DesignError as error:
            self.problems.append(Problem(part.node.place_of(error.key), str(error)))
            return None
        except NoConvergence:
            message = "the filter's polynomials cannot be factored accurately; give it as sections"
            self.problems.append(Problem(part.node.place, message))
            return None
        self.warnings += [Problem(part.node.place_of(key), message) for key, message in context.warnings]
        return transfer

    def count(self, part: _Part, transfer: Transfer) -> None:
        """Apply the limits to what only the design shows, such as the order of a mask."""
        order = max(len(transfer.poles), len(transfer.zeros))
        self.order += 0 if part.members else order
        stages = [stage for stage in transfer.fir if not isinstance(stage, Average)]
        _require_within(part.node.place, Size(max(order, self.order), sum(map(len, stages)) + transfer.delay))
        if (delay := sum(line.length for line in transfer.delay_lines)) > MAX_DELAY:
            raise DesignError(f"the delay lines hold {delay} samples here, above the limit of {MAX_DELAY}")
        if not all(1e-100 <= float(max(map(abs, stage))) <= 1e100 for stage in stages):
            raise DesignError("the filter's largest tap must be from 1e-100 to 1e100 in size")
        if any(abs(zero) > 1e100 for zero in transfer.zeros):
            raise DesignError("the filter has a zero beyond the limit of radius 1e100")


def _scaled(transfer: Transfer, keys: Family, context: Context) -> Transfer:
    if len(transfer.summary) > 1 and keys.given("normalize", "gain"):
        transfer = transfer.described(*transfer.summary, "The cascade as a whole")
    if keys.normalize is not None:
        transfer = normalized(transfer, keys.normalize, context)
    if keys.gain is not None:
        last = f"{transfer.summary[-1]}, times {spell(keys.gain)}"
        transfer = transfer.scaled(keys.gain).described(*transfer.summary[:-1], last)
    return transfer
