"""Long paths of arithmetic comparisons, where a wrong shortcut would lose a path."""

from itertools import product
from random import Random

import pytest

from tests.engine.generators.programs import SEEDS
from tests.engine.oracle import brute_force
from tests.engine.trees import assert_partition, by_turns, plainly
from tests.engine.writing import module

_TYPE = "(param $x i32) (param $y i32) (result i32)"
_COUNTS = {"x": 40, "y": 6}
_FIRST_VALUES = (0, 0, 1, -4, -30, 100, 250, 65530, 2**31 - 5, 2**31 - 30)
_RELATIONS = ("eq", "ne", "lt_s", "lt_u", "le_s", "le_u", "gt_s", "gt_u", "ge_s", "ge_u")
_BY_CONSTANT = ("add", "add", "sub", "mul", "shl", "shr_u", "shr_s", "and", "or", "xor")
_BY_CONSTANT += ("div_u", "div_s", "rem_u", "rem_s")
_CONSTANTS = (1, 2, 2, 3, 4, 5, 8, 12, 24, 27, 255, -2, -3, -8, 2**30, 2**31)
_WRAPPERS = (
    "{} i32.extend8_s",
    "{} i32.extend16_s",
    "i32.const 7 {} i32.sub",
    "{} i64.extend_i32_s i64.const 3 i64.mul i64.const 1 i64.shr_s i32.wrap_i64",
    "{} i64.extend_i32_u i64.const 5 i64.add i64.const 2 i64.shr_u i32.wrap_i64",
    "{} i32.const 31 i32.and i32.load8_s",
)


def expression(random, depth):
    form = random.random()
    if not depth or form < 0.2:
        return f"local.get ${random.choice('xxy')}"
    inner = expression(random, depth - 1)
    if form < 0.7:
        return f"{inner} i32.const {random.choice(_CONSTANTS)} i32.{random.choice(_BY_CONSTANT)}"
    if form < 0.82:
        return random.choice(_WRAPPERS).format(inner)
    other = expression(random, depth - 1)
    if form < 0.95:
        return f"{inner} {other} i32.{random.choice(('add', 'add', 'sub', 'xor'))}"
    return f"{inner} {other} {inner} {other} i32.{random.choice(_RELATIONS)} select"


def generate(seed):
    """A loop compares expressions with the values that they have at a point that keeps moving."""
    random = Random(seed)
    firsts = {name: random.choice(_FIRST_VALUES) for name in _COUNTS}
    body = ["(local $i i32) (local $hash i32) (local $near_x i32) (local $near_y i32)"]
    for name, count in _COUNTS.items():
        offset = f"(i32.sub (local.get ${name}) (i32.const {firsts[name]}))"
        body.append(f"(call $assume (i32.lt_u {offset} (i32.const {count})))")
    body.append("loop")
    for name, count in _COUNTS.items():
        step = random.choice((1, 1, count - 1, 7))
        moved = f"local.get $i i32.const {step} i32.mul i32.const {count} i32.rem_u"
        body.append(f"{moved} i32.const {firsts[name]} i32.add local.set $near_{name}")
    for number in range(random.randint(2, 3)):
        left = expression(random, random.randint(0, 3))
        right = left.replace("$", "$near_") if random.random() < 0.8 else expression(random, 2)
        count = f"local.get $hash i32.const {1 << 8 * number} i32.add local.set $hash"
        then = "local.get $i return" if random.random() < 0.2 else count
        body.append(f"{left} {right} i32.{random.choice(_RELATIONS)} if {then} end")
    body.append("local.get $i i32.const 1 i32.add local.tee $i i32.const 40 i32.lt_u br_if 0 end")
    fields = '(memory 1) (data (i32.const 2) "\\05\\05\\ff\\80\\01\\02\\03\\7f")'
    text = module(" ".join(body) + " local.get $hash", fields, _TYPE)
    ranges = (range(firsts[name], firsts[name] + count) for name, count in _COUNTS.items())
    return text, [(x % 2**32, y % 2**32) for x, y in product(*ranges)]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_paths_partition_the_inputs(seed, record_property):
    text, inputs = generate(seed)
    way = by_turns if seed % 4 == 0 else plainly
    _, paths = way(text, inputs, search=("random", "dfs", "bfs")[seed % 3])
    assert_partition(paths, brute_force(text, inputs))
    record_property("random conditions, paths", len(paths))
