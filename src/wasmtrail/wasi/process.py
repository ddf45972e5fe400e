"""Arguments, environment variables, random bytes and exit."""

from __future__ import annotations

from collections.abc import Sequence

from wasmtrail.guest import Data, Exit, Guest
from wasmtrail.runtime import Value
from wasmtrail.wasi import memory
from wasmtrail.wasi.content import joined
from wasmtrail.wasi.world import keep, world_of

_HASH_SEED_SIZE = 16


def args_sizes_get(guest: Guest, count: Value, size: Value) -> None:
    _put_sizes(guest, world_of(guest).arguments, count, size)


def args_get(guest: Guest, pointers: Value, buffer: Value) -> None:
    _put_strings(guest, world_of(guest).arguments, pointers, buffer)


def environ_sizes_get(guest: Guest, count: Value, size: Value) -> None:
    _put_sizes(guest, world_of(guest).variables, count, size)


def environ_get(guest: Guest, pointers: Value, buffer: Value) -> None:
    _put_strings(guest, world_of(guest).variables, pointers, buffer)


def proc_exit(guest: Guest, code: Value) -> None:
    raise Exit(code)


def sched_yield(guest: Guest) -> None:
    """There is no other thread to yield to."""


def random_get(guest: Guest, buffer: Value, length: Value) -> None:
    world, size = world_of(guest), len(memory.read(guest, buffer, length))
    if not size:
        return
    address = guest.pick(buffer)
    is_hash_seed = world.fixes_hash_seed and size == _HASH_SEED_SIZE
    # A single run has no inputs to take them from, and zeros can make a sampling loop endless.
    if is_hash_seed or world.read_stdin:
        from random import Random

        guest.write(address, Random(world.random_calls).randbytes(size))
        fixes = world.fixes_hash_seed and not is_hash_seed
        keep(guest, world._replace(fixes_hash_seed=fixes, random_calls=world.random_calls + 1))
    else:
        guest.write(address, guest.new_bytes("random", size))


def _put_sizes(guest: Guest, strings: Sequence[Data], count: Value, size: Value) -> None:
    memory.put(guest, count, Value(32, len(strings)))
    memory.put(guest, size, Value(32, sum(len(string) + 1 for string in strings)))


def _put_strings(guest: Guest, strings: Sequence[Data], pointers: Value, buffer: Value) -> None:
    for string in strings:
        memory.write(guest, buffer, joined([string, b"\0"]))
        memory.put(guest, pointers, buffer)
        pointers, buffer = guest.add(pointers, 4), guest.add(buffer, len(string) + 1)
