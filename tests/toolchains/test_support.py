"""The headers and the support library that C programs are built with."""

import shutil
import subprocess
from pathlib import Path

import pytest

from tests.c_programs import build_text, needs_zig, run
from wasmtrail.frontend.load import load_module

pytestmark = needs_zig


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["program.c", "program.cpp"])
def test_our_header(name):
    binary = build_text(
        """#include <wasmtrail.h>
        int main() {
          char text[2];
          wasmtrail_bytes(text, 2, "text");
          int64_t wide = wasmtrail_named_i64("wide");
          wasmtrail_assume(wide);
          wasmtrail_assert(wasmtrail_f64() != text[1]);
          return wasmtrail_v128()[1];
        }""",
        name,
        cflags=["-msimd128", "-Wall", "-Wextra", "-Werror"],
    )
    assert run(binary, b"ab", 0).outcome == "rejected"
    result = run(binary, b"ab", 1 << 32, 98.0)
    assert result.outcome == ("fail", "wasmtrail_f64() != text[1]")
    assert result.inputs == [("bytes", "text"), ("named_i64", "wide"), "f64"]


def test_klee():
    binary = build_text(
        """#include <klee/klee.h>
        int main() {
          int n = klee_range(-1, 3, "n");
          if (n == 0) klee_silent_exit(7);
          klee_assume(n != 1);
          klee_assert(n + klee_int("m") != 10);
        }"""
    )
    outcomes = [run(binary, n, 0).outcome for n in range(-2, 4)]
    assert outcomes == ["rejected", 0, 7, "rejected", 0, "rejected"]
    failing = run(binary, 2, 8)
    assert 'n + klee_int("m") != 10' in failing.stderr
    assert failing.inputs == [("named_i32", "n"), ("named_i32", "m")]


@pytest.mark.parametrize("header", ["#include <klee/klee.h>", ""])
def test_klee_assume_sees_all_64_bits(header):
    binary = build_text(
        f"""{header}
        #include <wasmtrail.h>
        int main() {{ klee_assume(wasmtrail_i64()); }}"""
    )
    assert [run(binary, n).outcome for n in (0, 1 << 32)] == ["rejected", 0]


def test_the_rest_of_klee():
    binary = build_text(
        """#include <klee/klee.h>
        int main() {
          int n = klee_int("n");
          klee_open_merge(), klee_set_forking(1), klee_check_memory_access(&n, 4);
          klee_close_merge();
          if (n == 1) klee_get_obj_size(&n);
          return klee_get_valuell(n) + klee_is_replay();
        }"""
    )
    assert run(binary, 7).outcome == 7
    assert run(binary, 1).outcome == ("import", "klee_get_obj_size is not supported")


@pytest.mark.parametrize(
    ("name", "standard"), [("p.c", "c11"), ("p.c", "gnu17"), ("p.cpp", "c++20")]
)
def test_owi_inputs_take_a_name_or_none(name, standard):
    text = '#include <owi.h>\nint main() { int n = owi_int("n"); exit(n + owi_long_long()); }'
    result = run(build_text(text, name, cflags=[f"-std={standard}"]), 3, 4)
    assert (result.outcome, result.inputs) == (7, [("named_i32", "n"), "i64"])


@pytest.mark.parametrize("headers", [("owi.h", "stdlib.h"), ("stdlib.h", "owi.h")])
def test_owi(headers):
    binary = build_text(
        "".join(f"#include <{header}>\n" for header in headers)
        + """int main() {
          if (owi_bool()) abort();
          owi_assert(owi_named_char("c") != -128);
          return owi_range(1, 3);
        }"""
    )
    assert run(binary, 2).outcome == "rejected"
    assert run(binary, 1).outcome == 134
    assert run(binary, 0, 128).outcome == "rejected"
    assert run(binary, 0, -128).outcome == ("fail", None)
    assert [run(binary, 0, 0, n).outcome for n in range(4)] == ["rejected", 1, 2, "rejected"]


@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize(
    "definition",
    [
        "extern void reach_error(void);",
        "void reach_error() {}",
        '#include "error.h"',
        "static __attribute__((noinline)) int reach_error(void) { return 0; }",
        "static inline __attribute__((always_inline)) void reach_error(void) {}",
        "static inline\nvoid reach_error(void) { abort(); }",
        'void reach_error() { __assert_fail("0", "task.c", 3, "reach_error"); }',
    ],
)
def test_sv_comp(definition, level):
    Path("error.h").write_text("static void reach_error(void) {}")
    binary = build_text(
        f"""extern void abort(void);
        extern void __assert_fail(const char *, const char *, unsigned, const char *);
        extern unsigned short __VERIFIER_nondet_ushort();
        extern void __VERIFIER_assume(int);
        {definition}
        void __VERIFIER_assert(int holds) {{ if (!holds) {{ reach_error(); abort(); }} }}
        int main() {{
          unsigned short x = __VERIFIER_nondet_ushort();
          __VERIFIER_assume(x != 1);
          if (x == 2) abort();
          __VERIFIER_assert(x != 3);
        }}""",
        cflags=[level],
    )
    outcomes = [run(binary, x).outcome for x in (0, 1, 2, 3, 65536)]
    assert outcomes == [0, "rejected", 134, ("fail", "reach_error() was called"), "rejected"]


def test_abort_ends_a_task_that_has_no_error_function_and_strings_stay_as_they_are():
    binary = build_text(
        """int main() {
          if (__VERIFIER_nondet_int()) abort();
          puts("static void reach_error(void);");
        }"""
    )
    assert run(binary, 1).outcome == 134
    assert run(binary, 0).stdout == "static void reach_error(void);\n"


@pytest.mark.parametrize("specifier", ["", "static", 'extern "C"'])
def test_sv_comp_in_cpp(specifier):
    binary = build_text(
        f"""#include <cstdlib>
        extern "C" int __VERIFIER_nondet_int();
        {specifier} void reach_error() {{}}
        int main() {{ if (__VERIFIER_nondet_int() == 5) reach_error(); }}""",
        "task.cpp",
    )
    assert [run(binary, x).outcome for x in (4, 5)] == [0, ("fail", "reach_error() was called")]


@pytest.mark.parametrize(
    ("main", "entry"), [("", None), ("int main() { return 9; }", "LLVMFuzzerTestOneInput")]
)
def test_libfuzzer(main, entry):
    binary = build_text(
        """#include <malloc.h>
        #include <stdio.h>
        int LLVMFuzzerInitialize(int *count, char ***words) { return printf("%d ", *count); }
        int LLVMFuzzerTestOneInput(char *data, size_t size) {
          return printf("%.*s %zu", (int)size, data, malloc_usable_size(data));
        }"""
        + main,
        entry=entry,
    )
    assert run(binary, b"abc").stdout == "1 abc 3"


PROVIDER_EXERCISE = r"""
#include <fuzzer/FuzzedDataProvider.h>
#include <cstdio>
enum class Colour { kRed, kGreen, kMaxValue = 2 };
int main() {
  uint8_t data[90];
  for (unsigned i = 0; i < 90; i++) data[i] = i % 7 > 4 ? '\\' : 1 + i * 37 % 250;
  for (size_t size = 0; size <= 90; size++) {
    FuzzedDataProvider input(data, size);
    printf("%d ", input.ConsumeIntegralInRange(-300, 70000));
    printf("%lld ", (long long)input.ConsumeIntegral<int64_t>());
    printf("%d ", input.ConsumeBool());
    printf("%d ", (int)input.ConsumeEnum<Colour>());
    printf("%d ", input.PickValueInArray({4, 5, 6}));
    printf("%.17g ", input.ConsumeFloatingPoint<double>());
    printf("%.9g ", input.ConsumeFloatingPointInRange(-1.f, 5.f));
    for (char c : input.ConsumeRandomLengthString(20)) printf("%d,", c & 255);
    for (int c : input.ConsumeBytesWithTerminator<uint8_t>(3, 9)) printf("%d;", c);
    for (char c : input.ConsumeBytesAsString(2)) printf("%d:", c & 255);
    printf("%zu\n", input.ConsumeRemainingBytes<char>().size());
  }
}
"""


def test_fuzzed_data_is_split_as_by_libfuzzer():
    result = run(build_text(PROVIDER_EXERCISE, "p.cpp"))
    if not shutil.which("clang++") or subprocess.run(["clang++", "p.cpp"]).returncode:
        pytest.skip("needs clang++ with libFuzzer's header")
    assert result.stdout == subprocess.run(["./a.out"], capture_output=True, text=True).stdout


LIBRARY_EXERCISE = r"""
#define _GNU_SOURCE
#include <ctype.h>
#include <malloc.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint32_t state = 1;
static unsigned pick(unsigned end) { return ((state = state * 1664525 + 1013904223) >> 8) % end; }
static int sign(int n) { return (n > 0) - (n < 0); }
static int at(const void *found, const char *text) { return found ? (char *)found - text : -1; }

int main(void) {
  int (*tests[])(int) = {isalnum, isalpha, isblank, iscntrl, isdigit, isgraph,
                         islower, isprint, ispunct, isspace, isupper, isxdigit};
  for (int c = EOF; c < 256; c++) {
    for (int i = 0; i < 12; i++) printf("%d", !!tests[i](c));
    printf(" %d %d\n", tolower(c), toupper(c));
  }
  for (int round = 0; round < 500; round++) {
    char a[160] = {0}, b[160] = {0}, out[160];
    for (int i = pick(150); i--;) a[i] = b[i] = "ab\xff"[pick(3)];
    b[pick(150)] = "ab\xff"[pick(4)];
    int n = pick(160), c = "ab\xffz"[pick(5)];
    printf("%d %d %d ", sign(memcmp(a, b, n)), sign(strcmp(a, b)), sign(strncmp(a, b, n)));
    printf("%d %d ", (int)strlen(b), (int)strnlen(b, n));
    printf("%d %d %d ", at(memchr(a, c, n), a), at(strchr(a, c), a), at(strchrnul(a, c), a));
    memset(out, 1, sizeof out);
    printf("%d ", at(stpcpy(out, a), out));
    printf("%d ", at(stpncpy(out, b, n), out));
    memmove(out + 1, out, n);
    unsigned sum = 0;
    for (int i = 0; i < 160; i++) sum = sum * 31 + (unsigned char)out[i];
    printf("%u\n", sum);
  }
  unsigned char *blocks[32] = {0};
  size_t sizes[32] = {0};
  for (int round = 0; round < 2000; round++) {
    unsigned i = pick(32), how = pick(4), size = pick(9) ? 1 + pick(300) : 1 + pick(100000);
    size_t kept = how ? 0 : size < sizes[i] ? size : sizes[i], alignment = how == 3 ? 256 : 16;
    for (size_t k = 0; k < sizes[i]; k++) if (blocks[i][k] != i) return 1;
    if (how) free(blocks[i]);
    if (how == 0) blocks[i] = realloc(blocks[i], size);
    if (how == 1) blocks[i] = malloc(size);
    if (how == 2) blocks[i] = calloc(size, 1);
    if (how == 3 && posix_memalign((void **)&blocks[i], alignment, size)) return 2;
    if ((uintptr_t)blocks[i] % alignment) return 3;
    for (size_t k = 0; k < kept; k++) if (blocks[i][k] != i) return 4;
    for (size_t k = 0; how == 2 && k < size; k++) if (blocks[i][k]) return 5;
    memset(blocks[i], i, sizes[i] = size);
  }
  return malloc(SIZE_MAX) || calloc(SIZE_MAX / 2 + 2, 2);
}
"""


@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a native C compiler")
def test_our_library_agrees_with_the_native_one():
    result = run(build_text(LIBRARY_EXERCISE, cflags=["-fno-builtin"]))
    subprocess.run(["cc", "-w", "-fno-builtin", "program.c", "-o", "native"], check=True)
    native = subprocess.run(["./native"], capture_output=True, text=True, check=True)
    assert result.outcome == 0
    assert result.stdout == native.stdout


def test_only_the_named_allocator_takes_memory_and_character_tests_do_not_branch():
    text = LIBRARY_EXERCISE + 'void *other(void) { fopen("a", "r"); return strdup("a"); }'
    module = load_module(build_text(text, cflags=["-fno-builtin", "-Wl,--export=other"]), "program")
    bodies = {
        module.function_names[index]: code.decode().instructions
        for index, code in module.code.items()
    }

    def having(name):
        return {function for function, body in bodies.items() if any(i.name == name for i in body)}

    assert {"malloc", "calloc", "realloc", "free", "posix_memalign"} <= bodies.keys()
    assert having("memory.grow") == {"wasmtrail_memalign"}
    characters = {"isalnum", "isblank", "iscntrl", "ispunct", "isspace", "isxdigit", "toupper"}
    assert characters <= bodies.keys() - having("br_if") - having("br_table")
