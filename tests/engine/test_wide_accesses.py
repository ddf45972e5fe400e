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


def random_access(random):
    """Its places and lengths depend on the input, over hundreds of bytes that others share."""

    def scattered(most, scale=1):
        mixed = (
            f"(i32.rem_u (i32.mul {X} (i32.const {random.randrange(1, 999)})) (i32.const {most}))"
        )
        return f"(i32.mul {mixed} (i32.const {scale}))"

    def place():
        start, scale = (
            random.randrange(0, 300, random.choice([1, 4])),
            random.choice([1, 2, 4, 8, 12]),
        )
        symbolic = f"(i32.add {scattered(600 // scale, scale)} (i32.const {start}))"
        return symbolic if random.random() < 0.8 else f"(i32.const {start})"

    length = random.choice(
        [scattered(200), scattered(200), f"(i32.const {random.choice([70, 300])})"]
    )
    load = random.choice(["i64.load", "i64.load8_u", "i64.load16_s", "i64.load32_u"])
    store = random.choice(["i64.store", "i64.store8", "i64.store16", "i64.store32"])
    value = f"(i64.add ({load} offset={random.choice([0, 4, 5])} {place()}) (i64.const 77))"
    return random.choice(
        [
            *[f"({store} offset={random.choice([0, 4, 3])} {place()} {value})"] * 3,
            f"(local.set $sum (i64.add (i64.rotl (local.get $sum) (i64.const 9)) {value}))",
            f"(memory.fill {place()} (i32.const {random.choice([0, 7])}) {length})",
            f"(memory.copy {place()} {place()} {length})",
        ]
    )


@pytest.mark.parametrize("seed", range(30))
def test_wide_writes_upon_each_other_stay_one_path(seed):
    random = Random(seed)
    accesses = "".join(random_access(random) for _ in range(6))
    probes = "".join(f"(i64.load (i32.const {random.randrange(900)}))" for _ in range(12))
    text = module(
        f"(local $sum i64) {below(60)} {accesses} (local.get $sum) {probes}",
        f"(memory 1) {data(random.randbytes(700))}",
        f"(param $x i32) (result {'i64 ' * 13})",
    )
    inputs = [(x,) for x in range(60)]
    paths = plainly(text, inputs, snapshots="always")[1]
    assert_partition(paths, brute_force(text, inputs))
    assert len(paths) == 1
