"""Reads a dictionary in the format of libFuzzer and AFL: lines such as `name="value"`."""

from __future__ import annotations

import re
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE

from wasmtrail.errors import InputError
from wasmtrail.frontend.encoding import decode_source
from wasmtrail.frontend.load import read_file

# AFL allows a level after the name. Both tools take a quote within the value as it stands.
_ENTRY = re.compile(rb'(?:[^"=]*=\s*)?"(.*)"')
_ESCAPE = re.compile(rb"\\(x[0-9a-fA-F]{2}|.?)")


def read_dictionary(path: str) -> tuple[bytes, ...]:
    data = read_file(path).removeprefix(BOM_UTF8)
    if data.startswith((BOM_UTF16_BE, BOM_UTF16_LE)):
        data = decode_source(data, path).encode(errors="surrogateescape")
    tokens = []
    for number, line in enumerate(map(bytes.strip, data.splitlines()), 1):
        if not line or line.startswith(b"#"):
            continue
        try:
            if not (entry := _ENTRY.fullmatch(line)):
                raise ValueError('an entry is "value" or name="value"')
            tokens.append(_ESCAPE.sub(_unescaped, entry[1]))
        except ValueError as error:
            raise InputError(path, str(error), f"{number}:1") from None
    return tuple(tokens)


def _unescaped(escape: re.Match[bytes]) -> bytes:
    if escape[1] in (b"\\", b'"'):
        return escape[1]
    if len(escape[1]) < 3:
        raise ValueError(r"the only escapes are \\, \" and \xNN")
    return bytes.fromhex(escape[1][1:].decode())
