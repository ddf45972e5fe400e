"""Finds what a path names. A symbolic name is compared with those that exist, and never fixed."""

from __future__ import annotations

import posixpath
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple, NoReturn

from wasmtrail.guest import Data, GiveUp, Guest, Note
from wasmtrail.runtime import Trap, Value
from wasmtrail.wasi import memory
from wasmtrail.wasi.abi import Errno, FileType, Refusal
from wasmtrail.wasi.content import as_values
from wasmtrail.wasi.system import may_be_installed
from wasmtrail.wasi.world import ROOT, Descriptor, Name, Special, World, opened

_LONGEST_NAME = 255
_NOT_SPELLED = "no path that is input leads to what is not modelled of /dev, /etc and /proc"
DOTS = (b".", b"..")


class Place(NamedTuple):
    world: World
    directory: int
    name: Name
    """As the directory has it, if it does."""
    node: int | None
    ends_in_slash: bool
    is_provided: bool = False
    """Whether the entry is the system's."""
    descriptor: Descriptor | None = None
    """The one that it leads to, if it is a link such as `/dev/stdin`."""
    is_from_input: bool = False
    """Whether a name on the way to it depends on the input."""

    def give_up(self, guest: Guest, message: str) -> NoReturn:
        """A gap wherever an input can spell such a path would keep the search from completing."""
        if self.is_from_input:
            guest.note(Note.ASSUMED, _NOT_SPELLED)
            guest.trap_if(Value(32, 1), Trap.REJECTED)
        raise GiveUp("unmodelled-call", message)

    def existing(self) -> int:
        if self.node is None:
            raise Refusal(Errno.NOENT)
        if self.ends_in_slash and not self.is_directory:
            raise Refusal(Errno.NOTDIR)
        return self.node

    def removable(self) -> int:
        if self.is_provided:
            raise Refusal(Errno.ACCES)
        return self.existing()

    def for_creation(self) -> Place:
        """A path does not show whether it means `/tmp` or a new `tmp`, so one may be made."""
        is_free = self.is_provided and self.directory == ROOT and self.descriptor is None
        return self._replace(node=None, is_provided=False) if is_free else self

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
    guest.check_initialised(address, length)
    if not path:
        raise Refusal(Errno.NOENT)
    parts = _split(guest, path)
    if not parts[0]:
        raise Refusal(Errno.PERM)
    place = Place(world, descriptor.node, b".", descriptor.node, True)
    # C that wasmtrail builds starts every relative path so; see `toolchains/c/glibc/paths.c`.
    sees_system, steps = True, [*filter(None, parts)]
    for position, part in enumerate(steps):
        directory = place.existing()
        if len(part) > _LONGEST_NAME:
            raise Refusal(Errno.NAMETOOLONG)
        is_from_input = place.is_from_input or not isinstance(part, bytes)
        is_last = position == len(steps) - 1
        place = _entry(guest, world, directory, part, sees_system or directory != ROOT, is_last)
        steps[position], place = place.name, place._replace(is_from_input=is_from_input)
        if place.name == b"." and not position:
            sees_system = False
        elif place.name == b"..":
            # As in POSIX, the root is its own parent. Any other descriptor confines its paths.
            if directory == descriptor.node and directory != ROOT:
                raise Refusal(Errno.PERM)
            sees_system = True
        if _is_unmodelled(place):
            shown = shown_path(world, descriptor.node, steps)
            place.give_up(guest, f"{shown} is not modelled; --sym-file can supply it")
        if place.node is None and sees_system:
            _note_absence(guest, world, descriptor.node, steps)
    return place._replace(ends_in_slash=not parts[-1])


def _entry(
    guest: Guest, world: World, directory: int, part: Name, sees_system: bool, is_last: bool
) -> Place:
    folder = world.nodes[directory]
    own = {b".": directory, b"..": folder.parent, **folder.entries}
    provided = folder.provided if sees_system else {}
    has_numbers = folder.special is Special.DESCRIPTORS
    numbers: dict[Name, int] = {b"%d" % fd: fd for fd in world.descriptors if has_numbers}
    name = part if part in own else match(guest, part, {**own, **provided, **numbers})
    place = Place(world, directory, name, own.get(name), True)
    # A file of the program's own that is called `tmp` does not hide what is in `/tmp`.
    if name in provided and (place.node is None or not (is_last or place.is_directory)):
        place = place._replace(node=provided[name], is_provided=True)
    fd = numbers.get(name) if place.node is None else world.nodes[place.node].descriptor
    if fd is None:
        return place
    target = world.descriptors.get(fd)
    return Place(world, directory, name, target.node if target else None, True, True, target)


def _is_unmodelled(place: Place) -> bool:
    if place.node is None:
        return place.world.nodes[place.directory].special is Special.PROCESS
    return place.world.nodes[place.node].special is Special.UNMODELLED


def _note_absence(guest: Guest, world: World, start: int, steps: Sequence[Name]) -> None:
    if all(isinstance(step, bytes) for step in steps):
        path = shown_path(world, start, steps)
        if may_be_installed(path):
            guest.note(Note.ASSUMED, f"the machine has no {path}; --sym-file can supply it")


def shown_path(world: World, directory: int, steps: Sequence[Name] = ()) -> str:
    """For a message. A star stands for a name that depends on the input, or is no longer there."""
    names = [*steps]
    while directory != ROOT:
        parent = world.nodes[directory].parent
        entries = (*world.nodes[parent].entries.items(), *world.nodes[parent].provided.items())
        names.insert(0, next((name for name, node in entries if node == directory), ()))
        directory = parent
    shown = (name if isinstance(name, bytes) else b"*" for name in names)
    return posixpath.normpath(b"/" + b"/".join(shown)).decode(errors="backslashreplace")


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


def match(guest: Guest, name: Name, known: Iterable[Name]) -> Name:
    """The known name that equals `name`, or else `name`."""
    for other in known:
        if len(other) != len(name) or (isinstance(name, bytes) and isinstance(other, bytes)):
            continue
        if guest.decide(reduce(guest.and_, map(guest.equal, as_values(name), as_values(other)))):
            return other
    return name
