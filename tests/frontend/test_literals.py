import math

import pytest

from wasmtrail.errors import UsageError
from wasmtrail.frontend.literals import parse_value
from wasmtrail.frontend.module import ValueType


@pytest.mark.parametrize(
    ("type", "given", "bits"),
    [
        ("i32", "-3", "fffffffd"),
        ("i32", " 010 ", "0000000a"),
        ("i32", "4294967295", "ffffffff"),
        ("i32", "-0X8000_0000", "80000000"),
        ("i64", -1, "f" * 16),
        ("v128", "-2", "f" * 31 + "e"),
        ("v128", "0x1" + "0" * 31, "1" + "0" * 31),
        ("f32", "1.5", "3fc00000"),
        ("f32", "-.5", "bf000000"),
        ("f32", "-0", "80000000"),
        ("f32", "0x1.8p1", "40400000"),
        ("f32", "-Infinity", "ff800000"),
        ("f32", "NaN", "7fc00000"),
        ("f32", "-nan:0x1", "ff800001"),
        ("f32", "1.00000005960464477539062500000001", "3f800001"),  # Rounding twice gives 1.
        ("f32", 0.1, "3dcccccd"),
        ("f32", 3, "40400000"),
        ("f64", "1E3", "408f400000000000"),
        ("f64", math.inf, "7ff0000000000000"),
        ("f64", -math.nan, "fff8000000000000"),
        ("funcref", "null", "00000000"),
        ("externref", "null", "00000000"),
    ],
)
def test_values(type, given, bits):
    value = parse_value(given, ValueType(type))
    assert (value.type, value.hex) == (type, bits)


@pytest.mark.parametrize(
    ("type", "given"),
    [
        *(("i32", given) for given in ("", "x", "1.0", 1.5, "1 2", "4294967296", -(2**31) - 1)),
        ("i64", "9" * 5000),
        ("v128", 2**128),
        *(
            ("f32", given)
            for given in ("", "1,5", "1e39", 1e39, 2**200, "nan:0x800000", "1) (func")
        ),
        ("externref", 1),
    ],
    ids=lambda given: str(given)[:12],
)
def test_malformed_or_out_of_range(type, given):
    with pytest.raises(UsageError, match=type):
        parse_value(given, ValueType(type))
