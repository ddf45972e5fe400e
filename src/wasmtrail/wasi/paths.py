"""The calls on directories and on paths."""

from __future__ import annotations

import struct
from itertools import count

from wasmtrail.guest import Data, Guest, Note
from wasmtrail.runtime import Value
from wasmtrail.wasi import abi, memory
from wasmtrail.wasi.abi import DescriptorFlag, Errno, FileType, OpenFlag, Refusal, Right
from wasmtrail.wasi.content import Content, joined
from wasmtrail.wasi.descriptors import put_attributes, set_times, time_flags
from wasmtrail.wasi.names import DOTS, Place, linked, resolve, shown_path
from wasmtrail.wasi.world import (
    ROOT,
    STDERR,
    STDOUT,
    Descriptor,
    Name,
    Node,
    Special,
    World,
    keep,
    opened,
)


def path_open(
    guest: Guest,
    fd: Value,
    lookup: Value,
    path: Value,
    length: Value,
    open_flags: Value,
    wanted_rights: Value,
    inherited_rights: Value,
    descriptor_flags: Value,
    result: Value,
) -> None:
    how = memory.choice(guest, open_flags, OpenFlag.ALL)
    flags = memory.choice(guest, descriptor_flags, DescriptorFlag.ALL)
    access = guest.pick(guest.and_(wanted_rights, Right.READ | Right.WRITE)) or Right.READ
    if flags & DescriptorFlag.SYNCHRONOUS:
        memory.note_leniency(guest, "a file can be opened with O_SYNC, O_DSYNC or O_RSYNC")
    if how & OpenFlag.DIRECTORY and how != OpenFlag.DIRECTORY:
        raise Refusal(Errno.INVAL)
    place = resolve(guest, fd, path, length, on_file=Errno.NOTDIR)
    world, offset = place.world, Value(64, 0)
    if how & OpenFlag.CREATE:
        place = place.for_creation()
    if how & OpenFlag.CREATE and place.ends_in_slash:
        raise Refusal(Errno.ISDIR)
    if how & OpenFlag.CREATE and place.node is None:
        world, node = created(world, place.directory, place.name, FileType.REGULAR)
    else:
        node = place.existing()
        _check_opening(guest, place, how, access)
        if how & OpenFlag.TRUNCATE and world.nodes[node].type is FileType.REGULAR:
            world = world.with_content(node, Content())
    rights = Right.ALL & ~(Right.READ | Right.WRITE | Right.LIST) | access
    rights |= Right.LIST if access & Right.READ else 0
    if place.is_directory:
        rights, flags = Right.OF_DIRECTORY, 0
    elif place.descriptor and world.nodes[node].type is FileType.PIPE:
        # Both of its ends are not modelled, so it is opened for the one way that it goes.
        rights, offset = place.descriptor.rights, place.descriptor.offset
        if not access & rights:
            place.give_up(guest, "the other end of a standard stream is not modelled")
    number = next(n for n in count() if n not in world.descriptors)
    if number in (STDOUT, STDERR):  # Exploring skips printing, so it leaves nothing in a buffer.
        guest.note(Note.ASSUMED, f"all output is flushed before descriptor {number} is reopened")
    memory.put(guest, result, Value(32, number))
    keep(guest, world.with_descriptor(number, Descriptor(node, rights, offset, flags)))


def _check_opening(guest: Guest, place: Place, how: int, access: int) -> None:
    if how & OpenFlag.CREATE and how & OpenFlag.EXCLUSIVE:
        raise Refusal(Errno.EXIST)
    if place.is_directory and (access & Right.WRITE or how & (OpenFlag.CREATE | OpenFlag.TRUNCATE)):
        raise Refusal(Errno.ISDIR)
    if how & OpenFlag.DIRECTORY and not place.is_directory:
        raise Refusal(Errno.NOTDIR)
    if place.world.nodes[place.existing()].special is Special.TERMINAL:
        guest.note(Note.ASSUMED, "there is no terminal, so /dev/tty cannot be opened")
        raise Refusal(Errno.NXIO)


def created(world: World, directory: int, name: Name, type: FileType) -> tuple[World, int]:
    """A directory with the name of one of the system's is that one, which is listed from now on."""
    provided = world.nodes[directory].provided.get(name)
    is_directory = type is FileType.DIRECTORY
    if is_directory and provided is not None and world.nodes[provided].type is FileType.DIRECTORY:
        return linked(world, directory, name, provided), provided
    number, node = len(world.nodes), Node(type, links=0, accessed=world.now, modified=world.now)
    return linked(world.with_node(number, node), directory, name, number), number


def path_create_directory(guest: Guest, fd: Value, path: Value, length: Value) -> None:
    place = resolve(guest, fd, path, length).for_creation()
    if place.node is not None:
        raise Refusal(Errno.EXIST)
    keep(guest, created(place.world, place.directory, place.name, FileType.DIRECTORY)[0])


def path_remove_directory(guest: Guest, fd: Value, path: Value, length: Value) -> None:
    place = resolve(guest, fd, path, length)
    node = place.removable()
    if not place.is_directory:
        raise Refusal(Errno.NOTDIR)
    if place.name in DOTS:
        raise Refusal(Errno.INVAL)
    if place.world.nodes[node].entries:
        raise Refusal(Errno.NOTEMPTY)
    keep(guest, linked(place.world, place.directory, place.name, None))


def path_unlink_file(guest: Guest, fd: Value, path: Value, length: Value) -> None:
    place = resolve(guest, fd, path, length)
    place.removable()
    if place.is_directory:
        raise Refusal(Errno.ISDIR)
    keep(guest, linked(place.world, place.directory, place.name, None))


def path_rename(guest: Guest, *arguments: Value) -> None:
    old, new = resolve(guest, *arguments[:3]), resolve(guest, *arguments[3:]).for_creation()
    if old.name in DOTS or new.name in DOTS:
        raise Refusal(Errno.BUSY)
    world, node = old.world, old.removable()
    if new.ends_in_slash and not old.is_directory:
        raise Refusal(Errno.NOTDIR)
    if new.node == node:
        return
    if _is_within(world, new.directory, node):
        raise Refusal(Errno.INVAL)
    if new.node is not None:
        if _is_within(world, old.directory, new.removable()):
            raise Refusal(Errno.NOTEMPTY)
        if old.is_directory != new.is_directory:
            raise Refusal(Errno.ISDIR if new.is_directory else Errno.NOTDIR)
        if world.nodes[new.node].entries:
            raise Refusal(Errno.NOTEMPTY)
    keep(guest, linked(linked(world, old.directory, old.name, None), new.directory, new.name, node))


def _is_within(world: World, directory: int, ancestor: int) -> bool:
    while directory not in (ancestor, ROOT):
        directory = world.nodes[directory].parent
    return directory == ancestor


def path_link(
    guest: Guest, fd: Value, lookup: Value, path: Value, length: Value, *target: Value
) -> None:
    old, new = resolve(guest, fd, path, length), resolve(guest, *target).for_creation()
    node = old.existing()
    if new.node is not None:
        raise Refusal(Errno.NOTDIR if new.ends_in_slash and not new.is_directory else Errno.EXIST)
    if new.ends_in_slash:
        raise Refusal(Errno.NOENT)
    if old.is_directory or old.is_provided:
        raise Refusal(Errno.PERM)
    keep(guest, linked(old.world, new.directory, new.name, node))


def path_readlink(guest: Guest, fd: Value, path: Value, length: Value, *results: Value) -> None:
    """The program has no symbolic links of its own, as `path_symlink` is not modelled."""
    place = resolve(guest, fd, path, length)
    place.existing()
    if place.descriptor:
        place.give_up(guest, "readlink of /dev/stdin or /dev/fd/N is not modelled")
    raise Refusal(Errno.INVAL)


def path_filestat_get(
    guest: Guest, fd: Value, lookup: Value, path: Value, length: Value, result: Value
) -> None:
    place = resolve(guest, fd, path, length)
    put_attributes(guest, place.world, place.existing(), result)


def path_filestat_set_times(
    guest: Guest, fd: Value, lookup: Value, path: Value, length: Value, *times: Value
) -> None:
    accessed, modified, flags = times
    how, place = time_flags(guest, flags), resolve(guest, fd, path, length)
    set_times(guest, place.world, place.existing(), accessed, modified, how)


def fd_readdir(
    guest: Guest, fd: Value, buffer: Value, length: Value, cookie: Value, result: Value
) -> None:
    world, _, descriptor, node = opened(guest, fd)
    if node.type is not FileType.DIRECTORY:
        raise Refusal(Errno.BADF)
    if descriptor.node != ROOT and (node.provided or node.special):
        shown = shown_path(world, descriptor.node)
        guest.note(Note.ASSUMED, f"a listing of {shown} shows none of the system's files")
    entries = [(b".", descriptor.node), (b"..", node.parent), *node.entries.items()]
    first = memory.capped(guest, cookie, len(entries))
    parts: list[Data] = []
    for following, (name, number) in enumerate(entries[first:], first + 1):
        type = world.nodes[number].type
        parts += struct.pack(abi.DIRENT, following, number, len(name), type), name
    listing = joined(parts)
    size = memory.capped(guest, length, len(listing))
    memory.write(guest, buffer, listing[:size])
    memory.put(guest, result, Value(32, size))
