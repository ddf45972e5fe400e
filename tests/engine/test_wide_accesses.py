"""Addresses and lengths with too many values for one term, against brute force."""

from random import Random

import pytest

from tests.engine.oracle import brute_force
from tests.engine.trees import assert_partition, plainly
from tests.engine.writing import below, data, module

X = "(local.get $x)"
SCALED = f"(i32.mul {X} (i32.const 53))"
PROBES = """(i64.xor (i64.load (i32.const 700)) (i64.load (i32.const 1021)))
    (i64.xor (i64.load (i32.const 9000)) (i64.load (i32.const 65528)))"""
# A count of inputs, and what is done with them.
CASES = {
    "load": (1300, f"(i64.store (i32.const 700) (i64.load offset=3 {X}))"),
    "scattered load": (1300, f"(i32.store (i32.const 700) (i32.load {SCALED}))"),
    "store": (1300, f"(i32.store16 {X} {X})"),
    "aligned store": (200, f"(i64.store (i32.shl {X} (i32.const 3)) (i64.const -1))"),
    "fill": (1300, f"(memory.fill (i32.const 5) {X} {X})"),
    "fill to the end": (1300, f"(memory.fill (i32.const 64300) (i32.const 9) {X})"),
    "fill by strides": (40, f"(memory.fill (i32.const 3) {X} (i32.shl {X} (i32.const 8)))"),
    "overlapping copy": (1300, f"(memory.copy (i32.const 9) (i32.const 2) {X})"),
    "copy from the end": (1300, f"(memory.copy (i32.const 0) (i32.const 64300) {X})"),
    "long copy": (40, f"(memory.copy (i32.add {X} (i32.const 620)) {X} (i32.const 70))"),
    "init": (1300, f"(memory.init $passive (i32.const 1) (i32.const 30) {X})"),
}


@pytest.mark.parametrize("name", CASES)
def test_every_value_is_covered(name):
    count, access = CASES[name]
    content = data(Random(name).randbytes(1200))
    fields = f"(memory 1) {content} {content.replace('(i32.const 0)', '$passive')}"
    text = module(below(count) + access + PROBES, fields, "(param $x i32) (result i64 i64)")
    inputs = [(x,) for x in range(count)]
    tests, paths = plainly(text, inputs, snapshots="always")
    assert_partition(paths, brute_force(text, inputs))
    assert {test.path for test in tests} == {
        t.path for t in plainly(text, (), engine="interpreter")[0]
    }
