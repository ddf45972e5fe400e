"""Describes an uncaught exception: its tag and payload, or its C++ type and message."""

from __future__ import annotations

import re
from collections.abc import Sequence

from wasmtrail import results
from wasmtrail.frontend.binary.name_section import NameSection
from wasmtrail.frontend.module import REFERENCE_TYPES, TagType
from wasmtrail.guest import Site
from wasmtrail.harnesses.exceptions import describe
from wasmtrail.linking.objects import Thrown
from wasmtrail.search.running.guest import EngineGuest
from wasmtrail.semantics.heap.layout import size_of
from wasmtrail.semantics.store import Instance

# The class mark of a libc++abi exception, and the offsets of its type and its object. They count
# from the unwinder's header, whose address is what gets thrown.
_CPP_CLASS, _CPP_TYPE, _CPP_OBJECT = b"\0++CGNLC", -48, 32
_WITH_TEXT = re.compile(r"St\d+(\w+_error|invalid_argument|out_of_range)")
_LONGEST_TEXT = 1024  # Bytes read of a type's name or a message.


def describe_uncaught(thrown: Thrown, instances: Sequence[Instance], guest: EngineGuest) -> str:
    instance = next(each for each in instances if thrown.tag in each.tags)
    data, values = bytes(map(guest.peek, thrown.payload)), []
    guest.serve(instance)
    if len(data) == 4 and (message := _describe_cpp(guest, int.from_bytes(data, "little"))):
        return message
    for field in thrown.tag.type.fields:
        size = size_of(field)
        value, data = results.Value(field.type.value, data[:size]), data[size:]
        if field.type in REFERENCE_TYPES:
            values.append("a reference" if value.value else "null")
        else:
            values.append(f"0x{value.hex}" if isinstance(value.value, bytes) else str(value.value))
    payload = f" and the payload ({', '.join(values)})" if values else ""
    return f"an exception with the tag {_tag_name(thrown, instance)}{payload} was not caught"


def stack_of(thrown: Thrown, guest: EngineGuest) -> tuple[Site, ...]:
    return tuple(filter(None, (guest.site(*call) for call in thrown.calls)))


def _tag_name(thrown: Thrown, instance: Instance) -> str:
    module, index = instance.module, instance.tags.index(thrown.tag)
    names = {
        export.position: name for name, export in module.exports.items() if export.kind == "tag"
    }
    names |= enumerate(item.name for item in module.imports if isinstance(item.type, TagType))
    names |= NameSection(module.custom_sections.get("name", b"")).tag_names()
    return names.get(index, str(index))


def _describe_cpp(guest: EngineGuest, header: int) -> str | None:
    read = guest.glimpse

    def word(address: int) -> int:
        return int.from_bytes(read(address, 4), "little")

    def text(address: int) -> str:
        return read(address, _LONGEST_TEXT).partition(b"\0")[0].decode(errors="backslashreplace")

    if read(header, len(_CPP_CLASS)) != _CPP_CLASS:
        return None
    type = text(word(word(header + _CPP_TYPE) + 4))
    # Only standard classes store their text. Others may compute `what()`, which cannot run now.
    has_text = _WITH_TEXT.fullmatch(type)
    return describe(type, text(word(header + _CPP_OBJECT + 4)) if has_text else "")
