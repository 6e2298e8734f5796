"""From a spec with parameters to its design at the default setting, which carries the tunable description."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

from filtgen.design.classical import ByOrder
from filtgen.design.families import FAMILIES
from filtgen.design.rate_change import RateChange
from filtgen.design.rates.chain import parts_of, summary_of
from filtgen.design.stages import Design
from filtgen.design.tunable.description import ONE, Held, Tunable, TunableSection
from filtgen.design.tunable.families import TUNABLE_FAMILIES, WHAT_CAN_BE_TUNED
from filtgen.design.tunable.knobs import FREQUENCY_KEYS, HIGHEST_FREQUENCY, Knobs, with_keys
from filtgen.design.tunable.uses import Use, family_name, find_uses, members, references, summary
from filtgen.design.tunable.writing import Designer, Writer
from filtgen.errors import Place, Problem, SpecError
from filtgen.spec.keys import validate
from filtgen.spec.nodes import Node
from filtgen.spec.parameters import Parameter, Setting, read_parameters
from filtgen.spec.settings import Spec
from filtgen.spec.toplevel import read_format, read_rate

_SAME_GAIN = 1e-9
_LARGEST_GAIN_DB = 200


def read_tunable(root: Node, designer: Designer, problems: list[Problem]) -> tuple[Spec, Design]:
    """`problems` are those found so far. Raises SpecError."""
    parameters = read_parameters(root.get("parameters"), read_format(root), problems)
    uses = [] if problems else find_uses(root, parameters, problems)
    if problems:
        raise SpecError(*dict.fromkeys(problems))
    return _Reader(root, designer, parameters, uses).read()


class _Reader:
    def __init__(
        self, root: Node, designer: Designer, parameters: tuple[Parameter, ...], uses: list[Use]
    ) -> None:
        self._root, self._designer, self._writer = root, designer, Writer(root, designer, parameters, uses)
        self._declared, self._parameters, self._uses = root.get("parameters"), parameters, uses
        self._nominal = _nominal(parameters, uses)
        self._fixed: list[Node] = []
        self._tuned: list[Node] = []
        """Each filter that has sections, without its gain."""
        self._sections: list[TunableSection] = []
        self._stated_gain, self._own_gain = ONE, ONE
        """The product of the keys `gain` and `normalize`, and that of the gains that go with the sections."""

    def read(self) -> tuple[Spec, Design]:
        filters = self._root.get("filter")
        spec, design = self._writer.design(filters, self._nominal, is_whole=True)
        assert filters
        if design.integrator:
            raise _error(
                filters.place,
                "a filter with an integrator cannot have parameters; put them in a spec of their own",
            )
        if design.chain:
            return self._read_in_chain(filters, spec, design)
        self._visit(filters)
        if not self._sections and self._stated_gain.is_constant:
            assert self._declared
            raise _error(self._declared.place, f"no filter depends on a parameter; {WHAT_CAN_BE_TUNED}")
        fixed = self._writer.design(_listed(self._fixed), self._nominal)[1] if self._fixed else None
        fixed = fixed and replace(fixed, alternatives=())
        roles = {
            use.reference.parameter.name: use.role
            for use in sorted(self._uses, key=lambda use: not use.family)
        }
        tunable = Tunable(
            self._parameters,
            fixed,
            tuple(self._sections),
            self._stated_gain * self._own_gain,
            cache(partial(self._held, fixed)),
            self._nominal,
            roles,
            summary(self._uses),
            next((use.reference for use in self._uses if use.role == "rate"), None),
        )
        warnings = (*spec.warnings, *self._warnings(roles))
        spec = replace(spec, parameters=self._parameters, warnings=warnings)
        lines = (*design.summary, f"That is the filter with {self._nominal}")
        return spec, replace(design, summary=lines, alternatives=(), tunable=tunable)

    def _read_in_chain(self, filters: Node, spec: Spec, design: Design) -> tuple[Spec, Design]:
        """The filters that have the parameters are read as a spec of their own, at their own rate."""
        parts = list(parts_of(filters))
        index = self._tuned_part(parts, design)
        ratio = math.prod(part.ratio for part in design.chain[:index] if isinstance(part, RateChange))
        input_hz = read_rate(self._root).hz
        root = with_keys(
            self._root,
            filter=parts[index],
            sample_rate=f"{input_hz * ratio} Hz" if input_hz else None,
            **dict.fromkeys(("input_type", "input_range", "require")),
        )
        own_spec, own_design = _Reader(root, self._designer, self._parameters, self._uses).read()
        chain = (*design.chain[:index], own_design, *design.chain[index + 1 :])
        warnings = tuple(dict.fromkeys((*spec.warnings, *own_spec.warnings)))
        return (
            replace(spec, parameters=self._parameters, warnings=warnings),
            replace(design, chain=chain, summary=summary_of(chain, input_hz), tunable=own_design.tunable),
        )

    def _tuned_part(self, parts: list[Node], design: Design) -> int:
        if rate := next((use for use in self._uses if use.role == "rate"), None):
            raise _error(rate.node.place, "sample_rate cannot be a parameter in a spec that changes the rate")
        tuned = [(index, found) for index, part in enumerate(parts) for found in references(part)]
        if not tuned:
            assert self._declared
            raise _error(self._declared.place, f"no filter depends on a parameter; {WHAT_CAN_BE_TUNED}")
        for index, found in tuned:
            if isinstance(design.chain[index], RateChange):
                message = "a change of rate cannot be tuned; for a gain, put it on a filter beside the change"
                raise _error(found.place, message)
            if index != tuned[0][0]:
                message = "filters on both sides of a change of rate have parameters; only one side can"
                raise _error(found.place, f"{message}, so move them together or split the spec in two")
        return tuned[0][0]

    def _warnings(self, roles: dict[str, str]) -> Iterator[Problem]:
        for parameter in self._parameters:
            if parameter.name not in roles and self._declared:
                message = f"parameter {parameter.name} is not used; a key takes it as ${parameter.name}"
                yield Problem(self._declared.place_of(parameter.name), message)
        for use in self._uses:
            parameter = use.reference.parameter
            if use.key == "gain" and not parameter.unit and parameter.low < -1:
                message = f"gain takes {parameter.name} as a factor; for a level, write its range in dB"
                yield Problem(use.node.place, message)

    # Dividing the cascade.

    def _visit(self, node: Node) -> None:
        knobs, family = self._writer.knobs(node), family_name(node)
        shape = with_keys(node, gain=None) if knobs.has("gain") else node
        if not self._varies(shape):
            is_tuned = knobs.has("gain") and knobs.reference("gain")
            self._fixed.append(shape if is_tuned else node)
            if is_tuned:
                self._take_gain(knobs)
            return
        bare = with_keys(shape, normalize=None) if knobs.has("normalize") else shape
        if family == "cascade":
            for member in members(node):
                self._visit(member)
        else:
            self._take_sections(bare)
        if knobs.has("normalize"):
            self._stated_gain *= self._normalizing_gain(shape, bare)
        if knobs.has("gain"):
            self._take_gain(knobs)

    def _take_gain(self, knobs: Knobs) -> None:
        if reference := knobs.reference("gain"):
            parameter, place = reference.parameter, knobs.node.place_of("gain")
            if parameter.unit not in ("", "dB"):
                raise _error(
                    place, f"gain is a factor or a level in dB, and {parameter.name} is in {parameter.unit}"
                )
            if (
                parameter.unit
                and abs(reference.factor) * max(-parameter.low, parameter.high) > _LARGEST_GAIN_DB
            ):
                raise _error(place, f"a gain that is tuned must stay within {_LARGEST_GAIN_DB} dB of 1")
        self._stated_gain *= knobs.gain()

    def _varies(self, node: Node) -> bool:
        """Whether a filter uses a parameter, or depends on a sample rate that is one."""
        if next(references(node), None):
            return True
        if self._writer.rate is None or self._writer.rate.is_constant:
            return False
        if family_name(node) == "cascade" and not node.get("normalize"):
            return any(map(self._varies, members(node)))
        try:
            first, second = (
                self._writer.design(node, setting, limits=False)[1] for setting in self._writer.corners(node)
            )
        except SpecError:
            return True
        return any(
            getattr(first, part) != getattr(second, part)
            for part in ("zeros", "poles", "gain", "fir", "delay_lines")
        )

    def _take_sections(self, node: Node) -> None:
        name, knobs = family_name(node) or "", self._writer.knobs(node)
        held = self._writer.written_in(node, self._nominal)
        keys = validate(
            FAMILIES[name], held, read_rate(self._writer.written_in_root(None, self._nominal)), [], name
        )
        is_by_order = not isinstance(keys, ByOrder) or (keys.order and keys.band in ("lowpass", "highpass"))
        if name not in TUNABLE_FAMILIES or not is_by_order:
            message = f"this {name} depends on sample_rate, which is a parameter, and it cannot be tuned"
            raise _error(
                node.place,
                f"{message}; give its frequencies as fractions, such as 0.1 fs, "
                f"or use a type that can: {WHAT_CAN_BE_TUNED}",
            )
        corners = self._writer.corners(node)
        for setting in corners:
            self._writer.design(node, setting)
        for key in FREQUENCY_KEYS:
            if all(key in knobs.limits_at(setting, name) for setting in corners):
                rate = (
                    "sample_rate"
                    if self._writer.rate
                    else "the sample rate, which is 1 without the key sample_rate"
                )
                raise _error(
                    node.place_of(key),
                    f"{key} is above {float(HIGHEST_FREQUENCY)} of {rate}, over the whole of its range",
                )
        if knobs.has("alpha") and any(knobs.number("alpha").at(setting.by_name) < 0 for setting in corners):
            raise _error(
                node.place_of("alpha"),
                "alpha must not be negative if it is tuned; for a high-pass, use type: first_order",
            )
        sections, gain = TUNABLE_FAMILIES[name].sections(keys, knobs)
        self._tuned.append(node)
        self._sections += sections
        self._own_gain *= gain

    def _normalizing_gain(self, normalized: Node, bare: Node) -> Fraction:
        ratios = [
            self._writer.design(normalized, setting)[1].gain / self._writer.design(bare, setting)[1].gain
            for setting in (self._nominal, *self._writer.corners(bare))
        ]
        if max(ratios) - min(ratios) > _SAME_GAIN * abs(ratios[0]):
            message = "normalize would need another factor at each setting; give gain instead"
            raise _error(normalized.place_of("normalize"), message)
        return Fraction(f"{ratios[0]:.12g}")

    def _held(self, fixed: Design | None, setting: Setting) -> Held:
        gain = float(self._stated_gain.at(setting.by_name))
        place = self._root.place
        filters = self._tuned or [_filter(place, "one_pole", weight="1")]
        whole = with_keys(_filter(place, "cascade", gain=repr(gain or 1.0)), of=_listed(filters))
        spec, design = self._writer.design(whole, setting)
        if not gain:
            design = replace(design, gain=0.0, mask=())
        if fixed:
            zeros, poles = fixed.zeros + design.zeros, fixed.poles + design.poles
            lines = fixed.summary + (design.summary if self._tuned else ())
            design = replace(
                fixed, zeros=zeros, poles=poles, gain=fixed.gain * design.gain, mask=(), summary=lines
            )
        return Held(spec, design)


def _nominal(parameters: tuple[Parameter, ...], uses: list[Use]) -> Setting:
    """The defaults. A gain whose default is a factor of zero takes the far end of its range instead."""
    factors = (use.reference.parameter for use in uses if use.key == "gain")
    silent = (parameter for parameter in factors if not parameter.unit and not parameter.default)
    return Setting.of(
        parameters, {parameter.name: max(parameter.low, parameter.high, key=abs) for parameter in silent}
    )


def _listed(filters: list[Node]) -> Node:
    return Node(tuple(filters), filters[0].place)


def _filter(place: Place, family: str, **keys: str) -> Node:
    return with_keys(Node({}, place), type=family, **keys)


def _error(place: Place, message: str) -> SpecError:
    return SpecError(Problem(place, message))
