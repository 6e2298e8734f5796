"""What the kernel writes only to steer GCC, held to the instructions that GCC then emits for a Cortex-M4."""

import re
import subprocess

import pytest

from tests.codegen.harness import needs_core
from tests.specs import butterworth, compiled

pytestmark = needs_core("cortex-m4")

CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-mfpu=fpv4-sp-d16", "-mfloat-abi=hard", "-O2"]


@pytest.fixture
def functions(tmp_path):
    """Compiles a filter, and gives each function's instructions."""

    def build(design, form, **keys):
        compiled(design, form, target="cortex-m4", name="lp", **keys).generate(tmp_path)
        command = ["arm-none-eabi-gcc", *CORTEX_M4, "-S", "-o-", tmp_path / "filter.c"]
        listing = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        bodies = re.findall(r"(?ms)^(lp_\w+)[.\w]*:$(.*?)^\s\.size", listing)
        return {name: re.findall(r"(?m)^\t([a-z].*)", body) for name, body in bodies}

    return build


@pytest.mark.parametrize("form", ["q15", "q31"])
def test_a_store_steps_the_pointer_of_every_block(functions, form):
    blocks = {name: body for name, body in functions(butterworth(8, 0.1), form).items() if "block" in name}
    assert len(blocks) > 1
    for name, body in blocks.items():
        assert any(re.fullmatch(r"strh?\t\w+, \[\w+\], #\d+.*", line) for line in body), name


def test_a_short_float_step_loads_everything_before_it_computes(functions):
    mnemonics = [line.split()[0].split(".")[0] for line in functions(butterworth(2, 0.1), "f32")["lp_step"]]
    loads = mnemonics.count("vldr")
    assert loads >= 4
    assert mnemonics[:loads] == ["vldr"] * loads


def test_a_long_integer_step_loads_each_section_in_a_row(functions):
    step = functions(butterworth(10, 0.15), "q31", structure="df1_ef")["lp_step"]
    loads = "".join("L" if line.startswith("ldr") else " " for line in step)
    assert loads.count("L") >= 4 * len(loads.split())


def test_a_float_sum_does_not_start_with_a_negation(functions):
    """A band-pass section in transposed form has the sum -x - a2 y."""
    built = functions(butterworth(3, [0.1, 0.2], "bandpass"), "f32", structure="tdf2")
    for name in ("lp_step", "lp_process"):
        assert not [line for line in built[name] if line.startswith(("vneg", "vnm"))]
