"""Structs and arrays with symbolic contents, and the collector."""

from contextlib import closing

import pytest

from tests.engine.writing import assert_always, below, explore_fully, failures, module, outcomes
from tests.support import explore
from wasmtrail.errors import UnsupportedError, UsageError
from wasmtrail.frontend.load import load_program
from wasmtrail.results import Outcome
from wasmtrail.runtime import Branch
from wasmtrail.search.job import Job, Settings
from wasmtrail.search.running.runner import Runner
from wasmtrail.semantics.heap.layout import FIRST_OBJECT

TYPES = """
(type $cell (sub (struct (field $value (mut i32)) (field $next (mut anyref)))))
(type $special (sub $cell (struct (field (mut i32)) (field (mut anyref)) (field i64))))
(type $words (array (mut i32)))
(type $cells (array (mut (ref null $cell))))
(type $vectors (array (mut v128)))
(func $cell (param i32) (result (ref $cell)) (struct.new $cell (local.get 0) (ref.null any)))
(func $value (param anyref) (result i32)
  (struct.get $cell $value (ref.cast (ref $cell) (local.get 0))))
(func $litter (local $left i32)
  (drop (array.new_default $words (i32.const 300000)))
  (local.set $left (i32.const 20))
  (loop (drop (struct.new $cell (i32.const -1) (ref.null any)))
    (br_if 0 (local.tee $left (i32.sub (local.get $left) (i32.const 1))))))
"""
X = "(local.get $x)"


def test_each_trap_is_found_with_its_input(engine):
    choices = "(ref.null any) (ref.i31 (i32.const 1)) (call $cell (i32.const 2))"
    body = f"""{below(4)} (struct.get $cell $value (ref.cast (ref null $cell)
        (array.get $any (array.new_fixed $any 3 {choices}) {X})))"""
    assert failures(module(body, f"{TYPES} (type $any (array anyref))"), engine=engine) == [
        ("array-out-of-bounds", 3),
        ("cast-failure", 1),
        ("null-reference", 0),
    ]


def test_a_field_of_a_symbolic_struct_takes_one_path(engine):
    cells = "".join(f"(call $cell (i32.const {3 * n}))" for n in range(40))
    found = f"(struct.get $cell $value (array.get $cells (array.new_fixed $cells 40 {cells}) {X}))"
    body = f"{below(40)} (call $assert (i32.eq {found} (i32.mul {X} (i32.const 3)))) (i32.const 1)"
    assert outcomes(module(body, TYPES), engine=engine) == {1: 1}


def test_an_array_has_its_symbolic_length(engine):
    before = f"""(local $a (ref $words)) {below(300)} (call $assume (i32.lt_u (local.get $i) {X}))
        (local.set $a (array.new $words (i32.const 7) {X}))"""
    holds = f"""(i32.and (i32.eq (array.len (local.get $a)) {X})
        (i32.eq (array.get $words (local.get $a) (local.get $i)) (i32.const 7)))"""
    assert_always(holds, before, TYPES, "(param $x i32) (param $i i32)", engine=engine)


def test_an_unbounded_length_gives_its_findings_and_a_gap():
    text = module(f"(array.get $words (array.new_default $words {X}) (i32.const 9))", TYPES)
    report, _ = explore(text)
    (finding,) = report.findings
    assert finding.kind == "array-out-of-bounds" and finding.inputs[0].value < 10
    assert [gap.reason for gap in report.incomplete] == ["allocation-limit"]


def test_an_array_of_vectors_is_filled_exactly(engine):
    lanes = "(i64x2.extract_lane 1 (array.get $vectors (local.get $a) (i32.const {})))".format
    body = f"""(local $a (ref $vectors)) {below(8)}
        (local.set $a (array.new $vectors (v128.const i64x2 0 1) (i32.const 9)))
        (array.fill $vectors (local.get $a) (i32.const 1) (v128.const i64x2 0 10) {X})
        (i64.const 0) {" i64.add ".join(map(lanes, range(9)))} i64.add"""
    text = module(body, TYPES, "(param $x i32) (result i64)")
    assert outcomes(text, engine=engine) == {9 + 9 * count: 1 for count in range(8)}


def test_an_i31_keeps_31_bits(engine):
    back = (
        f"(i31.get_s (ref.cast (ref i31) (any.convert_extern (extern.convert_any (ref.i31 {X})))))"
    )
    assert_always(
        f"(i32.eq {back} (i32.shr_s (i32.shl {X} (i32.const 1)) (i32.const 1)))", engine=engine
    )


NEW = f"(call $cell {X})"
HOLDERS = {
    "a local": f"(local $r anyref) (local.set $r {NEW}) (call $litter) (local.get $r)",
    "an operand": f"{NEW} (call $litter)",
    "an operand below a block": f"{NEW} (block (if (i32.const 1) (then (call $litter))))",
    "a parameter of a loop": f"""(local $again i32) {NEW} (loop (param anyref) (result anyref)
        (drop (array.new_default $words (i32.const 300000)))
        (br_if 0 (local.tee $again (i32.eqz (local.get $again)))))""",
    "an argument": f"(call $pass {NEW})",
    "a global": f"(global.set $g {NEW}) (call $litter) (global.get $g)",
    "a table": f"(table.set (i32.const 1) {NEW}) (call $litter) (table.get (i32.const 1))",
    "a field": f"""(struct.new $special (i32.const 0) {NEW} (i64.const 0)) (call $litter)
        (struct.get $cell $next)""",
    "an element": f"""(array.new $cells {NEW} (i32.const 5)) (call $litter)
        (array.get $cells (i32.const 4))""",
    "an externref": f"(extern.convert_any {NEW}) (call $litter) any.convert_extern",
    "an exception": f"""(block (result anyref) (try_table (catch $t 0)
        (block (result exnref) (try_table (catch_all_ref 0) (throw $t {NEW})) unreachable)
        (block (try_table (catch_all 0) (throw $t (ref.null any))))
        (call $litter) throw_ref) unreachable)""",
    "a term": f"(select (result anyref) {NEW} {NEW} (i32.and {X} (i32.const 1))) (call $litter)",
}
STATE = """(global $g (mut anyref) (ref.null any)) (table 2 anyref) (tag $t (param anyref))
    (func $pass (param anyref) (result anyref) (call $litter) (local.get 0))"""


@pytest.mark.parametrize("holder", HOLDERS)
def test_an_object_survives_a_collection_in(engine, holder):
    body = f"{HOLDERS[holder]} (call $value) (call $assert (i32.eq {X})) (i32.const 1)"
    assert set(outcomes(module(body, TYPES + STATE), engine=engine)) == {1}


def test_a_passive_segment_keeps_its_objects(engine):
    fields = f"{TYPES} (elem $e (ref $cell) (struct.new $cell (i32.const 5) (ref.null any)))"
    made = "(array.new_elem $cells $e (i32.const 0) (i32.const 1))"
    body = f"(call $litter) (call $value (array.get $cells {made} (i32.const 0)))"
    assert outcomes(module(body, fields), engine=engine) == {5: 1}


@pytest.mark.parametrize("way", ["return", "throw"])
def test_a_long_run_reuses_the_room_of_cycles_and_exceptions(way):
    """It allocates 100 MB or more in all, and keeps one list of 1,000 cells."""
    rounds = 300_000
    body = f"""(local $i i32) (local $kept anyref) (local $sum i32)
        (loop
          (block $caught (result anyref) (try_table (result anyref) (catch $t $caught)
            (call $cycle (local.get $i))))
          (local.set $sum (i32.add (call $value) (local.get $sum)))
          (if (i32.eqz (i32.rem_u (local.get $i) (i32.const 300)))
            (then (local.set $kept (struct.new $cell (i32.const 1) (local.get $kept)))))
          (br_if 0 (i32.ne (local.tee $i (i32.add (local.get $i) (i32.const 1)))
            (i32.const {rounds}))))
        (loop (local.set $sum (i32.add (local.get $sum) (call $value (local.get $kept))))
          (local.set $kept (struct.get $cell $next (ref.cast (ref $cell) (local.get $kept))))
          (br_if 0 (i32.eqz (ref.is_null (local.get $kept)))))
        (local.get $sum)"""
    cycle = f"""(func $cycle (param i32) (result anyref) (local $c (ref $cell))
        (drop (array.new_default $words
          (i32.add (i32.const 50) (i32.and (local.get 0) (i32.const 63)))))
        (struct.set $cell $next (local.tee $c (call $cell (local.get 0))) (local.get $c))
        (local.get $c) {"throw $t" * (way == "throw")})"""
    text = module(body, TYPES + STATE + cycle, "(result i32)")
    job = Job(load_program(text.encode(), "m"), settings=Settings(cache=False))
    with closing(Runner(job, lambda: False, forks=False)) as runner:
        runner.begin()
        runner.start(Branch([], 0, 0))
        while (ending := runner.advance()) is None:
            pass
        assert isinstance(ending, Outcome)
        assert int(ending.values[0].hex, 16) == (sum(range(rounds)) + 1000) % 2**32
        assert runner.machine.state.size(runner.main.heap.objects) - FIRST_OBJECT < 4 << 20


def test_a_reference_from_the_host_is_never_taken_for_an_object(engine):
    body = (
        "(drop (call $cell (i32.const 1))) (ref.test (ref eq) (any.convert_extern (local.get 0)))"
    )
    report, tests = explore(module(body, TYPES, "(param externref) (result i32)"), engine=engine)
    assert [test.outcome.values[0].value for test in tests] == [0]
    assert [gap.reason for gap in report.incomplete] == ["host-reference"]
    not_null = module("(drop (ref.as_non_null (local.get 0)))", "", "(param (ref extern))")
    assert failures(not_null, engine=engine) == []


def test_imports_of_any_type_are_supplied_alike_in_wasmtime():
    text = f"""(module {TYPES.split("(func")[0]}
      (import "js" "text" (global $text (ref extern)))
      (import "js" "cell" (global $cell (mut (ref null $cell))))
      (import "js" "table" (table 2 (ref null $cell)))
      (import "js" "tag" (tag $t (param (ref extern))))
      (func (export "main") (param i32)
        (if (local.get 0) (then (throw $t (global.get $text))))
        (global.set $cell (table.get (i32.const 1)))
        (drop (struct.get $cell 0 (global.get $cell)))))"""
    report, _ = explore_fully(text)
    assert {each.kind for each in report.findings} == {"uncaught-exception", "null-reference"}


def test_what_only_the_module_can_make_is_refused():
    with pytest.raises(UsageError, match="only the module can make"):
        explore(module("", TYPES, "(param (ref $cell))"), args=["null"])
    with pytest.raises(UnsupportedError, match=r"nothing supplies a\.b"):
        explore('(module (import "a" "b" (global (ref struct))) (func (export "main")))')


LIBRARY = f"""(module {TYPES} (type $test (func (param i32) (result i32)))
  (func $divide (type $test) (i32.div_u (i32.const 1) (i32.sub (local.get 0) (i32.const 5))))
  (elem declare func $divide)
  (func (export "cell") (param i32) (result (ref $cell)) (call $cell (local.get 0)))
  (func (export "opaque") (param i32) (result externref)
    (extern.convert_any (call $cell (local.get 0))))
  (func (export "small") (param i32) (result (ref i31))
    (ref.i31 (i32.and (local.get 0) (i32.const 7))))
  (func (export "function") (result (ref $test)) (ref.func $divide))
  (func (export "litter") (call $litter))
  (func (export "use_cell") (param (ref $cell)) (drop (call $divide (call $value (local.get 0)))))
  (func (export "use_opaque") (param externref)
    (drop (call $divide (call $value (any.convert_extern (local.get 0))))))
  (func (export "use_small") (param i31ref) (drop (call $divide (i31.get_s (local.get 0)))))
  (func (export "use_function") (param (ref $test) i32)
    (drop (call_ref $test (local.get 1) (local.get 0)))))"""


@pytest.mark.parametrize("kind", ["cell", "opaque", "small", "function"])
def test_a_reference_is_passed_from_one_call_to_a_later_one(kind):
    make, use = ("", "$0, sym") if kind == "function" else ("sym", "$0")
    report, _ = explore_fully(LIBRARY, calls=[f"{kind}({make})", "litter()", f"use_{kind}({use})"])
    (finding,) = report.findings
    assert finding.kind == "divide-by-zero" and finding.inputs[0].value & 7 == 5


@pytest.mark.parametrize("calls", [["use_cell(null)"], ["small(1)", "use_cell($0)"]])
def test_a_call_with_a_reference_of_another_type_is_refused(calls):
    with pytest.raises(UsageError, match="a struct type"):
        explore(LIBRARY, calls=calls)


def test_a_constant_that_is_too_large_is_refused():
    huge = "(global (ref $words) (array.new_default $words (i32.const -1)))"
    with pytest.raises(UnsupportedError, match="512 MiB"):
        explore(module("", TYPES + huge, ""))
