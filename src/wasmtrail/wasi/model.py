"""The world that a program starts in, and the WASI functions that it imports."""

from __future__ import annotations

import os
import posixpath
from collections.abc import Sequence
from typing import NoReturn

from wasmtrail.errors import UsageError
from wasmtrail.frontend.module import FunctionType, Import, Module
from wasmtrail.guest import Data, GiveUp, Guest, HostFunction, Model, Note
from wasmtrail.guest.environment import Environment
from wasmtrail.runtime import Value
from wasmtrail.wasi import start_up
from wasmtrail.wasi.abi import FileType, Right
from wasmtrail.wasi.calls import BY_MODULE
from wasmtrail.wasi.content import Content
from wasmtrail.wasi.paths import created
from wasmtrail.wasi.randomness import RustSeed
from wasmtrail.wasi.system import with_system
from wasmtrail.wasi.world import FIXED_CLOCKS, ROOT, STDIN, Descriptor, Node, World, keep, world_of


class Wasi(Model):
    def __init__(
        self, environment: Environment, program_name: str, modules: Sequence[Module] = ()
    ) -> None:
        self._environment = environment
        self._program_name = program_name
        self._imported = {
            item.name for module in modules for item in module.imports if item.module in BY_MODULE
        }
        self._seed = RustSeed(modules if "random_get" in self._imported else ())
        self.symbolic_length = environment.sym_stdin
        self.assumptions = self._assumptions()

    def _assumptions(self) -> tuple[str, ...]:
        """What is taken for granted about the calls that the program imports."""
        given = self._environment
        by_call = {
            "fd_read": given.sym_stdin is None and "standard input is empty",
            "args_get": not (given.sym_args or given.argv) and "the program has no arguments",
            "environ_get": not given.variables and "no environment variable is set",
            "path_open": not given.sym_files
            and "the file system starts empty, but for /tmp and /dev",
            "clock_time_get": FIXED_CLOCKS,
        }
        return tuple(line for call, line in by_call.items() if line and call in self._imported)

    def begin(self, guest: Guest) -> None:
        given = self._environment
        stdin = Content()
        if given.sym_stdin is not None:
            stdin = stdin.written(0, guest.offer_bytes("stdin", given.sym_stdin))
        arguments: list[Data] = [os.fsencode(each) for each in (self._program_name, *given.argv)]
        for length in given.sym_args:
            arguments.append(guest.offer_bytes(f"argv[{len(arguments)}]", length))
        pipe, start = Node(FileType.PIPE), Value(64, 0)
        rights = Right.READ, Right.WRITE, Right.WRITE, Right.OF_PREOPENED
        world = World(
            arguments,
            [os.fsencode(f"{name}={value}") for name, value in given.variables],
            (pipe._replace(content=stdin, input="stdin"), pipe, pipe, Node(FileType.DIRECTORY)),
            {fd: Descriptor(fd, each, start, 0, fd == ROOT) for fd, each in enumerate(rights)},
            given.read_stdin if given.sym_stdin is None else None,
            self._seed.is_asked_for if self._seed.is_possible() else None,
        )
        world = with_system(world)
        for name, length in given.sym_files:
            world = _with_file(world, name, guest.offer_bytes(name, length))
        keep(guest, world)

    def function(self, module: Module, item: Import) -> HostFunction | None:
        if item.module not in BY_MODULE or not isinstance(item.type, FunctionType):
            return None
        call = BY_MODULE[item.module].get(item.name)
        if call and call.type == item.type:
            function = HostFunction(item.type, call.answer)
            is_start_up = item.name in start_up.CALLS
            return start_up.keeping_blocks(module, function) if is_start_up else function
        cause = f"is imported as {item.type}, but is {call.type}" if call else "is not modelled"

        def give_up(guest: Guest, arguments: Sequence[Value]) -> NoReturn:
            raise GiveUp("unmodelled-call", f"{item.module}.{item.name} {cause}")

        return HostFunction(item.type, give_up)

    def stdin(self, guest: Guest) -> Data:
        world = world_of(guest)
        if read := world.read_stdin:
            content = Content().written(0, b"".join(iter(lambda: read(1 << 16), b"")))
            world = world.with_content(STDIN, content)._replace(read_stdin=None)
            keep(guest, world)
        guest.note(Note.READ, "stdin")
        content = world.nodes[STDIN].content
        return content.read(0, content.size)


def _with_file(world: World, path: str, data: Data) -> World:
    *directories, name = os.fsencode(posixpath.normpath(f"/./{path}"))[1:].split(b"/")
    node = ROOT
    for part in directories:
        if part in world.nodes[node].entries:
            node = world.nodes[node].entries[part]
        elif world.nodes[node].type is FileType.DIRECTORY:
            world, node = created(world, node, part, FileType.DIRECTORY)
    if not name or name in world.nodes[node].entries or world.nodes[node].type is FileType.REGULAR:
        raise UsageError(f"the symbolic file {path!r} clashes with a directory or another file")
    world, node = created(world, node, name, FileType.REGULAR)
    content = Content().written(0, data)
    return world.with_node(node, world.nodes[node]._replace(content=content, input=path))
