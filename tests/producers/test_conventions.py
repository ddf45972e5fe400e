"""Each producer's imports, in modules written by hand after its real output."""

import pytest
import wasmtime

import wasmtrail
from tests.support import explore
from wasmtrail.frontend.load import load_module
from wasmtrail.producers.table import producer_of


def found(report):
    return sorted((each.kind, each.message, each.inputs[0].value) for each in report.findings)


def when(number, code):
    return f"(if (i32.eq (local.get 0) (i32.const {number})) (then {code}))"


def utf16(address, text):
    data = text.encode("utf-16-le")
    escaped = "".join(f"\\{byte:02x}" for byte in len(data).to_bytes(4, "little") + data)
    return f'(data (i32.const {address - 4}) "{escaped}")'


EMSCRIPTEN = """(module
  (import "{env}" "{abort}" (func $abort))
  (import "{env}" "{assert}" (func $__assert_fail (param i32 i32 i32 i32)))
  (import "{env}" "{resize}" (func $emscripten_resize_heap (param i32) (result i32)))
  (import "{env}" "{copy}" (func $emscripten_memcpy_big (param i32 i32 i32) (result i32)))
  (import "{env}" "{invoke}" (func $invoke_ii (param i32 i32) (result i32)))
  (import "{env}" "{longjmp}" (func $_emscripten_throw_longjmp))
  (memory 1 3) (data (i32.const 16) "x < 9\\00") (table 4 funcref) (elem (i32.const 1) $tenth $idle)
  (func $tenth (param i32) (result i32) (i32.div_u (i32.const 10) (local.get 0)))
  (func $idle)
  (func (export "f") (param i32) {body}))"""
NAMES = {
    "env": "env",
    "abort": "abort",
    "assert": "__assert_fail",
    "resize": "emscripten_resize_heap",
    "copy": "emscripten_memcpy_big",
    "invoke": "invoke_ii",
    "longjmp": "_emscripten_throw_longjmp",
}
MINIFIED = dict(zip(NAMES, "aabcdef", strict=True))


@pytest.mark.parametrize("names", [NAMES, MINIFIED], ids=["plain", "minified"])
def test_emscripten_fails_by_abort_and_assertions(names):
    body = when(1, "(call $abort)") + when(2, "(call $__assert_fail (i32.const 16) {0} {0} {0})")
    report, _ = explore(EMSCRIPTEN.format(**names, body=body.format("(i32.const 0)")))
    assert report.complete and found(report) == [
        ("assertion", "assertion failed: x < 9", 2),
        ("unreachable", "the program called abort", 1),
    ]


def test_emscripten_grows_the_heap_up_to_its_limit_and_copies():
    body = """(if (call $emscripten_resize_heap (local.get 0)) (then
      (drop (call $emscripten_memcpy_big (i32.const 140000) (i32.const 16) (i32.const 5)))
      (if (i32.ne (i32.load8_u (i32.const 140004)) (i32.const 57)) (then unreachable))))"""
    report, tests = explore(EMSCRIPTEN.format(**NAMES, body=body))
    assert [each.kind for each in report.findings] == ["memory-out-of-bounds"]
    for test in tests:
        size = test.inputs[0].value % (1 << 32)
        assert (test.outcome.kind == "return") == (size > 2 << 16)
    assert report.complete and len(tests) <= 5


@pytest.mark.parametrize("engine", ["compiled", "interpreter"])
def test_emscripten_invokes_through_the_table(engine):
    body = """(if (i32.eq (i32.const 2) (call $invoke_ii (i32.and (local.get 0) (i32.const 7))
                                                         (i32.shr_u (local.get 0) (i32.const 3))))
                (then unreachable))"""
    report, _ = explore(EMSCRIPTEN.format(**NAMES, body=body), engine=engine)
    inputs = {each.kind: each.inputs[0].value for each in report.findings}
    assert report.complete and len(report.findings) == 4
    assert inputs["divide-by-zero"] == 1 and inputs["unreachable"] in (33, 41)
    assert inputs["signature-mismatch"] & 7 == 2 and inputs["null-call"] & 7 not in (1, 2)


def test_a_longjmp_that_nothing_waits_for_is_a_gap():
    body = "(drop (call $invoke_ii (i32.const 1) (i32.const 5))) (call $_emscripten_throw_longjmp)"
    [gap] = explore(EMSCRIPTEN.format(**NAMES, body=body))[0].incomplete
    assert gap.reason == "unmodelled-call" and "no setjmp" in gap.message


@pytest.mark.parametrize("options", [{"snapshots": "always"}, {"engine": "interpreter"}])
def test_a_longjmp_ends_the_innermost_invoke_and_restores_the_stack(options):
    """Each of three levels invokes the next, and the one that the input names then jumps."""
    text = """(module
      (import "env" "invoke_iii" (func $invoke (param i32 i32 i32) (result i32)))
      (import "env" "_emscripten_throw_longjmp" (func $throw))
      (memory 1) (global $__stack_pointer (mut i32) (i32.const 4096))
      (table 2 funcref) (elem (i32.const 1) $level)
      (func $jump (call $throw))
      (func $level (param $n i32) (param $input i32) (result i32) (local $below i32)
        (global.set 0 (i32.sub (global.get 0) (i32.const 16)))
        (if (local.get $n) (then (local.set $below
          (call $invoke (i32.const 1) (i32.sub (local.get $n) (i32.const 1)) (local.get $input)))))
        (if (i32.eq (local.get $n) (local.get $input)) (then (call $jump)))
        (global.set 0 (i32.add (global.get 0) (i32.const 16)))
        (i32.add (local.get $below) (i32.const 1)))
      (func (export "f") (param i32) (result i32 i32) (local $count i32)
        (local.set $count (call $invoke (i32.const 1) (i32.const 2) (local.get 0)))
        (if (i32.eq (local.get $count) (i32.const 1)) (then unreachable))
        (local.get $count) (global.get 0)))"""
    report, tests = explore(text, **options)
    assert report.complete and [value for *_, value in found(report)] == [1]
    results = {
        min(test.inputs[0].value % (1 << 32), 3): [each.value for each in test.outcome.values]
        for test in tests
    }
    assert results == {0: [2, 4096], 1: [], 2: [0, 4096], 3: [3, 4096]}


@pytest.mark.parametrize(("catch", "verdict"), [("__cxa_begin_catch", "incomplete"), ("x", "bugs")])
def test_a_throw_through_javascript_fails_only_if_nothing_can_catch(catch, verdict):
    report, _ = explore(f"""(module (import "env" "__cxa_throw" (func))
      (import "env" "{catch}" (func))
      (func (export "stackAlloc")) (func (export "main") (call 0)))""")
    assert report.verdict == verdict
    assert all("-fwasm-exceptions" in gap.message for gap in report.incomplete)


def test_minified_imports_without_names_are_explained():
    text = '(module (import "a" "b" (func)) (memory 1) (func (export "c") (call 0)))'
    report, _ = explore(text)
    assert [gap.reason for gap in report.incomplete] == ["unknown-import"]
    assert any("--profiling-funcs" in line for line in report.assumptions)


def test_a_standalone_emscripten_abort_is_not_an_exit():
    report, tests = explore(f"""(module
      (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32))) (memory 1)
      (func $_Exit (param i32) (call $exit (local.get 0)))
      (func $abort (call $_Exit (i32.const 1)))
      (func (export "stackAlloc"))
      (func (export "main") (param i32) {when(1, "(call $abort)")} (call $_Exit (i32.const 1))))""")
    assert found(report) == [("unreachable", "the program called abort", 1)]
    assert sorted(test.outcome.kind for test in tests) == ["exit", "unreachable"]


@pytest.mark.parametrize(
    ("throw", "handle"),
    [("__wbindgen_throw", "i32"), ("__wbg___wbindgen_throw_dd24417ed36fc46e", "externref")],
)
def test_wasm_bindgen_throws_with_its_message(throw, handle):
    text, too_long = "(i32.const 8) (i32.const 3)", "(i32.const 8) (i32.const 65535)"
    report, _ = explore(f"""(module
      (import "./m_bg.js" "{throw}" (func $throw (param i32 i32)))
      (import "./m_bg.js" "__wbindgen_string_new" (func $string (param i32 i32) (result {handle})))
      (memory 1) (data (i32.const 8) "bad")
      (func (export "f") (param i32) {when(5, f"(call $throw {text})")}
        (drop (call $string {text})) {when(6, f"(drop (call $string {too_long}))")}))""")
    assert report.complete and [(kind, value) for kind, _, value in found(report)] == [
        ("memory-out-of-bounds", 6),
        ("unreachable", 5),
    ]
    assert found(report)[1][1] == "an error was thrown to JavaScript: bad"


def test_assemblyscript_aborts_with_its_message_and_line():
    abort = "(call $abort (i32.const 16) (i32.const 64) (i32.const 3) (i32.const 9)) unreachable"
    report, _ = explore(f"""(module
      (import "env" "abort" (func $abort (param i32 i32 i32 i32)))
      (import "env" "console.log" (func $log (param i32)))
      (memory 1) {utf16(16, "déjà vu")} {utf16(64, "index.ts")}
      (func (export "f") (param i32) (call $log (i32.const 16)) {when(77, abort)}))""")
    assert found(report) == [("unreachable", "aborted: déjà vu at index.ts:3:9", 77)]
    [finding] = report.findings
    assert (finding.place.file, finding.place.line, finding.place.column) == ("index.ts", 3, 9)
    assert finding.stdout.decode() == "déjà vu\n"


def test_assemblyscripts_wasi_shim_aborts_by_an_exit():
    write = "(drop (call $write (i32.const 2) (i32.const 0) (i32.const 1) (i32.const 8)))"
    report, _ = explore(f"""(module
      (import "wasi_snapshot_preview1" "fd_write"
        (func $write (param i32 i32 i32 i32) (result i32)))
      (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
      (memory 1) {utf16(64, "~lib/array.ts")}
      (data (i32.const 0) "\\0c\\00\\00\\00\\17\\00\\00\\00....abort: no in a.ts(1:2)\\n")
      (func (export "f") (param i32) {when(4, write)} (call $exit (i32.const 255))))""")
    assert found(report) == [("unreachable", "aborted: no in a.ts(1:2)", 4)]


def test_a_plain_module_is_of_no_producer_and_keeps_its_unknown_imports():
    text = '(module (import "env" "abort" (func)) (memory 1) (func (export "f") (call 0)))'
    assert producer_of(load_module(bytes(wasmtime.wat2wasm(text)), "plain")) is None
    assert [gap.reason for gap in explore(text)[0].incomplete] == ["unknown-import"]


# As rustc 1.96 mangles them.
PAD = "_RNvMsa_NtCs8o0yW7cJsmt_4core3fmtNtB5_9Formatter3pad"
NUMBER = "_RNvXs8_NtNtNtCs8o0yW7cJsmt_4core3fmt3num3impmNtB9_7Display3fmt"
TO_STDOUT = (
    "_RNvXNvNtCs1RWdo4c4wfx_3std2io17default_write_fmtINtB2_7AdapterNtNtB4_5stdio10StdoutLockEN"
    "tNtCs8o0yW7cJsmt_4core3fmt5Write9write_strB6_"
)
TO_VECTOR = (
    "_RNvXNvNtCs1RWdo4c4wfx_3std2io17default_write_fmtINtB2_7AdapterINtNtCsaBPU0z4tDMo_5alloc3v"
    "ec3VechEENtNtCs8o0yW7cJsmt_4core3fmt5Write9write_strB6_"
)


@pytest.mark.parametrize(("writer", "paths"), [(TO_STDOUT, 1), (TO_VECTOR, 2)], ids=["out", "vec"])
def test_current_rustc_formats_for_standard_output_without_forking(writer, paths):
    """A formatter lies at 8, and its writer's vtable at 32."""
    report, _ = explore(f"""(module
      (import "wasi_snapshot_preview1" "sched_yield" (func (result i32)))
      (memory 1) (data (i32.const 12) "\\20") (data (i32.const 44) "\\01")
      (type $write (func (param i32 i32 i32) (result i32)))
      (table 2 funcref) (elem (i32.const 1) ${writer})
      (func ${writer} (type $write) (i32.const 0))
      (func ${PAD} (type $write)
        (call_indirect (type $write) (local.get 0) (local.get 1) (local.get 2)
          (i32.load offset=12 (i32.load offset=4 (local.get 0)))))
      (func ${NUMBER} (param i32 i32) (result i32)
        (if (i32.load (local.get 0)) (then nop)) (i32.const 0))
      (func (export "f") (param i32) (i32.store (i32.const 64) (local.get 0))
        (drop (call ${NUMBER} (i32.const 64) (i32.const 8)))))""")
    assert (report.verdict, report.paths) == ("safe", paths)


STACK_CHECKS = """(module (import "env" "__handle_stack_overflow" (func $overflow (param i32)))
  (memory (export "memory") 2) (global $__stack_pointer (mut i32) (i32.const 65536))
  (global $base (mut i32) (i32.const 0)) (global $end (mut i32) (i32.const 0))
  (global $high (mut i32) (i32.const 0)) (global $low (mut i32) (i32.const 0))
  (func $frame (param $size i32) (local $to i32)
    (local.set $to (i32.sub (global.get $__stack_pointer) (local.get $size)))
    (if (i32.or (i32.gt_u (local.get $to) (global.get $high))
                (i32.lt_u (local.get $to) (global.get $low)))
      (then (call $overflow (local.get $to)))))
  (func (export "stackAlloc"))
  (func (export "__set_stack_limits") (param i32 i32)
    (global.set $high (local.get 0)) (global.set $low (local.get 1)))
  (func (export "__wasm_call_ctors") (call $frame (i32.const 16)))
  (func (export "f") (param i32) (result i32)
    (call $frame (i32.and (local.get 0) (i32.const 0xffff))) (local.get 0))
  (func (export "LLVMFuzzerTestOneInput") (param i32 i32) (result i32)
    (call $frame (i32.mul (local.get 1) (i32.const 30000))) (i32.const 0))
  {})"""
STACK_LIMITS = """(func (export "emscripten_stack_init")
    (global.set $base (i32.const 65536)) (global.set $end (i32.const 16384)))
  (func (export "emscripten_stack_get_base") (result i32) (global.get $base))
  (func (export "emscripten_stack_get_end") (result i32) (global.get $end))"""


@pytest.mark.parametrize("options", [{}, {"engine": "interpreter"}, {"fuzz": "only"}])
@pytest.mark.parametrize(
    ("how", "least"),
    [
        ({"entry": "f"}, 65536 - 16384 + 1),
        ({"calls": ["f(sym)"]}, 65536 - 16384 + 1),
        ({"entry": "LLVMFuzzerTestOneInput", "sym_stdin": 2}, 2),
    ],
)
def test_emscripten_stack_checks_fail_only_past_the_limits(how, least, options):
    report, _ = explore(STACK_CHECKS.format(STACK_LIMITS), **how, **options, fail_fast=True)
    [finding] = report.findings
    assert finding.kind == "stack-exhausted" and finding.inputs[-1].value & 0xFFFF >= least


def test_early_emscripten_has_no_functions_that_give_the_limits(tmp_path):
    (module := tmp_path / "m.wat").write_text(STACK_CHECKS.format(""))
    assert explore(module, entry="f")[0].verdict == "safe"
    assert wasmtrail.compare(module, module, entry="f", jobs=1).verdict == "safe"


def test_data_is_relocated_before_the_constructors():
    report, _ = explore("""(module (global $done (mut i32) (i32.const 0))
      (func (export "__wasm_apply_data_relocs") (global.set $done (i32.const 1)))
      (func (export "__wasm_call_ctors") (if (i32.eqz (global.get $done)) (then unreachable)))
      (func (export "main")))""")
    assert report.verdict == "safe"
