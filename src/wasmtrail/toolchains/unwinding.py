"""Builds what `throw` and `longjmp` need, from the sources that zig ships.

That includes all of libc++, since zig's own build of it has no exceptions and no files.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from wasmtrail.errors import UsageError
from wasmtrail.toolchains.compilers import Language, Zig
from wasmtrail.toolchains.process import Command, run

_SETJMP = "lib/libc/wasi/libc-top-half/musl/src/setjmp/wasm32/rt.c"
_COMMON_FLAGS = ("-c", "-O2", "-g0", "-w", "-DNDEBUG", "-Ilib/libunwind/include")
_CPP_FLAGS = (
    *("-std=c++23", "-fvisibility-inlines-hidden", "-Ilib/libcxx/src", "-Ilib/libcxx/libc"),
    *("-D_LIBCPP_BUILDING_LIBRARY", "-DLIBCXX_BUILDING_LIBCXXABI"),
    "-DLIBC_NAMESPACE=__llvm_libc_common_utils",
)
# The engine reports why the program terminates, and demangles for itself.
_ABI_FLAGS = (
    "-D_LIBCXXABI_BUILDING_LIBRARY",
    "-D_LIBCXXABI_HAS_NO_THREADS",
    "-DLIBCXXABI_SILENT_TERMINATE",
)
_WITHOUT_LINUX_CALLS = ("-U_LIBCPP_HAS_MUSL_LIBC", "-D_LIBCPP_HAS_MUSL_LIBC=0")
_NEED_THREADS = (
    "atomic barrier condition_variable condition_variable_destructor future mutex mutex_destructor "
    "shared_mutex thread cxa_thread_atexit"
)
# The stand-in for exceptions, and second copies of `operator new` and of compiler-rt's parts.
_LEFT_OUT = {*_NEED_THREADS.split(), "cxa_noexception", "stdlib_new_delete", "int128_builtins"}


_Source = tuple[Path, Language, tuple[str, ...]]


def build(
    zig: Zig, language: Language, ours: Path, libraries: Path, deadline: float | None
) -> None:
    """`ours` is the folder of our own C. Objects stay in zig's cache, so this is slow only once."""
    home, folder = zig.executable.parent, libraries / "unwinding"
    folder.mkdir()
    sources: list[_Source] = [(home / _SETJMP, "c", ()), (ours / "support/unwinding.c", "c", ())]
    if language == "c++":
        sources += _cpp_sources(home)
        includes = (f"-I{ours / 'include'}", "-Ilib/libcxxabi/src")
        sources.append((ours / "start/exceptions.cpp", "c++", includes))
    objects = [folder / f"{source.stem}.o" for source, _, _ in sources]
    commands = [
        zig.compile(kind, [*_COMMON_FLAGS, *flags, source, "-o", output], None)
        for (source, kind, flags), output in zip(sources, objects, strict=True)
    ]
    results = run([command._replace(directory=home) for command in commands], deadline)
    if all(result.succeeded for result in results):
        archive = Command([zig.executable, "ar", "rcsD", libraries / zig.UNWINDING, *objects])
        results = run([archive], deadline)
    for result in results:
        if not result.succeeded:
            raise UsageError(f"zig could not build its libraries:\n{result.output[-2000:].strip()}")


def _cpp_sources(home: Path) -> Iterator[_Source]:
    for folder, flags in (
        ("libcxx/src", _CPP_FLAGS),
        ("libcxx/src/ryu", _CPP_FLAGS),
        ("libcxx/src/filesystem", _CPP_FLAGS + _WITHOUT_LINUX_CALLS),
        ("libcxxabi/src", _CPP_FLAGS + _ABI_FLAGS),
    ):
        for source in sorted((home / "lib" / folder).glob("*.cpp")):
            if source.stem not in _LEFT_OUT:
                yield source, "c++", flags
    unwinder = home / "lib/libunwind/src/Unwind-wasm.c"
    yield unwinder, "c", ("-fwasm-exceptions", "-D_LIBUNWIND_HIDE_SYMBOLS")


def link_flags(language: Language, *, has_start: bool) -> list[str]:
    """See `unwinding.c` and `exceptions.cpp`."""
    wrapped, flags = ["__wasm_longjmp", "__wasm_setjmp_test"], []
    if language == "c++":
        wrapped += ["_Unwind_RaiseException", "__cxa_begin_catch", "_ZSt9terminatev"]
        wrapped += ["__main_void", "__wasm_call_ctors"] * has_start
        flags.append("--undefined=wasmtrail_terminate")
    return flags + [f"--wrap={name}" for name in wrapped]
