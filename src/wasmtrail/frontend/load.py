"""From the bytes of a file to a validated, decoded module or program."""

from __future__ import annotations

import os

from wasmtrail.errors import InputError
from wasmtrail.frontend.binary.loading import load_binary
from wasmtrail.frontend.binary.reader import MAGIC
from wasmtrail.frontend.encoding import decode_source
from wasmtrail.frontend.limits import MAX_FILE_BYTES, check_file_size
from wasmtrail.frontend.module import Module, Program

_C_SUFFIXES = (".c", ".cc", ".cp", ".cpp", ".cxx", ".c++", ".i", ".ii")
_WASM_TEXT_STARTS = ("(", ";;")
_C_DIRECTIVES = ("#include", "#define", "#if", "#pragma")
_EMPTY = "the file is empty"


def read_file(path: str | os.PathLike[str]) -> bytes:
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            check_file_size(os.fstat(file.fileno()).st_size, name)
            data = file.read(MAX_FILE_BYTES + 1)  # A pipe does not tell its size.
    except FileNotFoundError:
        raise InputError(name, "no such file") from None
    except IsADirectoryError:
        raise InputError(name, "this is a directory, not a file") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(name, f"the file cannot be read: {reason}") from None
    check_file_size(len(data), name)
    if not data:
        raise InputError(name, _EMPTY)
    return data


def is_c_source(path: str | os.PathLike[str], data: bytes) -> bool:
    """Whether the file is C or C++. Its content decides where it can, and otherwise its name."""
    name = os.fspath(path)
    if _is_binary(data):
        return False
    text = decode_source(data, name).lstrip()
    if text.startswith(_WASM_TEXT_STARTS) or "\0" in text[:1024]:
        return False
    return name.lower().endswith(_C_SUFFIXES) or text.startswith(_C_DIRECTIVES)


def load_module(data: bytes, name: str) -> Module:
    """Loads a binary or a text. Of a script, this is the main module."""
    return load_program(data, name).main


def load_program(data: bytes, name: str) -> Program:
    """Loads a binary, a text or a script, whichever the content is."""
    if not data:
        raise InputError(name, _EMPTY)
    check_file_size(len(data), name)
    if _is_binary(data):
        return Program(load_binary(data, name))

    from wasmtrail.frontend.text.script import load_text
    from wasmtrail.frontend.text.syntax import Source

    text = decode_source(data, name)
    start = text.lstrip()
    if start and not start.startswith(_WASM_TEXT_STARTS):
        found = repr(data[:12]).removeprefix("b")
        cause = f"not WebAssembly: it starts with {found}, and not with \\0asm or `(module`"
        raise InputError(name, cause)
    return load_text(Source(text, name))


def _is_binary(data: bytes) -> bool:
    return MAGIC.startswith(data[: len(MAGIC)])
