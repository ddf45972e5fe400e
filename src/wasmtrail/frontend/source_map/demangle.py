"""Readable forms of C++ and Rust symbols."""

from __future__ import annotations

import re

# Rust's hash, in a name that a linker has already demangled; libc++'s tags and ABI namespace.
_NOISE = re.compile(r"::h[0-9a-f]{16}\b|\[abi:\w+\]|(?<=std::)__\d+::| ?\(?\.llvm\.\w+\)?$")
# What is left of Rust's legacy mangling after a C++ demangler has been over it.
_RUST_ESCAPE = re.compile(r"\$(?:LT|GT|RF|BP|LP|RP|C|u[0-9a-f]{2})\$")


def is_mangled(symbol: str) -> bool:
    return symbol.startswith(("_Z", "_R"))


def demangle(symbol: str) -> str:
    """A symbol that is not mangled, or is damaged, comes back as it is."""
    if _RUST_ESCAPE.search(symbol) and "::" in symbol:
        symbol = "_ZN" + "".join(f"{len(part)}{part}" for part in symbol.split("::")) + "E"
    if is_mangled(symbol):
        import demangle as library

        symbol = library.demangle(symbol, language=("rust", "itanium"))
    return _NOISE.sub("", symbol)


def demangle_type(name: str) -> str:
    """From what `std::type_info::name` gives."""
    readable = demangle(f"_ZTS{name}")
    return name if is_mangled(readable) else readable.removeprefix("typeinfo name for ")
