"""Which checks are in force, for which modules, and the checks that need no list of cases."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.c_programs import needs_zig
from tests.checks.both_searches import explore
from wasmtrail import UsageError

HEAD = "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n#include <wasmtrail.h>\n"


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report_of(text, **options):
    Path("program.c").write_text(HEAD + text)
    return explore("program.c", **{"fuzz": "off", "timeout": 100, **options})[0]


def kinds(report):
    assert report.complete, report.incomplete
    return sorted(each.kind for each in report.findings)


def test_a_bad_name_gets_the_right_ones():
    with pytest.raises(UsageError, match=r"memory, undefined, .*hangs, all or none, not 'leak'"):
        explore("(module)", checks="leak")


def loop(step):
    return f"""(module (func (export "f") (param $x i32) (local $at i32)
      (loop (local.set $at {step}) (br_if 0 (i32.eq (local.get $x) (i32.const 7))))))"""


def test_only_a_state_that_repeats_is_a_hang():
    count = "(i32.add (local.get $at) (i32.const 1))"
    report, _ = explore(loop(f"(i32.and {count} (i32.const 255))"), checks="hangs", fuzz="off")
    [found] = report.findings
    assert (found.kind, found.inputs[0].value, report.checks) == ("hang", 7, ("hangs",))
    long = loop(count).replace(
        "(i32.eq (local.get $x) (i32.const 7))", "(i32.lt_u (local.get $at) (i32.const 9000000))"
    )
    assert explore(long, checks="hangs", fuzz="off")[0].verdict == "safe"


@needs_zig
def test_a_loop_that_misses_the_end_of_its_input_hangs():
    text = "int main(void) { while (getchar() != ';'); }"
    assert kinds(report_of(text, sym_stdin=1, checks="hangs")) == ["hang"]


@needs_zig
def test_any_one_allocation_may_fail():
    text = """int main(void) {
      char *a = malloc(1), *b = calloc(1, 1);
      if (!a && !b) abort();
      if (a) *b = 1;
    }"""
    report = report_of(text, checks="allocation-failure")
    assert (kinds(report), report.findings[0].inputs[0].value) == (["null-dereference"], 2)


@needs_zig
def test_a_program_keeps_its_own_new_and_delete():
    """The library's sized `delete` must go on to the program's plain one."""
    Path("own.cpp").write_text(
        HEAD
        + """static int live;
        void* operator new(size_t size) { return ++live, malloc(size); }
        void operator delete(void* block) noexcept { --live, free(block); }
        int main() { delete new int; delete[] new int[2]; wasmtrail_assert(live == 0); }"""
    )
    assert explore("own.cpp")[0].verdict == "safe"


@needs_zig
def test_each_exit_and_each_throw_of_a_fuzz_target_is_a_finding_of_its_own():
    Path("target.cpp").write_text(
        HEAD
        + """extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
          if (size == 1) exit(1);
          if (size == 2) exit(2);
          if (size == 3) throw 3;
          if (size == 4) throw 4;
          return 0;
        }"""
    )
    report, _ = explore("target.cpp", sym_stdin=4)
    assert kinds(report) == ["assertion", "assertion", "unexpected-exit", "unexpected-exit"]


@needs_zig
def test_uninitialised_bytes_that_leave_the_program():
    lines = [
        "fwrite(block, 1, 3 + x % 2, stdout), fflush(stdout);",
        'printf("%*d", *number, 1);',
        "std::cout << *number;",
        "std::cout << block;",
        "klee_make_symbolic(block, *number, 0);",
    ]
    cases = "".join(f"if (x >> 1 == {at}) {{ {line} }}\n" for at, line in enumerate(lines))
    Path("leaving.cpp").write_text(
        f"""{HEAD}#include <klee/klee.h>
        #include <iostream>
        int main() {{
          char* block = (char*)malloc(8);
          int x = wasmtrail_i32(), *number = (int*)malloc(4);
          memset(block, 'a', 3 + (x == 20)), block[4] = 0;
          {cases}
          if (x == 20) fwrite(block, 1, 4, stdout), puts(block), std::cout << block;
        }}"""
    )
    report, _ = explore("leaving.cpp", checks="uninitialised")
    assert kinds(report) == ["uninitialised-read"] * len(lines)


@needs_zig
def test_the_arguments_can_be_neither_lost_nor_freed():
    text = "int main(int count, char** words) { if (wasmtrail_i32()) free(words[0]); }"
    report = report_of(text, cflags="-fsanitize=address,leak")
    assert (kinds(report), report.checks) == (["invalid-free"], ("memory", "leaks"))


@needs_zig
def test_checks_add_no_paths_and_can_be_turned_off():
    text = """int main(void) {
      unsigned size = wasmtrail_i32(), at = wasmtrail_i32();
      wasmtrail_assume((size - 1 < 900) & (at < size));
      char local[8] = {0}, *block = malloc(size);
      block[at] = local[at % 8];
      free(block);
      return local[7];
    }"""
    report = report_of(text)
    assert (report.verdict, report.paths) == ("safe", 1)
    report = report_of("int main(void) { int a[2] = {0}, at = 2; return a[at]; }", checks="none")
    assert (report.verdict, report.checks) == ("safe", ())


@needs_zig
def test_an_unbounded_index_is_one_finding_at_its_array():
    report = report_of("int main(void) { int a[10] = {0}; return a[wasmtrail_i32()]; }")
    assert kinds(report) == ["memory-out-of-bounds", "stack-buffer-overflow"]


@needs_zig
def test_a_long_run_is_confirmed_by_baseline_code():
    text = "int main(void) { for (int i = 0; i < 3000000; i++); return ((char*)malloc(1))[1]; }"
    [found] = report_of(text).findings
    assert (found.kind, found.confirmed_by, found.allocated_at[-1:] != ()) == (
        "heap-overflow",
        "baseline",
        True,
    )


def test_a_prebuilt_module_gets_what_its_layout_allows():
    Path("built.c").write_text(
        """int getchar(void);
        int main(void) {
          char *volatile text = "abc", *volatile null = 0;
          int key = getchar();
          if (key == 1) text[1] = 0;
          return key == 2 ? null[40] : text[2];
        }"""
    )
    command = ["clang", "--target=wasm32-wasi", "built.c", "-o", "built.wasm"]
    if not shutil.which("clang") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("needs clang with a WASI libc")
    report, _ = explore("built.wasm", sym_stdin=1, checks="undefined", fuzz="off")
    assert (sorted(each.kind for each in report.findings), report.checks) == (
        ["null-dereference", "write-to-constant"],
        ("memory",),
    )
    assert [gap.reason for gap in report.incomplete] == ["check-not-in-force"]
    assert any("not checked for overflows" in line for line in report.assumptions)
