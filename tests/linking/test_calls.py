"""Buffers as arguments, and sequences of calls."""

import pytest

from tests.c_programs import needs_zig
from tests.replaying import named, program, results_of
from tests.support import explore, run_command
from wasmtrail.errors import UsageError
from wasmtrail.guest.environment import Environment
from wasmtrail.replay import Replayer

FUNCTIONS = """
  (func (export "sum") (param $text i32) (param $n i32) (result i32) (local $sum i32)
    (block (loop
      (br_if 1 (i32.eqz (local.get $n)))
      (local.set $n (i32.sub (local.get $n) (i32.const 1)))
      (local.set $sum
        (i32.add (local.get $sum) (i32.load8_u (i32.add (local.get $text) (local.get $n)))))
      (br 0)))
    (local.get $sum))
  (func (export "at") (param $text i32) (param $i i32) (result i32)
    (i32.load8_u (i32.add (local.get $text) (local.get $i))))
  (func (export "second") (param i32 i32) (result i32) (local.get 1))
  (func (export "put") (param $out i32) (param $i i32)
    (i32.store8 (i32.add (local.get $out) (local.get $i)) (i32.const 7)))
  (func $divide (export "divide") (param $p i32) (result i32)
    (i32.div_u (i32.const 1) (i32.sub (i32.load8_u (local.get $p)) (i32.const 33))))
  (func (export "room") (result i32) (i32.const 512))
  (table funcref (elem $divide))"""
BUMP = """
  (global $next (mut i32) (i32.const 1024))
  (func (export "{name}") (param $size i32) {more} (result i32)
    (global.get $next) (global.set $next (i32.add (global.get $next) (local.get $size))))
  (func (export "free") (param $p i32) (drop (i32.load offset=4 (local.get $p))))"""
PAGES = f"(module (memory 1) {FUNCTIONS})"
ALLOC = f"(module (memory 1 1) {FUNCTIONS} {BUMP.format(name='alloc', more='')})"


def explored(text, *calls, **options):
    """Also checks that Wasmtime returns the same on every path."""
    report, tests = explore(text, calls=calls, **options)
    replayer = Replayer(program(text), Environment(calls=calls))
    for test in tests:
        if test.outcome.kind == "return":
            assert replayer.run(test.inputs, test.answers, 60).outcome == test.outcome
    return report, tests


def kinds(text, *calls, **options):
    report, _ = explored(text, *calls, **options)
    assert report.complete
    return [finding.kind for finding in report.findings]


@pytest.mark.parametrize("engine", ["compiled", "interpreter"])
@pytest.mark.parametrize("text", [PAGES, ALLOC], ids=["pages", "allocator"])
class TestWhereverTheMemoryComesFrom:
    def test_a_length_takes_every_value(self, text, engine):
        for form in ("buffer", "string"):
            _, tests = explored(text, f"second({form}:3, length)", engine=engine)
            assert results_of(tests) == [(0,), (1,), (2,), (3,)]
        _, tests = explored(text, "second(out:3, length)", engine=engine)
        assert results_of(tests) == [(3,)]

    def test_the_end_is_exact(self, text, engine):
        for call, is_safe in {
            "sum(buffer:3, length)": True,
            "at(buffer:3, 2)": True,
            "at(buffer:3, 3)": False,
            "at(buffer:3, length)": False,
            "at(string:3, length)": True,
            "at(string:3, 1)": False,
            "put(out:2, 1)": True,
            "put(out:2, 2)": False,
        }.items():
            assert kinds(text, call, engine=engine) == ([] if is_safe else ["heap-overflow"]), call


def test_arguments_of_the_entry():
    report, _ = explore(PAGES, entry="divide", args=["buffer:2"])
    (finding,) = report.findings
    assert (finding.kind, finding.confirmed_by) == ("divide-by-zero", "wasmtime")
    assert (finding.inputs[0].name, finding.inputs[0].data[:1]) == ("p", b"!")


def test_constants():
    for call, total in {'sum("a,\\n", length)': 97 + 44 + 10, "sum(hex:01ff, length)": 256}.items():
        assert results_of(explored(PAGES, call)[1]) == [(total,)]


def test_results_and_writes():
    report, _ = explored(PAGES, "room()", "$0+1 = buffer:1", "table[0]($0+1)")
    assert [named(finding.inputs) for finding in report.findings] == [[("buffer", b"!")]]
    _, tests = explored(PAGES, "room()", "put($0, 1)", "second(0, sym)", "at($0, 1)")
    assert results_of(tests) == [(7,)]


def test_a_buffer_that_is_freed_is_no_longer_guarded():
    assert kinds(ALLOC, "free(buffer:2)") == []


def test_an_allocator_whose_blocks_cannot_be_guarded_is_an_assumption():
    bindgen = BUMP.format(name="__wbindgen_malloc", more="(param i32)")
    report, _ = explored(f"(module (memory 1) {FUNCTIONS} {bindgen})", "at(buffer:1, 1)")
    assert report.verdict == "safe"
    assert any("past the end of text is not seen" in line for line in report.assumptions)


def test_a_memory_that_cannot_grow():
    report, _ = explore(PAGES.replace("(memory 1)", "(memory 1 1)"), calls=["divide(buffer:1)"])
    assert [gap.reason for gap in report.incomplete] == ["harness"]


def test_a_symbolic_pointer_gets_advice():
    messages = {each.kind: each.message for each in explore(PAGES, entry="divide")[0].findings}
    assert "depends on p: if that is a pointer, pass --arg buffer:N" in messages.pop(
        "memory-out-of-bounds"
    )
    assert not any("buffer" in message for message in messages.values())


@pytest.mark.parametrize(
    ("calls", "message"),
    [
        (["sum"], "write a call as NAME"),
        (["sum(1, 2"], "expected ',' or '\\)' at the end"),
        (["sum(1,, 2)"], "expected an argument before ', 2\\)'"),
        (["sum(1, 2) x"], "expected nothing more before 'x'"),
        (["sun(1, 2)"], "did you mean 'sum'"),
        (["sum(1)"], r"takes \[i32 i32\], but 1 argument was given"),
        (["sum(buffer, 1)"], "'buffer' needs a size"),
        (["sum(buffer:9999999, 1)"], "needs a size from 0 to 1,048,576"),
        (["sum(bufer:1, 1)"], "'bufer:1' is no argument"),
        (["sum(length, 1)"], "parameter text of 'sum': no buffer comes before"),
        (["sum(1, two)"], "parameter n of 'sum': 'two' is not a valid i32"),
        (["sum($0, 1)"], r"\$0 is not the result of an earlier call"),
        (["put(0, 0)", "sum($0, 1)"], "has no result"),
        (["room()", "$0=buffer:1"], "nothing is called after"),
        (["table[1]()"], "no function in slot 1"),
    ],
)
def test_a_malformed_call_gets_one_line(calls, message):
    with pytest.raises(UsageError, match=message) as error:
        explore(PAGES, calls=calls)
    assert "\n" not in str(error.value)


def test_run_resume_and_replay(tmp_path):
    module, out = tmp_path / "module.wat", tmp_path / "out"
    module.write_text(PAGES)
    ran = run_command("run", module, "--call", "sum(buffer:9, length)", input="\1\2")
    assert ran.stdout == "3\n"
    calls = ["--call", "room()", "--call", "divide(string:2)"]
    assert run_command("explore", module, *calls, "--max-paths", 1, "--out", out).returncode
    assert run_command("explore", "--resume", out).returncode == 1
    assert "outcome in Wasmtime: divide-by-zero" in run_command("replay", out).stdout


@needs_zig
def test_functions_of_c_sources(tmp_path):
    source = tmp_path / "library.c"
    source.write_text(
        """#include <stdlib.h>
        int *create(int limit) { int *state = malloc(4); *state = limit; return state; }
        int feed(int *state, char *text, int n) { return n && text[0] == *state ? text[n] : 0; }
        void take(char *text) { free(text); }"""
    )
    report, _ = explore(source, calls=["create(65)", "feed($0, buffer:2, length)"])
    assert [(each.kind, each.inputs[0].data[:1]) for each in report.findings] == [
        ("heap-overflow", b"A")
    ]
    calls = ["create(1)", "take(buffer:1)", "feed($0, out:1, 0)"]
    assert explore(source, calls=calls, checks="leaks")[0].verdict == "safe"


def test_libc_may_read_the_last_word_of_a_string():
    text = """(module (memory 1)
      (func $strlen (export "f") (param i32) (result i32) (i32.load (local.get 0))))"""
    assert kinds(text, "f(string:1)") == []
    assert kinds(text.replace("$strlen", "$own"), "f(string:1)") == ["heap-overflow"]
