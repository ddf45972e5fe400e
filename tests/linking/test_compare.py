"""Two modules on the same inputs. What they should do follows from arithmetic and from Wasmtime."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
import wasmtime

import wasmtrail
from tests.c_programs import needs_zig
from tests.support import run_command


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def compare(a, b, **options):
    for name, text in (("a.wat", a), ("b.wat", b)):
        Path(name).write_text(text)
    return wasmtrail.compare("a.wat", "b.wat", **{"jobs": 1, **options})


def function(body, type="(param $x i32) (result i32)", fields=""):
    return f'(module {fields} (func (export "f") {type} {body}))'


def result_in_wasmtime(text, *arguments):
    store = wasmtime.Store()
    instance = wasmtime.Instance(store, wasmtime.Module(store.engine, text), [])
    try:
        return instance.exports(store)["f"](store, *arguments)
    except wasmtime.Trap as trap:
        return trap.trap_code


X = "(local.get $x)"
DIVIDES = f"(i32.div_u (i32.const 100) {X})"
ALIKE = {
    "a shift": (f"(i32.mul {X} (i32.const 8))", f"(i32.shl {X} (i32.const 3))"),
    "a branch": (
        f"(if (result i32) (i32.lt_s {X} (i32.const 0)) (then (i32.const 1)) (else (i32.const 0)))",
        f"(i32.shr_u {X} (i32.const 31))",
    ),
    "a trap in both": (DIVIDES, f"(drop (i32.rem_u (i32.const 1) {X})) {DIVIDES}"),
}
DIFFERENT = {
    "rounding": (f"(i32.div_s {X} (i32.const 2))", f"(i32.shr_s {X} (i32.const 1))"),
    "one value": (X, f"(i32.add {X} (i32.eq (i32.mul {X} (i32.const 77)) (i32.const 123456789)))"),
    "a trap in the first": (
        DIVIDES,
        f"(if (result i32) {X} (then {DIVIDES}) (else (i32.const 0)))",
    ),
    "a trap in the second": (
        f"(if (result i32) {X} (then {DIVIDES}) (else (i32.const 0)))",
        DIVIDES,
    ),
    "two traps": (DIVIDES, f"(if (result i32) {X} (then {DIVIDES}) (else unreachable))"),
}


@pytest.mark.parametrize("options", [{}, {"engine": "interpreter"}, {"snapshots": "always"}])
class TestNumbers:
    @pytest.mark.parametrize("case", ALIKE)
    def test_functions_that_are_alike_are_safe(self, case, options):
        assert compare(*map(function, ALIKE[case]), **options).verdict == "safe"

    @pytest.mark.parametrize("case", DIFFERENT)
    def test_a_difference_is_one_in_wasmtime_too(self, case, options):
        texts = [*map(function, DIFFERENT[case])]
        report = compare(*texts, **options)
        [finding] = report.findings
        assert (finding.kind, finding.confirmed_by, report.complete) == (
            "mismatch",
            "wasmtime",
            True,
        )
        first, second = (result_in_wasmtime(text, finding.inputs[0].value) for text in texts)
        assert first != second
        for outcome, name in ((first, "a.wat"), (second, "b.wat")):
            assert f" {outcome} in {name}" in finding.message or not isinstance(outcome, int)


@pytest.mark.parametrize("case", ["rounding", "a trap in the first", "a trap in the second"])
def test_the_fuzzer_alone_finds_a_difference(case):
    report = compare(*map(function, DIFFERENT[case]), fuzz="only", fail_fast=True, timeout=60)
    assert [(each.kind, each.found_by) for each in report.findings] == [("mismatch", "fuzzer")]


def test_any_nan_is_like_another_but_zeros_have_signs():
    type = "(param $x f32) (result f32)"
    same, times_one = function(X, type), function(f"(f32.mul {X} (f32.const 1))", type)
    assert compare(same, times_one).verdict == "safe"
    [finding] = compare(same, function(f"(f32.add {X} (f32.const 0))", type)).findings
    assert finding.inputs[0].hex == "80000000"


def test_each_has_its_own_memory_and_an_exception_does_not_carry_over():
    fields = "(memory 1) (tag $e)"
    counts = "(i32.store (i32.const 0) (i32.add (i32.load (i32.const 0)) (i32.const 1)))"
    throws = function(
        f"{counts} (if {X} (then (throw $e))) (i32.load (i32.const 0))", fields=fields
    )
    assert compare(throws, throws).verdict == "safe"
    traps = function(f"(if {X} (then unreachable)) (i32.const 1)", fields=fields)
    [finding] = compare(throws, traps).findings
    assert "uncaught-exception in a.wat, but is the trap unreachable" in finding.message


def test_harness_inputs_and_assumptions_are_shared():
    fields = """(import "wasmtrail" "i32" (func $input (result i32)))
        (import "wasmtrail" "i64" (func $wide (result i64)))
        (import "wasmtrail" "assume" (func $assume (param i32)))"""

    def harness(body):
        return function(
            f"(local $x i32) (local.set $x (call $input)) {body}", "(result i32)", fields
        )

    positive = f"(call $assume (i32.ge_s {X} (i32.const 0)))"
    divides, shifts = DIFFERENT["rounding"]
    assert compare(harness(divides), harness(positive + shifts)).verdict == "safe"
    assert len(compare(harness(divides), harness(shifts)).findings[0].inputs) == 1
    report = compare(harness(X), function("(i32.wrap_i64 (call $wide))", "(result i32)", fields))
    assert [gap.reason for gap in report.incomplete] == ["not-compared"]


def test_endless_recursion_is_not_called_a_difference():
    report = compare(function(f"(call 0 {X})"), function(X))
    assert (
        report.verdict == "incomplete" and "a.wat ran out of stack" in report.incomplete[0].message
    )


def test_buffers_are_compared_and_pointers_into_them_by_offset():
    def module(pages, byte):
        body = f"(i32.store8 offset=1 {X} {byte}) (i32.add {X} (i32.const 1))"
        return function(body, fields=f'(memory (export "memory") {pages})')

    first = f"(i32.load8_u {X})"
    assert compare(module(1, first), module(2, first), args=["buffer:2"]).verdict == "safe"
    masked = f"(i32.and {first} (i32.const 127))"
    [finding] = compare(module(1, first), module(2, masked), args=["buffer:2"]).findings
    assert finding.inputs[0].data[0] > 127 and finding.message.startswith("the buffer x is")


def test_earlier_results_count_unless_they_are_handles():
    def module(handle, status):
        return f"""(module (func (export "open") (result i32) (i32.const {handle}))
            (func (export "use") (param i32) (result i32) (i32.const {status}))
            (func (export "close") (param i32)))"""

    calls = ["open()", "use($0)", "close($0)"]
    assert compare(module(8, 0), module(16, 0), calls=calls).verdict == "safe"
    [finding] = compare(module(8, 0), module(16, 1), calls=calls).findings
    assert finding.message == "the result of use is 0 in a.wat, but is 1 in b.wat"


def test_what_cannot_be_compared_is_refused():
    with pytest.raises(wasmtrail.UsageError, match=r"f has the type \[i32\] -> \[i32\] in a.wat"):
        compare(function(X), function("", "(param i32)"))
    with pytest.raises(wasmtrail.UsageError, match="checks"):
        compare(function(X), function(X), checks="all")
    assert run_command("compare", "a.wat").returncode == 2


def test_the_command_stores_resumes_and_replays():
    a, b = map(function, DIFFERENT["a trap in the second"])
    Path("a.wat").write_text(a), Path("b.wat").write_text(b)
    first = run_command(
        "compare", "a.wat", "b.wat", "--entry", "f", "--max-paths", 1, "--out", "out"
    )
    assert first.returncode in (1, 3)
    shown = run_command("compare", "--resume", "out", "--jobs", 2)
    both = "the outcome is a return of 0 in a.wat, but is the trap divide-by-zero in b.wat"
    assert shown.returncode == 1 and both in shown.stdout
    assert json.loads(Path("out/report.json").read_text())["compared"] == "a.wat"
    replayed = run_command("replay", "out")
    assert replayed.returncode == 1 and both in replayed.stdout and "Wasmtime" in replayed.stdout
    same = run_command("compare", "a.wat", "a.wat")
    assert same.returncode == 0 and "alike" in same.stdout and "not checked" not in same.stdout


PROGRAM = """#include <stdio.h>
int main(int argc, char **argv) {
  int c = getchar();
  fputs(argv[0], stdout);
  putchar(c == LETTER ? '!' : c);
  fputc(c == FILED, fopen("log", "w"));
  return c == CODE ? 3 : 0;
}"""


@needs_zig
@pytest.mark.parametrize(
    ("changed", "words"),
    [(None, None), ("LETTER", "standard output"), ("FILED", "the file /log"), ("CODE", "code 3")],
)
def test_output_files_and_exit_codes_of_two_builds(changed, words):
    Path("tool.c").write_text(PROGRAM)
    macros = {"LETTER": 1, "FILED": 2, "CODE": 3}
    flags = [[f"-D{k}={v + 9 * (k == other)}" for k, v in macros.items()] for other in (0, changed)]
    report = wasmtrail.compare(
        "tool.c", "tool.c", cflags_a=flags[0], cflags_b=["-O2", *flags[1]], sym_stdin=1, jobs=1
    )
    assert report.complete and len(report.findings) == bool(changed)
    for finding in report.findings:
        assert words in finding.message
        assert finding.inputs[0].data[0] in (macros[changed], macros[changed] + 9)


@needs_zig
@pytest.mark.skipif(not shutil.which("wasm-opt"), reason="needs wasm-opt, of Debian's binaryen")
def test_wasm_opt_keeps_the_meaning():
    Path("count.c").write_text("""int count(const char *s, int n) {
        int words = 0;
        for (int i = 0; i < n; i++) words += s[i] > 32 && (!i || s[i - 1] <= 32);
        return words; }""")
    flags = "--entry", "count", "--emit", "wasm", "--cflags=-mcpu=mvp", "-o", "before.wasm"
    assert run_command("compile", "count.c", *flags).returncode == 0
    subprocess.run(["wasm-opt", "-all", "-O3", "before.wasm", "-o", "after.wasm"], check=True)
    report = wasmtrail.compare(
        "before.wasm", "after.wasm", entry="count", args=["buffer:3", "length"], jobs=1
    )
    assert report.verdict == "safe" and report.paths >= 1 + 2 + 4 + 8


SEND = '(import "env" "send" (func $send (param i32))) (import "env" "wait" (func $wait))'
ONE, TWO = "(call $send (i32.const 1))", "(call $send (i32.const 2))"
CALLS = {
    "an argument": (f"(call $send {X})", f"(call $send (i32.shl {X} (i32.const 1)))", "env.send("),
    "the order": (ONE + TWO, TWO + ONE, "call 1 of an import is env.send(1) in a.wat, but is env"),
    "another import": (ONE, "(call $wait)", "but is env.wait() in b.wat"),
    "one more": (ONE, ONE + TWO, "call 2 of an import is not made in a.wat"),
    "one fewer": (ONE + TWO, ONE, "is env.send(2) in a.wat, but is not made in b.wat"),
    "before a trap": (f"{ONE} unreachable", f"{TWO} unreachable", "env.send(2) in b.wat"),
}


def sender(body, fields=""):
    return function(body, "(param $x i32)", SEND + fields)


@pytest.mark.parametrize("fuzz", ["off", "only"])
@pytest.mark.parametrize("case", CALLS)
def test_calls_to_imports_are_compared(case, fuzz):
    *bodies, words = CALLS[case]
    options = {"unknown_imports": "symbolic", "fuzz": fuzz, "fail_fast": True, "timeout": 60}
    [finding] = compare(*(sender(body, "(memory 1)") for body in bodies), **options).findings
    assert (finding.kind, finding.confirmed_by) == ("mismatch", "wasmtime")
    assert words in finding.message


def test_equal_calls_are_alike_and_unknown_ones_still_stop():
    a, b = (sender(f"{ONE} (call $send {each})", "(memory 1)") for each in ALIKE["a shift"])
    assert compare(a, b, unknown_imports="symbolic").verdict == "safe"
    assert [gap.reason for gap in compare(sender(""), b).incomplete] == ["unknown-import"]


def test_numbers_that_are_printed_through_an_import_are_compared():
    fields = '(import "spectest" "print_i32" (func $print (param i32)))'
    a, b = (function(f"(call $print {x})", "(param $x i32)", fields) for x in DIFFERENT["rounding"])
    assert (compare(a, a).verdict, compare(a, b).verdict) == ("safe", "bugs")


def text_at(address, text):
    fields = f"""(import "env" "send" (func $send (param i32 i32)))
        (memory 1) (data (i32.const {address}) "{text}")"""
    return function(f"(call $send (i32.const {address}) (i32.const 4))", "", fields)


def read_exactly(address, length, memory):
    memory.read(address, length)


def read_too_much(address, length, memory):
    memory.read(address, 64)


@pytest.mark.parametrize(
    ("a", "b", "verdicts"),
    [
        ((16, "text"), (16, "text"), "safe safe safe"),
        ((16, "text"), (2001, "text"), "incomplete safe safe"),
        ((16, "text"), (16, "test"), "incomplete bugs incomplete"),
        ((16, "text"), (2001, "test"), "incomplete bugs incomplete"),
        ((16, "text, and"), (16, "text, or"), "incomplete safe incomplete"),
        ((16, r"\00\10\00\00"), (16, r"\00\20\00\00"), "incomplete incomplete incomplete"),
    ],
)
def test_a_pointer_is_judged_by_what_the_import_reads_or_else_not_at_all(a, b, verdicts):
    suppliers = [{"functions": {("env", "send"): each}} for each in (read_exactly, read_too_much)]
    reports = [
        compare(text_at(*a), text_at(*b), **options)
        for options in ({"unknown_imports": "symbolic"}, *suppliers)
    ]
    assert [report.verdict for report in reports] == verdicts.split()
    assert {gap.reason for report in reports for gap in report.incomplete} <= {"not-compared"}


def test_a_mismatch_in_a_python_function_replays_without_it():
    texts = text_at(16, "text"), text_at(32, "test")
    [finding] = compare(*texts, functions={("env", "send"): read_exactly}, out="out").findings
    assert "is 'text' in a.wat, but is 'test' in b.wat" in finding.message
    replayed = run_command("replay", "out")
    assert replayed.returncode == 1 and finding.message in replayed.stdout


SENDER = """void post(int), show(const char *), later(void (*)(void));
static void first(void) {}
static void second(void) {}
void number(int x) { post(7), post(x * FACTOR), post(x & 0xffff); }
void local(int x) { char text[FACTOR * 64] = {x}; show(text); }
void indexed(unsigned x) { static const char text[] = {1, FACTOR, 3}; if (x < 3) show(text + x); }
void (*volatile kept)(void);
void callback(int x) { if (FACTOR == 2) kept = first; later(second); }"""


@needs_zig
@pytest.mark.parametrize(
    ("entry", "flags", "verdict"),
    [
        ("number", "-DFACTOR=1 -O2", "safe"),
        ("number", "-DFACTOR=2", "bugs"),
        ("local", "-DFACTOR=2", "incomplete"),
        ("indexed", "-DFACTOR=2", "incomplete"),
        ("callback", "-DFACTOR=2", "incomplete"),
    ],
)
def test_the_layout_of_a_build_is_no_mismatch_and_hides_none(entry, flags, verdict):
    Path("sender.c").write_text(SENDER)
    options = {"cflags_a": "-DFACTOR=1", "cflags_b": flags, "unknown_imports": "symbolic"}
    report = wasmtrail.compare("sender.c", "sender.c", entry=entry, jobs=1, **options)
    assert report.verdict == verdict
    assert {gap.reason for gap in report.incomplete} <= {"not-compared"}


@needs_zig
def test_files_whose_names_are_input_are_paired_by_name():
    Path("named.c").write_text("""#include <stdio.h>
        int main() { char name[] = {'a' + getchar() % 4 % KINDS, 0}; fopen(name, "w"); }""")
    options = {"cflags_a": "-DKINDS=4", "sym_stdin": 1, "jobs": 1}
    verdicts = [
        wasmtrail.compare("named.c", "named.c", cflags_b=f"-DKINDS={n}", **options).verdict
        for n in (5, 3)
    ]
    assert verdicts == ["safe", "bugs"]
