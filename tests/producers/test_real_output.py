"""What the compilers themselves write. Each test is skipped without its compiler."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.c_programs import needs_zig
from tests.support import explore


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def compile_with(command, name, text, **variables):
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}")
    Path(name).write_text(text)
    subprocess.run([*command, name], check=True, env={**os.environ, **variables})


def places(report):
    return sorted((each.place.line, each.message) for each in report.findings)


GO = """package main
import "os"
var table = map[string]int{"a": 1}
func down(n byte, list []int) int {
	if n == 0 {
		return list[table["a"]]
	}
	return down(n-1, list) + 1
}
func safely(n int) int { defer func() { recover() }(); return 10 / n }
func main() {
	var b [1]byte
	os.Stdin.Read(b[:])
	safely(int(b[0]))
	switch {
	case b[0] == 0: os.Exit(2)
	case b[0] == 1: panic("planted")
	case b[0] == 2: <-make(chan int)
	case b[0] < 120: down(b[0], nil)
	}
}
"""


def test_go():
    """Recursion makes the stack grow in the middle of some of the panics."""
    command = ["go", "build", "-trimpath", "-ldflags=-s -w", "-o", "m.wasm"]
    compile_with(command, "m.go", GO, GOOS="wasip1", GOARCH="wasm", GOTOOLCHAIN="local")
    report, _ = explore("m.wasm", sym_stdin=1, fuzz="off")
    assert report.complete and places(report) == [
        (6, "panicked: runtime error: index out of range [1] with length 0"),
        (17, "panicked: planted"),
        (18, "fatal error: all goroutines are asleep - deadlock!"),
    ]
    assert any("fixed seed" in line for line in report.assumptions)


C = """#include <assert.h>
#include <setjmp.h>
#include <stdlib.h>
static jmp_buf out;
static int tenth(int x) { if (x == 5) longjmp(out, 1); return 10 / x; }
__attribute__((export_name("check"))) int check(int x) {
  assert(x != 77);
  if (x == 3) abort();
  if (x == 8) ((volatile char *)malloc(8))[x] = 1;
  if (setjmp(out)) assert(x != 5);
  return tenth(x);
}
"""


def test_emscripten():
    compile_with(["emcc", "--no-entry", "-g", "-o", "m.js"], "m.c", C)
    report, _ = explore("m.wasm", entry="check")
    assert sorted((each.place.line, each.kind) for each in report.findings) == [
        (5, "divide-by-zero"),
        (7, "assertion"),
        (8, "unreachable"),
        (9, "heap-overflow"),
        (10, "assertion"),
    ]
    assert report.complete


def test_emscripten_with_its_own_exceptions():
    text = """#include <stdexcept>
    struct Own {};
    void parse(int x) { if (x == 1) throw Own(); if (x < 4) throw std::out_of_range("low"); }
    extern "C" __attribute__((export_name("check"))) int check(int x) {
      try { parse(x); } catch (Own) { x = 0; } catch (...) { if (x == 3) throw; x = 1; }
      return 10 / x;
    }"""
    compile_with(["em++", "--no-entry", "-g", "-fwasm-exceptions", "-o", "m.js"], "m.cpp", text)
    report, _ = explore("m.wasm", entry="check")
    assert report.complete
    assert {each.inputs[0].value: each.message for each in report.findings} == {
        1: "an integer was divided by zero",
        3: "uncaught C++ exception of type std::out_of_range: low",
    }


def test_assemblyscript():
    text = """export function check(x: i32): i32 {
      assert(x != 77, "seventy-seven");
      if (x == 3) throw new Error("three is " + x.toString());
      return 0;
    }"""
    compile_with(["asc", "-O3", "-o", "m.wasm"], "m.ts", text)
    assert places(explore("m.wasm", entry="check")[0]) == [
        (2, "aborted: seventy-seven at m.ts:2:7"),
        (3, "aborted: three is 3 at m.ts:3:19"),
    ]


@needs_zig
def test_zig():
    text = """export fn check(x: u8) u8 {
        if (x == 3) @panic("three");
        return x + 200;
    }"""
    flags = "-target", "wasm32-wasi", "-fno-entry", "--export=check", "-mexec-model=reactor"
    compile_with([sys.executable, "-m", "ziglang", "build-exe", *flags], "m.zig", text)
    report, _ = explore("m.wasm", entry="check")
    assert places(report) == [(2, "panicked: three"), (3, "panicked: integer overflow")]
