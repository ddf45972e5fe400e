"""64-bit addresses, and atomic accesses."""

import pytest

from tests.engine.writing import below, explore_fully, failures, module, outcomes
from tests.support import explore

X = "(local.get $x)"
WIDE = "(param $x i64) (result i32)"


@pytest.mark.parametrize(
    ("fields", "access", "kind"),
    [
        ("(memory i64 1)", "(i32.load8_u {})", "memory-out-of-bounds"),
        (
            "(memory i64 1)",
            "(memory.fill (i64.const 0) (i32.const 0) {}) (i32.const 0)",
            "memory-out-of-bounds",
        ),
        ("(table i64 9 funcref)", "(ref.is_null (table.get {}))", "table-out-of-bounds"),
    ],
)
def test_the_high_half_of_an_address_counts(engine, fields, access, kind):
    address = f"(i64.and {X} (i64.const 0x100000003))"
    ((found, x),) = failures(module(access.format(address), fields, WIDE), engine=engine)
    assert found == kind and x >> 32 & 1


def test_a_look_up_at_a_64_bit_address_is_one_path(engine):
    fields = '(memory i64 1) (data (i64.const 1000) "abcdefgh")'
    body = f"""(call $assume (i64.lt_u {X} (i64.const 8)))
        (call $assert (i32.ne (i32.load8_u (i64.add {X} (i64.const 1000))) (i32.const 102)))
        (i32.const 0)"""
    report, _ = explore_fully(module(body, fields, WIDE), engine=engine)
    assert report.paths == 2 and report.findings[0].inputs[0].value == 5


def test_the_limit_of_a_64_bit_memory_is_stated_and_holds_in_wasmtime():
    body = "(call $assert (i64.ne (memory.grow (i64.const 70000)) (i64.const -1)))"
    report, _ = explore_fully(module(body, "(memory i64 1)", ""))
    assert len(report.findings) == 1
    assert "a 64-bit memory fails to grow to 4 GiB" in report.assumptions


def test_a_wait_ends_unless_only_another_thread_could_end_it(engine):
    wait = (
        f"(memory.atomic.wait32 (i32.const 0) (i32.and {X} (i32.const 1)) (i64.const {{}}))".format
    )
    check = "(local.tee $x {}) (if (i32.eq (local.get $x) (i32.const 2)) (then unreachable))".format
    memory = "(memory 1 1 shared)"
    assert outcomes(module(check(wait(1000)), memory), engine=engine) == {1: 1, "unreachable": 1}
    report, tests = explore(module(wait(-1), memory), engine=engine)
    assert [gap.reason for gap in report.incomplete] == ["threads"] and len(tests) == 1
    assert outcomes(module(wait(0), "(memory 1)"), engine=engine) == {"unshared-wait": 1}


def test_a_host_function_reaches_a_shared_memory_that_was_imported():
    text = """(module (import "env" "memory" (memory 1 2 shared))
      (import "wasmtrail" "bytes" (func $bytes (param i32 i32 i32)))
      (func (export "main") (result i32) (call $bytes (i32.const 8) (i32.const 1) (i32.const 0))
        (i32.div_u (i32.const 1) (i32.sub (i32.atomic.load (i32.const 8)) (i32.const 65)))))"""
    assert failures(text) == [("divide-by-zero", b"A")]


def test_a_misaligned_atomic_access_is_a_finding(engine):
    body = f"{below(2)} (i32.atomic.rmw16.add_u offset=1 {X} (i32.const 1))"
    assert failures(module(body, "(memory 1)"), engine=engine) == [("unaligned-atomic", 0)]
