"""The guest as the host of one of the two modules sees it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar, cast

from wasmtrail.frontend.module import ValueType
from wasmtrail.guest import Data, GiveUp, Guest, Note, Site, answers
from wasmtrail.runtime import Value

_INPUTS, _TAKEN = "comparison.inputs", "comparison.taken"
_Made = TypeVar("_Made")


def as_side(guest: Guest, number: int) -> Guest:
    return cast(Guest, _Side(guest, number))


class _Side:
    """Wraps a guest so that each module has its own host state, but both get the same inputs."""

    def __init__(self, guest: Guest, number: int) -> None:
        self._guest, self._number = guest, number

    def __getattr__(self, name: str) -> Any:
        return getattr(self._guest, name)

    def recall(self, key: Hashable, default: Any = None) -> Any:
        return self._guest.recall(self._own(key), default)

    def remember(self, key: Hashable, value: object) -> None:
        self._guest.remember(self._own(key), value)

    def new_input(self, name: str, type: ValueType) -> list[Value]:
        return self._shared(name, f"an {type}", lambda: self._guest.new_input(name, type))

    def new_bytes(self, name: str, length: int) -> Sequence[Value]:
        return self._shared(name, f"{length} bytes", lambda: self._guest.new_bytes(name, length))

    def offer_bytes(self, name: str, length: int) -> Sequence[Value]:
        return self._shared(name, f"{length} bytes", lambda: self._guest.offer_bytes(name, length))

    def new_length(self, name: str, data: Data) -> Value:
        what = f"a length of up to {len(data)}"
        return self._shared(name, what, lambda: [self._guest.new_length(name, data)])[0]

    def note(self, kind: Note, text: str) -> None:
        if kind is not Note.OFFERED:  # An input that one module ignores, the other may read.
            self._guest.note(kind, text)

    def next_input_name(self) -> str | None:
        made, position = self._guest.recall(_INPUTS, ()), self.recall(_TAKEN, 0)
        return made[position][2] if position < len(made) else self._guest.next_input_name()

    def stack(self) -> tuple[Site, ...]:
        return tuple(site._replace(module=0) for site in self._guest.stack())

    def _own(self, key: Hashable) -> Hashable:
        return key if key in answers.KEYS else (self._number, key)

    def _shared(self, name: str, what: str, make: Callable[[], _Made]) -> _Made:
        made, position = self._guest.recall(_INPUTS, ()), self.recall(_TAKEN, 0)
        if position == len(made):
            made = (*made, (what, make(), name))
            self._guest.remember(_INPUTS, made)
        other, values, _ = made[position]
        if other != what:
            message = f"input {position + 1} is {what}, but in the other module it is {other}"
            raise GiveUp("not-compared", message)
        self.remember(_TAKEN, position + 1)
        return cast(_Made, values)
