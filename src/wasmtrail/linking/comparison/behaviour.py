"""What can be seen of a run, and where two runs differ."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from wasmtrail.frontend.module import REFERENCE_TYPES, ValueType
from wasmtrail.guest import Data, GiveUp, Guest, Note
from wasmtrail.guest.values import from_vectors
from wasmtrail.runtime import Op, Value
from wasmtrail.wasi.abi import FileType
from wasmtrail.wasi.content import as_values
from wasmtrail.wasi.world import ROOT, STDERR, STDOUT, World

_CONTEXT, _MOST_SHOWN = 20, 60


class Result(NamedTuple):
    call: str
    type: ValueType
    parts: Sequence[Value]


class Behaviour(NamedTuple):
    trap: str | None = None
    """After one, nothing else counts: what is still in a buffer is up to each language."""
    exit_code: Value | None = None
    results: Sequence[Result] = ()
    contents: Mapping[str, Data] = {}
    """Of buffers, streams and files, by what a message calls them."""
    buffers: Sequence[range] = ()


def contents_of(world: World | None) -> dict[str, Data]:
    streams = {"standard output": STDOUT, "standard error": STDERR}
    if world is None:
        return dict.fromkeys(streams, b"")
    nodes = (*streams.items(), *_files(world, ROOT, ""))
    return {name: (each := world.nodes[node].content).read(0, each.size) for name, node in nodes}


def _files(world: World, directory: int, path: str) -> Iterator[tuple[str, int]]:
    for name, node in world.nodes[directory].entries.items():
        if not isinstance(name, bytes):
            raise GiveUp("not-compared", "a file was made whose name depends on the input")
        full = f"{path}/{name.decode(errors='backslashreplace')}"
        if world.nodes[node].type is FileType.DIRECTORY:
            yield f"the directory {full}", node
            yield from _files(world, node, full)
        else:
            yield f"the file {full}", node


def difference(guest: Guest, a: Behaviour, b: Behaviour) -> tuple[str, str, str] | None:
    """What differs on this path, and how it is in each."""
    if a.trap != b.trap or not _end_alike(guest, a, b):
        return "the outcome", _ending(guest, a), _ending(guest, b)
    if a.trap:
        return None
    for first, second in zip(a.results, b.results, strict=True):
        if not guest.decide(
            _same_result(guest, first, second, zip(a.buffers, b.buffers, strict=True))
        ):
            return f"the result of {first.call}", _shown(guest, first), _shown(guest, second)
    for name in {**a.contents, **b.contents}:
        one, other = a.contents.get(name), b.contents.get(name)
        if one is None or other is None:
            return (name, "is missing", "exists") if one is None else (name, "exists", "is missing")
        if len(one) != len(other) or not _same_bytes(guest, one, other):
            return name, *_excerpts(guest, one, other)
    return None


def _end_alike(guest: Guest, a: Behaviour, b: Behaviour) -> bool:
    """To return nothing is to exit with 0."""
    if (a.exit_code is None) != (b.exit_code is None) and (a.results or b.results):
        return False
    first, second = (Value(32, 0) if each.exit_code is None else each.exit_code for each in (a, b))
    return guest.decide(guest.equal(first, second))


def _same_result(
    guest: Guest, a: Result, b: Result, buffers: Iterator[tuple[range, range]]
) -> Value:
    x, y = a.parts[0], b.parts[0]
    if a.type in REFERENCE_TYPES:
        guest.note(Note.ASSUMED, "two references are alike if both are null or neither is")
        return guest.equal(guest.equal(x, 0), guest.equal(y, 0))
    same = reduce(guest.and_, map(guest.equal, a.parts, b.parts))
    if a.type in (ValueType.F32, ValueType.F64):  # Which NaN it is, is up to the engine.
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


def _same_bytes(guest: Guest, a: Data, b: Data) -> bool:
    if not a or (isinstance(a, bytes) and isinstance(b, bytes)):
        return not a or a == b
    return guest.decide(reduce(guest.and_, map(guest.equal, as_values(a), as_values(b))))


def _ending(guest: Guest, behaviour: Behaviour) -> str:
    if behaviour.trap:
        return f"is the trap {behaviour.trap}"
    if behaviour.exit_code is not None:
        return f"is an exit with code {_number(guest, ValueType.I32, [behaviour.exit_code])}"
    values = ", ".join(_number(guest, each.type, each.parts) for each in behaviour.results)
    return f"is a return of {values}" if values else "is a return"


def _shown(guest: Guest, result: Result) -> str:
    return f"is {_number(guest, result.type, result.parts)}"


def _number(guest: Guest, type: ValueType, parts: Sequence[Value]) -> str:
    (value,) = from_vectors([type], parts, guest.peek)
    return f"0x{value.hex}" if type is ValueType.V128 else str(value.value)


def _excerpts(guest: Guest, *contents: Data) -> tuple[str, str]:
    """From a little before the first byte that differs."""
    a, b = (each if isinstance(each, bytes) else bytes(map(guest.peek, each)) for each in contents)
    pairs = enumerate(zip(a, b, strict=False))
    start = max(next((at for at, (x, y) in pairs if x != y), min(len(a), len(b))) - _CONTEXT, 0)

    def excerpt(data: bytes) -> str:
        text = repr(data[start : start + _MOST_SHOWN])[1:] + "..." * (
            len(data) > start + _MOST_SHOWN
        )
        return f"from byte {start} is {text}" if start else f"is {text}"

    return excerpt(a), excerpt(b)
