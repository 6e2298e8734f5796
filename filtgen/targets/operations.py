"""The operations that a kernel is made of, and what each means. A target says what they cost and spells them.

Every spelling of an operation gives the same bits. Sums are unsigned, so that a partial sum may wrap without
undefined behaviour.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from filtgen.targets.types import (
    BOOLEAN,
    COUNT,
    FLOAT,
    I8,
    I16,
    I32,
    I64,
    PAIR,
    SIZE,
    U8,
    U16,
    U32,
    U64,
    VOID,
    Type,
)

COEFFICIENT = "c"
"""The name of the parameter that takes a coefficient, which has to be loaded or kept in a register."""


@dataclass(frozen=True, eq=False)
class Operation:
    """It is written as a helper function, whose body is the macro `name` of an instruction set's template."""

    name: str
    meaning: str = ""
    """The helper's comment. Braces stand for the constants that a helper is made for."""
    result: Type = VOID
    parameters: Mapping[str, Type] = field(default_factory=dict)
    instructions: float = 1
    """About how many it takes in a small build, where a long multiply is one instruction or one call."""
    is_macro: bool = False
    """The template gives its whole definition, since a function could not do its job."""


def _helper(name: str, meaning: str, result: Type, instructions: float = 1, **parameters: Type) -> Operation:
    return Operation(name, meaning, result, parameters, instructions)


# C's own operators, which need a cost but no helper.
ADD = Operation("add")
SHIFTED_ADD = Operation("shifted_add")
ADD64 = Operation("add64", instructions=3)
SHIFT = Operation("shift")
SHIFT64 = Operation("shift64", instructions=2)
LOAD = Operation("load")

# Conversions and shifts.
MODULAR = _helper(
    "modular",
    "v modulo 2^32. GCC's -Wconversion objects to a sum with a cast straight from 16 bits.",
    U32,
    0,
    v=I32,
)
JOIN = _helper("join", "A 64-bit sum from its two words", U64, 0, high=U32, low=U32)
UPPER = _helper("upper", "The top word of a 64-bit sum", U32, 2, whole=U64)
_BYTES_FIRST = "whole bytes first. The compiler would loop over every bit."
SHIFT_LEFT = _helper("shift_left", f"v << count, {_BYTES_FIRST}", U32, v=U32, count=COUNT)
SHIFT_RIGHT = _helper("shift_right", f"v >> count, {_BYTES_FIRST}", I32, v=I32, count=COUNT)
SHIFT_RIGHT_SHORT = _helper(
    "shift_right_short",
    "v >> count, for v of up to 24 bits and a count under 8: a few bits up, and then a whole byte down",
    I32,
    v=I32,
    count=COUNT,
)
SHIFT_LEFT64 = _helper("shift64", "v << count", U64, v=U64, count=COUNT)
SHIFTED_LESS = _helper("shifted_less", "v 2^{shift} - less, modulo 2^32", U32, v=I32, less=I32)
ROUND = {
    32: _helper("round32", "v / 2^shift, rounded to nearest", I32, 2, v=I32, shift=COUNT),
    64: _helper("round64", "v / 2^shift, rounded to nearest", I64, 5, v=I64, shift=COUNT),
}
ROUND_BY_PRODUCT = _helper(
    "round_off", "v / 2^shift, rounded to nearest, where v has room for a half", I32, 2, v=I32, shift=COUNT
)

# Multiply-accumulates, and products that are rounded before they join a sum.
MAC16 = _helper("mac16", "acc + c v, modulo 2^32", U32, acc=U32, c=I16, v=I16)
MAC8 = {
    byte: _helper(name, "acc + c v, modulo 2^32", U32, acc=U32, c=I16, v=byte)
    for name, byte in (("mac8", I8), ("mac8_unsigned", U8))
}
"""By the type of the sample."""
MAC = {
    32: _helper("mac32", "acc + c v, modulo 2^32", U32, acc=U32, c=I32, v=I32),
    64: _helper("mac64", "acc + c v, modulo 2^64", U64, acc=U64, c=I32, v=I32),
}
MAC48 = _helper("mac48", "high + (low + c v) / 2^16, rounded down", U32, high=U32, low=U16, c=I16, v=I32)
MAC_HALF = _helper("mac_half", "acc + c v / 2^16, rounded to nearest", U32, acc=U32, c=I16, v=I32)
MAC_HIGH = _helper("mac_high", "acc + c v / 2^32, rounded to nearest", U32, acc=U32, c=I32, v=I32)
HIGH_PRODUCT = _helper("high_product", "c v / 2^32, rounded to nearest", U32, c=I32, v=I32)
MUL_HALF = _helper("mul_half", "c v / 2^(16 + shift), rounded to nearest", I32, 2, c=I16, v=I32, shift=COUNT)
_TOP_OF_PRODUCT = "c v / 2^(32 + shift), rounded to nearest"
MUL_HIGH = _helper("mul_high", _TOP_OF_PRODUCT, I32, 2, c=I32, v=I32, shift=COUNT)
_LONG_PRODUCT = f"{_TOP_OF_PRODUCT}, for v of up to 63 bits and a shift of"
MUL_WIDE = _helper("mul_wide", f"{_LONG_PRODUCT} up to 30", I64, 11, c=I32, v=I64, shift=COUNT)
MUL_TINY = _helper("mul_tiny", f"{_LONG_PRODUCT} more than 30", I64, 11, c=I32, v=I64, shift=COUNT)

# Limits. The saturations are the clamps that some cores do in one instruction.
_LIMITED = "v, limited to {low} .. {high}"
_SCALED_UP = "v 2^{shift}, limited to {low} .. {high}"
CLAMP = {32: _helper("clamp", _LIMITED, I32, v=I32), 64: _helper("clamp64", _LIMITED, I32, 2, v=I64)}
SATURATE_SIGNED = _helper("saturate_signed", _LIMITED, I32, v=I32)
SATURATE_UNSIGNED = _helper("saturate_unsigned", _LIMITED, I32, v=I32)
SCALE_UP = {
    32: _helper("scale_up", _SCALED_UP, I32, v=I32),
    64: _helper("scale_up64", _SCALED_UP, I32, 2, v=I64),
}
SATURATING_DOUBLINGS = _helper("saturating_doublings", _SCALED_UP, I32, v=I32)

# Two 16-bit values in a word.
LOW_HALF = _helper("low_half", "The sample in the word's low half", I32, pair=PAIR)
HIGH_HALF = _helper("high_half", "The sample in the word's high half", I32, pair=PAIR)
PUSH = _helper("push", "v in the low half, and what was there in the high half", PAIR, pair=PAIR, v=I32)
SWAP = _helper("swap", "The two halves the other way round", PAIR, pair=PAIR)
LOAD_PAIR = _helper("load_pair", "Two neighbouring samples", PAIR, at=I16.pointer(read_only=True))
ON_WORDS = _helper(
    "on_words",
    "Whether both start on a word",
    BOOLEAN,
    2,
    a=I16.pointer(read_only=True),
    b=I16.pointer(read_only=True),
)
STORE_PAIR = _helper("store_pair", "Stores two neighbouring samples", VOID, at=I16.pointer(), pair=PAIR)


def _dual(name: str, products: str) -> Operation:
    return _helper(name, f"acc + {products}", U32, acc=U32, v=PAIR, c=PAIR)


DUAL_MAC = _dual("smlad", "the product of the low halves + the product of the high halves")
CROSSED_MAC = _dual("smladx", "the products of each half of v and the other half of c")
MAC_LOW_LOW = _dual("smlabb", "the product of the low halves")
MAC_LOW_HIGH = _dual("smlabt", "the low half of v times the high half of c")
MAC_HIGH_LOW = _dual("smlatb", "the high half of v times the low half of c")
MAC_HIGH_HIGH = _dual("smlatt", "the product of the high halves")
SET_LOW = _helper("set_low", "The pair with acc / 2^{shift} for its low half", PAIR, pair=PAIR, acc=U32)
SET_HIGH = _helper("set_high", "The pair with acc / 2^{shift} for its high half", PAIR, pair=PAIR, acc=U32)
DOUBLE_PAIR = _helper("double_pair", "Both halves doubled, with saturation", PAIR, v=PAIR)
_BOTH_LIMITED = "Both halves, limited to {low} .. {high}"
CLAMP_PAIR = _helper("clamp_pair", _BOTH_LIMITED, PAIR, 4, v=PAIR)
SATURATE_PAIR_SIGNED = _helper("saturate_pair_signed", _BOTH_LIMITED, PAIR, v=PAIR)
SATURATE_PAIR_UNSIGNED = _helper("saturate_pair_unsigned", _BOTH_LIMITED, PAIR, v=PAIR)
LOAD_ALIGNED_PAIR = _helper(
    "load_aligned_pair", "Two neighbouring values that start on a word", PAIR, at=I16.pointer(read_only=True)
)
_TWO_PRODUCTS = "acc + the products of two taps and two samples, each pair from load_aligned_pair"
DUAL_DOT = {
    32: _helper("dot32", _TWO_PRODUCTS, U32, acc=U32, c=PAIR, v=PAIR),
    64: _helper("dot64", _TWO_PRODUCTS, U64, acc=U64, c=PAIR, v=PAIR),
}


def _floats(name: str, meaning: str, *parameters: str, test: bool = False) -> dict[int, Operation]:
    """An operation for each width of float."""
    return {
        bits: Operation(name, meaning, BOOLEAN if test else real, dict.fromkeys(parameters, real))
        for bits, real in FLOAT.items()
    }


ROUNDED = _floats(
    "rounded",
    "v, hidden from the optimiser, so that no compiler option fuses or reorders the operations around it.\n"
    "That would change the result from one build to the next, and fusing is slower on a Cortex-M4.",
    "v",
)
FLOAT_ADD = _floats("add", "", "a", "b")
FLOAT_SUBTRACT = _floats("sub", "", "a", "b")
FLOAT_MULTIPLY = _floats("mul", "", "c", "v")
FUSED_MULTIPLY_ADD = _floats("fused", "acc + c v, rounded once", "acc", "c", "v")[32]
BELOW = _floats("below", "Whether the size of v is below a level", "v", "level", test=True)
FINITE = _floats(
    "finite",
    "Whether v is neither NaN nor infinite. Testing the exponent's bits is quicker than comparing\n"
    "in software, and no compiler option assumes it away.",
    "v",
    test=True,
)
_NEAREST = "The nearest whole number, with ties to even, limited to {low} .. {high}. A NaN gives 0."
TO_INTEGER = {bits: _helper("to_integer", _NEAREST, I32, 4, v=real) for bits, real in FLOAT.items()}
"""For limits that have at least two bits fewer than the float's significand."""
FLOAT_TO_INT32 = _helper("float_to_int32", _NEAREST, I32, 12, v=FLOAT[32])

# What only a tunable filter needs.
FLOAT_DIVIDE = _floats("div", "", "a", "b")
LIMITED_FLOAT = _floats(
    "limited",
    "v, limited to low .. high, or otherwise if it is a NaN. No compiler option assumes a test of bits away.",
    "v",
    "low",
    "high",
    "otherwise",
)
LONG_PRODUCT = _helper("long_product", "a b, as the bits of a signed 64-bit value", U64, a=I32, b=I32)
QUOTIENT = _helper(
    "quotient",
    "a 2^shift / b, rounded to nearest, for a >= 0, b > 0 and a result under 2^31. It takes at most nine\n"
    "turns, and only 32-bit multiplies, where the compiler would call its library for a 64-bit division.",
    I32,
    a=I32,
    b=I32,
    shift=COUNT,
)
CLAMP_WIDE = _helper("clamp_wide", _LIMITED, I64, 4, v=I64)

# Housekeeping, and what steers the compiler.
WRAP = _helper(
    "wrap", "An index of up to twice a ring's length, within the ring", SIZE, 2, index=SIZE, length=SIZE
)
CLEAR = _helper(
    "clear",
    "Byte by byte and volatile, so that no compiler makes a library call of it.",
    VOID,
    state=VOID.pointer(),
    size=SIZE,
)
FENCE = Operation("fence", instructions=0, is_macro=True)
LOADED = Operation("loaded", instructions=0, is_macro=True)
LOADED_FLOATS = Operation("loaded_floats", instructions=0, is_macro=True)
STEPPED = Operation("stepped", instructions=0, is_macro=True)
_IN_TURN = "v, loaded just here. The compiler's own order of loads would cost registers or cycles."
IN_TURN = {
    I16: _helper("fetched16", _IN_TURN, I32, 0, v=I16),
    I32: _helper("fetched32", _IN_TURN, I32, 0, v=I32),
    FLOAT[32]: _helper("fetched_float", _IN_TURN, FLOAT[32], 0, v=FLOAT[32]),
}
PAIR_IN_TURN = _helper("fetched_pair", _IN_TURN, PAIR, 0, v=PAIR)
_HIDDEN = "The same {}. Knowing nothing of it, the compiler keeps to the loads and the registers as written."
HIDDEN_INTEGER = _helper("hidden", _HIDDEN.format("value"), I32, 0, v=I32)
HIDDEN_POINTER = {
    element: _helper(
        name, _HIDDEN.format("address"), element.pointer(read_only=True), 0, v=element.pointer(read_only=True)
    )
    for element, name in ((I16, "hidden16"), (I32, "hidden32"), (FLOAT[32], "hidden_floats"))
}
TAP32 = _helper("tap32", "acc + c v, modulo 2^32, for a c from memory", U32, acc=U32, c=I32, v=I32)
PINNED = {
    plain[32]: replace(plain[32], name=name, meaning=f"{meaning}, which stays where it is among the others")
    for plain, name, meaning in (
        (FLOAT_ADD, "vadd", "a + b"),
        (FLOAT_SUBTRACT, "vsub", "a - b"),
        (FLOAT_MULTIPLY, "vmul", "c v"),
    )
}
