"""Tells of an exception that nothing caught."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from wasmtrail import results
from wasmtrail.frontend.binary.name_section import NameSection
from wasmtrail.frontend.module import REFERENCE_TYPES, TagType
from wasmtrail.linking.objects import Thrown
from wasmtrail.runtime import Value
from wasmtrail.semantics.heap.layout import size_of
from wasmtrail.semantics.store import Instance


def describe_uncaught(
    thrown: Thrown, instances: Sequence[Instance], peek: Callable[[Value], int]
) -> str:
    data, values = bytes(map(peek, thrown.payload)), []
    for field in thrown.tag.type.fields:
        value, data = (
            results.Value(field.type.value, data[: size_of(field)]),
            data[size_of(field) :],
        )
        if field.type in REFERENCE_TYPES:
            values.append("a reference" if value.value else "null")
        else:
            values.append(f"0x{value.hex}" if isinstance(value.value, bytes) else str(value.value))
    payload = f" and the payload ({', '.join(values)})" if values else ""
    return f"an exception with the tag {_tag_name(thrown, instances)}{payload} was not caught"


def _tag_name(thrown: Thrown, instances: Sequence[Instance]) -> str:
    instance = next(each for each in instances if thrown.tag in each.tags)
    module, index = instance.module, instance.tags.index(thrown.tag)
    names = {
        export.position: name for name, export in module.exports.items() if export.kind == "tag"
    }
    names |= enumerate(item.name for item in module.imports if isinstance(item.type, TagType))
    names |= NameSection(module.custom_sections.get("name", b"")).tag_names()
    return names.get(index, str(index))
