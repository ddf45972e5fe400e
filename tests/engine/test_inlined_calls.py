"""Calls without frames give them back, intact, wherever a callee must stop."""

from unittest.mock import patch

import pytest

from tests.engine.oracle import brute_force
from tests.engine.test_tiers import INPUTS, ROUND, TERM, at_round, fork_on, loop
from tests.engine.trees import assert_partition, plainly
from tests.engine.writing import module
from tests.support import explore
from wasmtrail.compiler.optimised.inlined import InlinedFrame
from wasmtrail.runtime import MOST_CALL_DEPTH

# What the innermost of three calls does in one late round.
LATE = {
    "nothing": "(i32.const 2)",
    "loads a term": TERM,
    "forks": fork_on(TERM),
    "traps": "(i32.div_u (i32.const 1) (i32.sub (local.get $i) (i32.const 50)))",
    "calls the host": "(i32.and (call $input) (i32.const 0))",
    "calls a new function": "(call $sum (i32.const 300))",
    "calls a new one through the table": "(call_indirect (type $t) (i32.const 9) (i32.const 2))",
    "calls with the wrong type": "(call_indirect (result i32) (i32.const 2))",
    "copies a term": """(memory.copy (i32.const 8) (i32.const 1200) (i32.const 4))
        (i32.load (i32.const 8))""",
    "throws": "(throw $tag (i32.const 77))",
}


def fields(late):
    return f"""(memory 1) (tag $tag (param i32)) (type $t (func (param i32) (result i32)))
      (table funcref (elem $leaf $twice $sum))
      (func $twice (type $t) (i32.shl (local.get 0) (i32.const 1)))
      (func $sum (type $t)
        (if (result i32) (local.get 0)
          (then (i32.add (local.get 0) (call $sum (i32.sub (local.get 0) (i32.const 1)))))
          (else (i32.const 0))))
      (func $leaf (type $t) (param $i i32) (result i32) (local $kept i32)
        (local.set $kept (i32.mul (local.get $i) (i32.const 7)))
        (i32.add {at_round(50, late)} (local.get $kept)))
      (func $pair (param $i i32) (param $wide i64) (result i32 i64)
        (i32.add (i32.mul (local.get $i) (i32.const 3))
          (call_indirect (type $t) (local.get $i) (i32.and (local.get $i) (i32.const 1))))
        (i64.rotl (local.get $wide) (i64.extend_i32_u (local.get $i))))
      (func $outer (param $i i32) (result i32)
        (block $caught (result i32)
          (try_table (result i32) (catch $tag $caught)
            (call $pair (local.get $i) (i64.const 0x123456789)) (i32.wrap_i64) (i32.xor))))"""


@pytest.fixture
def inlined_functions(monkeypatch):
    made, render = set(), InlinedFrame.render_entry
    monkeypatch.setattr(InlinedFrame, "render_entry", lambda f: (made.add(f.function), render(f)))
    return made


@pytest.mark.parametrize("fuel", [333, 1_000_000])
@pytest.mark.parametrize("name", LATE)
def test_they_agree_with_wasmtime_when_the_innermost(name, fuel, inlined_functions):
    text = module(loop(f"(call $outer {ROUND})"), fields(LATE[name]))
    with (
        patch("wasmtrail.compiler.engine._MOST_THRESHOLD", 400),
        patch("wasmtrail.search.running.runner._FUEL", fuel),
    ):
        _, paths = plainly(text, INPUTS, snapshots="always", cache=False)
    assert_partition(paths, brute_force(text, INPUTS))
    # A function that may throw calls the runtime, so only the one beside it is inner.
    assert len(inlined_functions) >= (1 if name == "throws" else 3)


@pytest.mark.parametrize(("beyond", "kinds"), [(0, []), (1, ["stack-exhausted"])])
def test_they_count_towards_the_limit_of_depth(beyond, kinds, inlined_functions):
    # The entry has a frame, and so has the call with zero.
    depth = MOST_CALL_DEPTH - 2 + beyond
    text = module(f"(call $sum (i32.const {depth}))", fields(LATE["nothing"]))
    with patch("wasmtrail.compiler.engine._MOST_THRESHOLD", 400):
        report, _ = explore(text, cache=False, fuzz="off")
    assert [finding.kind for finding in report.findings] == kinds
    assert report.complete and inlined_functions


def test_calls_that_multiply_without_a_loop_still_stop_in_time(inlined_functions):
    doubling = "".join(
        f"(func $f{level} (call $f{level + 1}) (call $f{level + 1}))" for level in range(60)
    )
    report, _ = explore(module("(call $f0) (i32.const 0)", f"{doubling} (func $f60)"), timeout=2)
    assert [gap.reason for gap in report.incomplete] == ["timeout"] and inlined_functions
