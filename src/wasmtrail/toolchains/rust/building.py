"""Builds a Rust file or a Cargo package into one WASI module with debug information."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from wasmtrail.errors import InputError
from wasmtrail.frontend.binary.loading import load_binary
from wasmtrail.frontend.load import read_file
from wasmtrail.toolchains.process import Command, run
from wasmtrail.toolchains.rust.cargo import MANIFEST, Package, Target
from wasmtrail.toolchains.rust.compiler import Rustc, find_rustc, harness_flags
from wasmtrail.toolchains.sources import as_argument

_FLAGS = ("--cfg=kani", "--cfg=fuzzing", "--cfg=wasmtrail", "--cap-lints=allow")
_ENTERED_BY_START = ("main", "LLVMFuzzerTestOneInput")
_NO_MAIN = "error[E0601]"
_FIRST_ERROR = re.compile(r"^error(?:\[\w+\])?: (.*)\n *--> (.+?):(\d+:\d+)\n", re.MULTILINE)
_MOST_LINES = 60


def build_rust(
    source: Path,
    *,
    defines: Sequence[str] = (),
    cflags: Sequence[str] = (),
    functions: Sequence[str] = (),
    notify: Callable[[str], None] | None = None,
    deadline: float | None = None,
) -> bytes:
    """`source` is a file, or a package's folder or manifest. `functions` are to be called."""
    source = source.parent if source.name == MANIFEST else source
    if not source.is_dir():
        read_file(source)
    elif not (source / MANIFEST).exists():
        raise InputError(str(source), f"this is a directory, and it has no {MANIFEST}")
    directory = source if source.is_dir() else source.parent
    rustc = find_rustc(directory, deadline)
    with tempfile.TemporaryDirectory(prefix="wasmtrail-") as name:
        scratch = Path(name)
        crates = harness_flags(rustc, directory, scratch, deadline)
        flags = [*_FLAGS, *(f"--cfg={_setting(define)}" for define in defines), *cflags]
        package, targets = _package_of(source, rustc, deadline)
        if package and "wasmtrail" in package.dependencies:
            del crates["wasmtrail"]
        flags += [flag for each in crates.values() for flag in each]
        if package is None:
            return _checked(source, _build_file(source, rustc, flags, scratch, deadline), functions)
        if notify:
            notify("Building with Cargo.")
        for target in targets:
            built = package.build(target, flags, scratch)
            if isinstance(built, str):
                raise _compile_error(source, built)
            if target is targets[-1] or _has_harness(built, functions):
                return _checked(source, built, functions)
    raise InputError(str(source), "the package has no library and no program")


def _setting(define: str) -> str:
    name, equals, value = define.partition("=")
    return f'{name}="{value.strip(chr(34))}"' if equals else name


def _package_of(
    source: Path, rustc: Rustc, deadline: float | None
) -> tuple[Package | None, list[Target]]:
    """With the targets to try, in order. A file that is no target of a package stands alone."""
    if not source.is_dir():
        file = source.resolve()
        for folder in [up for up in file.parents if (up / MANIFEST).exists()][:1]:
            with suppress(InputError):
                package = Package(folder, rustc, deadline)
                if own := [each for each in package.targets if each.source.resolve() == file]:
                    return package, own
        return None, []
    package = Package(source, rustc, deadline)
    programs = [target for target in package.targets if not target.is_library]
    if len(programs) > 1:
        files = ", ".join(os.path.relpath(target.source) for target in package.targets)
        raise InputError(str(source), f"the package has several programs; give one of {files}")
    return package, sorted(package.targets, key=lambda target: not target.is_library)


def _has_harness(binary: bytes, functions: Sequence[str]) -> bool:
    exports = load_binary(binary, "").exports
    return any(name in functions or name.startswith("proof:") for name in exports)


def _checked(source: Path, binary: bytes, functions: Sequence[str]) -> bytes:
    exports = load_binary(binary, str(source)).exports if functions else {}
    for name in filter(str.isidentifier, functions):
        is_proof = any(each.endswith(f"::{name}") for each in exports)
        if not (name in exports or is_proof or name in _ENTERED_BY_START):
            cause = f'has no proof {name}, and no #[no_mangle] pub extern "C" function of that name'
            raise InputError(str(source), cause)
    return binary


def _build_file(
    source: Path, rustc: Rustc, flags: Sequence[str], scratch: Path, deadline: float | None
) -> bytes:
    output = scratch / "program.wasm"
    name = re.sub(r"\W", "_", source.stem, flags=re.ASCII)
    is_given = any(flag.startswith("--edition") for flag in flags)
    own = [flag for flag in rustc.flags() if not (is_given and flag.startswith("--edition"))]
    line = [rustc.executable, as_argument(source), f"--crate-name={name}", "--color=never", *own]
    for kind in ("bin", "cdylib"):
        [result] = run([Command([*line, f"--crate-type={kind}", *flags, "-o", output])], deadline)
        if result.succeeded:
            return output.read_bytes()
        if _NO_MAIN not in result.output:
            break
    raise _compile_error(source, result.output)


def _compile_error(source: Path, output: str) -> InputError:
    """Starts at the first error, whose place becomes that of the message."""
    first = _FIRST_ERROR.search(output)
    lines = output[first.end() if first else 0 :].strip("\n").splitlines()
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [f"({len(lines) - _MOST_LINES} more lines)"]
    if first is None:
        return InputError(str(source), "\n".join(["cannot be compiled:", *lines]))
    return InputError(first[2], "\n".join([first[1], *lines]), first[3])
