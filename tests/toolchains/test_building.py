import os
import time
from pathlib import Path

import pytest
import wasmtime

from tests.c_programs import build_text, needs_zig, run
from tests.support import EXAMPLES
from wasmtrail.cache_folder import cache_folder
from wasmtrail.errors import InputError, UsageError
from wasmtrail.frontend.load import load_module
from wasmtrail.toolchains import build, building, compilers
from wasmtrail.toolchains.process import Command
from wasmtrail.toolchains.process import run as run_commands

HELLO = '#include <stdio.h>\nint main(void) { printf("%s %d\\n", "é", 42); return 3; }\n'


@pytest.fixture(autouse=True)
def in_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["zig", "clang"])
def each_compiler(request, monkeypatch):
    compiler = getattr(compilers, f"find_{request.param}")()
    if compiler is None:
        pytest.skip(f"needs {request.param} with a WASI libc")
    monkeypatch.setattr(building, "find_compiler", lambda: compiler)


def test_a_program_runs_and_is_small_and_reproducible(each_compiler):
    binary = build_text(HELLO + "const char *volatile when = __TIME__;")
    result = run(binary)
    assert (result.outcome, result.stdout) == (3, "é 42\n")
    assert load_module(binary, "program").memories[0].minimum <= 161  # The stack, and frames.
    assert build([Path("program.c")], use_cache=False) == binary


def test_the_program_and_libc_share_errno(each_compiler):
    text = """#include <errno.h>
              #include <stdlib.h>
              int main() { strtol("99999999999", 0, 10); return errno == ERANGE; }"""
    assert run(build_text(text)).outcome == 1


def test_mixed_languages_with_options(each_compiler):
    Path("my headers").mkdir()
    Path("my headers/twice.h").write_text("int twice(int);")
    Path("twice.c").write_text('#include "twice.h"\nint twice(int new) { return FACTOR * new; }')
    Path("main.cpp").write_text(
        'extern "C" int twice(int);\nint main() { int *n = new int(21); return twice(*n); }'
    )
    binary = build(
        [Path("main.cpp"), Path("twice.c"), Path("my headers/twice.h")],
        include_dirs=["my headers"],
        defines=["FACTOR=2"],
        cflags=["-std=c++17", "-std=c11", "-lm"],
    )
    assert run(binary).outcome == 42


@needs_zig
def test_a_changed_header_is_noticed():
    for value in (1, 2):
        Path("value.h").write_text(f"#define VALUE {value}")
        assert run(build_text('#include "value.h"\nint main() { return VALUE; }')).outcome == value


@needs_zig
def test_a_header_that_shadows_another_is_noticed():
    for value, folder in enumerate(("late", "early")):
        Path(folder).mkdir()
        Path(folder, "value.h").write_text(f"#define VALUE {value}")
        text = "#include <value.h>\nint main() { return VALUE; }"
        assert run(build_text(text, include_dirs=["early", "late"])).outcome == value


@needs_zig
@pytest.mark.parametrize("name", ["-dash.c", "@at.c", "é è.c", "UPPER.C", "wrong.txt"])
def test_awkward_names(name):
    assert run(build_text("int main() { int class = 3; return class; }", name)).outcome == 3


@pytest.mark.parametrize("name", ["a:b.c", "@plain.c", 'q"u, o:te/x y.c', "@d/@plain.c", "-d/x.c"])
def test_names_that_the_tools_would_misread(each_compiler, name):
    Path("plain.c").write_text("these words are no flags")
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).with_name("own.h").write_text("#define THREE 3")
    binary = build_text('#include "own.h"\nint main() { return THREE; }', name)
    assert run(binary).outcome == 3 and Path(name).name.encode() in binary


@needs_zig
def test_objects_and_archives_among_the_flags_are_linked():
    zig = compilers.find_zig()
    Path("u.c").write_text("int u(void) { return 7; }")
    archive = Command([zig.executable, "ar", "rcs", "libu.a", "u.o"])
    for command in (zig.compile("c", ["-c", "u.c", "-o", "u.o"], None), archive):
        assert run_commands([command], None)[0].succeeded
    for flags in (["libu.a"], ["u.o"], ["-L", ".", "-l", "u"]):
        assert run(build_text("int u(); int main() { return u(); }", cflags=flags)).outcome == 7
    for flag, words in (("u.c", "among the flags"), ("-I", "needs a value"), ("-M", "other than")):
        with pytest.raises(UsageError, match=words):
            build_text(HELLO, cflags=[flag])


def test_a_constant_index_wraps_as_an_address_does(each_compiler):
    text = "char row[8] = {1, 2, 3}; int main() { return row[(3LL << 40) + 2]; }"
    assert run(build_text(text, checks=())).outcome == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
def test_encodings_of_sources_and_headers(each_compiler, encoding):
    Path("é dir").mkdir()
    Path("é dir/hello.h").write_text(HELLO, encoding="utf-16")
    Path("é dir/main.c").write_text('#include "hello.h"\r\n', encoding=encoding, newline="")
    binary = build([Path("é dir/main.c")])
    assert run(binary).stdout == "é 42\n"
    assert build([Path("é dir/main.c")]) == binary


@needs_zig
def test_a_legacy_code_page_matters_only_in_a_literal():
    Path("main.c").write_bytes(b'int main() { return sizeof "caf\xe9"; }')
    with pytest.raises(InputError, match=r"main\.c:1:32: this literal is not UTF-8"):
        build([Path("main.c")])
    assert run(build([Path("main.c")], cflags=["-Wno-invalid-source-encoding"])).outcome == 5
    Path("main.c").write_bytes(b"/* caf\xe9 */ int main() { return 3; }")
    assert run(build([Path("main.c")])).outcome == 3


@needs_zig
@pytest.mark.parametrize("level", ["-O0", "-O2"])
def test_asserts_stay_and_sanitizers_do_not(level):
    binary = build_text(
        """#include <assert.h>
        #include <wasmtrail.h>
        int main() { int x = wasmtrail_i32(); volatile int y = x + 1; assert(x != 7); }""",
        cflags=[level],
    )
    assert run(binary, 2**31 - 1).outcome == 0
    assert "x != 7" in run(binary, 7).stderr


@needs_zig
def test_the_optimiser_keeps_allocations():
    text = "#include <stdlib.h>\nint main() { char *p = malloc(1); free(p); free(p); }"
    names = load_module(build_text(text, cflags=["-O2"]), "program").function_names.values()
    assert {"malloc", "free"} <= set(names)


def test_stack_overflow_traps(each_compiler):
    text = """int f(int n) { volatile char big[50000]; big[0] = n; return n ? f(n - 1) : 0; }
              int main() { return f(200); }"""
    assert run(build_text(text)).outcome.trap_code == wasmtime.TrapCode.MEMORY_OUT_OF_BOUNDS
    assert run(build_text(text, cflags=["-Wl,-z,stack-size=16777216"])).outcome == 0


def test_undefined_functions_become_imports(each_compiler):
    binary = build_text("int sensor(int); int main() { return sensor(1); }")
    assert ("env", "sensor") in [item[:2] for item in load_module(binary, "program").imports]


def test_an_entry_is_exported_after_constructors(each_compiler):
    text = """static volatile int base;
              __attribute__((constructor)) static void set_up(void) { base = 40; }
              int add(int x) { return base + x; }"""
    binary = build_text(text, entry="add")
    assert run(binary, entry="add", arguments=[2]).outcome == 42
    assert "_start" not in load_module(binary, "program").exports
    with pytest.raises(InputError, match="defines no function set_up"):
        build_text(text, entry="set_up")
    with pytest.raises(InputError, match=r"program\.c: defines neither main.*--entry"):
        build_text(text)


@pytest.mark.parametrize(
    ("heading", "status"),
    [
        ("main()", "3"),
        ("void main(void)", "3"),
        ("int main(int count, char **words)", "count + words[1][0] - '0'"),
        ("void main(int count, char **words)", "count + words[1][0] - '0'"),
        ("int main(int count, char **words, char **environment)", "count + !*environment"),
    ],
)
def test_every_form_of_main(each_compiler, heading, status):
    assert run(build_text(f"{heading} {{ exit({status}); }}"), arguments=["1"]).outcome == 3


def test_implicit_declarations_call_the_real_function(each_compiler):
    Path("store.c").write_text("int stored; void store(int x) { stored += x; }")
    Path("other.c").write_text("other() { store(2); }")
    Path("main.c").write_text(
        """extern int stored;
        main() {
          int x; klee_make_symbolic(&x, sizeof x, "x"); klee_assume(x < 9);
          srand(1); store(x); other(); assert(x != 5);
          return stored;
        }"""
    )
    binary = build([Path("main.c"), Path("other.c"), Path("store.c")])
    outcomes = [run(binary, bytes([x, 0, 0, 0])).outcome for x in (1, 5, 9)]
    assert outcomes == [3, ("fail", None), "rejected"]


@needs_zig
def test_a_call_that_cannot_be_adapted_is_an_error():
    Path("half.c").write_text("double half(double x) { return x / 2; }")
    Path("main.c").write_text("int main() { return half(4); }")
    with pytest.raises(InputError, match=r"main\.c: calls half as \(i32\) -> i32, but half\.c"):
        build([Path("main.c"), Path("half.c")])


def test_compiler_errors_pass_through(each_compiler):
    with pytest.raises(InputError) as error:
        build_text("int main() {\n  return missing;\n}")
    assert str(error.value).startswith("program.c:2:10: use of undeclared identifier 'missing'")
    assert "return missing;" in str(error.value)


def test_linker_errors_name_the_sources(each_compiler):
    for name in ("a.c", "b.c"):
        Path(name).write_text("int main() {}")
    with pytest.raises(InputError, match=r"(?s)duplicate symbol.*in a\.c.*in b\.c") as error:
        build([Path("a.c"), Path("b.c")])
    assert "wasmtrail-" not in str(error.value)


def test_a_missing_file():
    with pytest.raises(InputError, match=r"absent\.c: no such file"):
        build([Path("absent.c")])


def test_no_toolchain_says_what_to_install(monkeypatch):
    monkeypatch.setattr(compilers, "find_zig", lambda: None)
    monkeypatch.setenv("WASI_SYSROOT", "nowhere")
    with pytest.raises(UsageError, match=r'pip install "wasmtrail\[c\]"'):
        build_text(HELLO)


def test_the_deadline_kills_the_process():
    command = Command(["sh", "-c", "echo $$ > pid; exec sleep 600"])
    with pytest.raises(TimeoutError):
        run_commands([command], time.monotonic() + 0.5)
    with pytest.raises(ProcessLookupError):
        os.kill(int(Path("pid").read_text()), 0)


@needs_zig
def test_a_build_past_its_deadline():
    with pytest.raises(TimeoutError):
        build_text(HELLO, deadline=time.monotonic())


@needs_zig
def test_libraries_are_announced_and_rebuilt_when_damaged(tmp_path, monkeypatch):
    zig_cache = os.environ.get("ZIG_GLOBAL_CACHE_DIR", cache_folder("zig"))
    monkeypatch.setenv("ZIG_GLOBAL_CACHE_DIR", str(zig_cache))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a cache"))
    messages = []
    binary = build_text(HELLO, notify=messages.append)
    assert build_text(HELLO, notify=messages.append) == binary
    assert len(messages) == 1
    next(tmp_path.rglob("libc.a")).write_bytes(b"damaged")
    assert build_text(HELLO, notify=messages.append) == binary
    assert len(messages) == 2


@needs_zig
def test_the_c_examples_work_on_good_input():
    parser = build([EXAMPLES / "parser.c"])
    assert run(parser, stdin=b"WTN\3Ada").stdout == "name: Ada\n"
    assert run(parser, stdin=b"WTV\2\1\2").stdout == "version: 1.2\n"
    assert run(parser, stdin=b"WTN\5Ada").outcome == 1
    assert run(build([EXAMPLES / "fuzz_target.c"]), b"a\\nb").outcome == 0


@needs_zig
def test_the_cpp_example():
    calculator = build([EXAMPLES / "calculator.cpp"])
    assert [run(calculator, program).outcome for program in (b"84/", b"8+4")] == [0, 1]
    trap = run(calculator, b"10/").outcome
    assert trap.trap_code == wasmtime.TrapCode.INTEGER_DIVISION_BY_ZERO
