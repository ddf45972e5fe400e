"""What a descriptor is, and the attributes of its file."""

from __future__ import annotations

from wasmtrail.guest import Guest
from wasmtrail.runtime import Op, Value
from wasmtrail.wasi import abi, memory
from wasmtrail.wasi.abi import DescriptorFlag, Errno, FileType, Refusal, Right
from wasmtrail.wasi.world import Opened, World, file_size, keep, opened, opened_file

_PREOPENED_NAME = b"/"
_DEVICE = 1
_DIRECTORY_SIZE = 4096
_LAST_ADVICE = 5
_GIVEN, _NOW = 1, 2


def fd_close(guest: Guest, fd: Value) -> None:
    file = opened(guest, fd)
    keep(guest, file.world.with_descriptor(file.number, None))


def fd_renumber(guest: Guest, fd: Value, to: Value) -> None:
    file, target = opened(guest, fd), opened(guest, to)
    world = file.world.with_descriptor(file.number, None)
    keep(guest, world.with_descriptor(target.number, file.descriptor))


def fd_sync(guest: Guest, fd: Value) -> None:
    type = _stored(guest, fd).node.type
    if type is FileType.DEVICE:
        raise Refusal(Errno.INVAL)
    if type is FileType.DIRECTORY:
        memory.note_leniency(guest, "a directory can be synced")


def fd_advise(guest: Guest, fd: Value, offset: Value, length: Value, advice: Value) -> None:
    memory.choice(guest, advice, _LAST_ADVICE)
    opened_file(guest, fd)


def fd_allocate(guest: Guest, fd: Value, offset: Value, length: Value) -> None:
    opened_file(guest, fd)
    raise Refusal(Errno.NOTSUP)


def fd_fdstat_get(guest: Guest, fd: Value, result: Value) -> None:
    _, _, descriptor, node = opened(guest, fd)
    inherited = Right.BELOW_PREOPENED if descriptor.is_preopened else descriptor.rights
    fields = node.type, descriptor.flags, descriptor.rights, inherited
    memory.put_record(guest, result, abi.FDSTAT, *fields)


def fd_fdstat_set_flags(guest: Guest, fd: Value, flags: Value) -> None:
    chosen = memory.choice(guest, flags, DescriptorFlag.ALL)
    file = opened_file(guest, fd)
    if chosen & ~(DescriptorFlag.APPEND | DescriptorFlag.NONBLOCK):
        raise Refusal(Errno.INVAL)
    keep(guest, file.world.with_descriptor(file.number, file.descriptor._replace(flags=chosen)))


def fd_fdstat_set_rights(guest: Guest, fd: Value, base: Value, inherited: Value) -> None:
    _stored(guest, fd)
    raise Refusal(Errno.NOTSUP)


def fd_prestat_get(guest: Guest, fd: Value, result: Value) -> None:
    if not opened(guest, fd).descriptor.is_preopened:
        raise Refusal(Errno.BADF)
    memory.put_record(guest, result, abi.PRESTAT, 0, len(_PREOPENED_NAME))


def fd_prestat_dir_name(guest: Guest, fd: Value, address: Value, length: Value) -> None:
    if not opened(guest, fd).descriptor.is_preopened:
        raise Refusal(Errno.NOTDIR)
    if guest.decide(guest.below(length, len(_PREOPENED_NAME))):
        raise Refusal(Errno.NAMETOOLONG)
    memory.write(guest, address, _PREOPENED_NAME)


def fd_filestat_get(guest: Guest, fd: Value, result: Value) -> None:
    file = opened(guest, fd)
    put_attributes(guest, file.world, file.descriptor.node, result)


def fd_filestat_set_size(guest: Guest, fd: Value, size: Value) -> None:
    file = opened_file(guest, fd)
    can_resize = file.descriptor.rights & Right.WRITE and file.node.type is FileType.REGULAR
    if not can_resize or guest.decide(guest.compare(Op.LT_S, size, 0)):
        raise Refusal(Errno.INVAL)
    content = file.node.content.resized(file_size(guest, size))
    keep(guest, file.world.with_content(file.descriptor.node, content))


def fd_filestat_set_times(
    guest: Guest, fd: Value, accessed: Value, modified: Value, flags: Value
) -> None:
    how = time_flags(guest, flags)
    file = _stored(guest, fd)
    set_times(guest, file.world, file.descriptor.node, accessed, modified, how)


def _stored(guest: Guest, fd: Value) -> Opened:
    """A file or a directory."""
    file = opened(guest, fd)
    if file.node.type is FileType.PIPE:
        raise Refusal(Errno.BADF)
    return file


def put_attributes(guest: Guest, world: World, number: int, result: Value) -> None:
    node = world.nodes[number]
    if node.type is FileType.PIPE:
        memory.put_record(guest, result, abi.FILESTAT, *[0] * 8)
        return
    links, size = node.links, node.content.size
    if node.type is FileType.DIRECTORY and links:  # Its own `.` and each child's `..` are links.
        children = (world.nodes[each].type for each in node.entries.values())
        links, size = 2 + sum(type is FileType.DIRECTORY for type in children), _DIRECTORY_SIZE
    identity, times = (_DEVICE, number, node.type), (node.accessed, node.modified, node.modified)
    memory.put_record(guest, result, abi.FILESTAT, *identity, links, size, *times)


def time_flags(guest: Guest, flags: Value) -> tuple[int, int]:
    """For the time of modification, and for that of access."""
    how = divmod(memory.choice(guest, flags, 15), 4)
    if _GIVEN | _NOW in how:
        raise Refusal(Errno.INVAL)
    return how


def set_times(
    guest: Guest,
    world: World,
    number: int,
    accessed: Value,
    modified: Value,
    flags: tuple[int, int],
) -> None:
    def chosen(how: int, given: Value, old: int) -> int:
        return guest.pick(given) if how == _GIVEN else world.now if how == _NOW else old

    for_modified, for_accessed = flags
    node = world.nodes[number]
    node = node._replace(
        accessed=chosen(for_accessed, accessed, node.accessed),
        modified=chosen(for_modified, modified, node.modified),
    )
    keep(guest, world.with_node(number, node))
