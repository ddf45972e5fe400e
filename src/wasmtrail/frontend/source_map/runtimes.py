"""Tells the code of language runtimes from the user's own, by file or by function name."""

from __future__ import annotations

import re

_FILES = re.compile(
    r"""(?x)
    ^/usr/include/ | ^wasisdk: | ^/(rustc|emsdk|rust/deps|cargo/registry)/ | ^/usr/src/rustc-
    | (^|/)( wasmtrail/(frontend/toolchain|toolchains)/(c|rust/crates)
           | ziglang/lib | lib/zig | lib/libc/(musl|wasi|include)
           | libc-(top|bottom)-half | wasi-sysroot | dlmalloc/src | include/c\+\+
           | libcxx(abi)?/(include|src) | compiler[-_]rt | lib/clang/[\d.]+/include
           | emscripten/(system|cache) | system/lib/(libc|libunwind|libcxx\w*)
           | library/(core|alloc|std|panic_\w+)/src )/
    | (^|/)lib/(std|c|compiler_rt)(/.*)?\.zig$ | (^|/)~lib/
    | (^|/src/)(internal/)?runtime/[\w/]+\.(go|s)$
    """
)

_RUST_CRATES = "core|alloc|std|panic_abort|panic_unwind|dlmalloc|compiler_builtins|hashbrown|wasi"
_PREFIXES = re.compile(
    rf"""(?x)
    __ | _Unwind_ | _[SE]xit$ | _start | _initialize | ({_RUST_CRATES})::
    | rust_(begin_unwind|panic|oom) | operator\ (new|delete)
    | (c|compiler_rt|heap|mem|math|sort\.pdq)\.[a-zA-Z_] | (klee|owi|wasmtrail)_
    | (undefined_weak|signature_mismatch): | ~lib/
    """
)
_LIBC = re.compile(
    r"""(?x)
    abort | exit | (klee_)?assert | reach_error
    | (dl)?(malloc|calloc|realloc|free|(posix_)?memalign) | aligned_alloc | reallocarray | sbrk
    | mem(cpy|move|set|cmp|r?chr|mem) | bcmp | stpn?cpy | strl(cpy|cat)
    | strn?(len|cpy|cat|cmp|casecmp|dup) | str(r?chr|chrnul|str|c?spn|pbrk|tok|tok_r|sep)
    | strto(u?ll?|d|f|ld|x) | ato(i|ll?|f) | qsort(_r)? | bsearch
    | v?(f|s|sn|d|as)?printf | printf_core | v?[fs]?scanf
    | f?puts | f?putc | putchar | f?gets | f?getc | getchar | getline | getdelim
    | f(read|write|open|close|flush|seek)
    """
)
# <Type as Trait>::method belongs to whoever wrote the type, or for a built-in type the trait.
_RUST_IMPLEMENTATION = re.compile(r"<[^:]*?(\w+::)")
_TEMPLATE_ARGUMENTS = re.compile(r"<[^<>]*>")


def is_runtime_file(path: str) -> bool:
    return bool(_FILES.search(path))


def is_runtime_function(name: str) -> bool:
    """`name` is demangled."""
    if implementation := _RUST_IMPLEMENTATION.match(name):
        name = implementation[1]
    elif "<" in name and "(" in name:
        # The name of a C++ template starts with its return type.
        count = 1
        while count:
            name, count = _TEMPLATE_ARGUMENTS.subn("", name)
        name = name.partition("(")[0].partition("operator")[0].rpartition(" ")[2]
    return bool(_PREFIXES.match(name) or _LIBC.fullmatch(name))
