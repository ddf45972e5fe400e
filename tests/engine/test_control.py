"""Blocks, calls, tables of functions, and linking."""

import pytest

from tests.engine.writing import below, explore_fully, failures, module, outcomes
from tests.support import explore
from wasmtrail.errors import InputError
from wasmtrail.runtime import MOST_CALL_DEPTH


@pytest.mark.parametrize("word", ["block", "loop"])
def test_10_000_nested_blocks(engine, word):
    escape = "(br_if 10000 (i32.const 1) (local.get $x)) drop "
    body = f"{word} " * 10_000 + escape + "end " * 10_000 + "i32.const 0"
    assert outcomes(module(body), engine=engine) == {0: 1, 1: 1}


def test_br_table_forks_once_for_each_distinct_target(engine):
    body = """(block (block (block (br_table 0 1 0 2 1 1 0 2 (local.get $x)))
        (return (i32.const 10))) (return (i32.const 11))) (i32.const 12)"""
    assert outcomes(module(body), engine=engine) == {10: 1, 11: 1, 12: 1}


def test_select_does_not_fork(engine):
    text = module("(select (i32.const 1) (i32.const 2) (local.get $x))")
    assert explore_fully(text, engine=engine)[0].paths == 1


@pytest.mark.parametrize("locals", [0, 3000])
def test_endless_recursion_exhausts_the_stack(engine, locals):
    fields = f"(func $again (local {'i64 ' * locals}) (call $again))"
    body = "(if (i32.eq (local.get $x) (i32.const 3)) (then (call $again))) (i32.const 0)"
    assert failures(module(body, fields), engine=engine) == [("stack-exhausted", 3)]


@pytest.mark.parametrize("call", ["return_call $even", "return_call_indirect (type $test)"])
def test_tail_calls_run_in_constant_stack(engine, call):
    index = "(i32.const 0)" * ("indirect" in call)
    fields = f"""(type $test (func (param i32 i32) (result i32))) (table funcref (elem $even))
      (func $even (type $test) (local {"i64 " * 600 * (engine == "compiled")})
        (if (i32.eqz (local.get 0)) (then (return (call $sign (local.get 1)))))
        (return_call $odd (i64.const 0) (local.get 1) (i32.sub (local.get 0) (i32.const 1))))
      (func $odd (param i64 i32 i32) (result i32) ({call} (local.get 2) (local.get 1) {index}))
      (func $sign (param i32) (result i32)
        (if (result i32) (local.get 0) (then (i32.const 1)) (else (i32.const 0))))"""
    body = f"""(if (i32.eqz (local.get $x)) (then (return (i32.const 0))))
        (call $even (i32.const {MOST_CALL_DEPTH // 2 + 1}) (local.get $x))"""
    assert outcomes(module(body, fields), engine=engine) == {0: 1, 1: 1}


def test_a_tail_call_of_an_import_returns_to_the_callers_caller(engine):
    body = "(if (i32.eq (call $through) (i32.const 4)) (then unreachable)) (return_call $input)"
    text = module(body, "(func $through (result i32) (return_call $input))", "(result i32)")
    assert failures(text, engine=engine, snapshots="always") == [("unreachable", 4)]


def test_a_symbolic_index_into_a_mixed_table_has_all_five_outcomes(engine):
    fields = """(import "test" "answer" (func $import (result i32)))
        (func $local (result i32) (i32.const 2)) (func $wrong (param i64))
        (table funcref (elem (ref.func $import) (ref.func $local)
          (ref.null func) (ref.func $wrong)))"""
    text = module("(call_indirect (result i32) (local.get $x))", fields)
    found = outcomes(text, engine=engine, functions={("test", "answer"): lambda: 1})
    assert found == {1: 1, 2: 1, "null-call": 1, "signature-mismatch": 1, "table-out-of-bounds": 1}


def test_a_table_set_at_a_symbolic_index_changes_that_entry_alone(engine):
    fields = """(func $fine) (func $bad unreachable) (elem declare func $bad)
        (table funcref (elem $fine $fine $fine $fine))"""
    body = f"{below(4)} (table.set (local.get $x) (ref.func $bad)) (call_indirect (i32.const 2))"
    assert failures(module(body, fields, "(param $x i32)"), engine=engine) == [("unreachable", 2)]


LIBRARY = """(module
  (memory (export "memory") 1) (table (export "table") 2 funcref)
  (global $count (export "count") (mut i32) (i32.const 0))
  (func $start (global.set $count (i32.const 5))) (start $start)
  (func (export "check") (param i32)
    (if (i32.eq (i32.add (i32.load (i32.const 8)) (global.get $count)) (local.get 0))
      (then (call_indirect (i32.const 1))))))
(register "library")"""


def test_linked_modules_share_functions_memories_tables_and_globals(engine):
    fields = """(import "library" "memory" (memory 1)) (import "library" "table" (table 2 funcref))
        (import "library" "count" (global $count (mut i32)))
        (import "library" "check" (func $check (param i32)))
        (func $fail unreachable) (elem (i32.const 1) $fail)"""
    body = """(i32.store (i32.const 8) (local.get $x))
        (global.set $count (i32.mul (global.get $count) (i32.const 3)))
        (call $check (i32.const 100))"""
    text = LIBRARY + module(body, fields, "(param $x i32)")
    assert failures(text, engine=engine, snapshots="always") == [("unreachable", 85)]


@pytest.mark.parametrize(
    ("item", "cause"),
    [('"absent" (func)', "unknown import"), ('"check" (func)', "incompatible import type")],
)
def test_an_import_that_does_not_link_is_refused(engine, item, cause):
    with pytest.raises(InputError, match=cause):
        explore(LIBRARY + module("(local.get $x)", f'(import "library" {item})'), engine=engine)


def test_a_module_alone_is_given_what_it_imports_and_the_report_says_so(engine):
    fields = """(import "env" "memory" (memory 1)) (import "env" "table" (table 3 funcref))
        (import "env" "base" (global i32))"""
    body = "(i32.store (global.get 0) (local.get $x)) (i32.add (memory.size) (table.size))"
    report, (test,) = explore_fully(module(body, fields), engine=engine)
    assert test.outcome.kind == "return"
    assert all(
        any(name in each for each in report.assumptions) for name in ("memory", "table", "base")
    )
