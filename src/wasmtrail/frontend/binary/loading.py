"""From a binary of unknown quality to a `Module`, or to one error."""

from __future__ import annotations

from wasmtrail.errors import InputError, printable
from wasmtrail.frontend.binary.decode import decode
from wasmtrail.frontend.binary.validate import Rejection, validate
from wasmtrail.frontend.limits import check_limits
from wasmtrail.frontend.module import Feature, Module


def load_binary(binary: bytes, name: str) -> Module:
    features = validate(binary)
    if isinstance(features, Rejection):
        raise binary_error(binary, name, features)
    return decode_within_limits(binary, name, features)


def decode_within_limits(binary: bytes, name: str, features: frozenset[Feature]) -> Module:
    module = decode(binary, name, features)
    check_limits(module)
    return module


def binary_error(binary: bytes, name: str, rejection: Rejection) -> InputError:
    from wasmtrail.frontend.binary.places import find_place, function_name

    cause, offset, kind = rejection
    if offset is None:
        return kind(name, printable(cause))
    place = find_place(binary, offset)
    if place and place.function is not None:
        cause += f", in function {function_name(binary, place.function) or place.function}"
    return kind(name, printable(cause), hex(offset))
