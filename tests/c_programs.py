"""Builds C programs and runs them in Wasmtime, with given values in place of symbolic inputs."""

import shutil
import subprocess
import tempfile
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pytest
import wasmtime

from wasmtrail.errors import UsageError
from wasmtrail.toolchains import build
from wasmtrail.toolchains.compilers import find_zig
from wasmtrail.toolchains.rust.compiler import find_rustc

needs_zig = pytest.mark.skipif(find_zig() is None, reason='needs pip install ".[c]"')


def _has_rust():
    try:
        return bool(find_rustc(Path(), None))
    except UsageError:
        return False


needs_rust = pytest.mark.skipif(not _has_rust(), reason="needs rustc with a WASI target")


def build_text(text, name="program.c", **options):
    """Writes the source to the working directory."""
    Path(name).write_text(text)
    return build([Path(name)], **options)


def line_with(source, text):
    [number] = [n for n, line in enumerate(source.read_text().splitlines(), 1) if text in line]
    return number


def build_rust(source, output, *flags, system="wasi"):
    for rustc in filter(None, (shutil.which("rustc"), shutil.which("rustc", path="/usr/bin"))):
        for target in (f"wasm32-{system}p1", f"wasm32-{system}"):
            query = [rustc, "--target", target, "--print", "target-libdir"]
            libraries = subprocess.run(query, capture_output=True, text=True).stdout.strip()
            if libraries and Path(libraries).is_dir():
                subprocess.run(
                    [rustc, "--target", target, *flags, source, "-o", output], check=True
                )
                return output.read_bytes()
    pytest.skip(f"needs rustc with the target wasm32-{system}")


class Stop(Exception):
    pass


@dataclass
class Run:
    outcome: object = None
    """The exit code or result, "rejected", ("fail", message), or the trap."""
    stdout: str = ""
    stderr: str = ""
    inputs: list = field(default_factory=list)
    """The import and name of each input made."""


def run(binary, *values, stdin=b"", entry=None, arguments=()):
    result, values = Run(), list(values)
    store = wasmtime.Store()
    module = wasmtime.Module(store.engine, binary)
    linker = wasmtime.Linker(store.engine)
    linker.define_wasi()

    def text(address):
        return exports["memory"].read(store, address, address + 256).split(b"\0")[0].decode()

    def harness(name, *parameters):
        if name in ("assume", "assert", "fail"):
            if name == "fail" or not parameters[0]:
                message = text(parameters[0]) if name == "fail" else None
                result.outcome = "rejected" if name == "assume" else ("fail", message)
                raise Stop
            return None
        if name == "merge_region":
            return None
        if name == "exit":
            proc_exit(*parameters)
        if name == "unsupported":
            unknown(text(*parameters))
        if name == "fuzz_length":
            return len(values[0])
        named = name == "bytes" or name.startswith("named_")
        result.inputs.append((name, text(parameters[-1])) if named else name)
        if name not in ("bytes", "fuzz_data"):
            return values.pop(0)
        assert parameters[1] == len(values[0])
        exports["memory"].write(store, values.pop(0), parameters[0])
        return None

    def proc_exit(code):
        result.outcome = code
        raise Stop

    def unknown(name, *parameters):
        result.outcome = ("import", name)
        raise Stop

    linker.allow_shadowing = True
    for item in module.imports:
        if item.name == "proc_exit":  # Wasmtime's own refuses codes above 125.
            linker.define_func(item.module, item.name, item.type, proc_exit)
        elif item.module != "wasi_snapshot_preview1":
            host = harness if item.module == "wasmtrail" else unknown
            linker.define_func(item.module, item.name, item.type, partial(host, item.name))

    with tempfile.TemporaryDirectory() as directory:
        files = [Path(directory, name) for name in ("stdin", "stdout", "stderr")]
        files[0].write_bytes(stdin)
        wasi = wasmtime.WasiConfig()
        wasi.argv = ["program", *arguments] if entry is None else []
        wasi.stdin_file, wasi.stdout_file, wasi.stderr_file = map(str, files)
        store.set_wasi(wasi)
        exports = linker.instantiate(store, module).exports(store)
        try:
            if entry:
                exports["__wasm_call_ctors"](store)
            result.outcome = (
                exports[entry](store, *arguments) if entry else exports["_start"](store)
            )
            result.outcome = result.outcome or 0
        except Stop:
            pass
        except wasmtime.Trap as trap:
            result.outcome = trap
        result.stdout, result.stderr = (file.read_text(errors="replace") for file in files[1:])
    return result
