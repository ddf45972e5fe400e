import pytest

from wasmtrail.errors import InputError
from wasmtrail.frontend.load import load_module


def instructions(body):
    module = load_module(f"(module (tag $e (param i32)) (func {body}))".encode(), "m")
    return [each[:2] for each in module.code[0].decode().instructions]


@pytest.mark.parametrize(
    ("folded", "flat"),
    [
        (
            "(try $l (do nop) (catch $e drop) (catch_all (br $l)))",
            "try nop catch 0 drop catch_all br 0 end",
        ),
        ("(try $l (do (try (do) (delegate $l))))", "try try delegate 0 end"),
        (
            "(if (try (result i32) (do (i32.const 1))) (then))",
            "try (result i32) i32.const 1 end if end",
        ),
        ("( try (; (do ;) (do))", "try end"),
    ],
)
def test_a_folded_try_is_its_flat_form(folded, flat):
    assert instructions(folded) == instructions(flat)


@pytest.mark.parametrize(
    "body", ["(try)", "(try (do) (delegate) (delegate 0))", "(try (catch_all) (do))"]
)
def test_a_malformed_folded_try_is_refused(body):
    with pytest.raises(InputError):
        instructions(body)


@pytest.mark.parametrize(
    "table",
    [
        "(table (ref func) (elem $f $g))",
        '(table $t (export "t") i64 (ref $v) (elem (item ref.func $f) (ref.func $g)))',
    ],
)
def test_a_table_that_cannot_hold_null_may_list_its_elements(table):
    module = load_module(f"(module (type $v (func)) (func $f) (func $g) {table})".encode(), "m")
    assert module.tables[0][1:3] == (2, 2)
    assert [each[0].immediates for each in module.elements[0].content] == [(0,), (1,)]
