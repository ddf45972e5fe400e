"""Arguments, environment variables and exit."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.guest import Data, Exit, Guest, Note
from wasmtrail.runtime import Value
from wasmtrail.wasi import memory
from wasmtrail.wasi.content import joined
from wasmtrail.wasi.world import world_of


def args_sizes_get(guest: Guest, count: Value, size: Value) -> None:
    _put_sizes(guest, world_of(guest).arguments, count, size)


def args_get(guest: Guest, pointers: Value, buffer: Value) -> None:
    arguments = world_of(guest).arguments
    for number in range(len(arguments)):
        guest.note(Note.READ, f"argv[{number}]")
    _put_strings(guest, arguments, pointers, buffer)


def environ_sizes_get(guest: Guest, count: Value, size: Value) -> None:
    _put_sizes(guest, world_of(guest).variables, count, size)


def environ_get(guest: Guest, pointers: Value, buffer: Value) -> None:
    _put_strings(guest, world_of(guest).variables, pointers, buffer)


def proc_exit(guest: Guest, code: Value) -> None:
    raise Exit(code)


def sched_yield(guest: Guest) -> None:
    """There is no other thread to yield to."""


def _put_sizes(guest: Guest, strings: Sequence[Data], count: Value, size: Value) -> None:
    memory.put(guest, count, Value(32, len(strings)))
    memory.put(guest, size, Value(32, sum(len(string) + 1 for string in strings)))


def _put_strings(guest: Guest, strings: Sequence[Data], pointers: Value, buffer: Value) -> None:
    for string in strings:
        memory.write(guest, buffer, joined([string, b"\0"]))
        memory.put(guest, pointers, buffer)
        pointers, buffer = guest.add(pointers, 4), guest.add(buffer, len(string) + 1)
