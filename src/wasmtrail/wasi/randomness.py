"""Random bytes are inputs, but for those that seed a language's own hash tables.

A symbolic seed would make a hard query of every lookup, and a path of every layout of a table.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from operator import attrgetter

from wasmtrail.frontend.module import Instruction, Module
from wasmtrail.guest import Guest, Note, Site
from wasmtrail.runtime import Value
from wasmtrail.semantics.layout import Layout, layout_of
from wasmtrail.wasi import memory
from wasmtrail.wasi.world import keep, world_of

_RUST_SEED_SIZE = 16
# What Rust's library panics with if it gets no seed, by its age. Stripping leaves these.
_RUST_MESSAGES = re.compile(rb"random_get failure|failed to generate random data")
_BEFORE_THE_SEED = "random (before the hash seed)"
"""A replay sees no call stack. This name tells it that a request of a seed's size was none."""


class RustSeed:
    """Tells the library's request from the program's own, by how a failure would be handled."""

    def __init__(self, modules: Sequence[Module]) -> None:
        self._modules = modules
        self._messages = [_addresses_of_messages(module) for module in modules]

    def is_possible(self) -> bool:
        return any(self._messages)

    def is_asked_for(self, guest: Guest) -> bool:
        if stack := guest.stack():
            return any(map(self._expects_seed, stack[:2]))  # One may be a wrapper of the import.
        return guest.next_input_name() != _BEFORE_THE_SEED

    def _expects_seed(self, site: Site) -> bool:
        layout = layout_of(self._modules[site.module].code[site.function])
        return any(
            each.name == "i32.const" and each.immediates[0] in self._messages[site.module]
            for each in _until_the_next_call(layout, site.offset)
        )


def _until_the_next_call(layout: Layout, offset: int) -> Iterator[Instruction]:
    """All that may run after the call at `offset`, going forward, and before any other."""
    body = layout.instructions
    waiting, seen = [bisect_right(body, offset, key=attrgetter("offset"))], set()
    while waiting:
        if (at := waiting.pop()) in seen or at >= len(body) or "call" in body[at].name:
            continue
        seen.add(at)
        yield body[at]
        if body[at].name in ("br", "br_if"):
            around = sorted(end for start, end in layout.ends.items() if start < at < end)
            waiting.append(around[body[at].immediates[0]])
        elif body[at].name == "if":
            waiting.append(layout.elses.get(at, layout.ends[at]) + 1)
        if body[at].name not in ("br", "br_table", "else", "return", "unreachable"):
            waiting.append(at + 1)


def _addresses_of_messages(module: Module) -> set[int]:
    return {
        offset[0].immediates[0] + found.start()
        for content, _, offset, *_ in module.data
        if isinstance(content, bytes) and offset and offset[0].name == "i32.const"
        for found in _RUST_MESSAGES.finditer(content)
    }


def random_get(guest: Guest, buffer: Value, length: Value) -> None:
    world = world_of(guest)
    if not (world.is_rust_seed and guest.decide(guest.equal(length, _RUST_SEED_SIZE))):
        fill(guest, buffer, length)
    elif world.is_rust_seed(guest):
        guest.note(Note.ASSUMED, "Rust's hash maps have a fixed seed")
        keep(guest, world._replace(is_rust_seed=None))
        fill(guest, buffer, length, name=None)
    else:
        fill(guest, buffer, length, name=_BEFORE_THE_SEED)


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
