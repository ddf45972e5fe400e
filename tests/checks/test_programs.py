"""Each check on the files in `programs/`, against their comments and native sanitizers."""

import re
from functools import cache
from pathlib import Path

import pytest

from tests.c_programs import needs_zig
from tests.checks import heap_programs
from tests.checks.both_searches import explore
from tests.checks.generated import program
from tests.checks.native import Native
from tests.engine.trees import kinds_by_input
from wasmtrail.frontend.load import load_program
from wasmtrail.guest.environment import Environment
from wasmtrail.toolchains import build

pytestmark = needs_zig

PROGRAMS = Path(__file__).with_name("programs")


@cache
def explored(source, checks, cflags):
    report, tests = explore(source, sym_stdin=2, checks=checks, cflags=cflags, fuzz="off")
    assert report.complete, report.incomplete
    return report, tests


def faults(report):
    return {(each.kind, each.place.line) for each in report.findings}


def marked(source):
    lines = enumerate(source.read_text().splitlines(), 1)
    return {(found[1], n) for n, line in lines if (found := re.search(r"// (\S+)$", line))}


def stdin_of(run):
    return next(each.data for each in run.inputs if each.name == "stdin")


@pytest.mark.parametrize(
    ("name", "checks", "cflags"),
    [
        ("memory.c", "memory", ""),
        ("memory.c", "memory", "-O2"),
        ("undefined.c", "undefined", ""),
        ("undefined.c", "memory", "-O2 -fsanitize=undefined -fsanitize-trap=undefined"),
        ("uninitialised.c", "uninitialised", ""),
        ("leaks.c", "leaks", ""),
        ("uninitialised.c", "uninitialised,undefined", ""),
        ("copies.c", "memory", ""),
        ("copies.c", "memory", "-O2"),
        ("operators.cpp", "memory", ""),
        ("library.cpp", "leaks,uninitialised,undefined", ""),
    ],
)
def test_exactly_the_marked_lines_fail(name, checks, cflags):
    report, _ = explored(PROGRAMS / name, checks, cflags)
    assert faults(report) == marked(PROGRAMS / name)


def agrees(source, checks, sanitizer, directory, unseen=()):
    """Both ways: on the input of each finding, and on that of each path without one."""
    native, (report, tests) = Native(source, sanitizer, directory), explored(source, checks, "")
    # LeakSanitizer would take what is left on the stack for pointers.
    strict = "use_stacks=0:use_registers=0" if sanitizer == "leak" else ""
    for finding in report.findings:
        if stdin_of(finding)[0] not in unseen:
            assert native.fault(stdin_of(finding), strict) == (finding.kind, finding.place.line)
    passing = [test for test in tests if test.outcome.kind in ("return", "exit")]
    assert passing
    assert [stdin_of(test) for test in passing if native.fault(stdin_of(test))] == []
    return report


@pytest.mark.parametrize(
    ("name", "checks", "sanitizer", "unseen"),
    [
        ("memory.c", "memory", "address", ()),
        ("copies.c", "memory", "address", ()),
        ("operators.cpp", "memory", "address", ()),
        ("undefined.c", "undefined", "undefined", ()),
        # MemorySanitizer does not look inside printf.
        ("uninitialised.c", "uninitialised", "memory", (11, 13)),
        ("leaks.c", "leaks", "leak", ()),
    ],
)
def test_native_sanitizers_agree(name, checks, sanitizer, unseen, tmp_path):
    agrees(PROGRAMS / name, checks, sanitizer, tmp_path, unseen)


def test_address_sanitizer_agrees_on_a_generated_program(tmp_path):
    (tmp_path / "cases.h").write_text((PROGRAMS / "cases.h").read_text())
    (source := tmp_path / "generated.c").write_text(program(seed=1, cases=20))
    assert len(agrees(source, "memory", "address", tmp_path).findings) > 5


@pytest.mark.parametrize(("check", "sanitizer"), heap_programs.SANITIZERS.items())
@pytest.mark.parametrize("seed", heap_programs.SEEDS)
def test_each_input_of_a_generated_heap_program_ends_as_it_does_natively(
    seed, check, sanitizer, tmp_path
):
    (tmp_path / "cases.h").write_text((PROGRAMS / "cases.h").read_text())
    (source := tmp_path / "generated.c").write_text(heap_programs.generate(seed, check))
    native = Native(source, sanitizer, tmp_path)
    options = heap_programs.NATIVE_OPTIONS[check]
    expected = {each: native.kind(bytes(each), options) for each in heap_programs.INPUTS}
    program = load_program(build([source], checks=("memory", check)), "generated")
    environment = Environment(sym_stdin=2, checks=(check,))
    assert kinds_by_input(program, environment, heap_programs.INPUTS) == expected
    assert len(set(expected.values())) > 1


def test_a_mismatch_and_an_overlap_say_what_was_wrong():
    messages = [
        each.message
        for name in ("operators.cpp", "copies.c")
        for each in explored(PROGRAMS / name, "memory", "")[0].findings
    ]
    for wanted in (
        "a heap block of 24 bytes came from new[], but was released by delete",
        "a heap block of 4 bytes came from malloc, but was released by delete",
        "a heap block of 12 bytes was deleted as one of 4",
        "a heap block of 64 bytes was allocated with an alignment of 64, but deleted with no",
        "its destination starts 3 bytes before its source",
    ):
        assert any(wanted in message for message in messages), wanted


def test_a_finding_names_its_variable():
    report, _ = explored(PROGRAMS / "memory.c", "memory", "")
    messages = [re.sub(r"\S*/", "", each.message) for each in report.findings]
    for wanted in (
        "accessed offset 32 of the local variable counts (32 bytes, declared at memory.c:38)",
        "accessed offset 10 of the global variable seen (10 bytes, declared at memory.c:5)",
        "accessed offset 0 of the local variable text (4 bytes, declared at memory.c:10) after its "
        "function had returned",
        "freed the global variable seen (10 bytes, declared at memory.c:5), which is not a heap "
        "block",
    ):
        assert wanted in messages
