"""libFuzzer's rules for a target."""

import pytest

from tests.c_programs import needs_zig
from tests.support import explore


def outcomes(source, **options):
    report, _ = explore(source, sym_stdin=1, **options)
    assert report.complete
    return [(finding.kind, finding.inputs[0].data) for finding in report.findings]


def test_an_exported_initializer_runs_first_and_has_arguments():
    text = """(module (memory 1) (global $letter (mut i32) (i32.const -1))
      (func (export "LLVMFuzzerInitialize") (param $argc i32) (param $argv i32) (result i32)
        (global.set $letter (i32.add
          (i32.load (local.get $argc))
          (i32.load8_u (i32.load (i32.load (local.get $argv))))))
        (i32.const 0))
      (func (export "LLVMFuzzerTestOneInput") (param $data i32) (param $size i32) (result i32)
        (if (local.get $size) (then
          (if (i32.eq (i32.load8_u (local.get $data)) (global.get $letter)) (then unreachable))))
        (i32.const 0)))"""
    assert outcomes(text) == [("unreachable", bytes([ord("f") + 1]))]


def test_an_exported_target_must_not_exit():
    text = """(module (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
      (memory 1)
      (func (export "LLVMFuzzerTestOneInput") (param $data i32) (param $size i32) (result i32)
        (if (local.get $size) (then
          (if (i32.eq (i32.load8_u (local.get $data)) (i32.const 7))
            (then (call $exit (i32.const 0))))))
        (i32.const 0)))"""
    assert outcomes(text) == [("unexpected-exit", b"\7")]


@needs_zig
@pytest.mark.parametrize(
    ("statement", "expected"), [("exit(0)", [("unexpected-exit", b"x")]), ("return -1", [])]
)
def test_a_target_in_c_must_not_exit(tmp_path, statement, expected):
    source = tmp_path / "target.c"
    source.write_text(
        f"""#include <stdlib.h>
        int LLVMFuzzerTestOneInput(const char *data, size_t size) {{
          if (size && *data == 'x') {statement};
          return 0;
        }}"""
    )
    assert outcomes(source) == expected
