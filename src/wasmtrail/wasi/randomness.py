"""Random bytes. They are inputs, except for those that seed Rust's hash tables."""

from __future__ import annotations

from wasmtrail.guest import Guest, Note
from wasmtrail.libraries.rust_seed import BEFORE_THE_SEED, SEED_SIZE
from wasmtrail.runtime import Value
from wasmtrail.wasi import memory
from wasmtrail.wasi.world import keep, world_of


def random_get(guest: Guest, buffer: Value, length: Value) -> None:
    world = world_of(guest)
    if not (world.is_rust_seed and guest.decide(guest.equal(length, SEED_SIZE))):
        fill(guest, buffer, length)
    elif world.is_rust_seed(guest):
        guest.note(Note.ASSUMED, "Rust's hash maps have a fixed seed")
        keep(guest, world._replace(is_rust_seed=None))
        fill(guest, buffer, length, name=None)
    else:
        fill(guest, buffer, length, name=BEFORE_THE_SEED)


def fill(guest: Guest, buffer: Value, length: Value, name: str | None = "random") -> None:
    """With a new input of that name, or else with bytes that are the same in every run."""
    memory.check_bounds(guest, buffer, length)
    if not (size := guest.pick(length)):
        return
    world, address = world_of(guest), memory.locate(guest, buffer, size)
    # A single run has no inputs to take them from, and zeros can make a sampling loop endless.
    if name is None or world.read_stdin:
        from random import Random

        guest.write(address, Random(world.random_calls).randbytes(size))
        keep(guest, world._replace(random_calls=world.random_calls + 1))
    else:
        guest.write(address, guest.new_bytes(name, size))
