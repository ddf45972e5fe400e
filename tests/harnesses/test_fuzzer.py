"""libFuzzer's rules for a target."""

import json

import pytest

import wasmtrail
from tests.c_programs import needs_zig
from tests.support import explore, run_command
from wasmtrail.api.session import Display, Session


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


def failing_at(size, fields=""):
    return f"""(module (memory 1) {fields}
      (func (export "LLVMFuzzerTestOneInput") (param i32) (param $size i32) (result i32)
        (if (i32.eq (local.get $size) (i32.const {size})) (then unreachable)) (i32.const 0)))"""


def lengths(report):
    return [finding.inputs[-1].value for finding in report.findings]


def test_without_a_size_a_target_gets_every_length_up_to_4096():
    report, _ = explore(failing_at(4096), fuzz="off")
    assert report.complete and report.paths == 4097 and lengths(report) == [4096]
    assert any("at most 4,096 bytes" in line for line in report.assumptions)


@pytest.mark.parametrize("fuzz", ["off", "only"])
def test_a_longer_seed_raises_the_size_and_the_results_keep_it(tmp_path, fuzz):
    seeds, out = tmp_path / "seeds", tmp_path / "out"
    seeds.mkdir(), (seeds / "long").write_bytes(bytes(5000))
    report, _ = explore(failing_at(5000), seeds=seeds, out=out, fuzz=fuzz, fail_fast=True)
    assert lengths(report) == [5000]
    assert run_command("replay", out).returncode == 1
    assert lengths(wasmtrail.explore(resume=out, max_paths=9, timeout=60, jobs=1)) == [5000]


def test_results_that_were_stored_without_a_size_keep_their_empty_input(tmp_path):
    explore(failing_at(0), sym_stdin=0, out=tmp_path, max_paths=1, fuzz="off")
    stored = tmp_path / "state/program.json"
    program = json.loads(stored.read_text())
    program["environment"]["sym_stdin"] = None
    stored.write_text(json.dumps(program))
    report = wasmtrail.explore(resume=tmp_path, jobs=1)
    assert report.complete and report.paths == 1


def test_compared_targets_get_the_size_too_and_a_single_run_its_real_input(tmp_path):
    paths = [tmp_path / "a.wat", tmp_path / "b.wat"]
    for path, size in zip(paths, (3, 9999), strict=True):
        path.write_text(failing_at(size))
    assert lengths(wasmtrail.compare(*paths, fail_fast=True, jobs=1)) == [3]
    codes = [run_command("run", paths[0], input=text).returncode for text in ("ab", "abc")]
    assert codes == [0, 1]


def test_a_module_whose_start_hides_its_target_says_so():
    report, _ = explore(failing_at(1, '(func (export "_start"))'))
    assert any("--entry LLVMFuzzerTestOneInput" in line for line in report.assumptions)


WITH_MAIN = """#include <assert.h>
#include <stdio.h>
int LLVMFuzzerTestOneInput(const char *data, size_t size) {{
  assert(size < 2 || data[1] != 't');
  return 0;
}}
{main} {{
  assert(getchar() != 'm');
  return 3;
}}"""
IN_TARGET, IN_MAIN = 4, 8


@needs_zig
@pytest.mark.parametrize(
    ("main", "options", "lines"),
    [
        ("__attribute__((weak)) int main(void)", {}, [IN_TARGET]),
        ("__attribute__((weak)) int main(int count, char **words)", {}, [IN_TARGET]),
        ("int main(void)", {}, [IN_TARGET, IN_MAIN]),
        ("int main(int count, char **words)", {"checks": "leaks"}, [IN_TARGET, IN_MAIN]),
        ("int main(void)", {"fuzz": "only", "timeout": 120}, [IN_TARGET, IN_MAIN]),
        ("int main(void)", {"entry": "main"}, [IN_MAIN]),
    ],
)
def test_main_does_not_hide_a_target(tmp_path, main, options, lines):
    source = tmp_path / "target.c"
    source.write_text(WITH_MAIN.format(main=main))
    found = []

    class Enough(Display):
        def finding(self, finding):
            found.append(finding.place.line)
            if len(found) == len(lines) and "fuzz" in options:
                session.stopper.stop("interrupted")

    session = Session(source, {"sym_stdin": 2, "jobs": 1, **options}, Enough())
    assert session.run().complete != ("fuzz" in options)
    assert sorted(found) == lines


@needs_zig
def test_a_single_run_is_one_of_main(tmp_path):
    source = tmp_path / "target.c"
    source.write_text(WITH_MAIN.format(main="int main(void)"))
    assert run_command("run", source, input="at").returncode == 3
