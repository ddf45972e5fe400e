"""What a report says that its verdict rests on."""

import json

import pytest

import wasmtrail
from tests.c_programs import build_rust, needs_zig
from tests.support import explore, run_command

READS_IF = """(module
  (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
  (memory (export "memory") 1) (data (i32.const 0) "\\20\\00\\00\\00\\04")
  (func (export "f") (param $n i32)
    (if (i32.eq (local.get $n) (i32.const 7))
      (then (drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 8)))))))"""


def test_inputs_that_nothing_reads_are_named_and_do_not_count_as_symbolic(tmp_path):
    (tmp_path / "idle.wat").write_text('(module (func (export "_start")))')
    flags = "--sym-stdin", 8, "--sym-arg", 2, "--sym-file", "a.txt:1", "--out", "out"
    shown = run_command("explore", "idle.wat", *flags, cwd=tmp_path).stdout
    assert "never read: stdin, argv[1], a.txt" in shown and "No input was symbolic" in shown
    saved = json.loads((tmp_path / "out" / "report.json").read_text())
    assert (saved["unread_inputs"], saved["symbolic"]) == (["stdin", "argv[1]", "a.txt"], False)
    again = wasmtrail.explore(resume=tmp_path / "out")
    assert (again.unread_inputs, again.symbolic) == (("stdin", "argv[1]", "a.txt"), False)


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_path_that_reads_is_enough(jobs):
    report, _ = explore(READS_IF, sym_stdin=4, jobs=jobs)
    assert (report.unread_inputs, report.symbolic) == ((), True)
    report, _ = explore(READS_IF, sym_stdin=4, args=[6], jobs=jobs)
    assert (report.unread_inputs, report.symbolic) == (("stdin",), False)


def test_a_parameter_that_the_entry_ignores_is_named():
    text = '(module (func (export "f") (param $a i32) (param $b i32) (drop (local.get $b))))'
    assert explore(text)[0].unread_inputs == ("a",)
    assert explore(text)[0].symbolic and not explore(text, args=[None, 1])[0].symbolic


def test_a_resumed_search_knows_what_was_read(tmp_path):
    first, _ = explore(READS_IF, sym_stdin=4, max_paths=1, out=tmp_path)
    assert (first.unread_inputs, first.symbolic) == (("stdin",), True)
    for _ in range(2):
        assert wasmtrail.explore(resume=tmp_path).unread_inputs == ()


@needs_zig
def test_a_file_that_is_only_opened_is_not_read(tmp_path):
    (tmp_path / "two.c").write_text("""#include <stdio.h>
        int main(int argc, char **argv) { fopen("a", "r"); return fgetc(fopen("b", "r")); }""")
    report, _ = explore(tmp_path / "two.c", sym_files={"a": 1, "b": 1}, sym_args=[1], sym_stdin=1)
    assert (report.unread_inputs, report.symbolic) == (("stdin", "a"), True)


def test_unknown_imports_that_were_called_are_listed(tmp_path):
    text = """(module (import "env" "log" (func $log (param i32)))
        (import "js" "now" (func $now (result i32))) (import "env" "never" (func))
        (func (export "f") (call $log (call $now))))"""
    report, _ = explore(text, unknown_imports="symbolic", out=tmp_path)
    assert report.assumptions == (
        "the unknown import env.log does nothing",
        "the unknown import js.now does nothing but return any value",
    )
    assert wasmtrail.explore(resume=tmp_path).assumptions == report.assumptions


SCRIPT = """(module $sign
  (func $sign (export "sign") (param i32) (result i32)
    (if (i32.lt_s (local.get 0) (i32.const 0))
      (then (return (i32.const -1))))
    (i32.const 1))
  (func $unused
    (nop)))
(register "signs" $sign)
(module $twice
  (func $twice (export "twice") (param i32) (result i32) (i32.shl (local.get 0) (i32.const 1))))
(register "doubling" $twice)
(module
  (import "signs" "sign" (func $sign (param i32) (result i32)))
  (import "doubling" "twice" (func $twice (param i32) (result i32)))
  (func $main (export "main") (param i32) (result i32)
    (call $sign (call $twice (i32.and (local.get 0) (i32.const 255))))))
"""


def test_coverage_includes_registered_modules(tmp_path):
    (tmp_path / "three.wast").write_text(SCRIPT)
    report, _ = explore(tmp_path / "three.wast", out=tmp_path / "out")
    assert [
        (f.module, f.function, f.index, f.instructions, f.instructions_covered, f.branches_covered)
        for f in report.coverage
    ] == [
        (None, "main", 2, 5, 5, 0),
        ("signs", "sign", 0, 7, 5, 1),
        ("doubling", "twice", 0, 3, 3, 0),
    ]
    assert wasmtrail.explore(resume=tmp_path / "out").coverage == report.coverage
    page = (tmp_path / "out" / "report.html").read_text()
    states = {3: "partial", 4: "missed", 5: "covered", 7: "missed", 10: "covered", 16: "covered"}
    assert all(f'id="L0-{line}" class="{state}"' in page for line, state in states.items())


RANDOM_AND_A_MAP = """
#[link(wasm_import_module = "wasi_snapshot_preview1")]
extern "C" { fn random_get(buffer: *mut u8, length: usize) -> i32; }
fn byte() -> u8 {
    let mut id = [0u8; 16];
    unsafe { random_get(id.as_mut_ptr(), id.len()) };
    id[0]
}
fn main() {
    let before = byte();
    let table: std::collections::HashMap<_, _> = vec![("a", 7), ("b", 9)].into_iter().collect();
    assert!(before != table["a"] || byte() != table["b"]);
}"""


@pytest.mark.parametrize("flags", ["-g", "-O -C strip=symbols -C lto"])
def test_only_the_seed_of_rusts_hash_maps_is_fixed(flags, tmp_path):
    (tmp_path / "ids.rs").write_text(RANDOM_AND_A_MAP)
    build_rust(tmp_path / "ids.rs", tmp_path / "ids.wasm", *flags.split())
    report, _ = explore(tmp_path / "ids.wasm")
    [finding] = report.findings
    assert [each.data[0] for each in finding.inputs] == [7, 9]
    assert (report.complete, report.paths) == (True, 3)
    assert "Rust's hash maps have a fixed seed" in report.assumptions
