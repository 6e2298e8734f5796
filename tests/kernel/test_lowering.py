"""Which operations an equation becomes on each target, and what the kernel then lists and costs."""

import re

import pytest

import filtgen
from filtgen.arithmetic.equations import Dot, Equation, Kind, Stage, Term
from filtgen.arithmetic.words import Fixed, Float
from filtgen.emulate import Program, measure
from filtgen.kernel import cost
from filtgen.kernel.build import build_kernel
from filtgen.kernel.passes import straight_pass
from filtgen.kernel.tally import tally
from filtgen.targets import TARGETS
from tests.codegen.catalogue import SPECS
from tests.codegen.harness import needs_core, own_core
from tests.specs import butterworth, compiled

WIRE = {"type": "coefficients", "b": [1]}


def stage(*addends, word=Fixed(32), accumulator_bits=32, kind=Kind.RECURSIVE, **keys):  # noqa: B008 (frozen)
    return Stage(
        "", "x", (Equation("n", addends, word, accumulator_bits, label="y", **keys),), kind, number=1
    )


def operations(own, target, source=Fixed(32), form="q31"):  # noqa: B008 (frozen)
    spec = compiled(WIRE, form, target=target).spec
    found = tally(straight_pass([own], {"x": source, "n": own.equations[0].type}, spec).body)
    return {operation.name: count for operation, count in found.executed.items() if count}


def test_a_sum_that_starts_from_an_operand_needs_no_add_for_it():
    own = stage(Term("x", 12345), Term("n", 1, 1), Term("x", -4, 1))
    assert operations(own, "cortex-m4") == {"mac32": 1, "shifted_add": 1}


@pytest.mark.parametrize(("target", "multiply"), [("avr", "mac16"), ("cortex-m0", "mac32")])
def test_short_operands_get_the_short_multiply_where_there_is_one(target, multiply):
    own = stage(Term("x", 123), Term("x", -77, 1), word=Fixed(16), shift=8)
    assert operations(own, target, Fixed(16), "q15") == {multiply: 2, "shift": 1}


@pytest.mark.parametrize(
    ("target", "clamp", "expected"),
    [
        ("cortex-m3", (-32768, 32767), "saturate_signed"),
        ("cortex-m3", (0, 255), "saturate_unsigned"),
        ("cortex-m3", (-5, 255), "clamp"),
        ("rv32", (-32768, 32767), "clamp"),
    ],
)
def test_a_clamp_is_one_saturation_where_the_core_and_the_limits_allow(target, clamp, expected):
    assert operations(stage(Term("x", 1), clamp=clamp), target) == {expected: 1}


def test_the_top_word_of_a_long_sum_needs_no_shift():
    terms = Term("x", 12345), Term("x", 777, 1)
    assert "shift64" not in operations(stage(*terms, accumulator_bits=64, shift=32), "cortex-m4")
    assert operations(stage(*terms, accumulator_bits=64, shift=30), "cortex-m4")["shift64"] == 1


def test_floats_multiply_only_by_what_is_not_one():
    own = stage(Term("x", 1.0), Term("x", -1.0, 1), Term("n", -0.5, 1), word=Float(32), accumulator_bits=0)
    assert operations(own, "cortex-m4", Float(32), "f32") == {"sub": 2, "mul": 1}


def test_a_loop_over_taps_is_counted_by_its_turns():
    own = stage(Dot("x", tuple(range(3, 207, 2))), kind=Kind.FIR, shift=10)
    assert operations(own, "rv32")["mac32"] == 102


def test_cycles_are_the_target_s_figures_for_the_operations_and_the_registers():
    own = stage(Term("x", 12345), Term("n", 777, 1), shift=10)
    # On the M0: two multiply-accumulates of 4, a shift, and 2 for each of one state and three constants.
    assert cost.cycles([own], 32, compiled(WIRE, "q31", target="cortex-m0").spec) == 2 * 4 + 1 + 2 * 4


@pytest.mark.parametrize(("target", "wait"), [("cortex-m4", 0), ("cortex-m7", 1)])
def test_multiplying_a_sum_that_was_just_made_costs_the_target_s_wait(target, wait):
    def cycles(operand):
        first = Equation("e", (Term("x", 12345), Term("n", 777, 1)), Fixed(32), 32)
        second = Equation("n", (Term("e", 1), Term(operand, 4321)), Fixed(32), 32)
        spec = compiled(WIRE, "q31", target=target).spec
        return cost.cycles([Stage("", "x", (first, second), number=1)], 32, spec)

    assert cycles("e") - cycles("x") == pytest.approx(wait)


@pytest.mark.parametrize(("target", "is_called"), [("cortex-m0", True), ("cortex-m4", False)])
def test_a_subroutine_counts_once_in_the_size(target, is_called):
    spec = compiled(WIRE, "q31", target=target, optimize="size").spec
    first = stage(Term("x", 12345), Term("n", 777, 1), accumulator_bits=64, shift=32)
    gain = Stage("", "n", (Equation("m", (Term("n", 4321),), Fixed(32), 64, shift=32),), Kind.CONVERT)
    apart = cost.size([first], spec) + cost.size([gain], spec)
    assert (cost.size([first, gain], spec) < apart) == is_called


@pytest.mark.parametrize("name", ["front_end_m0", "front_end_q31_m3", "slow_avr", "single_m4"])
def test_the_estimate_counts_the_multiplies_that_are_printed(name):
    own = filtgen.parse(SPECS[name])
    realisation = own.assessment.realisation
    passes = re.findall(r"(?s)\bfilter_pass\d+\(\w+ \*s.*?\n\}", own.sources()["filter.c"])
    printed = len(re.findall(r"\bfilter_m(?:ac|ul)\w*\(", "".join(passes)))
    by_stage = [tally(straight_pass([part], realisation.types, own.spec).body) for part in realisation.stages]
    assert printed == sum(found.constant_coefficients for found in by_stage) > 0


def test_a_description_cannot_add_a_helper():
    def source(**keys):
        return compiled(butterworth(2, 0.1), target="avr", name="lp", **keys).sources()["filter.c"]

    assert source(description="see lp_mul_tiny and LP_FENCE") == source()


@pytest.mark.parametrize("target", TARGETS)
def test_a_target_s_table_names_only_spellings_that_exist(target):
    environment = filtgen.resources.template_environment("")
    for operation, instruction in TARGETS[target].instructions.items():
        if operation.parameters or operation.is_macro:
            for name in filter(None, (*instruction.fast, instruction.plain)):
                module = environment.get_template(f"instructions/{name}.j2").module
                assert hasattr(module, operation.name), (operation.name, name)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=needs_core(own_core(SPECS[name]["target"])))
        for name in ("fir_avr", "rolled_m0", "slow_m4", "fir_first_m3")
    ],
)
def test_the_state_s_size_is_the_compiler_s(name):
    own = filtgen.parse(SPECS[name])
    program = Program(own.sources(), own.spec.name, own.spec.format, own.spec.channels)
    assert (
        build_kernel(own.assessment.realisation, own.spec).state_bytes
        == measure(program, own.spec.target).state_bytes
    )


def test_state_too_large_for_the_target_is_an_error_of_the_spec():
    own = compiled({"type": "moving_average", "length": 10000}, "q31", target="avr")
    with pytest.raises(filtgen.SpecError, match=r"takes 400\d\d bytes.* at most 32767"):
        own.sources()
