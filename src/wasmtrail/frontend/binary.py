"""From a binary of unknown quality to a `Module`, or to one error."""

from __future__ import annotations

from wasmtrail.errors import InputError
from wasmtrail.frontend.decode import decode
from wasmtrail.frontend.limits import check_limits
from wasmtrail.frontend.module import Module
from wasmtrail.frontend.validate import Rejection, find_rejection


def load_binary(binary: bytes, name: str) -> Module:
    if rejection := find_rejection(binary):
        raise binary_error(binary, name, rejection)
    return decode_within_limits(binary, name)


def decode_within_limits(binary: bytes, name: str) -> Module:
    module = decode(binary, name)
    check_limits(module)
    return module


def binary_error(binary: bytes, name: str, rejection: Rejection) -> InputError:
    from wasmtrail.frontend.places import find_place, function_name

    cause, offset, kind = rejection
    if offset is None:
        return kind(name, printable(cause))
    place = find_place(binary, offset)
    if place and place.function is not None:
        cause += f", in function {function_name(binary, place.function) or place.function}"
    return kind(name, printable(cause), hex(offset))


def printable(message: str) -> str:
    """Messages quote names from the module, which may hold control characters."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
