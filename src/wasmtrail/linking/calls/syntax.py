"""Parses the text of a call, such as `feed($0, buffer:8, length)`, and of an argument."""

from __future__ import annotations

import json
import re
from typing import Literal, NamedTuple

from wasmtrail.errors import UsageError, printable

MOST_BYTES = 1 << 20  # In one `buffer:N`, `string:N` or `out:N`.

_FORMS = 'a number, sym, buffer:N, string:N, out:N, length, hex:DIGITS, "text" or $N'
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_ARGUMENT = re.compile(rf'\s*({_QUOTED}|[^\s,()"]+)\s*')
_CALLEE = re.compile(rf'\s*({_QUOTED}|[^\s,()"]+)\s*\(\s*')
_WRITE = re.compile(r"\s*([^\s=(]+)\s*=(.*)", re.DOTALL)
_RESULT = re.compile(r"\$(\d{1,9})(?:\+(\d{1,9}))?")
_SIZED = re.compile(r"(buffer|string|out)\b:?(.*)", re.DOTALL)


class Scalar(NamedTuple):
    given: str | int | float | None
    """The number or its text, or None when it is symbolic."""


class Buffer(NamedTuple):
    kind: Literal["buffer", "string", "out"]
    size: int
    """The size in bytes, without the zero that ends a string."""
    content: bytes | None = None
    """The bytes, if the user gave them."""


class Length(NamedTuple):
    """The length of the nearest buffer before it in the same call."""


class Result(NamedTuple):
    """`$N+OFFSET`: the first result of an earlier call, plus a constant."""

    call: int
    offset: int = 0


Argument = Scalar | Buffer | Length | Result


class Call(NamedTuple):
    callee: str
    arguments: tuple[Argument, ...]


class Write(NamedTuple):
    """`ADDRESS=BUFFER`: fills memory that the module has set aside itself."""

    address: Scalar | Result
    buffer: Buffer


def is_plain(argument: object) -> bool:
    """Whether an argument is a scalar, which can be passed with no driver."""
    return not isinstance(argument, str) or isinstance(parse_argument(argument), Scalar)


def parse_argument(given: str | int | float | None) -> Argument:
    if not isinstance(given, str):
        return Scalar(given)
    text = given.strip()
    if sized := _SIZED.fullmatch(text):
        kind, size = sized.groups()
        if not (re.fullmatch(r"[0-9]{1,9}", size) and int(size) <= MOST_BYTES):
            raise UsageError(f"{text!r} needs a size from 0 to {MOST_BYTES:,}, as in {kind}:16")
        return Buffer(kind, int(size))  # type: ignore[arg-type]
    if text.startswith("hex:"):
        if not re.fullmatch(r"([0-9a-fA-F]{2})*", text[4:]):
            raise UsageError(f"{text!r} needs two hexadecimal digits for each byte")
        return Buffer("buffer", len(text[4:]) // 2, bytes.fromhex(text[4:]))
    if text.startswith('"'):
        content = _unquoted(text).encode(errors="backslashreplace")
        return Buffer("string", len(content), content)
    if result := _RESULT.fullmatch(text):
        return Result(int(result[1]), int(result[2] or 0))
    if text == "length":
        return Length()
    if re.match(r"\$|(?!nan:)[a-z]+:", text):
        raise UsageError(f"{text!r} is no argument: write {_FORMS}")
    return Scalar(None if text == "sym" else text)


def parse_call(text: str) -> Call | Write:
    if write := _WRITE.fullmatch(text):
        address, buffer = map(parse_argument, write.groups())
        if isinstance(address, Buffer | Length) or address == Scalar(None):
            raise UsageError("the address before = must be a number, $N or $N+OFFSET")
        if not isinstance(buffer, Buffer) or buffer.kind == "out":
            raise UsageError('what follows = must be buffer:N, string:N, hex:DIGITS or "text"')
        return Write(address, buffer)
    if not (callee := _CALLEE.match(text)):
        raise UsageError("write a call as NAME(ARGUMENT, ...), such as parse(buffer:8, length)")
    arguments, position = [], callee.end()
    is_last = text.startswith(")", position)
    while not is_last:
        if not (argument := _ARGUMENT.match(text, position)):
            raise _expected("an argument", text, position)
        arguments.append(parse_argument(argument[1]))
        position = argument.end()
        is_last = text.startswith(")", position)
        if not is_last and not text.startswith(",", position):
            raise _expected("',' or ')'", text, position)
        position += not is_last
    if text[position + 1 :].strip():
        raise _expected("nothing more", text, position + 1)
    name = _unquoted(callee[1]) if callee[1].startswith('"') else callee[1]
    return Call(name, tuple(arguments))


def callee_of(text: str) -> str | None:
    """The name of the function that a call's text names. None for a write or malformed text."""
    callee = _CALLEE.match(text)
    return callee[1].strip('"') if callee and not _WRITE.fullmatch(text) else None


def _unquoted(text: str) -> str:
    try:
        return str(json.loads(text, strict=False))
    except ValueError:
        raise UsageError(f"{printable(text)} is not a string with JSON's escapes") from None


def _expected(what: str, text: str, position: int) -> UsageError:
    rest = text[position:].strip()
    return UsageError(f"expected {what} " + (f"before {rest!r}" if rest else "at the end"))
