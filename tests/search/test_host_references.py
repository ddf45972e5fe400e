"""An externref may hold an i31 or an object, so a program that can tell is not safe."""

import pytest

from tests.support import explore

TYPE = "(type $box (struct (field i32)))"
SOURCES = {
    "parameter": ("", "(param $x externref)", "(local.get $x)"),
    "non-null parameter": ("", "(param $x (ref extern))", "(local.get $x)"),
    "result": ('(import "js" "get" (func $get (result externref)))', "", "(call $get)"),
    "global": ('(import "js" "x" (global $x externref))', "", "(global.get $x)"),
    "table": ('(import "js" "x" (table $x 1 externref))', "", "(table.get $x (i32.const 0))"),
}


def reasons(text, **options):
    report, _ = explore(text, unknown_imports="symbolic", **options)
    assert not report.findings
    return [gap.reason for gap in report.incomplete]


def module(source, use):
    imports, parameters, value = SOURCES[source]
    body = use.replace("%", f"(any.convert_extern {value})")
    return f'(module {TYPE} {imports} (func (export "f") {parameters} {body}))'


@pytest.mark.parametrize("source", SOURCES)
def test_each_way_in(source):
    text = module(source, "(if (ref.test (ref $box) %) (then unreachable))")
    assert reasons(text) == ["host-reference"]


def test_a_branch_on_a_cast_can_tell(tmp_path):
    use = "(block (result (ref i31)) (br_on_cast 0 anyref (ref i31) %) return) unreachable"
    assert reasons(module("parameter", use), out=tmp_path / "out") == ["host-reference"]
    resumed, _ = explore(None, resume=tmp_path / "out")
    assert [gap.reason for gap in resumed.incomplete] == ["host-reference"]


def test_a_constant_may_be_what_converts():
    text = """(module (import "js" "x" (global $x externref))
      (global $y anyref (any.convert_extern (global.get $x)))
      (func (export "f") (if (ref.test (ref eq) (global.get $y)) (then unreachable))))"""
    assert reasons(text) == ["host-reference"]


@pytest.mark.parametrize(
    "use",
    [
        "(drop (ref.test (ref any) %))",
        "(drop (ref.test (ref $box) (struct.new_default $box)))",
        "(if (i32.const 0) (then (drop (ref.test (ref $box) %))))",
    ],
)
def test_a_program_that_cannot_tell_is_safe(use):
    assert reasons(module("parameter", use)) == []


def test_a_given_reference_is_all_that_was_asked_for():
    assert reasons(module("parameter", "(drop (ref.test (ref $box) %))"), args=["null"]) == []
