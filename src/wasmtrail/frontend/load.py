"""From the bytes of a file to a validated, decoded module or program."""

from __future__ import annotations

import os

from wasmtrail.errors import InputError
from wasmtrail.frontend.decode import decode
from wasmtrail.frontend.module import Module, Program
from wasmtrail.frontend.reader import MAGIC
from wasmtrail.frontend.validate import validate

_C_SUFFIXES = (".c", ".cc", ".cpp", ".cxx", ".c++")


def read_file(path: str | os.PathLike[str]) -> bytes:
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            data = file.read()
    except OSError as error:
        raise InputError(name, f"cannot read the file: {error.strerror}") from None
    if not data:
        raise InputError(name, "the file is empty")
    return data


def is_c_source(path: str | os.PathLike[str], data: bytes) -> bool:
    if data.lstrip().startswith((MAGIC, b"(", b";;")):
        return False
    return os.fspath(path).lower().endswith(_C_SUFFIXES)


def load_module(data: bytes, name: str) -> Module:
    if not data.startswith(MAGIC):
        import wasmtime

        try:
            data = bytes(wasmtime.wat2wasm(data))
        except wasmtime.WasmtimeError as error:
            raise InputError(name, str(error)) from None
    validate(data, name)
    return decode(data, name)


def load_program(data: bytes, name: str) -> Program:
    return Program(load_module(data, name))
