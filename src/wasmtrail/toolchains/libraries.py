"""Builds, once for each compiler, the libraries that every program is linked with."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from wasmtrail.cache_folder import cache_folder
from wasmtrail.errors import UsageError
from wasmtrail.toolchains import unwinding
from wasmtrail.toolchains.compilers import Compiler, Language, Zig
from wasmtrail.toolchains.objects import ObjectFile, missing
from wasmtrail.toolchains.process import run

SOURCES = Path(__file__).with_name("c")
INCLUDE = SOURCES / "include"
POSIX_FLAGS = (
    # Not -isystem, which would come after zig's own.
    f"-I{SOURCES / 'posix'}",
    *(f"-D_WASI_EMULATED_{part}" for part in ("SIGNAL", "MMAN", "PROCESS_CLOCKS", "GETPID")),
)
ON_DEMAND = tuple(
    f"{name}.o"
    for name in ("files", "mappings", "mutexes", "process", "random", "signals", "sorting")
)
"""Linked only for what they define, like members of an archive, as their names are common ones."""

# Object name: source and flags. Without debug information, none of it counts as the user's code.
_OBJECTS: dict[str, list[str]] = {
    "allocator.o": ["support/allocator.c"],
    "assertion.o": ["support/assertion.c"],
    "sanitizer.o": ["support/sanitizer.c"],
    "strings.o": ["support/strings.c"],
    "operators.o": ["support/operators.cpp", "-std=c++17", "-fno-exceptions"],
    "harness.o": ["support/harness.c"],
    "fuzzer.o": ["start/fuzzer.c"],
    "sv_comp.o": ["start/sv_comp.c"],
    "paths.o": ["glibc/paths.c"],
    **{name: [f"glibc/{name[:-2]}.c"] for name in ON_DEMAND},
}
ALWAYS_LINKED = ("allocator.o", "assertion.o", "strings.o", "harness.o", "paths.o")
_REPLACEABLE = re.compile(
    r"malloc|_Z(n[wa]m|d[la]Pvm?)(St11align_val_t)?(RKSt9nothrow_t)?"  # As they are mangled.
)
_FLAGS = ("-c", "-O2", "-g0", "-fno-builtin", "-fno-unroll-loops", f"-I{INCLUDE}", *POSIX_FLAGS)


def libraries_for(
    compiler: Compiler,
    language: Language,
    scratch: Path,
    notify: Callable[[str], None] | None,
    deadline: float | None,
) -> Path:
    """The directory that holds them: in the user's cache, or in `scratch` if that is read-only."""
    cached = Path(cache_folder("wasmtrail", "toolchain", _key(compiler, language)))
    if _is_intact(cached):
        return cached
    if notify and isinstance(compiler, Zig):
        notify(f"Building the {language.upper()} libraries. This takes a minute or two, only once.")

    built = scratch / "libraries"
    built.mkdir()
    compiler.prepare(built, deadline)
    if isinstance(compiler, Zig):
        unwinding.build(compiler, language, SOURCES, built, deadline)
    commands = [
        compiler.compile("c", [*_FLAGS, *flags, SOURCES / source, "-o", built / name], scratch)
        for name, (source, *flags) in _OBJECTS.items()
    ]
    for result in run(commands, deadline):
        if not result.succeeded:
            raise UsageError(f"{compiler.executable} cannot build for WASI:\n{result.output}")
    (built / "contents").write_text(_contents(built))
    _keep(built, cached)
    return built


def members_for(objects: Sequence[ObjectFile], libraries: Path) -> list[str]:
    """Those of `ON_DEMAND` that the objects need, or that these need in turn."""
    members = {name: ObjectFile(libraries / name) for name in ON_DEMAND}
    chosen: list[str] = []
    while True:
        wanted = missing([*objects, *(members[name] for name in chosen)])
        if not (more := [name for name, each in members.items() if each.defined & wanted]):
            return chosen
        chosen += more


def operators_for(objects: Sequence[ObjectFile]) -> list[str]:
    """Our `new` and `delete`, unless the program has its own of either, or a `malloc` for them."""
    defined = (name for each in objects for name in each.defined)
    return [] if any(map(_REPLACEABLE.fullmatch, defined)) else ["operators.o"]


def _key(compiler: Compiler, language: Language) -> str:
    digest = hashlib.sha256(repr((compiler.identity(), language, _OBJECTS, _FLAGS)).encode())
    for source in [*sorted(SOURCES.rglob("*.[ch]*")), Path(unwinding.__file__)]:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:32]


def _contents(directory: Path) -> str:
    return "".join(
        f"{file.name} {hashlib.sha256(file.read_bytes()).hexdigest()}\n"
        for file in sorted(directory.glob("*.[ao]"))
    )


def _is_intact(directory: Path) -> bool:
    try:
        recorded = (directory / "contents").read_bytes()
        return bool(recorded) and recorded == _contents(directory).encode()
    except OSError:
        return False


def _keep(built: Path, cached: Path) -> None:
    """Copies file by file, each atomically, so that builds may run at once."""
    try:
        cached.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        cached.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cached) as staging:
            for file in [*built.glob("*.[ao]"), built / "contents"]:
                os.replace(shutil.copy(file, staging), cached / file.name)
    except OSError:
        pass  # The next build makes them again.
