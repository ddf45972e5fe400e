"""The fuzzer alone reaches a bug through each kind of input, without Python in its loop."""

import pytest

from tests.c_programs import needs_zig
from tests.search.fuzzing.programs import CHECK, TARGET, data_of, first_finding
from tests.support import explore
from wasmtrail.search.fuzzing.runner import FuzzRunner

STRINGS = {
    "fuzz target": (
        f"{TARGET} {{ check((const char*)data, size); return 0; }}",
        {"sym_stdin": 24},
        "stdin",
    ),
    "read": (
        "int main(void) { char text[24]; check(text, read(0, text, 24)); }",
        {"sym_stdin": 24},
        "stdin",
    ),
    "getchar and printf": (
        """int main(void) {
             char text[24];
             int size = 0;
             for (int c; (c = getchar()) != EOF;) printf("%d\\n", text[size++] = c);
             check(text, size);
           }""",
        {"sym_stdin": 24},
        "stdin",
    ),
    "file": (
        'int main(void) { char t[24]; check(t, fread(t, 1, 24, fopen("in.txt", "r"))); }',
        {"sym_files": {"in.txt": 24}},
        "in.txt",
    ),
    "argument": (
        "int main(int count, char** words) { check(words[1], strlen(words[1])); }",
        {"sym_args": [24]},
        "argv[1]",
    ),
    "harness bytes": (
        'int main(void) { char text[24]; wasmtrail_bytes(text, 24, "text"); check(text, 24); }',
        {},
        "text",
    ),
    "buffer parameter": (
        "void entry(const char* text, size_t size) { check(text, size); }",
        {"entry": "entry", "args": ["buffer:24", "length"]},
        "arg0",
    ),
}


@pytest.fixture
def served(monkeypatch):
    calls, serve = [], FuzzRunner._serve
    monkeypatch.setattr(FuzzRunner, "_serve", lambda *given: calls.append(serve(*given)))
    return calls


@needs_zig
@pytest.mark.parametrize("kind", STRINGS)
def test_strings_are_mutated_and_then_made_plain(kind, served):
    main, options, name = STRINGS[kind]
    finding, report = first_finding(CHECK + main, fuzz="only", **options)
    assert (finding.kind, finding.found_by, finding.paths) == ("unreachable", "fuzzer", 0)
    assert data_of(finding, name).rstrip(b"\0") == b"bug!"
    assert len(served) < 150 < report.stats.fuzz.executions


def test_a_buffer_is_mutated_in_a_module_with_no_allocator(served):
    module = """(module (memory 1) (func (export "f") (param i32 i32)
      (if (i32.eq (local.get 1) (i32.const 5)) (then
        (if (i32.eq (i32.load (local.get 0)) (i32.const 0x21677562)) (then
          (drop (i32.load8_u offset=5 (local.get 0)))))))))"""
    report, _ = explore(
        module, args=["buffer:8", "length"], fuzz="only", fail_fast=True, timeout=120
    )
    assert [(each.kind, data_of(each, "arg0")) for each in report.findings] == [
        ("heap-overflow", b"bug!\0")
    ]
    assert len(served) < 150 < report.stats.fuzz.executions


def test_parameters_of_each_type_are_mutated():
    module = """(module (func (export "f") (param i32 i64 f64)
      (if (i32.eq (local.get 0) (i32.const 123456789)) (then
        (if (i64.eq (local.get 1) (i64.const -987654321987)) (then
          (if (f64.gt (local.get 2) (f64.const 1e30)) (then unreachable))))))))"""
    report, _ = explore(module, fuzz="only", fail_fast=True, timeout=120)
    first, second, third = (each.value for each in report.findings[0].inputs)
    assert (first, second) == (123456789, -987654321987) and third > 1e30


@needs_zig
def test_a_stream_of_harness_calls_is_mutated(served):
    finding, report = first_finding(
        """int main(void) {
             int state = 0;
             for (int step = 0; step < 40 && wasmtrail_i32() & 1; step++) {
               int64_t key = wasmtrail_i64();
               wasmtrail_assume(key >= 0);
               if (state == 0 && key == 500) state = 1;
               else if (state == 1 && key == 70000) state = 2;
               else if (state == 2 && key == 9) abort();
             }
           }""",
        fuzz="only",
    )
    assert [each.value for each in finding.inputs if each.type == "i64"][-3:] == [500, 70000, 9]
    assert len(served) < 50 < report.stats.fuzz.executions


FAULTS = {
    "heap-overflow": "volatile char c = data[size];",
    "stack-buffer-overflow": "char local[4]; memcpy(local, data, size); puts(local);",
    "use-after-free": "char* volatile p = malloc(8); free(p); *p = 1;",
    "memory-leak": "char* volatile p = malloc(8); p = 0;",
    "uninitialised-read": 'char* volatile p = malloc(8); if (p[3]) puts("set"); free(p);',
    "undefined-behaviour": "volatile int big = INT32_MAX; big += (int)size;",
    "hang": "for (volatile int i = 0;; i ^= 1);",
    "unexpected-exit": "exit(3);",
}


@needs_zig
@pytest.mark.parametrize("kind", FAULTS)
def test_every_check_is_on(kind):
    body = f"if (size > 5 && data[0] == 'x' && data[1] == 'y') {{ {FAULTS[kind]} }}"
    checks = ["leaks", "uninitialised", "undefined", "hangs"]
    finding, _ = first_finding(
        f"{TARGET} {{ {body} return 0; }}", fuzz="only", sym_stdin=16, checks=checks
    )
    assert (finding.kind, data_of(finding, "stdin")[:2]) == (kind, b"xy")


def test_python_functions_see_fuzzed_inputs_only_if_asked():
    module = """(module (import "env" "log" (func $log (param i32)))
      (func (export "f") (param i32) (local i32)
        (call $log (i32.const 1))
        (loop
          (local.set 1 (i32.add (local.get 1) (i32.const 1)))
          (br_if 0 (i32.lt_u (local.get 1) (local.get 0))))
        (if (i32.eq (local.get 0) (i32.const 7001)) (then unreachable))))"""
    calls = []
    functions = {("env", "log"): calls.append}
    report, _ = explore(module, functions=functions, timeout=1.5)
    assert report.stats.fuzz.executions == 0
    calls.clear()
    report, _ = explore(module, functions=functions, fuzz="only", fail_fast=True, timeout=120)
    assert report.findings[0].inputs[0].value == 7001
    assert len(calls) >= report.stats.fuzz.executions > 0


def test_fuzzing_alone_is_never_safe():
    for parameter in ("", "(param i32)"):
        report, _ = explore(f'(module (func (export "f") {parameter}))', fuzz="only", timeout=0.7)
        assert (report.verdict, report.paths) == ("incomplete", 0)
        assert "fuzz-only" in {gap.reason for gap in report.incomplete}
