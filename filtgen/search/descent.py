"""A local search, by the estimates, for a cheap cascade that meets the limits.

It starts from cascades that use one recipe throughout, and then changes one part at a time.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, islice
from operator import attrgetter

from filtgen.quantize.recipes import Recipe
from filtgen.search.cache import CandidateCache
from filtgen.search.candidates import least_roundoff_bound
from filtgen.search.correction import Lessons
from filtgen.search.estimates import CandidateCascade
from filtgen.search.space import Choice

_STARTS = 3
_MOST_PARTS_FOR_SEVERAL_STARTS = 12
_MOST_PARTS_FOR_ALL_RIVALS = 4
_MOST_SWEEPS = 2
_ROUNDINGS_TRIED = 6
_OUTPUT_SHARE = 0.2  # of the last part's cycles, from which its output stage is worth trying to avoid
_MUCH_CHEAPER = 0.75
_COST_SLACK = 1.25  # a recipe that costs this much more in one cascade may still be the cheapest in another

Tick = Callable[[], None]
"""Called at each step of a search, to show progress."""

_cost = attrgetter("cost")


class Descent:
    """One search of one space, with the lessons learnt so far.

    With a `shortlist`, the sections get only those recipes.
    """

    def __init__(
        self,
        cache: CandidateCache,
        lessons: Lessons,
        tick: Tick = lambda: None,
        shortlist: Collection[Recipe] | None = None,
    ) -> None:
        self._cache, self._lessons, self._tick, self._shortlist = cache, lessons, tick, shortlist
        self._space, self._limits = cache.space, lessons.limits

    def best(self) -> CandidateCascade | None:
        """The cheapest found that meets the limits; failing that, the nearest to them."""
        limits, uniform = self._limits, self._starts
        if not uniform:
            return None
        thorough = len(self._promising) <= _MOST_PARTS_FOR_SEVERAL_STARTS
        passing = (cascade for cascade in uniform if cascade.meets(limits))
        starts = list(islice(passing, _STARTS if thorough else 1))
        if not starts:
            nearest = min(uniform, key=lambda cascade: cascade.shortfall(limits))
            nearest = self._rerounded(self._repaired(nearest, self._other_recipes))
            if not nearest.meets(limits):
                return nearest
            starts = [nearest]
        best = min(map(self._cheapened, starts), key=_cost)

        # A cheaper cascade that just misses the limits may need only a small change.
        near_misses = (cascade for cascade in uniform if cascade.cost < best.cost and cascade.is_near(limits))
        for near_miss in islice(near_misses, _STARTS if thorough else 0):
            repaired = self._repaired(self._rerounded(near_miss), self._other_recipes, ceiling=best.cost)
            repaired = self._rerounded(repaired)
            if repaired.meets(limits):
                best = min(best, self._cheapened(repaired), key=_cost)
        return min([best, *self._nearly_unity(uniform, best.cost)], key=_cost)

    def _nearly_unity(
        self, cascades: Iterable[CandidateCascade], ceiling: float
    ) -> Iterator[CandidateCascade]:
        """An exact DC gain costs two bits of the coefficients, which the finest responses cannot spare."""
        if not self._space.arrangement.parts[-1].unity_dc_gain:
            return
        for cascade in cascades:
            lengths = cascade.choices[-1].recipe.word_lengths
            has_long_sums = lengths and lengths.accumulator_bits == 64 and not lengths.rounds_each_product
            if has_long_sums and cascade.cost < ceiling and cascade.misses_by_coefficients(self._limits):
                choices = [choice._replace(nearly_unity=True) for choice in cascade.choices]
                freed = self._cache.cascade(choices, self._lessons)
                if freed and (freed := self._rerounded(freed)).meets(self._limits):
                    yield freed
                    return

    def polished(self, cascade: CandidateCascade) -> CandidateCascade:
        """Gives parts a much cheaper choice that passes once the other parts' roundings make up for it."""
        for index, choices in enumerate(self._promising):
            present_cycles = cascade.candidates[index].cycles
            usual = self._usual_cycles[index]
            cheap = [
                choice
                for choice in choices
                if usual.get(choice.recipe, present_cycles) < _MUCH_CHEAPER * present_cycles
            ]
            variants = sorted(self._variants(cascade, index, cheap), key=_cost)
            near = (
                variant
                for variant in variants
                if variant.cost < cascade.cost and variant.is_near(self._limits)
            )
            if variant := next(near, None):
                variant = self._rerounded(variant)  # which can make it dearer again
                if variant.cost < cascade.cost and variant.meets(self._limits):
                    cascade = variant
        return cascade

    def shortlist(self, best: CandidateCascade) -> set[Recipe]:
        """The recipes that might give something cheaper than `best`, with the sections in another order."""
        rivals = (cascade for cascade in self._starts if cascade.cost < _COST_SLACK * best.cost)
        return {choice.recipe for cascade in (best, *rivals) for choice in cascade.choices}

    def uniform(self, choices: Sequence[Sequence[Choice]] | None = None) -> list[CandidateCascade]:
        """The cheapest first, the cascades that give one recipe to all the sections that it suits."""
        return sorted(self._uniform(self._space.recipes, choices or self._space.choices), key=_cost)

    def rivals(self) -> Iterator[CandidateCascade]:
        """Uniform cascades, the dearest first. For a long filter the order is rough, to build fewer."""
        if len(self._promising) <= _MOST_PARTS_FOR_ALL_RIVALS:
            return reversed(self.uniform())
        return chain(reversed(self._starts), self._uniform(self._space.recipes[::-1], self._space.choices))

    def _uniform(
        self, recipes: Iterable[Recipe], choices: Sequence[Sequence[Choice]]
    ) -> Iterator[CandidateCascade]:
        seen: set[tuple[Choice, ...]] = set()
        for recipe in recipes:
            if not recipe.structure.takes_sections:
                continue
            self._tick()
            nearest = [_most_like(recipe, options) for options in choices]
            chosen = tuple(choice for choice in nearest if choice)
            if len(chosen) == len(nearest) and chosen not in seen:
                seen.add(chosen)
                if cascade := self._cache.cascade(chosen, self._lessons):
                    yield cascade

    @cached_property
    def _starts(self) -> list[CandidateCascade]:
        """Rounding the output a second time can cost more than a section, so each also comes without that."""
        uniform = self.uniform(self._promising) or self.uniform()
        rounded_once = []
        for cascade in uniform:
            *earlier, last = cascade.choices
            last = last._replace(whole_samples=True)
            if last in self._space.choices[-1] and cascade.candidates[-1].output_share > _OUTPUT_SHARE:
                rounded_once.append(self._cache.cascade([*earlier, last], self._lessons))
        return sorted([*uniform, *filter(None, rounded_once)], key=_cost)

    @cached_property
    def _promising(self) -> list[list[Choice]]:
        """Each part's choices, without those that are not shortlisted or cannot meet the idle limit."""
        idle_limit = self._limits.recursive_roundoff

        def is_promising(index: int, recipe: Recipe) -> bool:
            listed = (
                not recipe.structure.takes_sections or self._shortlist is None or recipe in self._shortlist
            )
            return listed and least_roundoff_bound(self._space, index, recipe) <= idle_limit

        return [
            [choice for choice in choices if is_promising(index, choice.recipe)] or choices
            for index, choices in enumerate(self._space.choices)
        ]

    def _other_recipes(self, index: int, _current: Choice) -> list[Choice]:
        return self._promising[index]

    def _variants(
        self, cascade: CandidateCascade, index: int, replacements: Iterable[Choice]
    ) -> Iterator[CandidateCascade]:
        """The cascade with each of these choices for one part."""
        self._tick()
        choices = cascade.choices
        for choice in replacements:
            changed = [*choices[:index], choice, *choices[index + 1 :]]
            if variant := self._cache.cascade(changed, self._lessons):
                yield variant

    def _repaired(
        self,
        cascade: CandidateCascade,
        replacements: Callable[[int, Choice], Iterable[Choice]],
        ceiling: float = math.inf,
    ) -> CandidateCascade:
        """Improves the parts in turn, from the last, until the limits are met. It costs under `ceiling`."""
        for index in reversed(range(len(cascade.candidates))):
            if cascade.meets(self._limits):
                break
            variants = self._variants(cascade, index, replacements(index, cascade.choices[index]))
            affordable = [cascade, *(variant for variant in variants if variant.cost < ceiling)]
            cascade = min(affordable, key=lambda variant: (variant.shortfall(self._limits), variant.cost))
        return cascade

    def _rerounded(self, cascade: CandidateCascade) -> CandidateCascade:
        """For a near miss in the response: tries other roundings, whose errors may cancel each other."""
        for _ in range(_MOST_SWEEPS):
            if cascade.is_near(self._limits) and cascade.misses_by_coefficients(self._limits):
                cascade = self._repaired(cascade, _other_roundings)
        return cascade

    def _cheapened(self, cascade: CandidateCascade) -> CandidateCascade:
        """Gives each part in turn the cheapest choice with which the limits are still met."""
        for _ in range(_MOST_SWEEPS):
            start = cascade
            for index, choices in enumerate(self._promising):
                if self._space.spec.optimize == "speed":
                    most = _COST_SLACK * cascade.candidates[index].cycles
                    usual = self._usual_cycles[index]
                    choices = [choice for choice in choices if usual.get(choice.recipe, 0) <= most]
                variants = self._variants(cascade, index, choices)
                cheaper = sorted((variant for variant in variants if variant.cost < cascade.cost), key=_cost)
                cascade = next((variant for variant in cheaper if variant.meets(self._limits)), cascade)
            if cascade is start:
                break
        return cascade

    @cached_property
    def _usual_cycles(self) -> list[dict[Recipe, float]]:
        """What each part costs in the uniform cascades, by recipe."""
        dearest_first = reversed(self._starts)  # so that the cheapest is what the table keeps
        columns = zip(*(cascade.candidates for cascade in dearest_first), strict=True)
        return [{candidate.choice.recipe: candidate.cycles for candidate in column} for column in columns]


def _other_roundings(_index: int, current: Choice) -> list[Choice]:
    if not current.recipe.structure.has_other_roundings:
        return []
    return [current._replace(rounding_rank=rank) for rank in range(_ROUNDINGS_TRIED)]


def _most_like(recipe: Recipe, choices: Sequence[Choice]) -> Choice | None:
    """The recipe itself, or another structure with its arithmetic. Any other part gets its most accurate."""
    plain = [choice for choice in choices if not (choice.whole_samples or choice.short_input)]
    if plain and not plain[-1].recipe.structure.takes_sections:
        return plain[-1]
    alike = [
        choice
        for choice in plain
        if choice.recipe.word_lengths is recipe.word_lengths
        and choice.recipe.feedback_order == recipe.feedback_order
    ]
    return next((choice for choice in alike if choice.recipe is recipe), alike[0] if alike else None)
