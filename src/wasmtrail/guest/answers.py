"""Records the host calls whose results the inputs do not determine, and plays them back.

The record is a list of values, the *answers*. Each call adds a `bytes` value that names the import,
a `bytes` value for each of its accesses to memory, and then its results.
"""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail import results
from wasmtrail.frontend.module import FunctionType, Import
from wasmtrail.guest.interface import GiveUp, Guest, HostFunction
from wasmtrail.guest.values import to_vectors
from wasmtrail.runtime import Value

_RECORD = "answers.record"
"""The key of the answers so far: a linked list, newest first, so that snapshots share it."""
_SCRIPT = "answers.script"
"""In a replay, the key of the earlier run's answers and of how many have been used."""

KEYS = (_RECORD, _SCRIPT)
"""The keys under which this file has a guest remember anything."""

_CALL, _READ, _WRITE = b"call ", b"read ", b"write "


def heading(item: Import) -> results.Value:
    return results.Value("bytes", _CALL + f"{item.module}.{item.name}".encode())


def read_access(address: int, length: int) -> results.Value:
    """A read is recorded because it may trap."""
    return results.Value("bytes", _READ + _word(address) + _word(length))


def write_access(address: int, data: bytes) -> results.Value:
    return results.Value("bytes", _WRITE + _word(address) + data)


def record(guest: Guest, *answers: results.Value) -> None:
    newest = guest.recall(_RECORD, ())
    for answer in answers:
        newest = (answer, newest)
    guest.remember(_RECORD, newest)


def recorded(guest: Guest) -> tuple[results.Value, ...]:
    answers, node = [], guest.recall(_RECORD, ())
    while node:
        answer, node = node
        answers.append(answer)
    return tuple(reversed(answers))


def follow(guest: Guest, answers: Sequence[results.Value]) -> None:
    """Makes this run take its answers from an earlier one."""
    guest.remember(_SCRIPT, (tuple(answers), 0))


def is_next(guest: Guest, item: Import) -> bool:
    """Whether this is a replay whose next recorded call is of `item`."""
    script, position = guest.recall(_SCRIPT, ((), 0))
    return bool(position < len(script) and script[position] == heading(item))


def is_following(guest: Guest) -> bool:
    return guest.recall(_SCRIPT) is not None


def play_back(guest: Guest, item: Import, type: FunctionType) -> list[Value]:
    if not is_next(guest, item):
        raise _missing(item)
    script, start = guest.recall(_SCRIPT)
    position = start + 1
    while position < len(script) and _repeat_access(guest, script[position]):
        position += 1
    end = position + len(type.results)
    if tuple(answer.type for answer in script[position:end]) != type.results:
        raise _missing(item)
    record(guest, *script[start:end])
    guest.remember(_SCRIPT, (script, end))
    return [vector for answer in script[position:end] for vector in to_vectors(answer)]


def refused(
    item: Import, type: FunctionType, why: str, reason: str = "unknown-import"
) -> HostFunction:
    """A function that ends the path as incomplete, unless a replay has its answer."""

    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        if is_next(guest, item):
            return play_back(guest, item, type)
        raise GiveUp(reason, f"{item.module}.{item.name} {why}")

    return HostFunction(type, call)


def _repeat_access(guest: Guest, answer: results.Value) -> bool:
    if answer.type != "bytes" or not answer.data.startswith((_READ, _WRITE)):
        return False
    operands = answer.data.partition(b" ")[2]
    address, rest = int.from_bytes(operands[:4], "little"), operands[4:]
    if answer.data.startswith(_READ):
        guest.read(address, int.from_bytes(rest[:4], "little"))
    else:
        guest.write(address, rest)
    return True


def _word(number: int) -> bytes:
    return number.to_bytes(4, "little")


def _missing(item: Import) -> GiveUp:
    message = f"no answer was recorded for this call of {item.module}.{item.name}"
    return GiveUp("host-function", message)
