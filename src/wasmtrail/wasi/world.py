"""Everything that WASI keeps for a path. It is immutable, so snapshots share it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from wasmtrail.guest import Data, GiveUp, Guest
from wasmtrail.runtime import Value
from wasmtrail.wasi.abi import Errno, FileType, Refusal
from wasmtrail.wasi.content import Content

STDIN, STDOUT, STDERR, ROOT = range(4)
"""The first nodes, and the descriptors that they start with."""

EPOCH = 1_700_000_000 * 10**9
"""The time of day at which every run starts, in nanoseconds."""

FIXED_CLOCKS = "the clocks start at a fixed time and gain 1 ms with each reading"

_LARGEST_FILE = 1 << 30

Name = bytes | tuple[Value, ...]


class Special(Enum):
    """What a node of the system's is, if it is no plain folder."""

    NULL = auto()
    ZERO = auto()
    FULL = auto()
    RANDOM = auto()
    TERMINAL = auto()
    DESCRIPTORS = auto()
    """A folder with a link for each open descriptor, named by its number."""
    PROCESS = auto()
    """A folder of which only a part is modelled, so that any other name in it ends the path."""
    UNMODELLED = auto()


class Node(NamedTuple):
    type: FileType
    content: Content = Content()
    entries: Mapping[Name, int] = {}
    """Of a directory. On this path, no two names are equal."""
    parent: int = ROOT
    links: int = 1
    accessed: int = EPOCH
    modified: int = EPOCH
    input: str | None = None
    """The name of the input that it started with."""
    provided: Mapping[Name, int] = {}
    """The system's entries of a directory, which are not listed and cannot be removed."""
    special: Special | None = None
    descriptor: int | None = None
    """Of a link such as `/dev/stdin`, which leads to whatever that descriptor has open."""


class Descriptor(NamedTuple):
    node: int
    rights: int
    offset: Value
    flags: int = 0
    is_preopened: bool = False


class World(NamedTuple):
    arguments: Sequence[Data]
    variables: Sequence[Data]
    nodes: tuple[Node, ...]
    descriptors: Mapping[int, Descriptor]
    read_stdin: Callable[[int], bytes] | None
    """Gives what follows the content of the node `STDIN`."""
    is_rust_seed: Callable[[Guest], bool] | None
    """Whether a `random_get` seeds Rust's hash maps. None once one has, or if none can."""
    elapsed: int = 0
    random_calls: int = 0
    keeps_output: bool = False
    """Whether the nodes `STDOUT` and `STDERR` hold exactly what was written to them."""

    @property
    def now(self) -> int:
        return EPOCH + self.elapsed

    def with_node(self, number: int, node: Node) -> World:
        """The number after the last adds a node."""
        return self._replace(nodes=(*self.nodes[:number], node, *self.nodes[number + 1 :]))

    def with_content(self, number: int, content: Content) -> World:
        return self.with_node(
            number, self.nodes[number]._replace(content=content, modified=self.now)
        )

    def with_descriptor(self, number: int, descriptor: Descriptor | None) -> World:
        descriptors = dict(self.descriptors)
        if descriptor:
            descriptors[number] = descriptor
        else:
            del descriptors[number]
        return self._replace(descriptors=descriptors)


class Opened(NamedTuple):
    world: World
    number: int
    descriptor: Descriptor
    node: Node


def world_of(guest: Guest) -> World:
    world: World = guest.recall(World)
    return world


def keep(guest: Guest, world: World) -> None:
    guest.remember(World, world)


def opened(guest: Guest, fd: Value, right: int = 0) -> Opened:
    """A symbolic number makes a path for each open descriptor, and one for all the others."""
    world = world_of(guest)
    number = fd.bits
    if fd.term:
        number = next((n for n in world.descriptors if guest.decide(guest.equal(fd, n))), -1)
    descriptor = world.descriptors.get(number)
    if descriptor is None or right & ~descriptor.rights:
        raise Refusal(Errno.BADF)
    return Opened(world, number, descriptor, world.nodes[descriptor.node])


def opened_file(guest: Guest, fd: Value, on_pipe: Errno = Errno.BADF) -> Opened:
    file = opened(guest, fd)
    if file.node.type is FileType.PIPE:
        raise Refusal(on_pipe)
    if file.node.type is FileType.DIRECTORY:
        raise Refusal(Errno.BADF)
    return file


def file_size(guest: Guest, start: Value, extra: int = 0) -> int:
    """Fixes `start`, for a file that is to reach `extra` bytes beyond it."""
    if extra > _LARGEST_FILE or guest.decide(guest.above(start, _LARGEST_FILE - extra)):
        raise GiveUp("unmodelled-call", "a file of more than 1 GiB is not modelled")
    return guest.pick(start)


def is_output(guest: Guest, fd: int) -> bool:
    """Whether what is written to `fd` leaves the program for good."""
    world = guest.recall(World)
    descriptor = world and world.descriptors.get(fd)
    return bool(descriptor) and descriptor.node in (STDOUT, STDERR)
