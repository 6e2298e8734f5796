"""Each step of the search by itself, against SciPy, closed forms and exhaustive search."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from scipy import signal

from filtgen.analysis.l1_estimates import UNSHAPED
from filtgen.quantize.recipes import WordLengths
from filtgen.search.assembly import assemble
from filtgen.search.cache import CandidateCache
from filtgen.search.candidates import PartFindings, build_candidate, least_roundoff_bound
from filtgen.search.correction import Lessons, corrected
from filtgen.search.descent import Descent
from filtgen.search.estimates import Limits
from filtgen.search.ordering import section_orders
from filtgen.search.space import SearchSpace, search_spaces
from filtgen.structures.parts import SOURCE
from tests.specs import LIFTED, butterworth, compiled

ELLIPTIC = {"type": "elliptic", "band": "lowpass", "cutoff": 0.05, "ripple_db": 1, "attenuation_db": 60}
SMOOTHER = {"type": "coefficients", "b": [0.1], "a": [1, -0.9]}
IMPULSE = (np.arange(6000) == 0).astype(float)
NO_LIMITS = Lessons(Limits({}))


def first_space(design, number_format="q15", **keys):
    stated = compiled(design, number_format, **keys)
    return next(search_spaces(stated.spec, stated.design))


def direct_form(space, lengths):
    """The first choice with these word lengths, which is a plain direct form 1."""
    return next(choice for choice in space.choices[0] if choice.recipe.word_lengths == lengths)


def sos(parts):
    return np.array([[*(part.gain * np.array(part.shape.b)), *part.shape.a] for part in parts])


def l1_norm(sections):
    return np.abs(signal.sosfilt(sections, IMPULSE)).sum()


def test_the_first_order_of_sections_has_the_least_round_off():
    def noise(order):
        """Of direct forms, each scaled to the peak gain at its output."""
        rows, total = np.array([[*section.b, *section.a] for section in order]), 0
        for at in range(len(rows)):
            peak = np.abs(signal.sosfreqz(rows[: at + 1], 2048)[1]).max()
            onward = [[1, 0, 0, *rows[at, 3:]], *rows[at + 1 :]]
            total += np.square(peak * signal.sosfilt(onward, IMPULSE)).sum()
        return total

    arrangement = first_space({**ELLIPTIC, "order": 8}).arrangement
    orders = section_orders(arrangement.design, arrangement.grid, 3)
    every = [noise(order) for order in permutations(orders[0])]
    assert noise(orders[0]) < 1.02 * min(every) < max(every) / 2
    assert len(set(orders)) == len(orders) > 1


def test_an_arrangement_is_the_design_with_unity_gain_in_every_part():
    arrangement = first_space(butterworth(5, 0.1)).arrangement
    rows, frequencies = sos(arrangement.parts), arrangement.grid.frequencies
    expected = signal.freqz(*signal.butter(5, 0.2), frequencies, fs=1)[1]
    assert arrangement.ideal == pytest.approx(expected, abs=1e-9)
    assert rows[:, :3].sum(axis=1) == pytest.approx(rows[:, 3:].sum(axis=1))
    assert arrangement.before[1] == pytest.approx(signal.sosfreqz(rows[:1], frequencies, fs=1)[1])
    assert arrangement.after[0] == pytest.approx(signal.sosfreqz(rows[1:], frequencies, fs=1)[1])


def test_node_gains_are_the_l1_norms_of_the_partial_cascades():
    space = first_space({**ELLIPTIC, "order": 6})
    rows, structure = sos(space.arrangement.parts), space.choices[0][0].recipe.structure
    gains = space.gains.l1_gains(1, structure)
    assert gains[SOURCE].from_input == pytest.approx(l1_norm(rows[:1]), rel=0.01)
    assert gains["y"].from_input == pytest.approx(l1_norm(rows[:2]), rel=0.01)
    from_error = [[1, 0, 0, *rows[1, 3:]], rows[2]]
    assert gains["y"].to_output[UNSHAPED] == pytest.approx(l1_norm(from_error), rel=0.01)
    assert space.gains.total == pytest.approx(l1_norm(rows), rel=0.01)
    peak = np.abs(signal.sosfreqz(rows[:2], 8192)[1]).max()
    assert space.gains.sine_gains(1, structure)["y"] == pytest.approx(peak, rel=0.01)


def test_spreading_the_gain_fills_each_word_and_keeps_the_response():
    space = first_space({**ELLIPTIC, "order": 6})
    spread = space.gains.with_full_words(32768)
    assert spread.ideal == pytest.approx(space.arrangement.ideal)
    for count in (1, 2):
        assert 0.94 < np.frexp(l1_norm(sos(spread.parts[:count])))[0] < 0.96
    assert first_space(butterworth(4, 0.1)).gains.with_full_words(32768) is None


def test_clipping_is_searched_only_if_the_spec_allows_it():
    def clipping(overflow):
        stated = compiled(butterworth(2, 0.1), require={"overflow": overflow})
        return {space.clipping for space in search_spaces(stated.spec, stated.design)}

    assert (clipping("never"), clipping("saturate")) == ({False}, {False, True})


def test_a_candidates_errors_are_those_of_the_textbook():
    space = first_space(SMOOTHER, input_range=[-20000, 20000])
    choice = direct_form(space, WordLengths(16, 32))
    candidate = build_candidate(space, 0, choice, space.input)
    assert candidate.lowered.output.scale.point == 0
    assert candidate.roundoff_bound == pytest.approx(0.5 / (1 - 0.9), rel=1e-3)
    assert candidate.accuracy.noise.rms**2 == pytest.approx(1 / 12 / (1 - 0.9**2), rel=0.02)
    assert candidate.is_stable and candidate.keeps_unity
    assert 0.5 < least_roundoff_bound(space, 0, choice.recipe) / candidate.roundoff_bound <= 1


def test_the_cache_builds_again_only_what_a_finding_is_about():
    space = first_space(butterworth(4, 0.1))
    cache, choice = CandidateCache(space), direct_form(space, WordLengths(32, 64))
    before = cache.cascade([choice, choice], NO_LIMITS).candidates
    findings = PartFindings({choice.recipe.structure: {"y": 2.0**20}})
    after = cache.cascade([choice, choice], replace(NO_LIMITS, findings={(space, 1): findings})).candidates
    assert after[0] is before[0]
    assert after[1].lowered.output.scale == (10, 32)
    assert cache.cascade([choice, choice], NO_LIMITS).candidates == before


@pytest.mark.parametrize(
    ("number_format", "order", "require"),
    [("q15", 2, {}), ("q15", 2, {**LIFTED, "noise_db": -75}), ("q31", 2, {}), ("f32", 4, {})],
)
def test_on_a_short_cascade_the_descent_finds_what_trying_everything_does(number_format, order, require):
    space = first_space(butterworth(order, 0.01), number_format, target="cortex-m4", require=require)
    cache, lessons = CandidateCache(space), Lessons(Limits.of(space.spec))
    every = list(filter(None, (cache.cascade(choices, lessons) for choices in product(*space.choices))))
    best = Descent(cache, lessons).best()
    assert best.meets(lessons.limits)
    assert best.cost == min(cascade.cost for cascade in every if cascade.meets(lessons.limits))


@pytest.mark.parametrize("noise_db", [-80, -84.9, -88])
def test_polishing_never_makes_a_cascade_dearer(noise_db):
    require = {**LIFTED, "noise_db": noise_db, "response_error_db": -80.75}
    stated = compiled(butterworth(10, 0.15), target="cortex-m4", input_range=[-8192, 8191], require=require)
    for space in search_spaces(stated.spec, stated.design):
        descent = Descent(CandidateCache(space), lessons := Lessons(Limits.of(space.spec)))
        best = descent.best()
        polished = descent.polished(best)
        assert polished.cost <= best.cost
        assert polished.meets(lessons.limits) or polished is best


def test_a_node_that_could_wrap_gets_room_and_nothing_given_is_changed(monkeypatch):
    space = first_space(butterworth(2, 0.1))
    monkeypatch.setattr(SearchSpace, "node_sizes", lambda *_: {SOURCE: 32767, "y": 32767})
    cache, choices = CandidateCache(space), [direct_form(space, WordLengths(32, 64))]
    cascade = cache.cascade(choices, NO_LIMITS)
    assert not assemble(cascade).never_wraps
    lessons = corrected(NO_LIMITS, cascade, assemble(cascade))
    (sizes,) = lessons.about(space, 0).node_sizes.values()
    assert sizes["y"] == pytest.approx(32768 * l1_norm(signal.butter(2, 0.2, output="sos")), rel=0.02)
    assert assemble(cache.cascade(choices, lessons)).never_wraps
    assert NO_LIMITS.findings == {}
    assert cache.cascade(choices, NO_LIMITS).candidates == cascade.candidates


def test_a_structure_with_no_bound_is_not_tried_again():
    space = first_space(SMOOTHER)
    cache, choices = CandidateCache(space), [direct_form(space, WordLengths(32, 64))]
    cascade = cache.cascade(choices, NO_LIMITS)
    assessment = replace(assemble(cascade))
    vars(assessment)["bounds"] = None
    lessons = corrected(NO_LIMITS, cascade, assessment)
    assert cache.cascade(choices, lessons) is None
    assert Descent(cache, lessons).best().candidates[0].stages[-1].title.startswith("state-variable form")


def test_a_limit_is_tightened_where_the_analysis_overrules_the_estimate():
    space = first_space(SMOOTHER, require={**LIFTED, "noise_db": -100})
    lenient = Lessons(Limits({"noise_db": -60.0}))
    cascade = CandidateCache(space).cascade([direct_form(space, WordLengths(16, 32))], lenient)
    lessons = corrected(lenient, cascade, assemble(cascade))
    assert cascade.meets(lenient.limits) and not cascade.meets(lessons.limits)
    assert lenient.limits.values == {"noise_db": -60.0}
    assert corrected(lessons, cascade, assemble(cascade)) is None


def test_assembly_keeps_a_float_cascade_in_range_and_restores_its_gain():
    # Without its gain, each of these direct forms would amplify DC by a million.
    space = first_space(butterworth(12, 3e-4), "f32", structure="df1")
    assessment = assemble(CandidateCache(space).cascade([choices[0] for choices in space.choices], NO_LIMITS))
    gains = [
        stage.equations[0].terms[0].coefficient
        for stage in assessment.realisation.stages
        if stage.title == "gain"
    ]
    assert gains and all(np.frexp(gain)[0] == 0.5 for gain in gains)
    realised = assessment.realised
    at_dc = realised.gain * np.prod(1 - np.array(realised.zeros)) / np.prod(1 - np.array(realised.poles))
    assert at_dc == pytest.approx(1, abs=1e-6)
