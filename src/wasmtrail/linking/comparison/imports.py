"""Compares the calls that the two modules make to their imports.

The first module's calls are kept, and each of the second's is compared with its counterpart at
once. An argument may be a pointer, whose number depends on the build and whose target the import
may read. A call that cannot be judged for that reason leaves a *doubt*: the path goes on, and ends
as a gap unless something else differs.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from functools import reduce
from typing import Any, NamedTuple, NoReturn, cast

from wasmtrail.frontend.c_stack import CStack
from wasmtrail.frontend.module import Import, Module, ValueType
from wasmtrail.guest import Data, Failure, GiveUp, Guest, HostFunction, Note, Proceed, answers
from wasmtrail.linking.comparison.addresses import Addresses
from wasmtrail.linking.comparison.behaviour import (
    Result,
    excerpts,
    number_text,
    results_of,
    same_bytes,
    same_result,
)
from wasmtrail.producers.table import has_minified_imports
from wasmtrail.runtime import Value
from wasmtrail.wasi.content import as_values

_CALLS, _MATCHED, _DOUBT = "comparison.calls", "comparison.matched", "comparison.doubt"
# Bytes of memory: the most that are copied for a call, and how many are read at a time.
_LARGEST_IMAGE, _PART_OF_IMAGE = 1 << 20, 1 << 13
_INTEGERS = (ValueType.I32, ValueType.I64)
_NUMBERS = (
    "an argument of an import is no pointer if it is small, or not known to lie in the memory"
)


class Sees(Enum):
    """What the outside world sees of a call."""

    NOTHING = auto()
    """A model has the import, and what it changes is compared at the end."""
    WHAT_IT_READS = auto()
    """The arguments, and those bytes that the host function reads."""
    ANYTHING = auto()


class _Access(NamedTuple):
    address: int
    data: Data
    """The bytes that were read. Empty for a write."""


class _Call(NamedTuple):
    name: str
    arguments: Sequence[Result]
    memory_size: int
    accesses: Sequence[_Access] | None
    """The import's accesses to memory, or None if it may read anything."""
    image: Sequence[Data] | None
    """The whole memory, if that is small and the import may read it."""


class _Watched:
    """A guest that lists the accesses of a host function."""

    def __init__(self, guest: Guest) -> None:
        self._guest = guest
        self.accesses: list[_Access] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._guest, name)

    def read(self, address: int, length: int) -> Data:
        self.accesses.append(_Access(address, self._guest.read(address, length)))
        return self.accesses[-1].data

    def write(self, address: int, data: Data) -> None:
        self._guest.write(address, data)
        self.accesses.append(_Access(address, b""))


class ImportCalls:
    def __init__(
        self, names: tuple[str, str], modules: Sequence[Module], stacks: Sequence[CStack | None]
    ) -> None:
        self._names, self._addresses = names, [*map(Addresses, modules, stacks)]
        is_minified = any(map(has_minified_imports, modules))
        self._are_named_alike = not is_minified or modules[0].imports == modules[1].imports

    def compared(self, side: int, item: Import, function: HostFunction, sees: Sees) -> HostFunction:
        name = f"{item.module}.{item.name}"

        def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value] | Proceed:
            # A replay may have only the answers of a function that the user wrote in Python.
            is_recorded = answers.is_next(guest, item)
            if sees is Sees.NOTHING and not is_recorded:
                return function.call(guest, arguments)
            if not self._are_named_alike:
                raise GiveUp("not-compared", f"{name} has no counterpart, as imports are minified")
            is_known = is_recorded or sees is Sees.WHAT_IT_READS
            watched, passed = _Watched(guest), results_of(name, function.type.params, arguments)
            made = _Call(name, passed, guest.memory_size(), None, None)
            if not is_known and self._pointer(guest, side, made) is not None:
                made = made._replace(image=_image(guest))
            try:
                answer = (
                    answers.play_back(cast(Guest, watched), item, function.type)
                    if is_recorded
                    else function.call(cast(Guest, watched), arguments)
                )
            except GiveUp as obstacle:
                # The cause may be that the two calls differ.
                if side and obstacle.reason == "not-compared":
                    self._match(guest, made)
                raise
            made = made._replace(accesses=watched.accesses if is_known else None)
            if side:
                self._match(guest, made)
            else:
                guest.remember(_CALLS, (*guest.recall(_CALLS, ()), made))
            return answer

        return HostFunction(function.type, call)

    def check_none_is_left(self, guest: Guest) -> None:
        calls, matched = guest.recall(_CALLS, ()), guest.recall(_MATCHED, 0)
        if matched < len(calls):
            self._fail(guest, calls[matched], None)

    def check_no_doubt(self, guest: Guest) -> None:
        if doubt := guest.recall(_DOUBT):
            raise GiveUp("not-compared", doubt)

    def _match(self, guest: Guest, b: _Call) -> None:
        calls, matched = guest.recall(_CALLS, ()), guest.recall(_MATCHED, 0)
        a: _Call | None = calls[matched] if matched < len(calls) else None
        if a is None or _signature(a) != _signature(b):
            self._fail(guest, a, b)
        doubts = [self._compare_argument(guest, a, b, at) for at in range(len(a.arguments))]
        doubts.append(self._compare_memory(guest, a, b))
        if any(doubts) and not guest.recall(_DOUBT):
            guest.remember(_DOUBT, next(filter(None, doubts)))
        guest.remember(_MATCHED, matched + 1)

    def _compare_argument(self, guest: Guest, a: _Call, b: _Call, position: int) -> str | None:
        """Fails if an argument differs. Returns the doubt, if that cannot be judged."""
        first, second = a.arguments[position], b.arguments[position]
        if guest.decide(same_result(guest, first, second)):
            return None
        x, y = first.parts[0], second.parts[0]
        if first.type not in _INTEGERS or not (
            guest.decide(self._are_addresses(guest, a, b, x, y)) or self._are_callbacks(guest, x, y)
        ):
            self._fail(guest, a, b)
        for ours, theirs in zip(a.accesses or (), b.accesses or (), strict=False):
            if guest.decide(
                guest.and_(guest.equal(x, ours.address), guest.equal(y, theirs.address))
            ):
                return None  # It is a pointer, and what the import read there is compared.
        return f"argument {position + 1} of {a.name} differs, but may be a pointer in both"

    def _compare_memory(self, guest: Guest, a: _Call, b: _Call) -> str | None:
        """Fails if the memory that the import reads differs. Returns the doubt, if any."""
        if a.accesses is None or b.accesses is None:
            if a.memory_size and any(each.type in _INTEGERS for each in a.arguments):
                guest.note(Note.ASSUMED, _NUMBERS)
            position = self._pointer(guest, 0, a)
            position = self._pointer(guest, 1, b) if position is None else position
            if position is None or _same_images(guest, a.image, b.image):
                return None
            return f"argument {position + 1} of {a.name} may point to bytes that differ"
        for ours, theirs in zip(a.accesses, b.accesses, strict=False):
            if same_bytes(guest, ours.data, theirs.data):
                continue
            # Any other read may take in more than the import goes on to use.
            is_exact = _is_given(guest, a, ours) and _is_given(guest, b, theirs)
            if is_exact and not self._differ_in_addresses(guest, a, b, ours.data, theirs.data):
                self._fail(guest, a, b, excerpts(guest, ours.data, theirs.data))
            return f"{a.name} reads bytes that differ, but may be pointers or go unused"
        is_alike = len(a.accesses) == len(b.accesses)
        return None if is_alike else f"{a.name} touches more of one memory than of the other"

    def _pointer(self, guest: Guest, side: int, call: _Call) -> int | None:
        """The position of the first argument that may be a pointer."""
        for position, each in enumerate(call.arguments):
            if each.type in _INTEGERS and self._addresses[side].may_always_hold(
                guest, each.parts[0], call.memory_size
            ):
                return position
        return None

    def _are_addresses(self, guest: Guest, a: _Call, b: _Call, x: Value, y: Value) -> Value:
        ours, theirs = self._addresses
        return guest.and_(
            ours.may_hold(guest, x, a.memory_size), theirs.may_hold(guest, y, b.memory_size)
        )

    def _are_callbacks(self, guest: Guest, x: Value, y: Value) -> bool:
        """Whether `x` and `y` point to functions of the same name, each in its module."""
        ours, theirs = (each.functions for each in self._addresses)
        slots = {name: slot for slot, name in theirs.items()}
        cases = (
            guest.and_(guest.equal(x, slot), guest.equal(y, slots[name]))
            for slot, name in ours.items()
            if slots.get(name, slot) != slot
        )
        return guest.decide(reduce(guest.or_, cases, guest.equal(x, y)))

    def _differ_in_addresses(self, guest: Guest, a: _Call, b: _Call, x: Data, y: Data) -> bool:
        """Whether each word of the two is equal, or may be an address in both."""
        if len(x) != len(y):
            return False
        pairs = ((_word(guest, x, at), _word(guest, y, at)) for at in range(0, len(x), 4))
        cases = (
            guest.or_(guest.equal(*pair), self._are_addresses(guest, a, b, *pair)) for pair in pairs
        )
        return guest.decide(reduce(guest.and_, cases))

    def _fail(
        self, guest: Guest, a: _Call | None, b: _Call | None, reads: tuple[str, str] | None = None
    ) -> NoReturn:
        what = f"call {guest.recall(_MATCHED, 0) + 1} of an import"
        first, second = reads or (_shown(guest, a), _shown(guest, b))
        if reads and a:
            what = f"what {a.name} reads in {what}"
        ours, theirs = self._names
        raise Failure("mismatch", f"{what} {first} in {ours}, but {second} in {theirs}")


def _signature(call: _Call) -> tuple[str, list[ValueType]]:
    return call.name, [each.type for each in call.arguments]


def _shown(guest: Guest, call: _Call | None) -> str:
    if call is None:
        return "is not made"
    arguments = (number_text(guest, each.type, each.parts) for each in call.arguments)
    return f"is {call.name}({', '.join(arguments)})"


def _is_given(guest: Guest, call: _Call, access: _Access) -> bool:
    """Whether both the address and the length of a read are among the arguments."""
    numbers = [each.parts[0] for each in call.arguments if each.type in _INTEGERS]
    return all(
        any(guest.decide(guest.equal(number, wanted)) for number in numbers)
        for wanted in (access.address, len(access.data))
    )


def _word(guest: Guest, data: Data, start: int) -> Value:
    return guest.join(as_values(data[start : start + 4]))


def _image(guest: Guest) -> list[Data] | None:
    if (size := guest.memory_size()) > _LARGEST_IMAGE:
        return None
    return [guest.read(start, _PART_OF_IMAGE) for start in range(0, size, _PART_OF_IMAGE)]


def _same_images(guest: Guest, a: Sequence[Data] | None, b: Sequence[Data] | None) -> bool:
    if a is None or b is None or len(a) != len(b):
        return False
    return all(same_bytes(guest, *parts) for parts in zip(a, b, strict=True))
