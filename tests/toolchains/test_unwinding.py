"""C++ exceptions and longjmp, from source."""

import shutil
import subprocess

import pytest

from tests.c_programs import line_with, needs_zig
from tests.support import explore, run_command

pytestmark = needs_zig


def source(tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    return path


def by_first_byte(report):
    return {each.inputs[0].data[:1]: each for each in report.findings}


CPP_EXERCISE = r"""
#include <stdio.h>
#include <any>
#include <exception>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <typeinfo>
struct Noisy {
  const char* name;
  ~Noisy() { printf("~%s %d\n", name, std::uncaught_exceptions()); }
};
struct Catching { ~Catching() { try { throw 1.5; } catch (double d) { printf("%g\n", d); } } };
struct Base { virtual ~Base() {} int code = 7; };
struct Derived : std::runtime_error, Base { Derived() : runtime_error("derived") {} };
static void dive(int depth) {
  Noisy n{"dive"};
  Catching c;
  depth ? dive(depth - 1) : throw Derived();
}
template <class Error, class F> void expect(F f) {
  try { f(); } catch (const Error&) { puts("as expected"); }
}
int main() {
  std::exception_ptr saved;
  Noisy outer{"outer"};
  try {
    try { Noisy n{"try"}; dive(2); } catch (int) {} catch (Base& b) { b.code++; throw; }
  } catch (...) { saved = std::current_exception(); }
  try { std::rethrow_exception(saved); } catch (Derived& d) { printf("%s %d\n", d.what(), d.code); }
  try {
    try { throw 3; } catch (...) { std::throw_with_nested(std::logic_error("outer")); }
  } catch (const std::exception& e) { expect<int>([&] { std::rethrow_if_nested(e); }); }
  expect<std::invalid_argument>([] { std::stoi("x"); });
  expect<std::out_of_range>([] { std::string("a").substr(2); });
  expect<std::bad_optional_access>([] { std::optional<int>().value(); });
  expect<std::bad_any_cast>([] { std::any_cast<int>(std::any(1.0)); });
  expect<std::bad_function_call>(std::function<void()>());
  expect<std::bad_cast>([] { Base b; (void)dynamic_cast<Derived&>(b); });
  expect<std::bad_alloc>([] { volatile size_t size = -99; printf("%p", operator new(size)); });
}
"""
C_EXERCISE = r"""
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
static jmp_buf outer, inner;
static sigjmp_buf interrupted;
static void (*volatile jump)(jmp_buf, int) = longjmp;
static void dive(int depth, jmp_buf to, int value) {
  char line[depth + 20];
  snprintf(line, sizeof line, "depth %d", depth);
  depth ? dive(depth - 1, to, value) : jump(to, value);
  puts(line);
}
static void middle(void) {
  if (!_setjmp(inner)) dive(2, inner, 0);
  puts("middle");
  dive(3, outer, 5);
}
static void handle(int number) { siglongjmp(interrupted, number); }
int main(void) {
  static int signals;
  switch (setjmp(outer)) { case 0: middle(); puts("wrong"); break; case 5: puts("five"); }
  signal(SIGUSR1, handle);
  if (sigsetjmp(interrupted, 1)) signals++;
  if (signals < 3) raise(SIGUSR1);
  printf("%d signals, %f\n", signals, 0.5);
}
"""


@pytest.mark.parametrize("level", ["-O0", "-O2"])
@pytest.mark.parametrize(
    ("name", "text"), [("p.cpp", CPP_EXERCISE), ("p.c", C_EXERCISE)], ids=["c++", "c"]
)
def test_a_program_unwinds_as_it_does_natively_and_passes_the_checks(tmp_path, name, text, level):
    path, compiler = source(tmp_path, name, text), "c++" if name == "p.cpp" else "cc"
    report, _ = explore(
        path, cflags=[level], checks=["all"] if level == "-O0" and name == "p.c" else []
    )
    assert (report.verdict, report.findings) == ("safe", ())
    if not shutil.which(compiler):
        pytest.skip(f"needs {compiler}")
    subprocess.run(
        [compiler, "-w", *["-std=c++17"] * (name == "p.cpp"), path, "-o", tmp_path / "native"],
        check=True,
    )
    native = subprocess.run([tmp_path / "native"], capture_output=True, text=True, check=True)
    assert run_command("run", path, f"--cflags={level}").stdout == native.stdout


UNCAUGHT = r"""
#include <stdio.h>
#include <stdexcept>
#include <string>
namespace parser { struct Error { int at; }; }
struct Catching { ~Catching() { try { throw 0; } catch (int) {} } };
static void quiet() noexcept { throw 'q'; }
extern "C" int parse(int c) {
  Catching c1;
  if (c == 'a') throw std::runtime_error(std::string("bad ") + char(c));
  if (c == 'b') throw parser::Error{1};
  if (c == 'c') return std::stoi("x");
  if (c == 'd') quiet();
  return 0;
}
int main() { try { return parse(getchar()); } catch (float) {} }
"""


@pytest.mark.parametrize("options", [{"sym_stdin": 1}, {"entry": "parse"}], ids=["main", "entry"])
def test_an_uncaught_exception_has_its_type_its_text_and_its_place(tmp_path, options):
    path = source(tmp_path, "p.cpp", UNCAUGHT)
    report, _ = explore(path, **options)
    prefix = "uncaught C++ exception of type "
    assert {
        byte: (each.kind, each.message.removeprefix(prefix), each.place.line)
        for byte, each in by_first_byte(report).items()
    } == {
        b"a": ("assertion", "std::runtime_error: bad a", line_with(path, "'a'")),
        b"b": ("assertion", "parser::Error", line_with(path, "'b'")),
        b"c": ("assertion", "std::invalid_argument: stoi: no conversion", line_with(path, "'c'")),
        b"d": ("assertion", "char", line_with(path, "'q'")),
    }


def test_an_exception_from_a_constructor_before_main_is_reported(tmp_path):
    path = source(tmp_path, "p.cpp", "int f() { throw 1; }\nint x = f();\nint main() {}")
    (finding,) = explore(path)[0].findings
    assert (finding.message, finding.place.line) == ("uncaught C++ exception of type int", 1)


CHECKED = r"""
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
static char* volatile escaped;
static jmp_buf back;
#ifdef __cplusplus
struct Owner { char* block = (char*)malloc(4); ~Owner() { free(block); } };
#define OWNER Owner owner; if (c == 'h') escaped = owner.block;
#define LEAVE throw 1
#define ATTEMPT(call) try { Owner outer; call; } catch (int) {}
#else
#define OWNER
#define LEAVE longjmp(back, 1)
#define ATTEMPT(call) if (!setjmp(back)) call;
#endif
static void fail(int c, int depth) {
  char local[8], sized[depth + 1];
  OWNER
  if (c == 'r') escaped = local;
  if (depth) fail(c, depth - 1 + (sized[0] = 0));
  LEAVE;
}
static void later(int c) { char small[3]; small[c == 'l' ? 3 : 2] = 0; }
int main(void) {
  char own[4];
  int c = getchar();
  for (volatile int round = 0; round < ROUNDS; round++) { ATTEMPT(fail(c, 2)) }
  snprintf(own, sizeof own, "%g", 1.5);
  own[c == 'o' ? 4 : 3] = 0;
  later(c);
  return escaped ? *escaped : 0;
}
"""


@pytest.mark.parametrize("name", ["p.c", "p.cpp"])
def test_the_checks_stay_exact_across_unwinding(tmp_path, name):
    report, _ = explore(source(tmp_path, name, CHECKED), sym_stdin=1, defines=["ROUNDS=3"])
    assert report.complete
    assert {byte: each.kind for byte, each in by_first_byte(report).items()} == {
        b"o": "stack-buffer-overflow",
        b"l": "stack-buffer-overflow",
        b"r": "use-after-scope",
    } | ({b"h": "use-after-free"} if name == "p.cpp" else {})


def test_a_longjmp_through_noexcept_is_a_gap_and_no_finding(tmp_path):
    text = """#include <setjmp.h>
    jmp_buf back;
    void jump() { longjmp(back, 1); }
    void quiet() noexcept { jump(); }
    int main() { if (!setjmp(back)) quiet(); }"""
    report, _ = explore(source(tmp_path, "p.cpp", text))
    assert not report.findings and [gap.reason for gap in report.incomplete] == ["unmodelled-call"]


def test_a_file_stream_reads_a_symbolic_file(tmp_path):
    text = """#include <fstream>
    #include <string>
    int main() {
      std::ifstream in("config");
      std::string word;
      in >> word;
      std::ofstream("copy") << word;
      if (std::ifstream("copy").get() == 'Z') __builtin_trap();
    }"""
    report, _ = explore(source(tmp_path, "p.cpp", text), sym_files={"config": 1})
    assert report.complete and list(by_first_byte(report)) == [b"Z"]
