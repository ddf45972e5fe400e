"""Printing makes no paths, hides no fault, and returns what libc would."""

import functools
import itertools
import re

import pytest

from tests.c_programs import build_rust, needs_zig, run
from tests.support import explore
from wasmtrail.toolchains import build

# Each function is a case. A comment names the finding that its line must give.
C_CASES = r"""#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <wasmtrail.h>
static char in[9];
static const char *names[] = {"zero", "one", "", "three"};
static void fail_if(int condition) { if (condition) __builtin_trap(); }

static void numbers(void) {
  int x = wasmtrail_i32();
  printf("%d %5u %c %#x %lld %p %%\n", x, x, x, x, 7LL * x, (void *)x);
  fprintf(stderr, "%f %.*g %*d\n", wasmtrail_f64(), x, x / 3.0, x, x);
}
static void characters(void) {
  for (int i = 0; i < 8; i++) putchar(in[i]), fputc(in[i], stderr), putc(in[i], stdout);
}
static void strings(void) {
  puts(in), fputs(in, stderr), printf("%s %.3s %.*s %s", in, in, in[0], in, (char *)0);
  printf("%s\n", names[in[0] & 3]), puts(names[in[1] & 3]);
}
static void blocks(void) {
  fwrite(in, 1, 8, stdout), fwrite(in + (in[1] & 1), 1, in[0] & 7, stderr), write(1, in, in[0] & 7);
  printf("%.4s", (char *)memcpy(malloc(4), in, 4));
}
static void line_buffered(void) { setvbuf(stdout, NULL, _IOLBF, 0), characters(); }
static void counted(void) { fail_if(printf("%d %s", wasmtrail_i32(), in) > 20); }

static void not_narrowed(void) {
  int x = wasmtrail_i32();
  printf("%d %s\n", x, in);
  fail_if(x == -123456 && in[0] == 0 && in[1] == '\n'); // unreachable
}
static void unterminated(void) {
  printf("%s", (char *)memcpy(malloc(4), in, 4)); // heap-overflow
}
static void too_precise(void) {
  printf("%.*s", in[0] & 7, (char *)memset(malloc(6), 'a', 6)); // heap-overflow
}
static void freed(void) {
  char *volatile text = strdup("text");
  free(text);
  puts(in[0] == 'x' ? text : "other"); // use-after-free
}
static void too_long(void) {
  fwrite(calloc(1, 6), 1, in[0] & 7, stdout); // heap-overflow
}
static void written_too_long(void) {
  write(1, calloc(1, 6), in[0] & 7); // heap-overflow
}
static void wild(void) {
  printf("%s.", in[0] == 'x' ? (char *)-16 : in); // memory-out-of-bounds
}
static void stored_count(void) {
  int count;
  printf("%d%n", in[0], &count);
  fail_if(count == 4); // unreachable
}
static void counted_float(void) {
  fail_if(printf("%.1f", in[0] == 'x' ? 12.5 : 1.5) == 4); // unreachable
}
static void into_memory(void) {
  char text[9];
  snprintf(text, sizeof text, "%d", in[0]);
  fail_if(!strcmp(text, "-42")); // unreachable
}
static void into_a_file(void) {
  FILE *file = fopen("file", "w+");
  fprintf(file, "%x", in[0] & 255), fputs("!", file), rewind(file);
  fail_if(getc(file) == 'c' && getc(file) == '!'); // unreachable
}
static void own_buffer(void) {
  static char buffer[64];
  setvbuf(stdout, buffer, _IOFBF, sizeof buffer), printf("%c.", in[0]);
  fail_if(buffer[8] == 'x'); // unreachable
}
static void closed(void) {
  close(2);
  fail_if(fprintf(stderr, "%c.", in[0]) < 0); // unreachable
}
"""

CPP_CASES = r"""#include <iomanip>
#include <iostream>
#include <sstream>
#include <string>
#include <unistd.h>
#include <wasmtrail.h>
static char in[9];
static void fail_if(bool condition) { if (condition) __builtin_trap(); }

static void numbers(void) {
  int x = wasmtrail_i32();
  std::cout << x << short(x) << 7LL * x << (x > 5) << x / 3.0 << std::setw(9) << unsigned(x);
  std::cerr << std::hex << x << std::endl;
  fail_if(std::cout.width() != 0 || !std::cout);
}
static void strings(void) { std::cout << in[0] << std::string(in, 8) << in << std::endl; }
static void into_memory(void) {
  std::ostringstream text;
  std::cout.rdbuf(text.rdbuf());
  std::cout << (in[0] & 15);
  std::cout.rdbuf(nullptr);
  fail_if(text.str() == "12"); // unreachable
}
"""

RUST_CASES = r"""use std::{fmt, io::{self, Read, Write}};
#[derive(Debug)]
struct Point { x: u8, y: i64 }
struct Checked(u8);
impl fmt::Display for Checked {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.0.to_string() == "42" { std::process::exit(42) }
        write!(f, "{}", self.0)
    }
}
fn main() {
    let mut bytes = [0u8; 3];
    io::stdin().read_exact(&mut bytes).unwrap();
    let x = bytes[0];
    match std::env::args().nth(1).unwrap().as_str() {
        "numbers" => {
            println!("{} {:?} {:x} {:5} {:?} {} {}", x, x as i32 * 77, x, x as u128, x as char,
                     x as f64, x > 3);
            eprintln!("{:?} {:?}", bytes, Point { x, y: bytes[1] as i64 });
            io::stdout().write_all(&bytes).unwrap();
        }
        "panic" => println!("{}", [1, 2, 3][x as usize]),
        _ => println!("{}", Checked(x)),
    }
}
"""


def cases(source):
    """The expected finding of each function, or None."""
    found = re.findall(r"^static void (\w+)\(void\) {(.*}$|(?s:.*?)^})", source, re.M)
    return {name: (re.findall(r"// ([\w-]+)", body) or [None])[0] for name, body in found}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    @functools.cache
    def program(source, suffix, *flags):
        calls = "".join(f"if (n == {n}) {name}();" for n, name in enumerate(cases(source)))
        main = f"int main(int n, char **v) {{ n = *v[1] - 'a'; read(0, in, 8); {calls} }}"
        path = tmp_path_factory.mktemp("printing") / f"cases{suffix}"
        path.write_text(source + main)
        return build([path], cflags=["-w", *flags])

    return program


def check(binary, source, name):
    argument, expected = chr(ord("a") + list(cases(source)).index(name)), cases(source)[name]
    report, _ = explore(binary, sym_stdin=8, argv=[argument], cache=True, timeout=120)
    assert report.complete
    assert [finding.kind for finding in report.findings] == ([expected] if expected else [])
    assert expected or report.paths == 1


@needs_zig
@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize("name", cases(C_CASES))
def test_c(built, name, level):
    check(built(C_CASES, ".c", level), C_CASES, name)


@needs_zig
def test_stripped_stdout_does_not_look_for_line_ends(built):
    check(built(C_CASES, ".c", "-s"), C_CASES, "characters")


@needs_zig
@pytest.mark.parametrize("name", cases(CPP_CASES))
def test_cpp(built, name):
    check(built(CPP_CASES, ".cpp"), CPP_CASES, name)


@needs_zig
def test_counts_are_those_of_libc(tmp_path):
    """libc prints each value in Wasmtime. The engine sees an input that is assumed equal to it."""
    styles = itertools.product(("", "+", "#", "-7"), ("", ".", ".5"), ("hhd", "hu", "d", "x", "o"))
    formats = ["%" + "".join(style) for style in styles] + ["% lld", "%llu", "%#llX", "a%%%3c"]
    values = 0, 1, -1, 9, 10, 128, 4095, 99999, 100000, -(2**31), 10**18, -(2**63)
    calls = [f'printf("{each}", {"x" if "ll" in each else "(int)x"})' for each in formats]
    calls += ['printf("%s|%3s|%.2s|%.*s", text, text, text, (int)x % 4, text)', 'printf("%.3s", 0)']
    source = tmp_path / "counts.c"
    source.write_text(
        "#include <stdio.h>\n#include <string.h>\n#include <wasmtrail.h>\n"
        "int main() { long long x = wasmtrail_i64(); char text[9] = {0}; memcpy(text, &x, 8);"
        f"wasmtrail_assume({' | '.join(f'(x == (long long){v % 2**64}ULL)' for v in values)});"
        f"{''.join(f'if (x == (long long){v % 2**64}ULL) fflush(stdout);' for v in values)}"
        f"unsigned sum = 0; {''.join(f'sum = 31 * sum + {call};' for call in calls)}"
        "return sum >> 1 | 1; }"
    )
    binary = build([source], cflags=["-w"])
    _, tests = explore(binary, cache=True)
    found = {test.inputs[0].value: test.outcome.code for test in tests}
    assert found == {value: run(binary, value).outcome for value in values}


@needs_zig
def test_a_function_of_the_program_is_not_taken_for_libc(tmp_path):
    source = tmp_path / "own.c"
    source.write_text(
        "#include <stdio.h>\nint fputs(const char *s, FILE *f) { return 9 / (*s - 'x'); }\n"
        "int main() { char text[] = {getchar(), 0}; putchar('a'); fputs(text, stdout); }"
    )
    report, _ = explore(build([source]), sym_stdin=1)
    assert [finding.kind for finding in report.findings] == ["divide-by-zero"]


@pytest.mark.parametrize("flags", [["-g"], ["-O"]])
def test_rust(tmp_path, flags):
    source = tmp_path / "cases.rs"
    source.write_text(RUST_CASES)
    binary = build_rust(source, tmp_path / "cases.wasm", "-Awarnings", *flags)
    numbers, panic, own = (
        explore(binary, sym_stdin=3, argv=[name], cache=True)
        for name in ("numbers", "panic", "own")
    )
    assert (numbers[0].verdict, numbers[0].paths) == ("safe", 1)
    assert [
        (finding.paths, "the len is 3" in finding.message) for finding in panic[0].findings
    ] == [(1, True)]
    assert [test.inputs[0].data[0] for test in own[1] if test.outcome.code == 42] == [42]
