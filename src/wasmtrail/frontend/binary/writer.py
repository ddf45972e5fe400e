"""Encodes the values of the binary format."""


def unsigned(number: int) -> bytes:
    encoded = bytearray()
    while number > 0x7F:
        encoded.append(number & 0x7F | 0x80)
        number >>= 7
    return bytes([*encoded, number])


def sized(content: bytes) -> bytes:
    return unsigned(len(content)) + content
