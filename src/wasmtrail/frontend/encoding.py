"""Reads source text however it was saved: any Unicode encoding, any line ending."""

from __future__ import annotations

import codecs

from wasmtrail.errors import InputError

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32LE"),
    (codecs.BOM_UTF32_BE, "UTF-32BE"),
    (codecs.BOM_UTF16_LE, "UTF-16LE"),
    (codecs.BOM_UTF16_BE, "UTF-16BE"),
)
# Source text starts with ASCII, so without a mark the zero bytes show the encoding.
_ZERO_BYTES = {
    (False, True, True, True): "UTF-32LE",
    (True, True, True, False): "UTF-32BE",
    (False, True, False, True): "UTF-16LE",
    (True, False, True, False): "UTF-16BE",
}
_DOS_END_OF_FILE = "\x1a"


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    pattern: tuple[bool, ...] = tuple(byte == 0 for byte in data[:4])
    return next((name for zeros, name in _ZERO_BYTES.items() if zeros == pattern), "UTF-8")


def _tidy(text: str) -> str:
    text = text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def decode_source(data: bytes, name: str) -> str:
    """The text, with `\\n` line endings and no byte-order mark.

    A byte of a legacy code page is kept as a surrogate escape: its meaning is unknown, but in a
    comment it has none. `encode_source` turns it back into the same byte.
    """
    encoding = _encoding(data)
    try:
        return _tidy(data.decode(encoding, "surrogateescape" if encoding == "UTF-8" else "strict"))
    except UnicodeDecodeError as error:
        before = _tidy(data[: error.start].decode(encoding))
        cause = f"the file starts as {encoding} text, but is damaged here: {error.reason}"
        raise InputError(name, cause, line_and_column(before, len(before))) from None


def encode_source(text: str) -> bytes:
    """The result of `decode_source` as UTF-8, for a compiler."""
    return text.encode("utf-8", "surrogateescape")


def line_and_column(text: str, offset: int) -> str:
    line = text.count("\n", 0, offset) + 1
    column = offset - text.rfind("\n", 0, offset)
    return f"{line}:{column}"
