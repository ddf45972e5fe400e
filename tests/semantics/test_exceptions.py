"""Exceptions across calls, in both forms."""

import pytest

from tests.engine.writing import below, explore_fully, module, outcomes
from wasmtrail.errors import InputError
from wasmtrail.frontend.load import load_module

X = "(local.get $x)"
FIELDS = """(tag $small (param i32)) (tag $large (param i64 f32))
(func $check (param $x i32)
  (if (i32.eq (local.get $x) (i32.const 1)) (then (throw $small (i32.const 10))))
  (if (i32.eq (local.get $x) (i32.const 2)) (then (throw $large (i64.const -20) (f32.const 1.5)))))
(func $deep (param $x i32) (param $levels i32)
  (if (local.get $levels)
    (then (call $deep (local.get $x) (i32.sub (local.get $levels) (i32.const 1))) (return)))
  (call $check (local.get $x)))
(func $clean_up (param $x i32)
  (block (result exnref) (try_table (catch_all_ref 0) (call $check (local.get $x))) (return))
  throw_ref)"""


def test_a_symbolic_payload_crosses_more_frames_than_the_native_stack_holds(engine):
    fields = """(tag $t (param i32)) (func $down (param i32 i32)
        (if (i32.eqz (local.get 1)) (then (throw $t (local.get 0))))
        (call $down (i32.add (local.get 0) (i32.const 1)) (i32.sub (local.get 1) (i32.const 1)))
        unreachable)"""
    caught = f"""(block (result i32)
        (try_table (catch $t 0) (call $down {X} (i32.const 500))) unreachable)"""
    report, _ = explore_fully(module(f"(i32.div_u (i32.const 1) {caught})", fields), engine=engine)
    assert [(each.kind, each.inputs[0].value) for each in report.findings] == [
        ("divide-by-zero", -500)
    ]


def test_an_uncaught_exception_is_shown_where_it_was_first_thrown(engine):
    report, _ = explore_fully(module(f"(call $clean_up {X}) (i32.const 0)", FIELDS), engine=engine)
    assert sorted(each.message for each in report.findings) == [
        "an exception with the tag large and the payload (-20, 1.5) was not caught",
        "an exception with the tag small and the payload (10) was not caught",
    ]
    for finding in report.findings:
        assert finding.kind == "uncaught-exception"
        assert [frame.function for frame in finding.stack] == ["check", "clean_up", "main"]


CHECK = f"(call $deep {X} (i32.const 2)) (i32.const 0)"
LEGACY = {
    "clauses": (
        f"(try (result i32) (do {CHECK}) (catch $small) (catch_all (i32.const 7)))",
        {0: 1, 10: 1, 7: 1},
    ),
    "delegate passes over a handler": (
        f"""(try $outer (result i32)
          (do (try (result i32) (do (block (result i32)
              (try (result i32) (do {CHECK}) (delegate $outer))))
            (catch_all (i32.const 7))))
          (catch $small))""",
        {0: 1, 10: 1, "uncaught-exception": 1},
    ),
    "delegate to the caller": (
        f"""(try (result i32) (do (try (result i32) (do {CHECK}) (delegate 1)))
          (catch_all (i32.const 7)))""",
        {0: 1, "uncaught-exception": 2},
    ),
    "rethrow of the outer of two": (
        f"""(try (result i32)
          (do (try $first (result i32) (do {CHECK})
            (catch_all (try (do (throw $small (i32.const 99))) (catch_all (loop (rethrow $first))))
              unreachable)))
          (catch $small) (catch $large drop i32.wrap_i64))""",
        {0: 1, 10: 1, -20: 1},
    ),
}


@pytest.mark.parametrize("name", LEGACY)
def test_the_legacy_form(engine, name):
    body, expected = LEGACY[name]
    assert outcomes(module(f"{below(3)} {body}", FIELDS), engine=engine) == expected


@pytest.mark.parametrize("name", LEGACY)
def test_wasmtime_takes_each_path_of_the_legacy_form_too(name):
    """A finding is only confirmed if Wasmtime fails as well, and each result has a check."""
    body, expected = LEGACY[name]
    results = [each for each in expected if isinstance(each, int)]
    checks = "".join(f"(call $assert (i32.ne {X} (i32.const {each})))\n" for each in results)
    text = module(f"{below(3)} (local.set $x {body}) {checks} {X}", FIELDS)
    report, _ = explore_fully(text)
    assert sum(each.paths for each in report.findings) == 3


@pytest.mark.parametrize(
    ("marked", "cause"),
    [
        ("try ^rethrow 0 end", "not that of a `catch`"),
        ("try catch_all ^catch_all end", "after its catch_all"),
        ("try ^delegate 1", "unknown label"),
        ("try end ^try (type $s) end", "not a function type"),
        ("try ^catch 9 end", "unknown tag"),
        ("try catch_all ^local.get 0 drop end", "unknown local"),
        ("try catch_all ^br 2 end", "unknown label"),
        ("(try (do) (catch_all (^i32.add (f32.const 0) (f32.const 0))))", "type mismatch"),
        ("try i32.const 1 ^catch_all end", "type mismatch"),
    ],
)
def test_an_invalid_legacy_form_is_reported_at_its_place(marked, cause):
    before, after = f"(module (type $s (struct)) (func {marked}))".split("^")
    with pytest.raises(InputError, match=cause) as caught:
        load_module((before + after).encode(), "m")
    assert caught.value.position == f"1:{len(before) + 1}"
