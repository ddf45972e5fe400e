"""Reading, writing and seeking."""

from __future__ import annotations

from wasmtrail.guest import Guest, Note
from wasmtrail.runtime import Op, Value
from wasmtrail.wasi import devices, memory
from wasmtrail.wasi.abi import DescriptorFlag, Errno, FileType, Refusal, Right
from wasmtrail.wasi.content import Content, joined
from wasmtrail.wasi.memory import Buffers
from wasmtrail.wasi.world import STDIN, Node, Opened, World, file_size, keep, opened, opened_file

_SET, _CURRENT, _END = range(3)
_LONGEST_READ = 1 << 20


def fd_read(guest: Guest, fd: Value, vectors: Value, count: Value, result: Value) -> None:
    file = opened(guest, fd, Right.READ)
    if file.node.type is FileType.DIRECTORY:
        raise Refusal(Errno.BADF)
    buffers = memory.buffers(guest, vectors, count)
    offset, read_more = file.descriptor.offset, file.world.read_stdin
    if file.node.type is FileType.DEVICE:
        devices.read(guest, file.node, buffers, result)
    elif read_more and file.descriptor.node == STDIN:
        wanted = min(sum(guest.pick(length) for _, length in buffers), _LONGEST_READ)
        arrived = Content().written(0, read_more(wanted) if wanted else b"")
        _scatter(guest, file.node._replace(content=arrived), Value(64, 0), buffers, result)
    elif size := _scatter(guest, file.node, offset, buffers, result):
        _move(guest, file.world, file, guest.add(offset, size))


def fd_pread(
    guest: Guest, fd: Value, vectors: Value, count: Value, offset: Value, result: Value
) -> None:
    file = _opened_at(guest, fd, Right.READ, offset)
    buffers = memory.buffers(guest, vectors, count)
    if file.node.type is FileType.DEVICE:
        devices.read(guest, file.node, buffers, result)
    else:
        _scatter(guest, file.node, offset, buffers, result)


def fd_write(guest: Guest, fd: Value, vectors: Value, count: Value, result: Value) -> None:
    file = opened(guest, fd, Right.WRITE)
    buffers = _sent(guest, vectors, count)
    if file.node.type is FileType.PIPE:
        if file.world.keeps_output:
            data = joined([memory.read(guest, *each) for each in buffers])
            content = file.node.content.written(file.node.content.size, data)
            keep(guest, file.world.with_content(file.descriptor.node, content))
        _print(guest, file.descriptor.node, buffers, result)
        return
    world, end = _gather(guest, file, file.descriptor.offset, buffers, result)
    _move(guest, world, file, end)


def fd_pwrite(
    guest: Guest, fd: Value, vectors: Value, count: Value, offset: Value, result: Value
) -> None:
    file = _opened_at(guest, fd, Right.WRITE, offset)
    keep(guest, _gather(guest, file, offset, _sent(guest, vectors, count), result)[0])


def fd_seek(guest: Guest, fd: Value, distance: Value, whence: Value, result: Value) -> None:
    origin = memory.choice(guest, whence, _END)
    file = opened_file(guest, fd, on_pipe=Errno.SPIPE)
    if file.node.type is FileType.DEVICE:
        memory.put(guest, result, Value(64, 0))
        return
    bases = Value(64, 0), file.descriptor.offset, Value(64, file.node.content.size)
    offset = guest.add(bases[origin], distance)
    _check_offset(guest, offset)
    memory.put(guest, result, offset)
    _move(guest, file.world, file, offset)


def unstable_fd_seek(
    guest: Guest, fd: Value, distance: Value, whence: Value, result: Value
) -> None:
    origin = (_CURRENT, _END, _SET)[memory.choice(guest, whence, 2)]
    fd_seek(guest, fd, distance, Value(32, origin), result)


def fd_tell(guest: Guest, fd: Value, result: Value) -> None:
    memory.put(guest, result, opened_file(guest, fd, on_pipe=Errno.SPIPE).descriptor.offset)


def _sent(guest: Guest, vectors: Value, count: Value) -> Buffers:
    """As under MemorySanitizer, the bytes of a write must be initialised wherever they go."""
    buffers = memory.buffers(guest, vectors, count)
    for address, length in buffers if guest.tracks_writes() else ():
        memory.check_readable(guest, address, length)
        guest.check_initialised(address, length)
    return buffers


def _opened_at(guest: Guest, fd: Value, right: int, offset: Value) -> Opened:
    is_allowed = opened(guest, fd).descriptor.rights & right
    file = opened_file(guest, fd, on_pipe=Errno.SPIPE if is_allowed else Errno.BADF)
    if not (right == Right.WRITE and file.descriptor.flags & DescriptorFlag.APPEND):
        _check_offset(guest, offset)
    if not is_allowed:
        raise Refusal(Errno.BADF)
    return file


def _check_offset(guest: Guest, offset: Value) -> None:
    if guest.decide(guest.compare(Op.LT_S, offset, 0)):
        raise Refusal(Errno.INVAL)


def _move(guest: Guest, world: World, file: Opened, offset: Value) -> None:
    """What is read from a pipe is gone for every descriptor that has it open."""
    is_pipe = file.node.type is FileType.PIPE
    for number, each in file.world.descriptors.items():
        if number == file.number or (is_pipe and each.node == file.descriptor.node):
            world = world.with_descriptor(number, each._replace(offset=offset))
    keep(guest, world)


def _scatter(guest: Guest, node: Node, offset: Value, buffers: Buffers, result: Value) -> int:
    content = node.content
    start = position = memory.capped(guest, offset, content.size)
    parts = []
    for address, length in buffers:
        if size := memory.capped(guest, length, content.size - position):
            parts.append((memory.locate(guest, address, size), content.read(position, size)))
            position += size
    if parts and node.input:
        guest.note(Note.READ, node.input)
    for place, data in parts:
        guest.write(place, data)
    memory.put(guest, result, Value(32, position - start))
    return position - start


def _gather(
    guest: Guest, file: Opened, offset: Value, buffers: Buffers, result: Value
) -> tuple[World, Value]:
    """The world after the write, and the offset at which it ended."""
    if file.node.type is FileType.DEVICE:
        devices.write(guest, file.node, buffers, result)
        return file.world, file.descriptor.offset
    data = joined([memory.read(guest, address, length) for address, length in buffers])
    world, content = file.world, file.node.content
    if data:
        appends = file.descriptor.flags & DescriptorFlag.APPEND
        start = file_size(guest, Value(64, content.size) if appends else offset, len(data))
        world = world.with_content(file.descriptor.node, content.written(start, data))
        offset = Value(64, start + len(data))
    memory.put(guest, result, Value(32, len(data)))
    return world, offset


def _print(guest: Guest, stream: int, buffers: Buffers, result: Value) -> None:
    """Neither the bytes nor their number is fixed, since the program cannot read them back."""
    parts = [memory.read_unseen(guest, address, length) for address, length in buffers]
    memory.put(guest, result, memory.total_length(guest, buffers))
    guest.emit(stream, b"".join(parts))
