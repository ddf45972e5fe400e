"""The folders and devices that every Linux has.

The root is also the working directory, where a program expects to find only its own files. So these
can be opened but are not listed, and a program may make entries of the same names.
"""

from __future__ import annotations

from collections.abc import Mapping

from wasmtrail.wasi.abi import FileType
from wasmtrail.wasi.world import ROOT, STDERR, STDIN, STDOUT, Node, Special, World

_FOLDER = Node(FileType.DIRECTORY)
_UNMODELLED = Node(FileType.REGULAR, special=Special.UNMODELLED)
# As in a folder that was removed, nothing can be made in one without links.
_DESCRIPTORS = _FOLDER._replace(special=Special.DESCRIPTORS, links=0)


def _device(special: Special) -> Node:
    return Node(FileType.DEVICE, special=special)


def _link_to(descriptor: int) -> Node:
    return Node(FileType.PIPE, descriptor=descriptor)


_NODES: Mapping[str, Node] = {
    "tmp": _FOLDER,
    "var": _FOLDER,
    "var/tmp": _FOLDER,
    "dev": _FOLDER,
    "dev/shm": _FOLDER,
    "dev/null": _device(Special.NULL),
    "dev/zero": _device(Special.ZERO),
    "dev/full": _device(Special.FULL),
    "dev/random": _device(Special.RANDOM),
    "dev/urandom": _device(Special.RANDOM),
    "dev/tty": _device(Special.TERMINAL),
    "dev/stdin": _link_to(STDIN),
    "dev/stdout": _link_to(STDOUT),
    "dev/stderr": _link_to(STDERR),
    "dev/fd": _DESCRIPTORS,
    "etc": _FOLDER,
    **{f"etc/{name}": _UNMODELLED for name in ("passwd", "group", "hosts", "os-release")},
    "proc": _FOLDER,
    "proc/self": _FOLDER._replace(special=Special.PROCESS),
    "proc/self/fd": _DESCRIPTORS,
    **{
        f"proc/{name}": _UNMODELLED
        for name in ("cpuinfo", "meminfo", "mounts", "stat", "sys", "uptime", "version")
    },
}
"""A folder comes before what it holds."""

_TEMPORARY = ("/tmp/", "/var/tmp/", "/dev/shm/", "/dev/fd/", "/proc/self/fd/")
_INSTALLED = "bin boot dev etc home lib lib64 opt proc root run sbin sys usr var"


def with_system(world: World) -> World:
    nodes, numbers = [*world.nodes], {"": ROOT}
    for path, node in _NODES.items():
        folder, _, name = path.rpartition("/")
        parent, numbers[path] = numbers[folder], len(nodes)
        provided = {**nodes[parent].provided, name.encode(): len(nodes)}
        nodes[parent] = nodes[parent]._replace(provided=provided)
        nodes.append(node._replace(parent=parent))
    return world._replace(nodes=tuple(nodes))


def may_be_installed(path: str) -> bool:
    """Whether a real machine could have a file at this absolute path before the program runs."""
    is_temporary = f"{path}/".startswith(_TEMPORARY)
    return path.split("/")[1] in _INSTALLED.split() and not is_temporary
