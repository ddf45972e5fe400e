"""libc++'s `<<`. It runs on a constant instead, so the stream's state changes as it should."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial

from wasmtrail.frontend.module import Module, ValueType
from wasmtrail.guest import Guest, HostFunction, Proceed
from wasmtrail.libraries.printing.arguments import check_string, known_string, known_word, use
from wasmtrail.libraries.printing.streams import Streams
from wasmtrail.runtime import Value

# Each as it is mangled, and as a linker demangles it.
_NUMBER = (
    r"_ZNSt3__\d13basic_ostreamIcNS_11char_traitsIcEEElsE(?:[bstijlmxyfd]|PKv)"
    r"|std::__\d::basic_ostream<char, std::__\d::char_traits<char> ?>::operator<<"
    r"\((?:bool|(?:unsigned )?(?:short|int|long|long long)|float|double|void const\*)\)"
)
_TEXT = (
    r"_ZNSt3__\dls(?:B\w+)?INS_11char_traitsIcEEEERNS_13basic_ostreamIcT_EES6_PKc"
    r"|std::.* std::__\d::operator<<(?:\[abi:\w+\])?<std::__\d::char_traits<char> ?>"
    r"\(std::__\d::basic_ostream<char, .*>&, char const\*\)"
)
_STANDARD_BUFFER = rb"NSt3__\d11__stdoutbufIcEE"

# From the address that an object's first word holds, then from the start of each class.
_VIRTUAL_BASE, _TYPE_INFO = -12, -4
_TYPE_NAME, _RDBUF, _FILE = 4, 24, 32
_ZERO_BYTE_OF_FILE = 1


def overrides(module: Module, streams: Streams) -> Iterator[tuple[int, HostFunction]]:
    names = module.function_names
    # A facet of the program's own would see the number.
    if any(
        "do_put" in name and not name.startswith(("_ZNKSt", "std::")) for name in names.values()
    ):
        return
    for index, name in names.items():
        if "basic_ostream" in name and index in module.code:
            type = module.functions[index]
            if len(type.params) != 2 or {type.params[0], *type.results} != {ValueType.I32}:
                continue
            if re.fullmatch(_NUMBER, name):
                yield index, HostFunction(type, partial(_number, streams))
            elif re.fullmatch(_TEXT, name):
                yield index, HostFunction(type, partial(_text, streams))


def _number(streams: Streams, guest: Guest, arguments: Sequence[Value]) -> Proceed:
    stream, number = arguments
    if number.term and _unseen_file(streams, guest, stream):
        use(guest, number)
        number = Value(number.width, 0)
    return Proceed((stream, number))


def _text(streams: Streams, guest: Guest, arguments: Sequence[Value]) -> Proceed:
    stream, text = arguments
    if known_string(guest, text) is None and (file := _unseen_file(streams, guest, stream)):
        check_string(guest, text)
        text = Value(32, file + _ZERO_BYTE_OF_FILE)
    return Proceed((stream, text))


def _unseen_file(streams: Streams, guest: Guest, stream: Value) -> int | None:
    """The `FILE` behind a stream, if that is standard output or error."""
    word = partial(known_word, guest)
    base = None if stream.term else word(word(stream.bits, 0), _VIRTUAL_BASE)
    buffer = None if base is None else word(stream.bits, base + _RDBUF)
    name = word(word(word(buffer, 0), _TYPE_INFO), _TYPE_NAME)
    if not name or not re.fullmatch(_STANDARD_BUFFER, known_string(guest, Value(32, name)) or b""):
        return None
    file = word(buffer, _FILE)
    return file if file and streams.is_unseen(guest, Value(32, file)) else None
