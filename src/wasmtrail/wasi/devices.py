"""Reading from `/dev/null`, `/dev/zero` and the other devices, and writing to them."""

from __future__ import annotations

from wasmtrail.guest import Guest
from wasmtrail.runtime import Value
from wasmtrail.wasi import memory, randomness
from wasmtrail.wasi.abi import Errno, Refusal
from wasmtrail.wasi.memory import Buffers
from wasmtrail.wasi.world import Node, Special


def read(guest: Guest, device: Node, buffers: Buffers, result: Value) -> None:
    filled = [] if device.special is Special.NULL else buffers
    for address, length in filled:
        if device.special is Special.RANDOM:
            randomness.fill(guest, address, length)
        else:
            guest.fill(address, Value(32, 0), length)
    memory.put(guest, result, memory.total_length(guest, filled))


def write(guest: Guest, device: Node, buffers: Buffers, result: Value) -> None:
    for address, length in buffers:
        memory.check_readable(guest, address, length)
    if device.special is Special.FULL:
        raise Refusal(Errno.NOSPC)
    memory.put(guest, result, memory.total_length(guest, buffers))
