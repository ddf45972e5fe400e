"""Turns the calls that the user asks for into a *script*: lines checked against the module."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from typing import NamedTuple

from wasmtrail.errors import UsageError, printable
from wasmtrail.frontend.literals import parse_value
from wasmtrail.frontend.module import Module, ValueType, as_reference, erased
from wasmtrail.frontend.references import Reference
from wasmtrail.linking.calls.syntax import (
    Argument,
    Buffer,
    Call,
    Length,
    Result,
    Scalar,
    Write,
    parse_argument,
    parse_call,
)

_ADDRESSES = (ValueType.I32, ValueType.I64)
_NUMBERS = (*_ADDRESSES, ValueType.F32, ValueType.F64, ValueType.V128)
_BY_INDEX = re.compile(r"table\[(\d{1,9})\]")


class Passed(NamedTuple):
    name: str
    """The name of the parameter, which a symbolic argument's input also gets."""
    type: ValueType
    argument: Argument


class Line(NamedTuple):
    """A call. If `function` is None it is a write, whose parameters are an address and a buffer."""

    name: str
    function: int | None
    parameters: tuple[Passed, ...]
    harness: str | None = None
    """The harness's name, if the call is one of several harnesses of which each path runs one."""


def script_of_calls(module: Module, texts: Sequence[str]) -> tuple[Line, ...]:
    lines: list[Line] = []
    for text in texts:
        with _blaming(f"the call {text!r}"):
            parsed = parse_call(text)
            if isinstance(parsed, Write):
                lines.append(_write(module, parsed, lines))
            else:
                lines.append(_call(module, parsed, lines, is_alone=len(texts) == 1))
    if lines[-1].function is None:
        raise UsageError(f"nothing is called after {texts[-1]!r}")
    return tuple(lines)


def script_of_entry(
    module: Module, name: str, given: Sequence[str | int | float | None]
) -> tuple[Line, ...]:
    """A script of one call of the entry. Parameters that are left out are symbolic."""
    count = len(module.functions[module.exports[name].position].params)
    arguments = tuple(map(parse_argument, [*given, *[None] * (count - len(given))]))
    return (_call(module, Call(name, arguments), (), is_alone=True),)


def _call(module: Module, call: Call, earlier: Sequence[Line], *, is_alone: bool) -> Line:
    function = _callee(module, call.callee)
    types, names = module.functions[function].exact_params, module.local_names(function)
    if (count := len(call.arguments)) != len(types):
        given = "1 argument was" if count == 1 else f"{count} arguments were"
        raise UsageError(f"{call.callee!r} takes [{' '.join(map(str, types))}], but {given} given")
    parameters: list[Passed] = []
    for position, (type, argument) in enumerate(zip(types, call.arguments, strict=True)):
        name = names.get(position) or f"arg{position}"
        with _blaming(f"parameter {printable(name)} of {call.callee!r}"):
            _check(module, type, argument, earlier, parameters)
        parameters.append(
            Passed(name if is_alone else f"{call.callee}.{name}", erased(type), argument)
        )
    return Line(call.callee, function, tuple(parameters))


def _write(module: Module, write: Write, earlier: Sequence[Line]) -> Line:
    for argument in write:
        _check(module, ValueType.I32, argument, earlier, ())
    return Line("", None, tuple(Passed(write.buffer.kind, ValueType.I32, each) for each in write))


def _callee(module: Module, name: str) -> int:
    exported = {name: e.position for name, e in module.exports.items() if e.kind == "function"}
    if name in exported:
        return exported[name]
    if slot := _BY_INDEX.fullmatch(name):
        return _in_table(module, int(slot[1]))
    similar = get_close_matches(name, exported, 1)
    hint = f"did you mean {similar[0]!r}?" if similar else "`wasmtrail inspect` lists the exports"
    raise UsageError(f"the module exports no function {name!r}; {hint}")


def _in_table(module: Module, slot: int) -> int:
    for content, table, offset in module.elements:
        if offset and not table and offset[0].name == "i32.const" and isinstance(content, tuple):
            position = slot - offset[0].immediates[0]
            if 0 <= position < len(content) and content[position][0].name == "ref.func":
                return int(content[position][0].immediates[0])
    raise UsageError(f"the table starts with no function in slot {slot}")


def _check(
    module: Module,
    type: ValueType | Reference,
    argument: Argument,
    earlier: Sequence[Line],
    before: Sequence[Passed],
) -> None:
    match argument:
        case Scalar(None) if type not in _NUMBERS:
            raise UsageError(f"here no {type} can be symbolic; give null, or a result such as $0")
        case Scalar() if isinstance(type, Reference) and not type.nullable:
            raise UsageError(f"only the module can make a {type}; give a result such as $0")
        case Scalar(given) if given is not None:
            parse_value(given, erased(type))
        case Buffer() | Length() if type not in _ADDRESSES:
            raise UsageError(f"its type is {type}, so it can be no pointer or length")
        case Buffer() if not module.memories:
            raise UsageError("the module has no memory for a buffer")
        case Length() if not any(isinstance(each.argument, Buffer) for each in before):
            raise UsageError("no buffer comes before this length")
        case Result(call, offset):
            if call >= len(earlier):
                raise UsageError(f"${call} is not the result of an earlier call; the first is $0")
            function = earlier[call].function
            results = () if function is None else module.functions[function].exact_results
            if not results or not _fits(results[0], type):
                has = f"gives {results[0]}" if results else "has no result"
                raise UsageError(f"its type is {type}, but the call behind ${call} {has}")
            if offset and type not in _ADDRESSES:
                raise UsageError(f"nothing can be added to {type}")


def _fits(given: ValueType | Reference, wanted: ValueType | Reference) -> bool:
    if given in _NUMBERS or wanted in _NUMBERS:
        return given == wanted
    return as_reference(given).matches(as_reference(wanted))


@contextmanager
def _blaming(what: str) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{what}: {error}") from None
