"""Random valid modules whose behaviour depends on seven bits of input.

`main` starts with two inputs of eight values each, and may ask for one more bit later. It returns a
hash of what was observed on the way, and of the state at the end.
"""

import os
from itertools import product
from random import Random
from typing import NamedTuple

from tests.engine.generators import objects
from tests.engine.generators.bodies import Body, declaration
from tests.engine.generators.expressions import WINDOWS, constant

SEEDS = range(*map(int, os.environ.get("WASMTRAIL_SEEDS", "1044:1068").split(":")))
"""WASMTRAIL_SEEDS=FIRST:END tries those in place of the usual few."""

_FEATURES = {"i64": 0.6, "float": 0.3, "v128": 0.25, "memory": 0.6, "table": 0.35, "call": 0.6}
_FEATURES |= {"exceptions": 0.4, "objects": 0.35, "memory64": 0.35, "atomics": 0.25}
_AS_I64 = {
    "i32": "i64.extend_i32_u",
    "i64": "",
    "f32": "i32.reinterpret_f32 i64.extend_i32_u",
    "f64": "i64.reinterpret_f64",
    "v128": "i64x2.extract_lane 0 call $mix local.get 0 i64x2.extract_lane 1",
    "funcref": "ref.is_null i64.extend_i32_u",
    "anyref": "i32.const 3 call $digest i64.extend_i32_u",
}

_COMMON = """
(import "wasmtrail" "i32" (func $input (result i32)))
(import "wasmtrail" "assume" (func $assume (param i32)))
(import "wasmtrail" "assert" (func $assert (param i32)))
(import "wasmtrail" "bytes" (func $bytes (param i32 i32 i32)))
(memory $m0 (export "memory") 1 3)
(memory $m1 INDEX 1 2)
(data (memory $m0) (i32.const 3) "\\01\\80\\ff\\07\\00\\00\\c0\\7f\\05\\05\\05\\fe")
(data $data "\\02\\03\\05\\07\\8b\\0d\\11\\13\\97\\1d\\1f\\25\\29\\2b\\2f\\35\\3b\\3d\\43\\47")
(table $t0 9 funcref)
(table $t1 INDEX 9 12 funcref)
(elem (table $t0) (i32.const 0) func $f0 $f2 $f2 $f0 $f1 $f3 $f3 $f1)
(elem (table $t1) (INDEX.const 0) func $f2 $f2 $f0 $f0 $f3 $f1 $f1 $f1)
(elem $elements funcref (ref.func $f2) (ref.func $f0) (ref.null func) (ref.func $f2)
  (ref.func $f0) (ref.func $f1))
(global $x (mut i32) (i32.const 0))
(global $y (mut i32) (i32.const 0))
(global $raw_x (mut i32) (i32.const 0))
(global $raw_y (mut i32) (i32.const 0))
(global $z (mut i32) (i32.const 0))
(global $has_z (mut i32) (i32.const 0))
(global $fuel (mut i32) (i32.const 0))
(global $hash (mut i64) (i64.const 0))
(func $late (result i32)
  (if (i32.eqz (global.get $has_z)) (then
    (global.set $has_z (i32.const 1))
    (global.set $z (i32.and (call $input) (i32.const 1)))))
  (global.get $z))
(func $mix (param i64)
  (global.set $hash (i64.add (i64.mul (global.get $hash) (i64.const 0x9e3779b97f4a7c15))
    (i64.xor (local.get 0) (i64.shr_u (global.get $hash) (i64.const 29))))))
(func $observe_window (param $at i32) (local $offset i32)
  (loop
    (call $mix (i64.load $m0 (i32.add (local.get $at) (local.get $offset))))
    (call $mix (i64.load $m1 (i32.add (local.get $at) (local.get $offset)) (WIDEN)))
    (br_if 0 (i32.lt_u (local.tee $offset (i32.add (local.get $offset) (i32.const 8)))
      (i32.const 56)))))
"""

_MAIN = {
    32: '(func (export "main") (param $x i32) (param $y i32) (result i64 i32)',
    8: """(global (export "bytes") i32 (i32.const 4000))
(func (export "main") (result i64 i32) (local $x i32) (local $y i32)
(call $bytes (i32.const 4000) (i32.const 2) (i32.const 0))
(local.set $x (i32.load8_u (i32.const 4000))) (local.set $y (i32.load8_u (i32.const 4001)))""",
}


class Program(NamedTuple):
    text: str
    inputs: list
    """Every other input is rejected, or behaves as one of these does."""


class Plan:
    """What one program is made of. Leaving features out lets the others meet more often."""

    def __init__(self, seed, is_legacy):
        self.is_legacy = is_legacy
        self.random = random = Random(seed)
        self.features = {name for name, share in _FEATURES.items() if random.random() < share}
        self.types = ["i32", "i32", *sorted(self.features & {"i64", "v128"})]
        self.types += ["f32", "f64"] * ("float" in self.features)
        self.types += ["funcref"] * ("table" in self.features)
        self.types += ["anyref"] * 2 * ("objects" in self.features)
        self.depth = random.randint(1, 3)
        self.risk = random.choice((0, 0.04, 0.15))
        self.symbolic, self.forking = random.choice(((0.01, 0.2), (0.05, 0.6), (0.25, 0.6)))
        """The shares of leaves and of conditions that are inputs. Optimised code needs few."""
        self.signatures = [(self._types(), self._types()) for _ in range(2)]
        memory, table, call = (name in self.features for name in ("memory", "table", "call"))
        throws, has_objects = "exceptions" in self.features, "objects" in self.features
        self.flat_moves = {
            "push": 3,
            "assign": 3,
            "observe": 2,
            "br_if": 1,
            "check": 3 * self.risk,
            "store": 4 * memory,
            "bulk": 2 * memory,
            "change_table": 2 * table,
            "resize": 0.7 * (memory or table),
            "call": 2.5 * call,
            "throw": 0.8 * throws,
            "use_struct": 2 * has_objects,
            "use_array": 2 * has_objects,
            "compare_objects": 0.5 * has_objects,
            "collect": 2 * has_objects + 0.5 * throws,
        }
        self.moves = self.flat_moves | {"block": 2, "loop": 3, "if": 4, "switch": 1.5}
        self.moves["try"] = 6 * throws

    def _types(self):
        return tuple(self.random.choices(self.types, k=self.random.randint(0, 3)))


def generate(seed, *, legacy=False):
    """With `legacy`, the same program in the legacy form of exceptions."""
    plan = Plan(seed, legacy)
    index, widen = ("i64", "i64.extend_i32_u") if "memory64" in plan.features else ("i32", "nop")
    lines = ["(module", _COMMON.replace("INDEX", index).replace("WIDEN", widen)]
    lines += [objects.DECLARATIONS] * bool(plan.features & {"exceptions", "objects"})
    for type in dict.fromkeys(plan.types):
        lines.append(f"(global ${type} (mut {type}) {constant(plan.random, type)})")
        lines.append(f"(func $observe_{type} (param {type}) local.get 0 {_AS_I64[type]} call $mix)")
    for number, signature in enumerate(plan.signatures):
        lines.append(f"(type $s{number} (func {declaration(*signature)}))")
    for number in range(4):
        body = Body(plan, plan.signatures[number % 2]).render()
        lines += [f"(func $f{number} (type $s{number % 2})", *body, ")"]
        plan.depth = plan.random.randint(1, 2)
    width = plan.random.choice((8, 32, 32))
    (x, x_values), (y, y_values) = (_input(plan.random, name, width) for name in "xy")
    lines += [_MAIN[width], x, y, *_calls_and_results(plan), ")"]
    return Program("\n".join(lines), list(product(x_values, y_values, (0, 1))))


def _input(random, name, width):
    """Code that confines an input to three bits, and a value of the input for each of the eight."""
    raw, sign = f"(local.get ${name})", 1 << width - 1
    keep = f"(global.set $raw_{name} {{}}) (global.set ${name} {{}})".format
    if random.random() < 0.35:
        shift = random.choice((0, 0, width - 3))
        masked = f"(i32.and {raw} (i32.const {7 << shift}))"
        values = [random.getrandbits(width) & ~(7 << shift) | bits << shift for bits in range(8)]
        return keep(masked, f"(i32.shr_u {masked} (i32.const {shift}))"), values
    first = random.choice((0, 0, 5, sign - 3, 2 * sign - (8 if width == 8 else 4)))
    small = f"(i32.sub {raw} (i32.const {first}))"
    values = [(first + step) % (2 * sign) for step in range(8)]
    return f"(call $assume (i32.lt_u {small} (i32.const 8))) {keep(raw, small)}", values


def _calls_and_results(plan):
    for number in range(4):
        parameters, results = plan.signatures[number % 2]
        yield f"(global.set $fuel (i32.const {plan.random.randint(4, 12)}))"
        is_guarded = "exceptions" in plan.features and number < 3
        if is_guarded:
            yield "block try" if plan.is_legacy else "block try_table (catch_all 0)"
        for type in parameters:
            is_input = type == "i32" and plan.random.random() < 0.5
            yield f"global.get ${plan.random.choice('xy') if is_input else type}"
        yield f"call $f{number}"
        yield from (f"call $observe_{type}" for type in reversed(results))
        if is_guarded:
            yield "catch_all end end" if plan.is_legacy else "end end"
    yield from (
        f"(call $observe_{type} (global.get ${type}))" for type in dict.fromkeys(plan.types)
    )
    index, narrow = ("i64", "i32.wrap_i64") if "memory64" in plan.features else ("i32", "")
    if "memory" in plan.features:
        yield from (f"(call $observe_window (i32.const {at}))" for at in WINDOWS)
        yield f"memory.size $m0 call $observe_i32 memory.size $m1 {narrow} call $observe_i32"
    if "table" in plan.features:
        yield from (
            f"(call $observe_funcref (table.get $t1 ({index}.const {at})))" for at in range(7)
        )
        yield f"table.size $t1 {narrow} call $observe_i32"
    yield "global.get $hash global.get $fuel)"
