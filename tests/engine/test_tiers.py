"""Optimised code is really entered, and hands its frame back intact wherever it must stop."""

import ctypes
from collections import Counter, defaultdict
from functools import partial

import pytest

from tests.engine.generators.instructions import NUMERIC
from tests.engine.oracle import brute_force
from tests.engine.trees import assert_partition, plainly, soon_optimised, with_interruptions
from tests.engine.writing import module
from wasmtrail.compiler.optimised.frame import Frame
from wasmtrail.compiler.routine import Kind

INPUTS = [(x,) for x in range(8)]


@pytest.fixture
def passages(monkeypatch):
    """Has optimised code count its entries, its bailouts, and its exits by what comes next."""
    counters, start_block = defaultdict(ctypes.c_uint64), Frame.start_block

    def counting(unit, label):
        start_block(unit, label)
        if label.startswith("exit"):
            kinds = [action.kind for action in unit.routine.blocks[int(label[4:])].actions]
            label = Kind.RESULT if Kind.RESULT in kinds else kinds[0]
        elif label not in ("entry", "refuse"):
            return
        counter = f"ptr inttoptr (i64 {ctypes.addressof(counters[label])} to ptr)"
        unit.value(f"atomicrmw add {counter}, i64 1 monotonic")

    monkeypatch.setattr(Frame, "start_block", counting)
    return lambda: +Counter({name: counter.value for name, counter in counters.items()})


def loop(work, rounds=60):
    """Keeps several numbers changing, and a term waiting, both in a local and on the stack."""
    return f"""(local $i i32) (local $sum i32) (local $wide i64) (local $waiting i32)
        (local.set $x (i32.and (local.get $x) (i32.const 7)))
        (local.set $waiting (i32.mul (local.get $x) (i32.const 3)))
        (i32.store (i32.const 1200) (local.get $x))
        (i32.add (local.get $x) (i32.const 100))
        (loop
          (local.set $sum (i32.add (i32.mul (local.get $sum) (i32.const 31)) (local.get $i)))
          (local.set $wide (i64.add (local.get $wide) (i64.extend_i32_u (local.get $sum))))
          (local.set $sum (i32.xor (local.get $sum) {work}))
          (local.set $i (i32.add (local.get $i) (i32.const 1)))
          (br_if 0 (i32.lt_u (local.get $i) (i32.const {rounds}))))
        (i32.add (i32.add (local.get $waiting) (local.get $sum)))
        (i32.add (i32.wrap_i64 (i64.shr_u (local.get $wide) (i64.const 8))))"""


def at_round(number, then, otherwise="(i32.const 1)"):
    test = f"(i32.eq (local.get $i) (i32.const {number}))"
    return f"(if (result i32) {test} (then {then}) (else {otherwise}))"


def stride(step):
    return f"(i32.mul (local.get $i) (i32.const {step}))"


def fork_on(value):
    return f"(if (result i32) {value} (then (i32.const 5)) (else (i32.const 6)))"


def then_load(statement, address):
    return f"(block (result i32) {statement} {at_round(59, f'(i32.load (i32.const {address}))')})"


TERM = "(i32.load (i32.const 1200))"
FIELDS = f"""(memory 1 2)
    (func $term_later (param $i i32) (result i32) {at_round(40, TERM)})
    (func $fork_later (param $i i32) (result i32) {at_round(40, fork_on(TERM))})
    (func $twice (param i32) (result i32) (i32.shl (local.get 0) (i32.const 1)))
    (func $deep (param i32) (result i32)
      (if (result i32) (local.get 0)
        (then (i32.add (local.get 0) (call $deep (i32.sub (local.get 0) (i32.const 1)))))
        (else (call $fork_later (i32.const 40)))))"""
ROUND, COUNTDOWN = "(local.get $i)", "(i32.sub (i32.const 44) (local.get $i))"

# The work of each round, and a way through optimised code that it must take.
CASES = {
    "a term is loaded": (f"(i32.load {stride(30)})", Kind.LOAD),
    "a term is loaded among numbers": (f"(i32.load offset=1161 {ROUND})", Kind.LOAD),
    "a term is partly overwritten": (
        then_load(f"(i32.store16 offset=1080 {stride(3)} {ROUND})", 1200),
        "entry",
    ),
    "a term is copied": (
        then_load(f"(memory.copy {stride(4)} {stride(30)} (i32.const 4))", 160),
        Kind.LOAD,
    ),
    "a load is out of bounds": (f"(i32.load {stride(1501)})", Kind.LOAD),
    "a store is out of bounds": (
        then_load(f"(i32.store offset=65500 {ROUND} {ROUND})", 0),
        Kind.STORE,
    ),
    "an address wraps around": (f"(i32.load8_u (i32.add {COUNTDOWN} (i32.const -4)))", Kind.LOAD),
    "memory grows": (
        at_round(40, "(memory.grow (i32.const 1))", f"(i32.load {stride(1501)})"),
        "entry",
    ),
    "a division traps": (f"(i32.div_u (i32.const 9) {COUNTDOWN})", Kind.TRAP_IF),
    "a callee returns a term": (f"(call $term_later {ROUND})", Kind.RESULT),
    "a callee forks": (f"(call $fork_later {ROUND})", "entry"),
    "a callee forks far down": (at_round(40, "(call $deep (i32.const 500))"), "entry"),
    "a term is an argument": (f"(call $twice {at_round(40, TERM, ROUND)})", "refuse"),
    "the host is called": (at_round(40, "(i32.and (call $input) (i32.const 0))"), "entry"),
    "a waiting term is needed": (at_round(40, fork_on("(local.get $waiting)")), Kind.BRANCH),
    "fuel runs out": ("(i32.const 1)", Kind.SAFEPOINT),
}


@pytest.mark.parametrize("name", CASES)
def test_optimised_code_agrees_with_wasmtime_when(name, passages):
    work, passage = CASES[name]
    text = module(loop(work), FIELDS)
    way = partial(with_interruptions, snapshots="always", cache=False)
    _, paths = soon_optimised(way, text, INPUTS)
    assert_partition(paths, brute_force(text, INPUTS))
    assert passages()[passage], passages()


@pytest.mark.parametrize(("type", "nan"), [("f32", 0xFF800123), ("f64", 0xFFF0000000000123)])
def test_optimised_code_gives_the_same_nans_as_wasmtime(passages, type, nan):
    """A NaN goes through each operator, and then directly or by way of a local through another."""
    bits = f"i{type[1:]}"
    uses = []
    for each in NUMERIC:
        if each.result == type and set(each.operands) == {type}:
            made = "local.get $nan " * len(each.operands) + each.name
            uses += [
                made,
                f"{made} local.tee $kept local.get $kept {type}.add",
                f"{made} {type}.neg",
            ]
    body = f"""(local $nan {type}) (local $kept {type})
        (local.set $nan ({type}.reinterpret_{bits} (global.get $bits)))
        {" ".join(f"{use} {bits}.reinterpret_{type}" for use in uses)}"""
    fields = f"(global $bits (mut {bits}) ({bits}.const {nan}))"
    text = module(body, fields, f"(param i32) (result {f'{bits} ' * len(uses)})")
    _, paths = plainly(text, INPUTS, optimise_at_once=True, cache=False)
    assert_partition(paths, brute_force(text, INPUTS))
    assert passages() == {"entry": 1}
