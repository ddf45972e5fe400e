"""Mistakes with integers and floats that are easy to make."""

import math

import pytest

from tests.engine.writing import assert_always, below, explore_fully, failures, module, outcomes


def pair(type):
    return f"(param $x {type}) (param $y {type})"


@pytest.mark.parametrize("width", [32, 64])
def test_signed_division_has_two_distinct_traps(engine, width):
    text = module(f"(drop (i{width}.div_s (local.get $x) (local.get $y)))", type=pair(f"i{width}"))
    by_zero, overflow = failures(text, engine=engine)
    assert (by_zero[0], by_zero[2]) == ("divide-by-zero", 0)
    assert overflow == ("integer-overflow", -(1 << width - 1), -1)


@pytest.mark.parametrize("width", [32, 64])
@pytest.mark.parametrize("is_symbolic", [False, True])
def test_the_least_integer_modulo_minus_one_is_zero(engine, width, is_symbolic):
    i, least = f"i{width}", -(1 << width - 1)
    body = f"""(call $assume ({i}.eq (local.get $x) ({i}.const {least})))
        (call $assume ({i}.eq (local.get $y) ({i}.const -1)))
        ({i}.rem_s (local.get $x) (local.get $y))"""
    text = module(body, type=f"{pair(i)} (result {i})")
    assert outcomes(text, engine=engine, args=[] if is_symbolic else [least, -1]) == {0: 1}


@pytest.mark.parametrize("width", [32, 64])
@pytest.mark.parametrize(
    ("shift", "result"), [("shl", 16), ("shr_s", 4), ("shr_u", 4), ("rotl", 16), ("rotr", 4)]
)
def test_shift_counts_wrap(engine, width, shift, result):
    i = f"i{width}"
    body = f"""(call $assume ({i}.lt_u ({i}.sub (local.get $x) ({i}.const 2)) ({i}.const {width})))
        (call $assert ({i}.ne ({i}.{shift} ({i}.const 8) (local.get $x)) ({i}.const {result})))"""
    text = module(body, type=f"(param $x {i})")
    assert failures(text, engine=engine) == [("assertion", width + 1)]


@pytest.mark.parametrize(
    "use",
    [
        "(if (result i32) {} (then (i32.const 1)) (else (i32.const 0)))",
        "(block (result i32) (drop (br_if 0 (i32.const 1) {})) (i32.const 0))",
        "(select (i32.const 1) (i32.const 0) {})",
        "(call $assert {}) (i32.const 1)",
        "(call $assume {}) (i32.const 1)",
    ],
)
def test_any_value_but_zero_is_true(engine, use):
    even = "(i32.and (local.get $x) (i32.const 0x80000100))"
    body = f"(call $assume (i32.ne {even} (i32.const 0))) {use.format(even)}"
    assert outcomes(module(body), engine=engine) == {1: 1}


def test_zero_minus_x_is_not_x(engine):
    body = "(call $assert (i32.ne (i32.sub (i32.const 0) (local.get $x)) (i32.const 5)))"
    assert failures(module(body, type="(param $x i32)"), engine=engine) == [("assertion", -5)]


def test_a_failure_on_the_first_run_reports_every_input(engine):
    body = "(drop (call $input)) (drop (call $input)) (call $assert (local.get $y))"
    report, tests = explore_fully(module(body, type=pair("i32")), engine=engine)
    assert tests[0].outcome.kind == "assertion"
    assert [each.value for each in report.findings[0].inputs] == [0, 0, 0, 0]


def test_an_assertion_that_always_holds_ends_the_search(engine):
    body = "(call $assert (i32.ge_u (i32.or (local.get $x) (local.get $y)) (local.get $y)))"
    report, _ = explore_fully(module(body, type=pair("i32")), engine=engine)
    assert (report.verdict, report.paths, report.stats.restarts) == ("safe", 1, 1)


def test_a_term_100_000_nodes_deep(engine):
    body = f"""(local $rounds i32) {below(2)} (local.set $rounds (i32.const 1000))
        (loop
          local.get $x {"i32.const 0x54 i32.xor i32.const 0x100 i32.or " * 50} local.set $x
          (br_if 0 (local.tee $rounds (i32.sub (local.get $rounds) (i32.const 1)))))
        (call $assert (i32.ne (local.get $x) (i32.const 0x101)))"""
    assert failures(module(body, type="(param $x i32)"), engine=engine) == [("assertion", 1)]


@pytest.mark.parametrize("width", [32, 64])
def test_negating_any_nan_flips_only_the_sign_bit(engine, width):
    f, i = f"f{width}", f"i{width}"
    bits = f"({i}.reinterpret_{f} {{}})".format
    difference = f"({i}.xor {bits('(local.get $x)')} {bits(f'({f}.neg (local.get $x))')})"
    assert_always(
        f"({i}.eq {difference} ({i}.const {1 << width - 1}))",
        before=f"(call $assume ({f}.ne (local.get $x) (local.get $x)))",
        type=f"(param $x {f})",
        engine=engine,
    )


@pytest.mark.parametrize("f", ["f32", "f64"])
def test_not_less_differs_from_greater_or_equal(engine, f):
    operands = "(local.get $x) (local.get $y)"
    body = f"(call $assert (i32.eq (i32.eqz ({f}.lt {operands})) ({f}.ge {operands})))"
    ((kind, x, y),) = failures(module(body, type=pair(f)), engine=engine)
    assert kind == "assertion" and (math.isnan(x) or math.isnan(y))


def test_truncation_has_two_distinct_traps(engine):
    text = module("(drop (i32.trunc_f64_s (local.get $x)))", type="(param $x f64)")
    overflow, invalid = failures(text, engine=engine)
    assert overflow[0] == "integer-overflow" and not -(2**31) - 1 < overflow[1] < 2**31
    assert invalid[0] == "invalid-conversion" and math.isnan(invalid[1])
