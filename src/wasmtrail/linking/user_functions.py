"""Host functions that the user wrote in Python, on plain numbers."""

from __future__ import annotations

import inspect
import math
import struct
from collections.abc import Callable, Sequence

from wasmtrail import results
from wasmtrail.errors import UsageError
from wasmtrail.frontend.literals import parse_value
from wasmtrail.frontend.module import REFERENCE_TYPES, FunctionType, Import, ValueType, as_reference
from wasmtrail.frontend.references import Reference
from wasmtrail.guest import Guest, HostFunction, PathEnd, answers
from wasmtrail.guest.values import from_vectors, to_vectors
from wasmtrail.runtime import Halt, Value
from wasmtrail.semantics.heap.layout import FIRST_OBJECT

_ADDRESS_MASK = 0xFFFFFFFF


class Memory:
    """The caller's memory, given to a function that has a parameter named `memory`.

    An access out of bounds is a finding of the program. Addresses may be signed, as arguments are.
    """

    def __init__(self, guest: Guest) -> None:
        self._guest = guest

    def read(self, address: int, length: int) -> bytes:
        """Reads bytes. Each value of a symbolic byte becomes a path, as for arguments."""
        address, length = address & _ADDRESS_MASK, length & _ADDRESS_MASK
        answers.record(self._guest, answers.read_access(address, length))
        data = self._guest.read(address, length)
        return data if isinstance(data, bytes) else bytes(map(self._guest.pick, data))

    def write(self, address: int, data: bytes) -> None:
        address, data = address & _ADDRESS_MASK, memoryview(data).tobytes()
        answers.record(self._guest, answers.write_access(address, data))
        self._guest.write(address, data)


def user_function(
    item: Import, type: FunctionType, function: Callable[..., object], has_heap: bool
) -> HostFunction:
    name = f"{item.module}.{item.name}"
    if not callable(function):
        raise UsageError(f"the host function given for {name} is not callable")
    wants_memory = _has_memory_parameter(function)

    def call(guest: Guest, arguments: Sequence[Value]) -> Sequence[Value]:
        if answers.is_following(guest):
            return answers.play_back(guest, item, type)
        numbers = [_to_python(value) for value in from_vectors(type.params, arguments, guest.pick)]
        guest.mark_external()
        answers.record(guest, answers.heading(item))
        try:
            returned = function(*numbers, **({"memory": Memory(guest)} if wants_memory else {}))
        except (Halt, PathEnd):
            raise
        except Exception as error:
            shown = ", ".join(map(repr, numbers))
            raise UsageError(f"the host function {name}({shown}) raised {error!r}") from error
        try:
            values = _results(returned, type.results)
            for value, wanted in zip(values, type.exact_results, strict=True):
                _check_reference(value, wanted, has_heap)
        except UsageError as error:
            cause = f"the host function {name}, of type {type}, returned {returned!r}: {error}"
            raise UsageError(cause) from error
        answers.record(guest, *values)
        return [vector for value in values for vector in to_vectors(value)]

    return HostFunction(type, call)


def _check_reference(value: results.Value, wanted: ValueType | Reference, has_heap: bool) -> None:
    if value.type not in REFERENCE_TYPES:
        return
    number = int.from_bytes(value.data, "little")
    if not number and not as_reference(wanted).nullable:
        raise UsageError(f"a {wanted} cannot be null")
    # The collector does not know what the host keeps, so the host cannot give an object back.
    if has_heap and number >= FIRST_OBJECT:
        raise UsageError(
            f"in a program with objects, its references must lie below {FIRST_OBJECT:#x}"
        )


def _has_memory_parameter(function: Callable[..., object]) -> bool:
    try:
        return "memory" in inspect.signature(function).parameters
    except (TypeError, ValueError):  # Some built-in functions have no signature.
        return False


def _to_python(value: results.Value) -> object:
    return value.value or None if value.type in REFERENCE_TYPES else value.value


def _results(returned: object, types: Sequence[ValueType]) -> list[results.Value]:
    if len(types) == 1:
        return [_from_python(returned, types[0])]
    if not types:
        if returned is not None:
            raise UsageError("it must return None")
        return []
    if not isinstance(returned, tuple | list) or len(returned) != len(types):
        raise UsageError(f"it must return a tuple of {len(types)} values")
    return list(map(_from_python, returned, types))


def _from_python(given: object, type: ValueType) -> results.Value:
    if type in REFERENCE_TYPES and given is None:
        return results.Value(type.value, bytes(4))
    if type == ValueType.EXTERNREF and isinstance(given, int) and given:
        return results.Value(type.value, parse_value(given, ValueType.I32).data)
    if type == ValueType.V128 and isinstance(given, bytes) and len(given) == 16:
        return results.Value(type.value, given)
    if type in (ValueType.F32, ValueType.F64) and isinstance(given, int | float):
        layout = "<f" if type == ValueType.F32 else "<d"
        try:
            return results.Value(type.value, struct.pack(layout, given))
        except (OverflowError, struct.error):
            rounded = math.inf if given > 0 else -math.inf
            return results.Value(type.value, struct.pack(layout, rounded))
    if type not in REFERENCE_TYPES and isinstance(given, int):
        return parse_value(given, type)
    raise UsageError(f"that is not a valid {type}")
