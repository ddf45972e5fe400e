"""Whole programs, against Wasmtime with its own WASI on every possible input."""

import os

import pytest
import wasmtime

from tests.c_programs import build_rust, needs_zig
from tests.support import explore
from wasmtrail.toolchains import build

EVERYTHING = bool(os.environ.get("WASMTRAIL_ALL_BUILDS"))

# Each exits with a small number, by way of a loop that makes a path for each of its values.
C_START = r"""#include <ctype.h>
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
static int run(int argc, char **argv);
int main(int argc, char **argv) {
  volatile int code = 0;
  for (int wanted = run(argc, argv); code != wanted;) code++;
  return code;
}
static int compare(const void *a, const void *b) { return *(char *)a - *(char *)b; }
static int run(int argc, char **argv) {
  char text[8] = "1";
"""
C_PROGRAMS = {
    "scanf": """int n = 0, got = scanf("%d", &n); printf("%d\\n", n);
        return got + 1 + 60 / (n - 7) % 5 * (n > 7);""",
    "strtol": """char *end; fgets(text + 1, 4, stdin);
        return strtol(text, &end, 16) % 7 + 7 * (end - text);""",
    "ctype": """int c = getchar(); putchar(c);
        return !!isalpha(c) + 2 * !!isxdigit(c) + 4 * !!isspace(c) + 8 * (toupper(c) == 'Q');""",
    "qsort": """strcpy(text, "?z0a"); fread(text, 1, 1, stdin); qsort(text, 4, 1, compare);
        puts(text);
        return (char *)memchr(text, 'a', 4) - text + 4 * (text[3] == 'z');""",
    "files": """mkdir("/d", 0777); FILE *file = fopen("d/old", "w");
        int c = getchar(); fputs("abc", file), fputc(c, file), fclose(file); rename("d/old", "new");
        file = fopen("/new", "r"); fseek(file, c & 7, SEEK_SET); c = getc(file);
        return c == EOF ? 0 : c == 'b' ? 1 : c == 0x83 ? 2 : 3 + !fopen("d/old", "r");""",
    "names": """fclose(fopen("1a", "w")); text[1] = getchar(); FILE *file = fopen(text, "r");
        if (file) return 9; if (!fopen(text, "w")) return 8;
        int count = 0; for (DIR *root = opendir("."); readdir(root);) count++;
        return count + !unlink("1b");""",
}
CPP_PROGRAMS = {
    "containers": """std::string line; std::getline(std::cin, line); line += "a,b";
        std::vector<int> seen(line.begin(), line.end()); std::sort(seen.begin(), seen.end());
        std::cout << line << seen[0] << std::endl; return line.find(',') + 4 * (seen[0] != ',');""",
    "extraction": """int n = 3; std::cin >> n; return n + 10 * std::cin.fail();""",
}
RUST_PROGRAM = r"""use std::{collections::HashMap, io};
fn run() -> i32 {
    let mut line = String::from("1");
    if io::stdin().read_line(&mut line).is_err() { return 20 }
    let number = match line.trim().parse::<usize>() { Ok(number) => number, Err(_) => return 21 };
    let list = vec![2; number];
    let table: HashMap<_, _> = vec![("a", 1), ("b", 2)].into_iter().collect();
    println!("{}", list.len());
    list[12 % list.len()] + table["b"] + list[..number.max(11)].len() as i32 % 5
}
fn main() {
    let (wanted, mut code) = (run(), 0);
    while unsafe { std::ptr::read_volatile(&code) } != wanted { code += 1 }
    std::process::exit(code)
}
"""
TRAPS = {"INTEGER_DIVISION_BY_ZERO": "divide-by-zero", "UNREACHABLE": "unreachable"}


def brute_force(binary, directory, inputs):
    engine, stdin, outcomes = wasmtime.Engine(), directory / "stdin", {}
    module, linker = wasmtime.Module(engine, binary), wasmtime.Linker(engine)
    linker.define_wasi()
    linker.define_unknown_imports_as_traps(module)
    for data in inputs:
        store, config, root = wasmtime.Store(engine), wasmtime.WasiConfig(), directory / data.hex()
        stdin.write_bytes(data)
        root.mkdir()
        config.argv, config.stdin_file = ["program"], str(stdin)
        config.preopen_dir(str(root), "/")
        store.set_wasi(config)
        try:
            linker.instantiate(store, module).exports(store)["_start"](store)
            outcomes[data] = 0
        except wasmtime.ExitTrap as exit:
            outcomes[data] = exit.code
        except wasmtime.Trap as trap:
            outcomes[data] = TRAPS[trap.trap_code.name]
        store.close()
    return outcomes


def check(binary, directory, values=256, **options):
    report, tests = explore(binary, sym_stdin=1, cache=True, timeout=200, **options)
    expected = brute_force(binary, directory, [bytes([byte]) for byte in range(values)])
    assert report.complete
    found = {
        test.inputs[0].data: (outcome.code or 0)
        if outcome.kind in ("exit", "return")
        else outcome.kind
        for test in tests
        for outcome in [test.outcome]
    }
    assert len(set(expected.values())) > 2
    assert set(found.values()) == set(expected.values())
    assert all(expected.get(data, outcome) == outcome for data, outcome in found.items())


def builds(names, quick, *all_flags):
    """One build of each program, unless WASMTRAIL_ALL_BUILDS is set."""
    pairs = [(name, flags) for name in names for flags in all_flags] if EVERYTHING else quick
    return pytest.mark.parametrize(("name", "flags"), pairs)


LEVELS = "-O0", "-O2", "-O0 -s", "-O2 -s"


@needs_zig
@builds(C_PROGRAMS, list(zip(C_PROGRAMS, 2 * LEVELS, strict=False)), *LEVELS)
def test_c(tmp_path, name, flags):
    source = tmp_path / "program.c"
    source.write_text(f"{C_START}{C_PROGRAMS[name]}}}")
    # Wasmtime refuses names that are not UTF-8.
    check(build([source], cflags=["-w", *flags.split()]), tmp_path, 128 if name == "names" else 256)


@needs_zig
@builds(CPP_PROGRAMS, [("containers", "-O2")], *LEVELS)
def test_cpp(tmp_path, name, flags):
    source = tmp_path / "program.cpp"
    headers = "".join(
        f"#include <{each}>\n" for each in ("algorithm", "iostream", "string", "vector")
    )
    source.write_text(f"{headers}{C_START}{CPP_PROGRAMS[name]}}}")
    check(build([source], cflags=["-w", *flags.split()]), tmp_path)


@builds(
    ["collections"],
    [("collections", "-O -Cstrip=symbols")],
    "-g",
    "-O",
    "-Cstrip=symbols",
    "-O -Cstrip=symbols",
)
def test_rust(tmp_path, name, flags):
    source = tmp_path / f"{name}.rs"
    source.write_text(RUST_PROGRAM)
    check(build_rust(source, tmp_path / "program.wasm", *flags.split()), tmp_path)


@needs_zig
@pytest.mark.parametrize("snapshots", ["always", "never"])
def test_a_symbolic_argument_opens_a_symbolic_file(tmp_path, snapshots):
    source = tmp_path / "program.c"
    source.write_text(
        f"""{C_START} FILE *file = fopen(argv[1], "r+"); if (!file) return 0;
        if (getc(file) == 'a') rewind(file), fputs("bb", file);
        rewind(file), fread(text, 1, 2, file);
        return 9 / (memcmp(text, "bc", 2) != 0); }}"""
    )
    report, _ = explore(source, sym_args=[2], sym_files={"in": 2}, snapshots=snapshots)
    [finding] = report.findings
    assert report.complete
    assert {each.name: each.data for each in finding.inputs} == {"argv[1]": b"in", "in": b"bc"}


def module(imports, body):
    declared = "".join(
        f'(import "wasi_snapshot_preview1" "{name}" (func ${name} (param {params}) (result i32)))'
        for name, params in imports.items()
    )
    return rf"""(module {declared} (memory (export "memory") 1)
      (data (i32.const 0) "\40\00\00\00\02") ;; An iovec of two bytes.
      (func (export "main") (param $x i32) (result i32) {body}))"""


FOUR = "i32 i32 i32 i32"


def results(tests):
    return sorted(test.outcome.values[0].value if test.outcome.values else -1 for test in tests)


def test_a_symbolic_descriptor_is_each_open_one_or_none():
    body = "(call $fd_write (local.get $x) (i32.const 0) (i32.const 1) (i32.const 16))"
    report, tests = explore(module({"fd_write": FOUR}, body))
    assert report.complete
    assert results(tests) == [0, 0, 8, 8, 8]


def test_a_symbolic_length_reads_each_amount():
    body = """(i32.store (i32.const 4) (local.get $x))
      (drop (call $fd_read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 16)))
      (i32.load (i32.const 16))"""
    report, tests = explore(module({"fd_read": FOUR}, body), sym_stdin=3)
    assert report.complete
    assert results(tests) == [0, 1, 2, 3]


def test_a_symbolic_buffer_may_lie_outside_the_memory():
    body = """(i32.store (i32.const 0) (local.get $x))
      (call $fd_write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 16))"""
    report, tests = explore(module({"fd_write": FOUR}, body), max_paths=20)
    assert report.complete
    assert sorted(test.outcome.kind for test in tests) == ["memory-out-of-bounds", "return"]


def test_random_bytes_are_inputs():
    body = """(drop (call $random_get (i32.const 64) (i32.const 16)))
      (i32.div_u (i32.const 1) (i32.xor (i32.load (i32.const 64)) (i32.const 0x64636261)))"""
    [finding] = explore(module({"random_get": "i32 i32"}, body))[0].findings
    assert (finding.inputs[1].name, finding.inputs[1].data[:4]) == ("random", b"abcd")


def test_what_is_taken_for_granted_is_listed():
    text = module({"fd_read": FOUR, "clock_time_get": "i32 i64 i32"}, "(i32.const 0)")
    given, empty = (" ".join(explore(text, sym_stdin=n)[0].assumptions) for n in (1, None))
    assert "clock" in given and "standard input" not in given and "standard input" in empty


def test_a_call_that_is_not_modelled_is_named():
    body = "(call $proc_raise (local.get $x))"
    report, _ = explore(module({"proc_raise": "i32"}, body))
    [gap] = report.incomplete
    assert (report.verdict, gap.reason) == ("incomplete", "unmodelled-call")
    assert "proc_raise" in gap.message
