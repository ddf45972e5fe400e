"""Strict JSON: any text can be stored, and whatever is read back is checked."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from wasmtrail.errors import InputError
from wasmtrail.results import FORMAT

T = TypeVar("T")
Json = dict[str, Any]

# Python spells a byte that is not UTF-8 as a lone surrogate, which strict JSON parsers refuse.
# It is stored as U+FFFD and its number, and so is a real U+FFFD that would be taken for that.
_NUMBER = "d[89a-f][0-9a-f]{2}|fffd"
_TO_MARK = f"[\ud800-\udfff]|\ufffd(?={_NUMBER})"
_MARKED = f"\ufffd({_NUMBER})"


def store_text(text: str) -> str:
    if text.isascii():
        return text
    return re.sub(_TO_MARK, lambda found: f"\ufffd{ord(found[0]):04x}", text)


def store_optional_text(text: str | None) -> str | None:
    return text and store_text(text)


def as_text(data: object) -> str:
    text = expect(str, data)
    return text if text.isascii() else re.sub(_MARKED, lambda found: chr(int(found[1], 16)), text)


def as_integer(data: object) -> int:
    return expect(int, data)


def as_count(data: object) -> int:
    number = expect(int, data)
    if not 0 <= number < 1 << 64:
        raise ValueError("a count is out of range")
    return number


def as_flag(data: object) -> bool:
    return expect(bool, data)


def as_seconds(data: object) -> float:
    seconds = float(data) if type(data) is int else expect(float, data)
    if not math.isfinite(seconds):
        raise ValueError("a time is not finite")
    return seconds


def as_tuple(read: Callable[[Any], T], data: object) -> tuple[T, ...]:
    return tuple(map(read, expect(list, data)))


def as_optional(read: Callable[[Any], T], data: object) -> T | None:
    return None if data is None else read(data)


def expect(kind: type[T], data: object) -> T:
    if type(data) is not kind:
        raise TypeError(f"expected {kind.__name__}, found {type(data).__name__}")
    return data


@contextmanager
def reading(file: str, position: str | None = None) -> Iterator[None]:
    """Turns whatever is wrong with stored data into an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(file, error.cause, position) from None
    except json.JSONDecodeError as error:
        place = position or f"{error.lineno}:{error.colno}"
        raise InputError(file, f"damaged: this is not JSON ({error.msg})", place) from None
    except KeyError as error:
        raise InputError(file, f"damaged: the field {error} is missing", position) from None
    except (TypeError, ValueError, LookupError, OverflowError, RecursionError) as error:
        raise InputError(file, f"damaged: {error}", position) from None


def check_format(data: Json) -> None:
    """To be called while `reading`."""
    version = as_count(data["format"])
    if version > FORMAT:
        cause = f"written in format {version} by a newer wasmtrail; this one reads format {FORMAT}"
        raise InputError("", cause)
    if version < 1:
        raise ValueError("there is no format 0")


def encode(document: object, indent: int | None = None) -> bytes:
    separators = None if indent else (",", ":")
    return json.dumps(document, indent=indent, separators=separators).encode() + b"\n"
