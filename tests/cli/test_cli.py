import json
import os
import pty
import re
import signal
import subprocess

import llvmlite.binding as llvm
import pytest
import wasmtime

from tests.search.programs import CONTRADICTION, FACTORING, beside_an_easy_bug
from tests.support import EXAMPLES, command, run_command
from wasmtrail.api import Options
from wasmtrail.cli.arguments import parse
from wasmtrail.cli.program import execute
from wasmtrail.search.running.runner import Runner

DEMO = EXAMPLES / "demo.wat"
IDENTITY = '(module (func (export "f") (param {0}) (result {0}) (local.get 0)))'


@pytest.fixture
def wasmtrail(capsys, tmp_path, monkeypatch):
    """Runs the command in this process. An argument that is a module's text becomes a file."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("signal.setitimer", lambda *_: None)

    def run(*arguments):
        words = [str(argument) for argument in arguments]
        for at, word in enumerate(words):
            if word.startswith("(module"):
                words[at] = "module.wat"
                (tmp_path / "module.wat").write_text(word)
        return execute(words), *capsys.readouterr()

    return run


def test_the_demo_has_four_paths_and_one_confirmed_finding(tmp_path):
    result = run_command("explore", DEMO, "--json", "--out", tmp_path / "out")
    report = json.loads(result.stdout)
    assert (result.returncode, result.stderr) == (1, "")
    assert (report["verdict"], report["complete"], report["paths"]) == ("bugs", True, 4)
    (finding,) = report["findings"]
    x, y = (int(each["value"]) for each in finding["inputs"])
    assert x > 0 and y > 0 and (x * x + y * y) % 2**32 == 25
    assert (finding["kind"], finding["confirmed_by"]) == ("assertion", "wasmtime")
    assert {"report.json", "tests.jsonl", "report.html", "report.sarif"} <= set(
        os.listdir(tmp_path / "out")
    )
    assert json.loads((tmp_path / "out" / "report.json").read_text()) == report


@pytest.mark.parametrize(
    ("body", "code", "verdict"),
    [("", 0, "safe"), ("unreachable", 1, "bugs"), ("call 0", 3, "incomplete")],
)
def test_the_exit_code_is_the_verdict(wasmtrail, body, code, verdict):
    text = f'(module (import "env" "unknown" (func)) (func (export "f") {body}))'
    status, output, _ = wasmtrail("explore", text)
    assert status == code
    assert re.search(f"^{verdict}", output, re.MULTILINE) and "\x1b" not in output


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["explore"], "nothing to explore"),
        (["explore", "absent.wasm"], "absent.wasm: no such file"),
        (["explore", "(module (func (result i32)))"], "module.wat:1:"),
        (["explore", DEMO, DEMO], "a module is given alone"),
        (["explore", DEMO, "--timeout", "-1"], "--timeout must be a positive number"),
        (["explore", DEMO, "--timeout", "nan"], "--timeout must be a positive number"),
        (["explore", DEMO, "--max-memory", "lots"], "--max-memory must be a size"),
        (["explore", DEMO, "--max-paths", "0"], "--max-paths must be a whole number"),
        (["explore", DEMO, "--sym-file", "name"], "NAME:N"),
        (["explore", DEMO, "--search", "best"], "--search"),
        (["explore", DEMO, "--frobnicate"], "--frobnicate"),
        (["explore", DEMO, "--entry", "absent"], "'main'"),
        (["explore", DEMO, "--arg", "x"], "parameter x"),
        (["explore", DEMO, "--seeds", "absent"], "absent"),
        (["explore", DEMO, "--cluster", "nonsense://"], "nonsense://"),
        (["explore", "--resume", "."], "not a folder of results"),
        (["run", DEMO, "--arg", "1"], "needs a value for y"),
        (["replay", "absent"], "absent"),
        (["report", "absent"], "absent"),
        (["compile", "(module)", "-o", "module.wat"], "would be overwritten"),
        (["compile", DEMO, "-o", "absent/demo.ll"], "absent/demo.ll"),
    ],
)
def test_bad_usage_gets_one_message(wasmtrail, arguments, cause):
    status, output, errors = wasmtrail(*arguments)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors


def test_closed_streams_change_neither_the_verdict_nor_the_results(tmp_path):
    result = run_command("explore", DEMO, "--out", tmp_path, preexec_fn=lambda: os.closerange(0, 3))
    tests = (tmp_path / "tests.jsonl").read_text().splitlines()
    assert (result.returncode, len([*map(json.loads, tests)])) == (1, 4)


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_contradicting_assumptions_get_a_warning(wasmtrail, options):
    _, output, errors = wasmtrail("explore", CONTRADICTION, *options)
    assert "nothing was checked" in (errors if options else output)


def test_a_terminal_shows_a_finding_and_progress_during_a_long_query(tmp_path):
    (tmp_path / "module.wat").write_text(beside_an_easy_bug(FACTORING, hard_first=True))
    terminal, device = pty.openpty()
    arguments = command("explore", tmp_path / "module.wat", "--json", "--jobs", 1)
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=device, env=environment
    ) as process:
        os.close(device)
        shown = b""
        while shown.partition(b"found unreachable")[2].count(b"1 finding") < 4:
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        report = json.load(process.stdout)
    os.close(terminal)
    assert [gap["reason"] for gap in report["incomplete"]] == ["interrupted"]


def test_a_fault_of_the_engine_says_what_to_report(wasmtrail, monkeypatch):
    monkeypatch.setattr(Runner, "advance", lambda runner: 1 / 0)
    status, _, errors = wasmtrail("explore", DEMO)
    assert status == 70
    assert "bug report" in errors and f"wasmtrail explore {DEMO}" in errors


@pytest.mark.parametrize(
    ("type", "text", "bits"),
    [
        ("i32", "-3", "fffffffd"),
        ("i32", "-0x10", "fffffff0"),
        ("i64", "0xffffffffffffffff", "ffffffffffffffff"),
        ("f32", "-1.5", "bfc00000"),
        ("f64", "-inf", "fff0000000000000"),
    ],
)
def test_arguments_may_be_negative_hexadecimal_or_float(wasmtrail, tmp_path, type, text, bits):
    assert wasmtrail("explore", IDENTITY.format(type), "--arg", text, "--out", "out")[0] == 0
    test = json.loads((tmp_path / "out" / "tests.jsonl").read_text())
    assert (test["inputs"], test["outcome"]["values"][0]["hex"]) == ([], bits)


@pytest.mark.parametrize("engine", ["compiled", "interpreter"])
def test_run_prints_results_or_the_trap(wasmtrail, engine):
    text = """(module (func $f (export "f") (param i32) (result i32 f32)
      (i32.div_s (i32.const 6) (local.get 0)) (f32.const 0.5)))"""
    assert wasmtrail("run", text, "--engine", engine, "--arg", "-2") == (0, "-3\n0.5\n", "")
    status, output, errors = wasmtrail("run", text, "--engine", engine, "--arg", "0")
    assert (status, output) == (1, "")
    assert "divide-by-zero" in errors and "at f" in errors


def test_replay_and_report_need_only_the_folder(wasmtrail, tmp_path):
    wasmtrail("explore", DEMO.read_text()[DEMO.read_text().index("(module") :], "--out", "out")
    (tmp_path / "module.wat").unlink()
    status, output, _ = wasmtrail("replay", "out", "--finding", 0)
    assert status == 1 and "Wasmtime: assertion" in output and "differs" not in output
    statuses = [wasmtrail("replay", "out", "--test", number)[0] for number in range(5)]
    assert sorted(statuses) == [0, 0, 0, 1, 2]
    assert wasmtrail("replay", "out", "--finding", 1)[0] == 2
    (tmp_path / "out" / "report.html").unlink()
    assert wasmtrail("report", "out")[0] == 0
    assert "assertion" in (tmp_path / "out" / "report.html").read_text()


def test_results_are_not_overwritten(wasmtrail):
    assert [wasmtrail("explore", DEMO, "--out", "out")[0] for _ in range(2)] == [1, 2]


def test_the_staged_code_is_valid_whatever_functions_are_called(wasmtrail):
    text = r"""(module (memory 1) (func (export "a\0adefine @wasmtrail.x\1b[1m") (param i32)
      (block (block (br_table 0 1 (i32.load (local.get 0)))) (call 1))) (func (export "b")))"""
    status, output, _ = wasmtrail("compile", text, "--emit", "llvm")
    module = llvm.parse_assembly(output)
    module.verify()
    assert (status, sum(not function.is_declaration for function in module.functions)) == (0, 2)
    assert "\x1b" not in output


def test_compile_writes_a_binary(wasmtrail, tmp_path):
    assert wasmtrail("compile", DEMO, "--emit", "wasm", "-o", "demo.wasm")[0] == 0
    module = wasmtime.Module(wasmtime.Engine(), (tmp_path / "demo.wasm").read_bytes())
    assert [export.name for export in module.exports] == ["main"]


@pytest.mark.parametrize("name", ["explore", "run", "replay", "compile", "report"])
def test_every_command_has_help(wasmtrail, name):
    status, output, _ = wasmtrail(name, "--help")
    assert status == 0 and output.startswith(f"usage: wasmtrail {name}")
    assert name in wasmtrail("--help")[1]


def test_options_reach_the_api_by_its_names():
    words = (
        "a.c --cflags -O2 --cflags -g -Ix -DA=1 b.c --sym-file a:b:3 --no-cache --env A=b=c -- -x"
    )
    given = vars(parse(["explore", *words.split()]))
    assert given.pop("files") == ["a.c", "b.c"]
    assert {name: given[name] for name in given.keys() & Options.__annotations__.keys()} == {
        "cflags": "-O2 -g",
        "include_dirs": ["x"],
        "defines": ["A=1"],
        "sym_files": {"a:b": 3},
        "cache": False,
        "env": {"A": "b=c"},
        "argv": ["-x"],
    }
