"""Dives find the same tests, in the same order, as the search does one path at a time."""

import json
from unittest.mock import patch

import pytest

import wasmtrail
from tests.support import explore
from wasmtrail.search.partial_result import Collector
from wasmtrail.search.tree import orders
from wasmtrail.search.tree.scheduler import Scheduler

BITS = 9


def program(last=""):
    """A path for each value of the low bits, of which the result counts the set ones."""
    return f"""(module
      (import "wasmtrail" "assume" (func $assume (param i32)))
      (import "wasmtrail" "i32" (func $input (result i32)))
      (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
      (memory (export "memory") 1)
      (func (export "main") (param $x i32) (param $wide i64) (param $real f32)
          (result i32 i64 f32) (local $at i32) (local $count i32) (local $bits i32)
        (loop $next
          (if (i32.and (local.get $x) (i32.shl (i32.const 1) (local.get $at)))
            (then (local.set $count (i32.add (local.get $count) (i32.const 1)))
                  (local.set $bits
                    (i32.or (local.get $bits) (i32.shl (i32.const 1) (local.get $at))))))
          (br_if $next (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 1)))
                                 (i32.const {BITS}))))
        (if (i32.eq (i32.rem_u (local.get $bits) (i32.const 37)) (i32.const 5)) (then {last}))
        (local.get $count)
        (i64.sub (local.get $wide) (i64.extend_i32_u (local.get $x)))
        (f32.convert_i32_u (local.get $bits))))"""


UNUSUAL = sum(bits % 37 == 5 for bits in range(2**BITS))
# What a few paths do, and how many paths that adds.
LAST = {
    "nothing": ("", 0),
    "trap": ("unreachable", 0),
    "exit": ("(call $exit (i32.const 3))", 0),
    "are rejected": ("(call $assume (i32.const 0))", -UNUSUAL),
    "take more input": ("(if (call $input) (then nop))", UNUSUAL),
}


@pytest.fixture
def dived(monkeypatch):
    """The number of paths in each dive."""
    counts, add = [], Collector.add_dive
    monkeypatch.setattr(orders, "_PLATEAU_AFTER", 5)
    monkeypatch.setattr(Collector, "add_dive", lambda c, *a: (counts.append(a[0]), add(c, *a)))
    return counts


@pytest.mark.parametrize("search", ["coverage", "dfs"])
@pytest.mark.parametrize("name", LAST)
def test_a_dive_changes_nothing_when_some_paths(name, search, dived, monkeypatch):
    last, more = LAST[name]
    options = {"search": search, "snapshots": "always", "fuzz": "off"}
    report, tests = explore(program(last), **options)
    assert report.complete and report.paths == len(tests) == 2**BITS + more
    assert sum(dived) > 2**BITS // 2
    for test in tests:
        x, wide = (each.value for each in test.inputs[:2])
        if test.outcome.kind == "return":
            bits = x % 2**BITS
            expected = [bits.bit_count(), wide - x % 2**32, bits]
            assert [each.value for each in test.outcome.values] == expected
    monkeypatch.setattr(Scheduler, "_dive", lambda *_: False)
    plain_report, plain_tests = explore(program(last), **options)
    assert tests == plain_tests
    assert report.findings == plain_report.findings
    assert report.stats.rejected == plain_report.stats.rejected


def test_a_limit_on_paths_is_kept_and_the_rest_is_resumed(dived, tmp_path):
    first, _ = explore(program(), max_paths=450, out=tmp_path, fuzz="off")
    assert (first.paths, first.complete) == (450, False) and sum(dived)
    assert wasmtrail.explore(resume=tmp_path, jobs=1).paths == 2**BITS
    tests = map(json.loads, (tmp_path / "tests.jsonl").read_text().splitlines())
    low_bits = sorted(int(test["inputs"][0]["value"]) % 2**BITS for test in tests)
    assert low_bits == list(range(2**BITS))


@pytest.mark.parametrize("search", ["coverage", "dfs"])
def test_stored_branches_of_a_long_input_keep_their_inputs(search, dived, tmp_path):
    """They wait as patches, which the runtime knows nothing of."""
    text = program().replace("(loop $next", "(local.set $x (call $input))" * 40 + "(loop $next")
    explore(text, max_paths=30, out=tmp_path, fuzz="off", search="bfs")
    with patch("wasmtrail.search.partial_result._MOST_TRAILS", 1):
        report = wasmtrail.explore(resume=tmp_path, jobs=1, search=search, snapshots="always")
    assert (report.verdict, report.paths) == ("safe", 2**BITS) and sum(dived)
