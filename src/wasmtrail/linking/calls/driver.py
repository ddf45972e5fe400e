"""Runs a script as a chain of steps, each of which takes the results of the one before it.

Between any two calls of the module there is a host function, which keeps what the first gave,
fills buffers, and returns the arguments of the second.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from wasmtrail.checks.heap.word_reads import reads_whole_words
from wasmtrail.errors import UsageError
from wasmtrail.frontend.literals import parse_value
from wasmtrail.frontend.module import PAGE_SIZE, REFERENCE_TYPES, FunctionType, Module, ValueType
from wasmtrail.guest import Check, Data, Failure, GiveUp, Guard, Guest, HostFunction, Note, Proceed
from wasmtrail.guest.environment import Environment
from wasmtrail.guest.values import to_vectors
from wasmtrail.linking.calls.allocators import KIND, SIZE, find_allocator
from wasmtrail.linking.calls.proofs import RUNNING
from wasmtrail.linking.calls.script import Line
from wasmtrail.linking.calls.syntax import Buffer, Length, Result, Scalar
from wasmtrail.linking.references import KEPT_CELLS
from wasmtrail.runtime import Trap, Value
from wasmtrail.semantics.store import widths_of

Step = int | HostFunction
"""A host function, or the index of a function of the module."""

_Place = tuple[int, int]
"""A line of the script, and the position of a parameter."""
_Action = Callable[[Guest], None]

_INPUT = "calls.input"
_CONTENT = "calls.content"
_ADDRESS = "calls.address"
_RESULTS = "calls.results"
_GUARDED = "calls.guarded"
_PADDING = 32  # Extra bytes asked of an unchecked allocator, for a red zone after a buffer.
_MARGIN = 4096
"""The least number of bytes on each side of a buffer in new pages."""
_ARRAY_BUFFER, _STRING = 1, 2  # AssemblyScript's classes.
_UNCHECKED = "an access past the end of {} is not seen, as the module's allocator is not checked"


class _Guarded(NamedTuple):
    name: str
    base: int
    size: int
    zone: range
    """The addresses of the red zone. The buffer's own bytes do not count, if they lie within."""


class Driver(Check):
    """Plans the steps of a script. It is also a check, as it may put red zones around buffers."""

    def __init__(
        self,
        module: Module,
        script: Sequence[Line],
        environment: Environment,
        checks: Collection[str],
        *,
        is_heap_checked: bool,
    ) -> None:
        self._module, self._script, self._read = module, script, environment.read_stdin
        self._passed = {
            (number, position): passed
            for number, line in enumerate(script)
            for position, passed in enumerate(line.parameters)
        }
        self._allocator = allocator = find_allocator(module)
        allocates = any(
            isinstance(passed.argument, Buffer) and script[number].function is not None
            for (number, _), passed in self._passed.items()
        )
        self._checks_memory = allocates and environment.heap_checks and "memory" in checks
        self._sees_uninitialised = "uninitialised" in checks
        self._may_fail = "allocation-failure" in checks
        self._pads = bool(allocator and allocator.releases and not is_heap_checked)
        self._pads &= self._checks_memory
        self.uses_guards = self._pads or (self._checks_memory and allocator is None)
        self.name, self.is_in_force = "memory", self.uses_guards
        if allocates and allocator is None:
            self.assumptions = ("buffers lie in new pages, which the module has no other use for",)

        self.steps: list[Step] = []
        self._due: list[_Action] = []
        self._cells = iter(KEPT_CELLS)
        self._last: tuple[object, tuple[ValueType, ...]] = None, ()
        """The key under which to keep the latest planned call's results, and their types."""
        for number, line in enumerate(script):
            self._plan(number, line)

    def _plan(self, number: int, line: Line) -> None:
        places = [(number, position) for position in range(len(line.parameters))]
        for place in places:
            if isinstance(self._passed[place].argument, Buffer):
                self._due.append(partial(self._choose_content, place))
                if line.function is None:
                    self._due.append(partial(self._write_in_place, place))
                else:
                    self._plan_buffer(place)
        if line.harness is not None:
            self._due.append(lambda guest: guest.remember(RUNNING, line.harness))
        if line.function is not None:
            self._call(line.function, partial(self._arguments, places), (_RESULTS, number))

    def _plan_buffer(self, place: _Place) -> None:
        if (allocator := self._allocator) is None:
            self._due.append(partial(self._add_pages, place))
            return
        exports, key = self._module.exports, (_ADDRESS, place)
        self._call(exports[allocator.export].position, partial(self._request, place), key)
        self._due.append(partial(self._fill_block, place))
        if allocator.pin and allocator.pin in exports:
            self._call(exports[allocator.pin].position, lambda guest: guest.recall(key), None)

    def _call(
        self, function: int, arguments: Callable[[Guest], Sequence[Value]], key: object
    ) -> None:
        (last_key, last_types), due, type = self._last, self._due, self._module.functions[function]
        cell = self._cell_for_reference() if REFERENCE_TYPES & {*last_types[:1]} else None

        def between(guest: Guest, results: Sequence[Value]) -> Sequence[Value]:
            guest.remember(last_key, tuple(results))
            if cell is not None:
                guest.set_cell(cell, results[0])
            for action in due:
                action(guest)
            return arguments(guest)

        self.steps += HostFunction(FunctionType(last_types, type.params), between), function
        self._due, self._last = [], (key, type.results)

    def _cell_for_reference(self) -> int:
        """A cell that keeps a returned reference alive until it is passed on."""
        if (cell := next(self._cells, None)) is None:
            raise UsageError(f"at most {len(KEPT_CELLS):,} calls may return a reference")
        return cell

    def begin(self, guest: Guest) -> None:
        for place, (name, type, argument) in self._passed.items():
            if argument == Scalar(None):
                guest.remember((_INPUT, place), guest.new_input(name, type))
            elif isinstance(argument, Buffer) and _is_input(argument) and not self._read:
                guest.remember((_INPUT, place), guest.new_bytes(name, argument.size))

    def held(self, guest: Guest) -> list[Value]:
        """The buffers and results, which a real driver would go on to free."""
        keys = [
            *((_ADDRESS, place) for place in self._passed),
            *((_RESULTS, number) for number in range(len(self._script))),
        ]
        return [value for key in keys for value in guest.recall(key, ())]

    def buffers(self, guest: Guest) -> dict[str, range]:
        """The addresses of each buffer, by the name that messages give it."""
        spans = {}
        for place, (name, _, argument) in self._passed.items():
            if isinstance(argument, Buffer):
                is_passed = self._script[place[0]].function is not None
                start = guest.pick(self._value(place if is_passed else (place[0], 0), guest)[0])
                which = f" of call {place[0]}" * (len(self._script) > 1)
                spans[f"the buffer {name}{which}"] = range(
                    start, start + len(self._bytes(place, guest))
                )
        return spans

    def unused_results(self, guest: Guest) -> list[Sequence[Value]]:
        """The results of each call. They are left out if a later call takes one, as a handle."""
        arguments = (passed.argument for passed in self._passed.values())
        used = {each[0] for each in arguments if isinstance(each, Result)}
        return [
            () if number in used else guest.recall((_RESULTS, number), ())
            for number, line in enumerate(self._script)
            if line.function is not None
        ]

    def _arguments(self, places: Sequence[_Place], guest: Guest) -> list[Value]:
        return [value for place in places for value in self._value(place, guest)]

    def _value(self, place: _Place, guest: Guest) -> Sequence[Value]:
        _, type, argument = self._passed[place]
        widths = widths_of([type])
        match argument:
            case Scalar(given):
                made: Sequence[Value] = guest.recall((_INPUT, place))
                return made if given is None else to_vectors(parse_value(given, type))
            case Result(call, offset):
                first: Sequence[Value] = guest.recall((_RESULTS, call))[: len(widths)]
                return [guest.add(first[0], offset)] if offset else first
            case Length():
                return [
                    guest.const(widths[0], len(guest.recall((_CONTENT, self._measured(place)))))
                ]
        return [guest.const(widths[0], self._address(place, guest))]

    def _measured(self, length: _Place) -> _Place:
        earlier = ((length[0], position) for position in reversed(range(length[1])))
        return next(each for each in earlier if isinstance(self._passed[each].argument, Buffer))

    def _buffer(self, place: _Place) -> Buffer:
        argument = self._passed[place].argument
        assert isinstance(argument, Buffer)
        return argument

    def _address(self, place: _Place, guest: Guest) -> int:
        return guest.pick(guest.recall((_ADDRESS, place))[0])

    def _choose_content(self, place: _Place, guest: Guest) -> None:
        """Chooses a buffer's content. Each length is a path, so that the block's size is exact."""
        (kind, size, content), name = self._buffer(place), self._passed[place].name
        data: Data = guest.recall((_INPUT, place)) or content or b""
        if kind == "out":
            data = bytes(size)
        elif content is None:
            is_measured = any(
                isinstance(passed.argument, Length) and self._measured(other) == place
                for other, passed in self._passed.items()
            )
            if self._read:
                data = _read_up_to(self._read, size)
                data = data.partition(b"\0")[0] if kind == "string" else data
                data = data if is_measured or kind == "string" else data.ljust(size, b"\0")
            elif kind == "string":
                symbolic = guest.recall((_INPUT, place))
                ends = (at for at, byte in enumerate(symbolic) if not guest.decide(byte))
                data = data[: next(ends, size)]
            elif is_measured:
                data = data[: guest.pick(guest.new_length(f"{name}_length", data))]
        guest.remember((_CONTENT, place), data)

    def _bytes(self, place: _Place, guest: Guest) -> Data:
        """A buffer's bytes as they lie in memory: a string ends in a zero, or is in UTF-16."""
        data: Data = guest.recall((_CONTENT, place))
        if self._buffer(place).kind != "string":
            return data
        is_wide = self._allocator and self._allocator.pin
        if isinstance(data, bytes):
            return data.decode(errors="replace").encode("utf-16-le") if is_wide else data + b"\0"
        zero = guest.const(8, 0)
        return [half for byte in data for half in (byte, zero)] if is_wide else [*data, zero]

    def _write(self, place: _Place, guest: Guest, address: int) -> None:
        """Writes a buffer to memory. `out:N` stays uninitialised if that is checked."""
        if self._buffer(place).kind != "out" or not self._sees_uninitialised:
            guest.write(address, self._bytes(place, guest))

    def _write_in_place(self, place: _Place, guest: Guest) -> None:
        address = guest.pick(self._value((place[0], 0), guest)[0])
        if address + len(self._bytes(place, guest)) > guest.memory_size():
            raise GiveUp("harness", f"a buffer at {address:#x} would not lie in the memory")
        self._write(place, guest, address)

    def _request(self, place: _Place, guest: Guest) -> list[Value]:
        assert self._allocator is not None
        known = {
            SIZE: len(self._bytes(place, guest)) + _PADDING * self._pads,
            KIND: _STRING if self._buffer(place).kind == "string" else _ARRAY_BUFFER,
        }
        type = self._module.functions[self._module.exports[self._allocator.export].position]
        pairs = zip(widths_of(type.params), self._allocator.arguments, strict=True)
        return [guest.const(width, known.get(each, each)) for width, each in pairs]

    def _fill_block(self, place: _Place, guest: Guest) -> None:
        address, name = self._address(place, guest), self._passed[place].name
        size = len(self._bytes(place, guest))
        if not address and size:
            # The check allocation-failure is about the program's allocations, not the driver's.
            guest.trap_if(guest.const(1, self._may_fail), Trap.REJECTED)
            raise GiveUp("harness", f"the module's allocator has no room for {name}")
        if address + size > guest.memory_size():
            raise GiveUp("harness", f"the module's allocator put {name} outside the memory")
        self._write(place, guest, address)
        if guest.is_guarded():  # The caller still holds the block, so it is no leak.
            guest.call_native("keep_block", (guest.const(32, address),))
        end = address + size
        if self._pads:
            # The red zone omits the last 8 bytes, which an allocator may share with the next block.
            self._guard(guest, _Guarded(name, address, size, range(end, end + _PADDING - 8)))
        elif self._checks_memory and address and guest.accessible(end, 1):
            guest.note(Note.ASSUMED, _UNCHECKED.format(name))

    def _add_pages(self, place: _Place, guest: Guest) -> None:
        start, name = guest.memory_size(), self._passed[place].name
        size = len(self._bytes(place, guest))
        if not guest.grow_memory((size + 2 * _MARGIN - 1) // PAGE_SIZE + 1):
            raise GiveUp(
                "harness",
                f"the memory cannot grow to hold {name}, and no allocator is exported; "
                "say where it goes, as in --call 1024=buffer:8",
            )
        address = start + _MARGIN
        guest.remember((_ADDRESS, place), (guest.const(32, address),))
        self._write(place, guest, address)
        if self._checks_memory:
            self._guard(guest, _Guarded(name, address, size, range(start, guest.memory_size())))

    def _guard(self, guest: Guest, block: _Guarded) -> None:
        _mark(guest, block, Guard.HEAP_ZONE)
        guest.remember(_GUARDED, (*guest.recall(_GUARDED, ()), block))

    def overrides(self, module: Module) -> Mapping[int, HostFunction]:
        if not (self._pads and self._allocator and module is self._module):
            return {}
        exports = filter(None, map(module.exports.get, self._allocator.releases))
        return {
            export.position: HostFunction(module.functions[export.position], _release)
            for export in exports
            if export.kind == "function" and export.position in module.code
        }

    def reads_whole_words(self, module: Module, function: int) -> bool:
        return self.uses_guards and reads_whole_words(module, function)

    def explain(self, guest: Guest, kind: str, address: int, base: int) -> Failure | None:
        for name, start, size, zone in guest.recall(_GUARDED, ()):
            # An access may start in the buffer and end past it.
            if kind == "heap-overflow" and min(start, zone.start) <= address < zone.stop:
                offset, unit = address - start, "byte" if size == 1 else "bytes"
                where = "runs past the end of" if 0 <= offset < size else "lies outside"
                message = f"an access at offset {offset} {where} {name}, which has {size} {unit}"
                return Failure(kind, message)
        return None


def _is_input(buffer: Buffer) -> bool:
    return buffer.kind != "out" and buffer.content is None


def _read_up_to(read: Callable[[int], bytes], size: int) -> bytes:
    data = b""
    while len(data) < size and (more := read(size - len(data))):
        data += more
    return data


def _mark(guest: Guest, block: _Guarded, guard: int) -> None:
    if guest.is_guarded():
        zone = block.zone
        for part in (range(zone.start, block.base), range(block.base + block.size, zone.stop)):
            if part:
                guest.call_native(
                    "set_guards", [Value(32, each) for each in (part.start, len(part), guard)]
                )


def _release(guest: Guest, arguments: Sequence[Value]) -> Proceed:
    """Removes the red zone of a buffer that is being freed, since the allocator may reuse it."""
    blocks: tuple[_Guarded, ...] = guest.recall(_GUARDED, ())
    for block in blocks:
        if arguments and guest.decide(guest.equal(arguments[0], block.base)):
            _mark(guest, block, 0)
            guest.remember(_GUARDED, tuple(each for each in blocks if each != block))
    return Proceed(arguments)
