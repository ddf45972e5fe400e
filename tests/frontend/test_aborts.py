import pytest

from wasmtrail.frontend.aborts import kind_of_abort, message_of_abort
from wasmtrail.frontend.load import load_module

NAMES = ["main", "abort", "__assert_fail", "rust_panic"]
HINT = "note: run with `RUST_BACKTRACE=1` environment variable to display a backtrace\n"


@pytest.mark.parametrize(
    ("calls", "stderr", "kind", "message"),
    [
        ("main", "", "unreachable", None),
        ("abort main", "oops\n", "unreachable", "the program called abort"),
        ("abort __assert_fail", "", "assertion", "an assertion failed"),
        (
            "abort __assert_fail main",
            "log\nAssertion failed: f (x) > (a ? b : c) (a.c: main: 7)\n",
            "assertion",
            "assertion failed: f (x) > (a ? b : c)",
        ),
        ("main", "Assertion failed: x (a.c: f: 7)\nbut it went on\n", "unreachable", None),
        ("rust_panic main", "", "unreachable", "the program panicked"),
        (
            "main",
            f"thread 'main' panicked at 'it's, \"bad\"', a.rs:1:2\n{HINT}",
            "unreachable",
            'panicked: it\'s, "bad"',
        ),
        (
            "abort rust_panic",
            f"\nthread 'main' (1) panicked at a.rs:1:2:\nnot equal\n  left: 1\n{HINT}",
            "unreachable",
            "panicked: not equal left: 1",
        ),
    ],
)
def test_the_cause_of_an_abort(calls, stderr, kind, message):
    modules = [load_module("".join(f"(func ${name})" for name in NAMES).encode(), "module")]
    stack = [(0, NAMES.index(name), 0) for name in calls.split()]
    assert kind_of_abort(modules, stack) == kind
    assert message_of_abort(modules, stack, stderr.encode()) == message
