"""Finds what a path names. A symbolic name is compared with those that exist, and never fixed."""

from __future__ import annotations

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from wasmtrail.guest import Data, Guest
from wasmtrail.runtime import Value
from wasmtrail.wasi import memory
from wasmtrail.wasi.abi import Errno, FileType, Refusal
from wasmtrail.wasi.content import as_values
from wasmtrail.wasi.world import ROOT, Name, World, opened

_LONGEST_NAME = 255
DOTS = (b".", b"..")


class Place(NamedTuple):
    world: World
    directory: int
    name: Name
    """As the directory has it, if it does."""
    node: int | None
    ends_in_slash: bool

    def existing(self) -> int:
        if self.node is None:
            raise Refusal(Errno.NOENT)
        if self.ends_in_slash and not self.is_directory:
            raise Refusal(Errno.NOTDIR)
        return self.node

    @property
    def is_directory(self) -> bool:
        return self.node is not None and self.world.nodes[self.node].type is FileType.DIRECTORY


def resolve(
    guest: Guest, fd: Value, address: Value, length: Value, *, on_file: Errno = Errno.BADF
) -> Place:
    world, _, descriptor, node = opened(guest, fd)
    if node.type is not FileType.DIRECTORY:
        raise Refusal(Errno.BADF if node.type is FileType.PIPE else on_file)
    path = memory.read(guest, address, length)
    if not path:
        raise Refusal(Errno.NOENT)
    parts = _split(guest, path)
    if not parts[0]:
        raise Refusal(Errno.PERM)
    place = Place(world, descriptor.node, b".", descriptor.node, True)
    for part in filter(None, parts):
        directory = place.existing()
        if len(part) > _LONGEST_NAME:
            raise Refusal(Errno.NAMETOOLONG)
        entries = world.nodes[directory].entries
        name = part if part in entries else _match(guest, part, (*DOTS, *entries))
        # As in POSIX, the root is its own parent. Any other descriptor confines its paths.
        if name == b".." and directory == descriptor.node != ROOT:
            raise Refusal(Errno.PERM)
        dots: dict[Name, int] = {b".": directory, b"..": world.nodes[directory].parent}
        place = Place(world, directory, name, dots.get(name, entries.get(name)), True)
    return place._replace(ends_in_slash=not parts[-1])


def linked(world: World, directory: int, name: Name, node: int | None) -> World:
    """Makes `name` refer to `node`, or to nothing."""
    parent = world.nodes[directory]
    if not parent.links:
        raise Refusal(Errno.NOENT)
    entries = dict(parent.entries)
    if (old := entries.pop(name, None)) is not None:
        world = world.with_node(old, world.nodes[old]._replace(links=world.nodes[old].links - 1))
    if node is not None:
        entries[name], child = node, world.nodes[node]
        world = world.with_node(node, child._replace(links=child.links + 1, parent=directory))
    return world.with_node(directory, parent._replace(entries=entries, modified=world.now))


def _split(guest: Guest, path: Data) -> list[Name]:
    if isinstance(path, bytes):
        if 0 in path:
            raise Refusal(Errno.INVAL)
        return [*path.split(b"/")]
    parts: list[list[Value]] = [[]]
    for byte in path:
        if not guest.decide(byte):
            raise Refusal(Errno.INVAL)
        if guest.decide(guest.equal(byte, ord("/"))):
            parts.append([])
        else:
            parts[-1].append(byte)
    return [
        tuple(part) if any(byte.term for byte in part) else bytes(byte.bits for byte in part)
        for part in parts
    ]


def _match(guest: Guest, name: Name, known: Iterable[Name]) -> Name:
    """The known name that equals `name`, or else `name`."""
    for other in known:
        if len(other) != len(name) or (isinstance(name, bytes) and isinstance(other, bytes)):
            continue
        if guest.decide(reduce(guest.and_, map(guest.equal, as_values(name), as_values(other)))):
            return other
    return name
