"""Time, which passes only when the program looks at a clock or sleeps."""

from __future__ import annotations

from typing import NamedTuple

from wasmtrail.guest import Guest
from wasmtrail.runtime import Value
from wasmtrail.wasi import abi, memory
from wasmtrail.wasi.abi import Errno, FileType, Refusal, Right
from wasmtrail.wasi.world import EPOCH, keep, opened, world_of

_TICK = 1_000_000
_ORIGINS = (EPOCH, 0, 0, 0)
"""Of the real-time, monotonic, process and thread clocks."""
_MONOTONIC = 1
_LATEST = (1 << 63) - EPOCH
_CLOCK, _READABLE, _WRITABLE = range(3)


class _Subscription(NamedTuple):
    user_data: Value
    type: int
    wait: int
    hangs_up: bool = False


def clock_res_get(guest: Guest, clock: Value, result: Value) -> None:
    _origin(guest, clock)
    memory.put(guest, result, Value(64, 1))


def clock_time_get(guest: Guest, clock: Value, precision: Value, result: Value) -> None:
    world = world_of(guest)
    elapsed = world.elapsed + _TICK
    memory.put(guest, result, Value(64, _origin(guest, clock) + elapsed))
    keep(guest, world._replace(elapsed=elapsed))


def poll_oneoff(guest: Guest, requests: Value, events: Value, count: Value, result: Value) -> None:
    """Descriptors are always ready, and a sleep returns at once with the clocks moved on."""
    memory.check_alignment(guest, requests, 8)
    memory.check_bounds(guest, requests, guest.mul(guest.extend(count, 64), abi.SUBSCRIPTION_SIZE))
    subscriptions = [
        _subscription(guest, guest.add(requests, index * abi.SUBSCRIPTION_SIZE))
        for index in range(guest.pick(count))
    ]
    if not subscriptions:
        raise Refusal(Errno.INVAL)
    wait = min(each.wait for each in subscriptions)
    due = [each for each in subscriptions if each.wait == wait]
    for index, each in enumerate(due):
        event = guest.add(events, index * abi.EVENT_SIZE)
        memory.put_record(
            guest, event, abi.EVENT, 0, 0, each.type, each.type != _CLOCK, each.hangs_up
        )
        guest.store(event, each.user_data)
    memory.put(guest, result, Value(32, len(due)))
    world = world_of(guest)
    keep(guest, world._replace(elapsed=min(world.elapsed + wait, _LATEST)))


def _origin(guest: Guest, clock: Value) -> int:
    number = memory.choice(guest, clock, len(_ORIGINS) - 1)
    if number > _MONOTONIC:
        memory.note_leniency(guest, "a clock of CPU time can be used")
    return _ORIGINS[number]


def _hangs_up(guest: Guest, fd: Value, type: int) -> bool:
    """A file is ready both ways, however it was opened, and hangs up at its end."""
    _, _, descriptor, node = opened(guest, fd)
    if node.type is FileType.REGULAR:
        return type == _READABLE and not guest.decide(
            guest.below(descriptor.offset, node.content.size)
        )
    if node.type is FileType.DEVICE:
        return False
    right = Right.READ if type == _READABLE else Right.WRITE
    if node.type is FileType.DIRECTORY or not descriptor.rights & right:
        raise Refusal(Errno.BADF)
    return False


def _subscription(guest: Guest, address: Value) -> _Subscription:
    def field(offset: int, size: int) -> Value:
        return guest.load(guest.add(address, offset), size)

    type, subject = memory.choice(guest, field(8, 1), _WRITABLE), field(16, 4)
    if type != _CLOCK:
        return _Subscription(field(0, 8), type, 0, _hangs_up(guest, subject, type))
    now = _origin(guest, subject) + world_of(guest).elapsed
    is_absolute, timeout = memory.choice(guest, field(40, 2), 1), guest.pick(field(24, 8))
    return _Subscription(field(0, 8), type, max(timeout - now, 0) if is_absolute else timeout)
