"""The observable behaviour of a run, and the first difference between those of two runs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from wasmtrail.frontend.module import REFERENCE_TYPES, ValueType
from wasmtrail.guest import Data, Guest, Note
from wasmtrail.guest.values import from_vectors
from wasmtrail.runtime import Op, Value
from wasmtrail.semantics.store import widths_of
from wasmtrail.wasi.abi import FileType
from wasmtrail.wasi.content import as_values, joined
from wasmtrail.wasi.world import ROOT, STDERR, STDOUT, World

_CONTEXT, _MOST_SHOWN = 20, 60  # Bytes in an excerpt: before the difference, and in all.


class Result(NamedTuple):
    call: str
    type: ValueType
    parts: Sequence[Value]


class File(NamedTuple):
    path: Data
    is_directory: bool
    content: Data


class Behaviour(NamedTuple):
    trap: str | None = None
    """The kind of trap. After one nothing else is compared, as languages buffer differently."""
    exit_code: Value | None = None
    results: Sequence[Result] = ()
    contents: Mapping[str, Data] = {}
    """The contents of buffers and output streams, by the names that messages give them."""
    files: Sequence[File] = ()
    buffers: Sequence[range] = ()


def results_of(call: str, types: Sequence[ValueType], vectors: Sequence[Value]) -> list[Result]:
    parts = iter(vectors)
    return [Result(call, each, [next(parts) for _ in widths_of([each])]) for each in types]


def with_world(behaviour: Behaviour, world: World | None) -> Behaviour:
    """Adds the output, and the files that are left."""
    streams = {
        name: _content(world, node) if world else b""
        for name, node in (("standard output", STDOUT), ("standard error", STDERR))
    }
    files = [*_files(world, ROOT, b"")] if world else []
    return behaviour._replace(contents={**behaviour.contents, **streams}, files=files)


def _content(world: World, node: int) -> Data:
    content = world.nodes[node].content
    return content.read(0, content.size)


def _files(world: World, directory: int, path: Data) -> Iterator[File]:
    folder = world.nodes[directory]
    listed = folder.entries.values()
    unlisted = [(name, node) for name, node in folder.provided.items() if node not in listed]
    for name, node in (*folder.entries.items(), *unlisted):
        full, is_directory = (
            joined([path, b"/", name]),
            world.nodes[node].type is FileType.DIRECTORY,
        )
        if node not in folder.provided.values():
            yield File(full, is_directory, _content(world, node))
        if is_directory:
            yield from _files(world, node, full)


def difference(guest: Guest, a: Behaviour, b: Behaviour) -> tuple[str, str, str] | None:
    """What differs on this path, and a description of it in each run. None if nothing does."""
    if a.trap != b.trap or not _end_alike(guest, a, b):
        return "the outcome", _ending(guest, a), _ending(guest, b)
    if a.trap:
        return None
    for first, second in zip(a.results, b.results, strict=True):
        buffers = zip(a.buffers, b.buffers, strict=True)
        if not guest.decide(same_result(guest, first, second, buffers)):
            return f"the result of {first.call}", _shown(guest, first), _shown(guest, second)
    for name, one, other in _paired_contents(guest, a, b):
        if one is None or other is None:
            return (name, "is missing", "exists") if one is None else (name, "exists", "is missing")
        if not same_bytes(guest, one, other):
            return name, *excerpts(guest, one, other)
    return None


def _paired_contents(
    guest: Guest, a: Behaviour, b: Behaviour
) -> Iterator[tuple[str, Data | None, Data | None]]:
    """The name of each buffer, stream and file, and its content in each run that has it."""
    for name in {**a.contents, **b.contents}:
        yield name, a.contents.get(name), b.contents.get(name)
    rest = dict(enumerate(b.files))
    for file in a.files:
        alike = (n for n, each in rest.items() if each.is_directory == file.is_directory)
        found = next((n for n in alike if same_bytes(guest, rest[n].path, file.path)), None)
        yield _name(guest, file), file.content, None if found is None else rest.pop(found).content
    for file in rest.values():
        yield _name(guest, file), None, file.content


def _name(guest: Guest, file: File) -> str:
    path = _current(guest, file.path).decode(errors="backslashreplace")
    return f"the {'directory' if file.is_directory else 'file'} {path}"


def _current(guest: Guest, data: Data) -> bytes:
    return data if isinstance(data, bytes) else bytes(map(guest.peek, data))


def _end_alike(guest: Guest, a: Behaviour, b: Behaviour) -> bool:
    """Whether both runs return, or exit with the same code. Returning nothing counts as exit 0."""
    if (a.exit_code is None) != (b.exit_code is None) and (a.results or b.results):
        return False
    first, second = (Value(32, 0) if each.exit_code is None else each.exit_code for each in (a, b))
    return guest.decide(guest.equal(first, second))


def same_result(
    guest: Guest, a: Result, b: Result, buffers: Iterable[tuple[range, range]] = ()
) -> Value:
    x, y = a.parts[0], b.parts[0]
    if a.type in REFERENCE_TYPES:
        guest.note(Note.ASSUMED, "two references are alike if both are null or neither is")
        return guest.equal(guest.equal(x, 0), guest.equal(y, 0))
    same = reduce(guest.and_, map(guest.equal, a.parts, b.parts))
    if a.type in (ValueType.F32, ValueType.F64):  # The bits of a NaN are up to the engine.
        are_nan = (guest.not_(guest.compare(Op.FEQ, each, each)) for each in (x, y))
        return guest.or_(same, reduce(guest.and_, are_nan))
    for ours, theirs in buffers if a.type in (ValueType.I32, ValueType.I64) else ():
        if ours.start == theirs.start:
            continue
        guest.note(
            Note.ASSUMED, "a result that lies in a buffer is a pointer, and its offset counts"
        )
        offset = guest.sub(x, ours.start)
        is_inside = guest.below(offset, len(ours) + 1)
        same = guest.or_(
            same, guest.and_(is_inside, guest.equal(offset, guest.sub(y, theirs.start)))
        )
    return same


def same_bytes(guest: Guest, a: Data, b: Data) -> bool:
    if len(a) != len(b):
        return False
    if not a or (isinstance(a, bytes) and isinstance(b, bytes)):
        return not a or a == b
    return guest.decide(reduce(guest.and_, map(guest.equal, as_values(a), as_values(b))))


def _ending(guest: Guest, behaviour: Behaviour) -> str:
    if behaviour.trap:
        return f"is the trap {behaviour.trap}"
    if behaviour.exit_code is not None:
        return f"is an exit with code {number_text(guest, ValueType.I32, [behaviour.exit_code])}"
    values = ", ".join(number_text(guest, each.type, each.parts) for each in behaviour.results)
    return f"is a return of {values}" if values else "is a return"


def _shown(guest: Guest, result: Result) -> str:
    return f"is {number_text(guest, result.type, result.parts)}"


def number_text(guest: Guest, type: ValueType, parts: Sequence[Value]) -> str:
    (value,) = from_vectors([type], parts, guest.peek)
    return f"0x{value.hex}" if type is ValueType.V128 else str(value.value)


def excerpts(guest: Guest, *contents: Data) -> tuple[str, str]:
    """An excerpt of each content, from a little before the first byte that differs."""
    a, b = (_current(guest, each) for each in contents)
    pairs = enumerate(zip(a, b, strict=False))
    start = max(next((at for at, (x, y) in pairs if x != y), min(len(a), len(b))) - _CONTEXT, 0)

    def excerpt(data: bytes) -> str:
        text = repr(data[start : start + _MOST_SHOWN])[1:] + "..." * (
            len(data) > start + _MOST_SHOWN
        )
        return f"from byte {start} is {text}" if start else f"is {text}"

    return excerpt(a), excerpt(b)
