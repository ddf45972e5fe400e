import json
import shlex

import pytest

from tests.support import run_command
from wasmtrail.cli.program import execute

LOAD = "(i32.div_u (i32.const 1) (i32.load8_u (local.get {})))"
MODULES = {
    "numbers": """(func (export "f") (param i32) (result i32)
        (i32.div_u (i32.const 1) (local.get 0)))""",
    "buffer": f"""(memory 1) (func (export "version"))
        (func (export "parse") (param i32 i32) (result i32)
          (if (result i32) (local.get 1) (then {LOAD.format(0)}) (else (i32.const 0))))""",
    "handle": f"""(import "env" "log" (func $log)) (memory 1)
        (func (export "parser_new") (result i32) (i32.const 8))
        (func (export "feed") (param i32 i32 i32) (result i32) (call $log)
          (if (result i32) (local.get 2) (then {LOAD.format(1)}) (else (i32.const 0))))""",
    "room of its own": f"""(memory 1)
        (func (export "allocate_text") (param i32) (result i32) (i32.const 8))
        (func (export "parse_text") (param i32) (result i32) {LOAD.format(0)})""",
    "fuzz target": f"""(memory 1)
        (func (export "LLVMFuzzerTestOneInput") (param i32 i32) (result i32)
          (if (result i32) (local.get 1) (then {LOAD.format(0)}) (else (i32.const 0))))""",
}


@pytest.mark.parametrize("name", MODULES)
def test_the_suggested_command_finds_the_bug_and_no_other(name, tmp_path, capsys):
    module = tmp_path / "a module.wat"
    module.write_text(f"(module {MODULES[name]})")
    assert execute(["inspect", str(module), "--json"]) == 0
    _, *words = shlex.split(json.loads(capsys.readouterr().out)["command"])
    report = json.loads(run_command(*words, "--json", "--jobs", 1).stdout)
    assert [finding["kind"] for finding in report["findings"]] == ["divide-by-zero"]


def test_imports_exports_and_features(tmp_path, capsys):
    module = tmp_path / "module.wat"
    module.write_text(
        r"""(module
          (import "wasi_snapshot_preview1" "sched_yield" (func (result i32)))
          (import "wasmtrail" "i32" (func (result i32)))
          (import "env" "sen\1bsor" (func (param f32)))
          (import "env" "memory" (memory 1))
          (func (export "splat") (param $x i32) (result v128) (i32x4.splat (local.get $x))))"""
    )
    assert execute(["inspect", str(module)]) == 0
    lines = {" ".join(line.split()) for line in capsys.readouterr().out.splitlines()}
    assert lines >= {
        "features SIMD",
        "splat (x: i32) -> v128",
        "wasi_snapshot_preview1.sched_yield () -> i32 from the model of WASI",
        "wasmtrail.i32 () -> i32 from the harness",
        r"env.sen\x1bsor (f32) from nothing",
        "env.memory memory from wasmtrail, as an assumption",
    }
