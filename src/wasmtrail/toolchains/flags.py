"""Deals the user's flags out to the compiler and the linker."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence

from wasmtrail.errors import UsageError
from wasmtrail.toolchains.sources import as_argument

# In a stripped module, exports are the only names that the engine can go by.
_FOUND_BY_NAME = (
    *(f"wasmtrail_{name}" for name in ("memalign", "zeroed", "buffer", "realloc", "free")),
    "wasmtrail_malloc_usable_size",
    *("wasmtrail_check_readable", "wasmtrail_overlap", "__assert_fail"),
)
_OF_OPERATORS = ("wasmtrail_new", "wasmtrail_delete", "wasmtrail_sized_delete")
_STUBS = (
    *("pthread_create", "pthread_cond_wait", "pthread_cancel", "dlopen", "dlsym", "catopen"),
    *("chmod", "fchmod", "fchmodat", "statvfs", "fstatvfs"),
)
_PART_OF_LIBC = ("-lm", "-lc", "-lpthread", "-ldl", "-lrt", "-lstdc++", "-lc++")
_LINKED_SUFFIXES = (".a", ".o")
# The word after one of these is its value, even if it looks like a file to build.
_TAKE_A_VALUE = (
    *("-D", "-U", "-I", "-x", "-include", "-imacros", "-include-pch", "-ivfsoverlay", "--config"),
    *("-MF", "-MT", "-MQ", "-MJ", "-mllvm", "-Xclang", "-Xpreprocessor", "-o"),
)


def split_flags(cflags: Sequence[str]) -> tuple[list[str], list[str]]:
    """Those for clang, and those for wasm-ld."""
    compile_flags: list[str] = []
    link_flags, words = [], iter(cflags)
    for flag in words:
        if flag in ("-l", "-L"):
            flag += _value_of(flag, words)
        if flag in _TAKE_A_VALUE:
            compile_flags += flag, _value_of(flag, words)
        elif flag == "-Xlinker":
            link_flags.append(_value_of(flag, words))
        elif flag.startswith("-Wl,"):
            link_flags += flag.split(",")[1:]
        elif flag == "-s":
            link_flags.append("--strip-all")
        elif flag.startswith(("-l", "-L")):
            if flag not in _PART_OF_LIBC and not flag.startswith("-lwasi-emulated-"):
                link_flags.append(flag)
        elif flag.endswith(_LINKED_SUFFIXES) and not flag.startswith("-"):
            link_flags.append(as_argument(flag))
        elif os.path.isfile(flag) and not flag.startswith(("-", "@")):
            raise UsageError(
                f"{flag} is among the flags, where a file must be an object (.o) or an archive "
                "(.a); give a source beside the other files"
            )
        else:
            compile_flags.append(flag)
    if {"--strip-all", "-s"}.intersection(link_flags):
        link_flags.append("--strip-all")
        link_flags += [f"--export={symbol}" for symbol in _FOUND_BY_NAME]
        link_flags += [f"--export-if-defined={symbol}" for symbol in (*_STUBS, *_OF_OPERATORS)]
    return compile_flags, link_flags


def _value_of(flag: str, words: Iterator[str]) -> str:
    if (value := next(words, None)) is None:
        raise UsageError(f"the flag {flag} needs a value after it")
    return value
