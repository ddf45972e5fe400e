"""Builds a Rust file or a Cargo package into one WASI module with debug information."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from wasmtrail.errors import InputError
from wasmtrail.frontend.load import read_file
from wasmtrail.toolchains.rust.cargo import Package
from wasmtrail.toolchains.rust.compiler import Build, find_rustc, harness_flags
from wasmtrail.toolchains.rust.harnesses import Harnesses
from wasmtrail.toolchains.rust.lone_file import LoneFile
from wasmtrail.toolchains.rust.manifest import MANIFEST
from wasmtrail.toolchains.rust.targets import BuildError

# Only the explored crates get these, and not their dependencies.
_FLAGS = ("--cfg=wasmtrail", "--cap-lints=allow")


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
        build = Build(rustc, flags, crates, scratch, deadline)
        package = _package_of(source, build)
        if package and notify:
            notify("Building with Cargo.")
        harnesses = Harnesses(source, package or LoneFile(source, build), build)
        try:
            return harnesses.build_chosen(functions) if functions else harnesses.build_all()
        except BuildError as error:
            raise error.for_user(source) from None


def _setting(define: str) -> str:
    name, equals, value = define.partition("=")
    return f'{name}="{value.strip(chr(34))}"' if equals else name


def _package_of(source: Path, build: Build) -> Package | None:
    """A file that is no target of a package stands alone."""
    if source.is_dir():
        return Package(source, build)
    file = source.resolve()
    for folder in [up for up in file.parents if (up / MANIFEST).exists()][:1]:
        with suppress(InputError):
            if (package := Package(folder, build, file)).targets:
                return package
    return None
