"""Reads the `name` custom section. Nothing validates it, so a malformed part is ignored."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

from wasmtrail.frontend.binary.reader import MALFORMED, Reader

_FUNCTION_NAMES = 1
_LOCAL_NAMES = 2
_GLOBAL_NAMES = 7
_DATA_NAMES = 9
_TAG_NAMES = 11


def _name_map(reader: Reader) -> dict[int, str]:
    return {reader.unsigned(): reader.name() for _ in range(reader.unsigned())}


class NameSection:
    def __init__(self, content: bytes) -> None:
        self._subsections: dict[int, bytes] = {}
        reader = Reader(content)
        with suppress(*MALFORMED):
            for subsection, end in reader.sections():
                self._subsections.setdefault(subsection, reader.take(end - reader.position))

    def function_names(self, function_count: int) -> dict[int, str]:
        names = self._names(_FUNCTION_NAMES)
        return {index: name for index, name in names.items() if name and index < function_count}

    def global_names(self) -> dict[int, str]:
        return self._names(_GLOBAL_NAMES)

    def data_names(self) -> dict[int, str]:
        return self._names(_DATA_NAMES)

    def tag_names(self) -> dict[int, str]:
        return self._names(_TAG_NAMES)

    def _names(self, subsection: int) -> dict[int, str]:
        try:
            return _name_map(Reader(self._subsections[subsection]))
        except MALFORMED:
            return {}

    def local_names(self, function: int) -> dict[int, str]:
        return self._all_local_names.get(function, {})

    @cached_property
    def _all_local_names(self) -> dict[int, dict[int, str]]:
        try:
            reader = Reader(self._subsections[_LOCAL_NAMES])
            return {reader.unsigned(): _name_map(reader) for _ in range(reader.unsigned())}
        except MALFORMED:
            return {}
