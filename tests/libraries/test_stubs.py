"""Modules that were built elsewhere, with libraries whose functions only pretend."""

import subprocess

import pytest

from tests.c_programs import build_rust, needs_zig
from tests.support import explore
from wasmtrail.toolchains.compilers import find_zig
from wasmtrail.toolchains.libraries import libraries_for


def gaps(source, **options):
    report, _ = explore(source, **options)
    assert not report.findings
    return sorted((gap.reason, gap.message.split()[0]) for gap in report.incomplete)


@pytest.mark.parametrize("name", ["wasi.thread-spawn", "env.pthread_create"])
def test_an_import_that_starts_a_thread_cannot_be_assumed_harmless(name):
    module, field = name.split(".")
    text = f"""(module (import "{module}" "{field}" (func $start (param i32) (result i32)))
      (memory 1) (func (export "main") (drop (call $start (i32.const 0)))))"""
    assert gaps(text, unknown_imports="symbolic") == [("threads", name)]


def test_a_handwritten_function_of_that_name_runs():
    text = """(module (memory 1) (func $fork (result i32) (i32.const 1))
      (func (export "main") (drop (call $fork))))"""
    assert gaps(text) == []


@needs_zig
def test_c(tmp_path):
    source, zig = tmp_path / "program.c", find_zig()
    source.write_text(
        """#include <pthread.h>
        #include <sys/mman.h>
        pthread_t thread;
        void *step(int choice) {
          if (choice == 1) pthread_create(&thread, 0, 0, 0);
          return mmap(0, 1, choice == 2 ? PROT_NONE : PROT_READ, MAP_PRIVATE | MAP_ANON, -1, 0);
        }"""
    )
    object, module = tmp_path / "program.o", tmp_path / "program.wasm"
    libraries = libraries_for(zig, "c", tmp_path, None, None)
    for command in (
        zig.compile("c", ["-c", "-D_WASI_EMULATED_MMAN", source, "-o", object], tmp_path),
        zig.link("c", ["--no-entry", "--export=step", object], module, libraries, False),
    ):
        subprocess.run(command.arguments, check=True)
    assert gaps(module) == [("threads", "pthread_create"), ("unmodelled-call", "mmap")]


def test_rust(tmp_path):
    source = tmp_path / "program.rs"
    source.write_text(
        """use std::io::Read;
        fn main() {
            let mut choice = [0];
            std::io::stdin().read(&mut choice).unwrap();
            match choice[0] {
                1 => std::thread::spawn(|| ()).join().unwrap(),
                2 => drop(std::process::Command::new("true").status().unwrap()),
                3 => drop(std::env::temp_dir()),
                4 => print!("{}", std::process::id()),
                _ => (),
            }
        }"""
    )
    found = gaps(build_rust(source, tmp_path / "program.wasm"), sym_stdin=1)
    assert [reason for reason, _ in found] == ["threads", *["unmodelled-call"] * 3]
