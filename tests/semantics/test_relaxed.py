"""Relaxed SIMD has one result here, which must be that of Wasmtime's deterministic mode."""

import struct
from random import Random

import pytest
import wasmtime

from tests.engine.writing import explore_fully, module
from tests.support import wasmtime_config
from wasmtrail.replay.guest import ConcreteGuest
from wasmtrail.runtime import Value
from wasmtrail.semantics.operators import OPERATORS
from wasmtrail.semantics.vectors import Vector


def in_wasmtime(name):
    loads = "".join(f"(v128.load (i32.const {16 * at}))" for at in range(OPERATORS[name].arity))
    text = f"""(module (memory (export "m") 1)
        (func (export "f") (v128.store (i32.const 0) ({name} {loads}))))"""
    config = wasmtime_config()
    config.wasm_relaxed_simd_deterministic = config.cranelift_nan_canonicalization = True
    store = wasmtime.Store(wasmtime.Engine(config))
    exports = wasmtime.Instance(store, wasmtime.Module(store.engine, text), []).exports(store)

    def apply(data):
        exports["m"].write(store, data, 0)
        exports["f"](store)
        return bytes(exports["m"].read(store, 0, 16))

    return apply


def here(name, data):
    halves = [Value(64, bits) for (bits,) in struct.iter_unpack("<Q", data)]
    vectors = list(map(Vector, halves[::2], halves[1::2]))[: OPERATORS[name].arity]
    return struct.pack(
        "<2Q", *(half.bits for half in OPERATORS[name].apply(ConcreteGuest(), *vectors))
    )


def hard_floats(random, width):
    """Three operands. Their sum often cancels, lies near a tie, overflows or is subnormal."""
    fraction, layout = (23, "<f") if width == 32 else (52, "<d")
    top = (1 << width - 1 - fraction) - 1

    def number(exponent):
        few = sum({1 << random.randrange(fraction) for _ in range(random.randrange(3))})
        bits = random.choice((few, few, (1 << fraction) - 1 - few, random.getrandbits(fraction)))
        return random.getrandbits(1) << width - 1 | min(max(exponent, 0), top) << fraction | bits

    one, other = (
        random.choice((0, 1, top // 2, top // 2, top // 4, top - 1, top)) for _ in range(2)
    )
    x, y = number(one + random.randint(-2, 2)), number(other + random.randint(-30, 30))
    z = number(one + other - top // 2 + random.randint(-2 * fraction - 9, fraction + 9))
    if random.random() < 0.3:
        a, b = (struct.unpack(layout, each.to_bytes(width // 8, "little"))[0] for each in (x, y))
        if width == 64 or not abs(a * b) > 3e38:
            z = int.from_bytes(struct.pack(layout, -a * b), "little")
    return x, y, z


@pytest.mark.parametrize("name", sorted(name for name in OPERATORS if "relaxed" in name))
def test_each_result_is_wasmtimes(name):
    random, expected, size = Random(name), in_wasmtime(name), 8 if "64" in name else 4
    for round in range(250 if "madd" in name else 30):
        if name[0] == "f" or ("trunc" in name and round % 2):
            columns = zip(*(hard_floats(random, 8 * size) for _ in range(16 // size)), strict=True)
            data = b"".join(bits.to_bytes(size, "little") for column in columns for bits in column)
        else:
            data = bytes(
                random.choice((0, 128, 128, 255, random.randrange(256))) for _ in range(48)
            )
        assert here(name, data) == expected(data), data.hex()


def test_the_choice_is_listed_and_a_finding_that_rests_on_it_is_confirmed():
    """(1 + 2^-12)^2 - (1 + 2^-11) is zero unless the product is exact."""
    a, c = (f"(f32x4.splat (f32.const {each}))" for each in ("0x1.001p0", "-0x1.002p0"))
    fused = f"(f32x4.extract_lane 0 (f32x4.relaxed_madd {a} {a} {c}))"
    report, _ = explore_fully(module(f"(call $assert (f32.eq {fused} (f32.const 0)))", type=""))
    assert len(report.findings) == 1
    assert any("relaxed SIMD" in each for each in report.assumptions)
