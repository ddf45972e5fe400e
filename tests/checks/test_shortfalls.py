"""A check that is on, but that the program does not get, shows in the verdict."""

import json
from pathlib import Path

import pytest

from tests.c_programs import build_text, needs_zig
from tests.support import explore, run_command
from wasmtrail.toolchains import instrumentation
from wasmtrail.toolchains.compilers import find_compiler
from wasmtrail.toolchains.process import Command, run

PLAIN = "int main(void) { return 0; }"
WITH_MEMORY = '(module (memory 1) (func (export "f") (param i32)))'


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report_of(text, name="program.c", **options):
    Path(name).write_text(text)
    return explore(name, fuzz="off", **options)[0]


def missing(report):
    """What each gap says is not in force."""
    assert {gap.reason for gap in report.incomplete} <= {"check-not-in-force"}
    return sorted(gap.message.partition(", because ")[0] for gap in report.incomplete)


@pytest.mark.parametrize("check", ["undefined", "uninitialised", "leaks", "allocation-failure"])
def test_a_named_check_that_a_module_cannot_have_is_a_gap_but_all_is_not(check):
    assert set(missing(explore(WITH_MEMORY, checks=check)[0])) == {
        f"the check {check} is not in force"
    }
    assert explore(WITH_MEMORY, checks="all")[0].verdict == "safe"


def test_a_module_without_memory_has_nothing_to_leak():
    text = WITH_MEMORY.replace("(memory 1)", "")
    assert explore(text, checks="memory,leaks,uninitialised")[0].verdict == "safe"


def test_the_interpreter_does_not_look_for_hangs():
    report, _ = explore(WITH_MEMORY, checks="hangs", engine="interpreter")
    assert missing(report) == ["the check hangs is not in force"]


def test_the_gap_is_not_doubled_by_resuming():
    first, _ = explore(WITH_MEMORY, checks="undefined", out="out")
    assert explore(None, resume="out")[0].incomplete == first.incomplete != ()


@needs_zig
def test_each_named_sanitizer_that_the_build_drops_is_a_gap():
    names = ["cfi-cast-strict", "function", "object-size", "pointer-compare", "vptr"]
    report = report_of(PLAIN, "program.cpp", cflags=f"-fsanitize={','.join(names)},fuzzer-no-link")
    assert missing(report) == [f"-fsanitize={name} is not in force" for name in names]
    assert "undefined" not in report.checks


@needs_zig
@pytest.mark.parametrize(
    ("flags", "unchecked"),
    [
        ("-fsanitize=undefined", ("UBSan's function and object-size",)),
        ("-fsanitize=object-size,vptr -O1", ("undefined behaviour other than object-size",)),
        ("-fsanitize=function,address -fno-sanitize=function", ()),
    ],
)
def test_what_a_group_lacks_is_only_listed(flags, unchecked):
    report = report_of(PLAIN, cflags=flags)
    assert (report.verdict, report.unchecked) == ("safe", unchecked)


@needs_zig
def test_options_that_undo_a_named_check_leave_a_gap():
    text = "#include <stdlib.h>\nint main(void) { return !malloc(1); }"
    for options, check in [
        ({"checks": "undefined", "cflags": "-fno-sanitize=all"}, "undefined"),
        ({"checks": "leaks", "heap_checks": False}, "leaks"),
        ({"checks": "none", "cflags": "-fsanitize=leak"}, "leaks"),
    ]:
        assert missing(report_of(text, **options)) == [f"the check {check} is not in force"]


@needs_zig
def test_a_module_that_was_built_for_less_says_so():
    report, _ = explore(build_text(PLAIN), checks="memory,leaks,uninitialised")
    assert missing(report) == [
        "the check uninitialised is not in force for uninitialised local variables"
    ]


@needs_zig
def test_a_compiler_without_red_zones_says_so(monkeypatch):
    monkeypatch.setattr(instrumentation, "_can_lay_out", lambda *_: False)
    assert report_of(PLAIN).unchecked == ("overflows of variables",)
    [gap] = report_of(PLAIN, cflags="-fsanitize=address").incomplete
    assert "clang is too old" in gap.message


@needs_zig
def test_a_library_without_red_zones_is_named_everywhere_if_it_is_used():
    compiler = find_compiler()
    for name in ("used", "idle"):
        Path(f"{name}.c").write_text(f"int {name}(int at) {{ char a[4] = {{0}}; return a[at]; }}")
        archive = Command([compiler.executable, "ar", "rc", f"lib{name}.a", f"{name}.o"])
        for step in (compiler.compile("c", ["-c", f"{name}.c", "-o", f"{name}.o"], None), archive):
            assert run([step], None)[0].succeeded
    text, flags = "int used(int);\nint main(void) { return used(5); }", "-L. -lused -lidle"
    phrase = "overflows of variables in libused.a"

    report = report_of(text, cflags=flags, checks="memory")
    assert missing(report) == [f"the check memory is not in force for {phrase}"]

    result = run_command("explore", "program.c", f"--cflags={flags}", "--out", "out")
    assert (result.returncode, f"not checked: {phrase}; " in result.stdout) == (0, True)
    assert json.loads(Path("out/report.json").read_text())["unchecked"] == [phrase]
    assert f"Not checked: {phrase}" in Path("out/report.html").read_text()
