"""What a file holds."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from wasmtrail.guest import Data
from wasmtrail.runtime import Value

_PAGE = 1 << 14
_BYTES: list[Value] = []


def as_values(data: Data) -> Sequence[Value]:
    if not isinstance(data, bytes):
        return data
    if not _BYTES:
        _BYTES[:] = [Value(8, byte) for byte in range(256)]
    return [_BYTES[byte] for byte in data]


def joined(parts: Sequence[Data]) -> Data:
    if len(parts) == 1:
        return parts[0]
    concrete = [part for part in parts if isinstance(part, bytes)]
    if len(concrete) == len(parts):
        return b"".join(concrete)
    return tuple(chain.from_iterable(map(as_values, parts)))


class Content(NamedTuple):
    """Immutable. A changed copy shares the pages that are the same."""

    size: int = 0
    pages: tuple[Data, ...] = ()
    """All but the last are full."""
    whole: Data | None = None
    """All of it, if it came in one piece. A long input is then never taken apart into bytes."""

    def read(self, start: int, length: int) -> Data:
        end = min(start + length, self.size)
        if start >= end:
            return b""
        if self.whole is not None:
            return self.whole[start:end]
        return joined(
            [
                self.pages[base // _PAGE][max(start - base, 0) : end - base]
                for base in range(start - start % _PAGE, end, _PAGE)
            ]
        )

    def written(self, start: int, data: Data) -> Content:
        if not data:
            return self
        size, pages, _ = self.resized(start) if start > self.size else self
        end = start + len(data)
        first, last = start // _PAGE, (end - 1) // _PAGE
        changed = []
        for number in range(first, last + 1):
            base, old = number * _PAGE, pages[number] if number < len(pages) else b""
            new = data[max(base - start, 0) : base + _PAGE - start]
            parts = old[: max(start - base, 0)], new, old[end - base :]
            changed.append(joined([part for part in parts if part]))
        whole = None if size else data
        return Content(max(size, end), (*pages[:first], *changed, *pages[last + 1 :]), whole)

    def resized(self, size: int) -> Content:
        whole, rest = divmod(size, _PAGE)
        pages = list(self.pages)
        if size > self.size:
            if self.size % _PAGE:
                pages[-1] = joined([pages[-1], bytes(min(-self.size % _PAGE, size - self.size))])
            pages += [bytes(_PAGE)] * (whole + 1 - len(pages))
        return Content(size, (*pages[:whole], *([pages[whole][:rest]] if rest else [])))
