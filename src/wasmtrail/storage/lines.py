"""Tests as the lines of `tests.jsonl`. `json.dumps` would take most of a fast search."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from wasmtrail.results import Test, Value
from wasmtrail.search.series import Series
from wasmtrail.storage.documents import store_text

_BYTES_IN_JSON = [
    json.dumps(chr(byte).encode("unicode_escape").decode())[1:-1] for byte in range(256)
]
_HOLE = "\0"  # No JSON text has one.


def exact_text(value: Value) -> str:
    """For scripts: a number is what `int` or `float` reads."""
    if value.type == "bytes":
        return value.data.decode("latin-1").encode("unicode_escape").decode()
    if value.type == "v128":
        return f"0x{value.hex}"
    if value.type.endswith("ref") and not any(value.data):
        return "null"
    return repr(value.value)


def test_to_line(test: Test) -> str:
    """Without a line end."""
    return _line(test, _closing, json.dumps(test.path))


def as_lines(tests: Iterable[Test | Series]) -> bytes:
    parts = [
        _lines_of(each) if isinstance(each, Series) else f"{test_to_line(each)}\n" for each in tests
    ]
    return "".join(parts).encode()


def _lines_of(series: Series) -> str:
    line = _line(series.like, lambda _: f'"{_HOLE}", "hex": "{_HOLE}"}}', '"\1"')
    pattern = line.replace("%", "%%").replace(_HOLE, "%s").replace("\1", "%016x") + "\n"
    digests, *columns = zip(*series.unpack(), strict=True)
    fillings = [
        filling
        for value, column in zip(series.values, columns, strict=True)
        for filling in _texts_and_hexes(value.type, column)
    ]
    return "".join(map(pattern.__mod__, zip(*fillings, digests, strict=True)))


def _texts_and_hexes(type: str, column: Sequence[bytes]) -> tuple[Iterable[object], Iterable[str]]:
    if type == "bytes":
        texts = [data.decode("latin-1").translate(_BYTES_IN_JSON) for data in column]
        return texts, map(bytes.hex, column)
    hexes = [data[::-1].hex() for data in column]
    if type in ("i32", "i64"):
        return [int.from_bytes(data, "little", signed=True) for data in column], hexes
    return [exact_text(Value(type, data)) for data in column], hexes


def _line(test: Test, closing: Callable[[Value], str], path: str) -> str:
    inputs = ", ".join([_opening(each.type, each.name) + closing(each) for each in test.inputs])
    outcome = test.outcome
    ending = _quoted(outcome.kind)
    if outcome.values or outcome.kind == "return":
        ending += f', "values": [{_values_text(outcome.values, closing)}]'
    if outcome.code is not None:
        ending += f', "code": {outcome.code}'
    answers = f', "answers": [{_values_text(test.answers, closing)}]' if test.answers else ""
    return f'{{"inputs": [{inputs}], "outcome": {{"kind": {ending}}}, "path": {path}{answers}}}'


def _values_text(values: tuple[Value, ...], closing: Callable[[Value], str]) -> str:
    return ", ".join([_opening(value.type) + closing(value) for value in values])


@lru_cache(maxsize=4096)
def _opening(type: str, name: str | None = None) -> str:
    named = "" if name is None else f'"name": {json.dumps(store_text(name))}, '
    return f'{{{named}"type": {_quoted(type)}, "value": '


def _closing(value: Value) -> str:
    if value.type in ("i32", "i64"):
        data = value.data[::-1]
        return f'"{int.from_bytes(data, signed=True)}", "hex": "{data.hex()}"}}'
    return f'{json.dumps(exact_text(value))}, "hex": "{value.hex}"}}'


@lru_cache(maxsize=64)
def _quoted(word: str) -> str:
    return json.dumps(word)
