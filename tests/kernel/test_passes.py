"""Which stages share a pass, and which a loop."""

from dataclasses import replace

import pytest

import filtgen
from filtgen.arithmetic.equations import Equation, Kind, Realisation, Stage, Term
from filtgen.arithmetic.words import Fixed, Float
from filtgen.kernel.grouping import passes_of
from filtgen.kernel.liveness import live_nodes
from filtgen.kernel.rolling import Loop, roll


def section(number, b=(3, 6, 3), a=(5, -7), feedback=0, **keys):
    source, node = f"s{number - 1}_y" if number > 1 else "x", f"s{number}_y"
    terms = [Term(source, value, delay) for delay, value in enumerate(b) if value]
    terms += [Term(node, value, delay) for delay, value in enumerate(a, 1) if value]
    if feedback:
        terms.append(Term(f"{node}_low", feedback, 1))
        keys |= {"residue": f"{node}_low", "rounding": "floor"}
    keys = {"bits": 32, "accumulator_bits": 64, "shift": 14, **keys}
    word = (Fixed if keys["accumulator_bits"] else Float)(keys.pop("bits"))
    return Stage("section", source, (Equation(node, tuple(terms), word, label="y", **keys),), number=number)


def passes(stages, **keys):
    spec = filtgen.parse({"format": "q15", "filter": {"type": "coefficients", "b": [1]}, **keys}).spec
    last = stages[-1].output
    output = Stage("output", last, (Equation("y", (Term(last, 1),), Fixed(16), 32),), Kind.CONVERT)
    realisation = Realisation(spec.format, spec.input, spec.output, (*stages, output))
    found = passes_of(realisation, spec)
    assert tuple(stage for each in found for stage in each.stages) == realisation.stages
    return found


def test_a_loop_has_every_term_and_a_column_only_for_what_differs():
    (loop,) = roll([section(1, (3, 6, 0), (5, 0)), section(2, (9, 18, 4), (5, -7))])
    assert {each.place.operand: each.values for each in loop.table} == {
        ("x", 0): (3, 9),
        ("x", 2): (0, 4),
        ("y", 2): (0, -7),
    }
    twice = next(each for each in loop.columns if each.place.operand == ("x", 1))
    assert loop.stored(twice) == (loop.table[0], 2)
    assert len(loop.body[0].terms) == 5


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"accumulator_bits": 32}),
        ({}, {"shift": 15}),
        ({"accumulator_bits": 32}, {"accumulator_bits": 32, "b": (2**31, 1, 1)}),
        ({}, {"clamp": (-32768, 32767)}),
        ({"feedback": 1}, {"feedback": -1}),
        ({"bits": 64}, {"bits": 64, "b": (5, 1, 1)}),
        (
            {"accumulator_bits": 32, "rounding": "even"},
            {"accumulator_bits": 32, "rounding": "even", "shift": 3},
        ),
    ],
)
def test_what_no_table_can_hold_keeps_stages_apart(first, second):
    stages = [section(1, **first), section(2, **second)]
    assert roll(stages) == stages


def test_a_long_sum_s_coefficient_can_take_two_columns():
    (loop,) = roll([section(1), section(2, b=(2**32 - 7, 6, 3))])
    assert [(each.place.is_top, each.values) for each in loop.columns] == [(True, (0, 1)), (False, (3, -7))]


def test_a_short_sum_s_shift_can_come_from_the_table():
    (loop,) = roll([section(1, accumulator_bits=32), section(2, accumulator_bits=32, shift=12)])
    assert [(each.place.operand, each.values) for each in loop.columns] == [(None, (14, 12))]


def test_float_sums_in_another_order_do_not_share_a_loop():
    first, second = (section(number, accumulator_bits=0, shift=0) for number in (1, 2))
    assert isinstance(roll([first, second])[0], Loop)
    (equation,) = second.equations
    turned = replace(second, equations=(replace(equation, addends=equation.terms[::-1]),))
    assert roll([first, turned]) == [first, turned]


@pytest.mark.parametrize(
    ("keys", "lengths"),
    [
        ({"target": "generic"}, [5]),
        ({"target": "cortex-m4"}, [1, 1, 1, 2]),
        ({"target": "rv32"}, [2, 3]),
        ({"optimize": "size"}, [4, 1]),
    ],
)
def test_a_pass_takes_the_stages_that_fit_the_registers(keys, lengths):
    """A section adds two words of state and four constants, and a pass has two words for its input."""
    stages = [
        section(n, (100 * n + 3, 100 * n + 5, 100 * n + 3), (100 * n + 7, 100 * n + 9)) for n in range(1, 5)
    ]
    assert [len(each.stages) for each in passes(stages, **keys)] == lengths


def test_sixteen_bit_sections_are_packed_in_twos_on_a_dsp_core():
    stages = [section(number, bits=16, accumulator_bits=32) for number in (1, 2, 3)]
    for channels in (1, 2):
        found = passes(stages, target="cortex-m4", channels=channels)
        assert [(len(each.stages), each.is_packed) for each in found] == [(2, True), (2, True)]
    assert not any(each.is_packed for each in passes(stages, target="cortex-m3"))


@pytest.mark.parametrize(("operands", "live"), [(("b",), 1), (("a", "b"), 2)])
def test_a_node_is_live_until_its_last_use(operands, live):
    equations = (
        Equation("a", (Term("x", 3),), Fixed(32), 32),
        Equation("b", (Term("a", 7),), Fixed(32), 32),
        Equation("c", (*(Term(node, 11) for node in operands), Term("c", 5, 1)), Fixed(32), 32),
    )
    (found,) = passes([Stage("section", "x", equations, number=1)])
    assert live_nodes(found) == live
